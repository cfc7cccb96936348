"""Labels: how they are shown, and how columns are found by the names that users type."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import listing, suggestion
from factorpricing.exceptions import DataError, SpecificationError

REMEDY = (
    "If the data are long, with one row per asset and date, fit factorpricing.FamaMacBeth or "
    "reshape them with factorpricing.to_wide."
)
_QUOTED = re.compile(r"""`([^`]*)`|\bQ\(\s*"([^"]*)"\s*\)|\bQ\(\s*'([^']*)'\s*\)""")


def plain(label: Any) -> str:
    """Labels are compared as text without padding, so 10001 is "10001" and "Mom  " is "Mom"."""
    return str(label).strip()


def show(label: Any) -> str:
    return str(label).removesuffix(" 00:00:00")


def as_index(names: Sequence[Any]) -> pd.Index:
    """An index of text is slow to make, and a simulation asks for the same one in every draw."""
    if all(type(name) is str for name in names):
        shared = _text_index(tuple(names))
        return pd.Index(shared.array.copy(), shared.dtype, copy=False)
    return pd.Series(index=names, dtype=float).index


@lru_cache(64)
def _text_index(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)


def as_list(names: Any) -> list[Any]:
    return list(names) if pd.api.types.is_list_like(names) else [names]


def require_distinct(labels: Iterable[Any], role: str) -> None:
    names = list(map(plain, labels))
    if len(set(names)) < len(names):
        repeated = [name for name, times in Counter(names).items() if times > 1]
        raise DataError(
            f"{role} uses the same name more than once: {listing(repeated)}. "
            "Rename or drop the repeats."
        )


def spellings(names: Sequence[Any]) -> dict[str, int]:
    """The position of each name. A product such as ``a:b`` may be written in any order."""
    own = {plain(name): position for position, name in enumerate(names)}
    parts = {k: re.split(r":(?![^(\[]*[)\]])", x, maxsplit=3) for x, k in own.items() if ":" in x}
    return {":".join(order): k for k in parts for order in permutations(parts[k])} | own


def positions_of(wanted: Any, names: Sequence[Any], option: str) -> list[int]:
    """Where the names that an option picks are."""
    lookup = spellings(names)
    asked = [replace_quoted(plain(name), plain) for name in as_list(wanted)]
    for name in asked:
        if name not in lookup:
            raise SpecificationError(
                f"{option} names {name!r}, which is not among "
                f"{listing(names, 20)}.{suggestion(name, names)}"
            )
    if not asked or len({lookup[name] for name in asked}) < len(asked):
        raise SpecificationError(f"{option} must have at least one name, and each name only once.")
    return [lookup[name] for name in asked]


def match_labels(wanted: Sequence[Any], labels: pd.Index, role: str) -> Array:
    """The position in ``labels`` of each wanted label. All must be there."""
    if labels.equals(pd.Index(wanted)):
        return np.arange(len(labels))
    require_distinct(labels, role)
    positions = pd.Index(map(plain, labels)).get_indexer([plain(label) for label in wanted])
    if (positions < 0).any():
        absent = [label for label, at in zip(wanted, positions, strict=True) if at < 0]
        raise DataError(
            f"{role} has nothing labelled {listing(absent)}. Its labels are {listing(labels)}. Add "
            "the missing labels, or pass an array to match by position."
        )
    return np.asarray(positions)


def pair_index(levels: Sequence[pd.Index], codes: Sequence[Array], names: Any) -> pd.MultiIndex:
    """An index with no unused labels. If there were any, ``unstack`` would reorder the rest."""
    used = [np.bincount(own, minlength=len(x)) > 0 for x, own in zip(levels, codes, strict=True)]
    return pd.MultiIndex(
        [level.to_flat_index()[kept] for level, kept in zip(levels, used, strict=True)],
        [
            own if kept.all() else (np.cumsum(kept) - 1)[own]
            for own, kept in zip(codes, used, strict=True)
        ],
        names=names,
        verify_integrity=False,
    )


def replace_quoted(text: str, replacement: Callable[[str], str]) -> str:
    """Replace each name in backticks or ``Q("...")``."""
    return _QUOTED.sub(lambda match: replacement(match[match.lastindex or 0]), text)


def replace_bare(text: str, names: Iterable[str], replacement: Callable[[str], str]) -> str:
    """Replace each of the names where it stands as a whole word, longest first."""
    found = sorted((name for name in names if name and name in text), key=len, reverse=True)
    if not found:
        return text
    pattern = rf"(?<![\w.])(?:{'|'.join(map(re.escape, found))})(?!\w|\.\d)"
    return re.sub(pattern, lambda match: replacement(match[0]), text)
