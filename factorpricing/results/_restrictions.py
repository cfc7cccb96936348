"""Linear restrictions as users write them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.data.panel._matrix import label_rows, to_matrix, to_rows
from factorpricing.data.tables._labels import (
    match_labels,
    plain,
    replace_bare,
    replace_quoted,
    spellings,
)
from factorpricing.exceptions import SpecificationError


def one_restriction(value: Any, *spellings: Any) -> Any:
    """The restriction, under whichever library's name for it the user chose."""
    given = [r for r in spellings if r is not None]
    if len(given) != 1:
        raise SpecificationError(
            'Give the restrictions once, as text such as "SMB = 0, HML = 0" or as a matrix.'
        )
    if value is not None and _is_text(given[0]):
        raise SpecificationError('value= goes with a matrix. In text, write "SMB = 0.2" instead.')
    return given[0] if value is None else (given[0], value)


def _is_text(r: Any) -> bool:
    listed = isinstance(r, list | tuple) and len(r) > 0 and all(isinstance(x, str) for x in r)
    return listed or isinstance(r, str | Mapping)


def read_restrictions(r: Any, names: Sequence[Any]) -> tuple[Array, Array]:
    """R and q of ``R @ params = q``, from text, a mapping, a matrix or ``(R, q)``."""
    if isinstance(r, Mapping):
        r = [f"`{name}` = {value}" for name, value in r.items()]
    if _is_text(r):
        matrix, target = _parse(r if isinstance(r, str) else ", ".join(r), names)
    else:
        pair = isinstance(r, tuple) and len(r) == 2 and pd.api.types.is_list_like(r[0])
        matrix = _matrix(r[0] if pair else r, names)
        target = to_matrix(np.ravel(r[1] if pair else 0), "q").values[:, 0]
    if matrix.shape[1] != len(names) or len(target) not in (1, len(matrix)):
        raise SpecificationError(
            f"R is {matrix.shape[0]} x {matrix.shape[1]} and q has {len(target)} values. R needs a "
            f"column for each of {listing(names, 20)}, and q needs a value for each row of R."
        )
    if not (np.isfinite(matrix).all() and np.isfinite(target).all() and matrix.any(axis=1).all()):
        raise SpecificationError(
            "A restriction contains NaN or inf, or has a zero coefficient on every parameter. "
            "Correct or remove that restriction."
        )
    return matrix, np.broadcast_to(target, len(matrix))


def _matrix(r: Any, names: Sequence[Any]) -> Array:
    r = label_rows(r, "R")
    if isinstance(r, pd.Series | pd.DataFrame):
        table = to_matrix(r.T, "R", dated=False)
        if len(table.values) == len(names):
            return table.values[match_labels(names, table.rows, "R")].T
        return table.values.T
    return to_rows(r, "R")


def _parse(text: str, names: Sequence[Any]) -> tuple[Array, Array]:
    import patsy

    aliases = {name: f"_parameter{k}_" for name, k in spellings(names).items()}
    remedy = (
        f"The parameters are {listing(names, 20)}. Put a name with spaces or signs in backticks."
    )

    def alias(name: str) -> str:
        if plain(name) not in aliases:
            raise SpecificationError(f"{name!r} is not a parameter. {remedy}")
        return aliases[plain(name)]

    # A bare 0 or 1 is a number even if a column has that name; a bare 10001 is the column.
    bare = [name for name in aliases if not re.fullmatch(r"[-\d.]{0,3}", name)]
    try:
        constraint = patsy.DesignInfo(
            [f"_parameter{k}_" for k in range(len(names))]
        ).linear_constraint(replace_bare(replace_quoted(text, alias), bare, alias))
    except (patsy.PatsyError, ValueError, IndexError) as error:
        if isinstance(error, SpecificationError):
            raise
        cause = getattr(error, "message", error)
        raise SpecificationError(
            f"Cannot read the restriction {text!r}: {cause}. {remedy}"
        ) from None
    return constraint.coefs, constraint.constants[:, 0]


def independent_restrictions(matrix: Array, target: Array, scales: Array) -> tuple[Array, Array]:
    """Drop restrictions that others imply, and refuse those that others contradict."""
    sizes = np.linalg.norm(matrix * scales, axis=1)
    rows, values = matrix * scales / sizes[:, None], target / sizes
    kept: list[int] = []
    for k in range(len(rows)):
        if np.linalg.matrix_rank(rows[[*kept, k]], tol=1e-11) > len(kept):
            kept.append(k)
    solution = np.linalg.lstsq(rows[kept], values[kept], rcond=None)[0]
    if np.abs(rows @ solution - values).max() > 1e-8 * np.abs(values).max():
        raise SpecificationError(
            "The restrictions contradict each other. Remove one of the restrictions."
        )
    return matrix[kept], target[kept]
