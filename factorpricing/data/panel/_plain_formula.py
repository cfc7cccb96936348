"""A short cut for formulas that only add up columns of floats. It needs no patsy."""

import re
from collections.abc import Callable, Sequence
from keyword import iskeyword
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._arrays import BLOCK
from factorpricing.data.dates._calendar import time_order
from factorpricing.data.panel._matrix import Matrix, is_usual
from factorpricing.data.panel._test_assets import rate_label


class Inputs(NamedTuple):
    """What a formula asks for. ``constant`` is None if it does not say."""

    portfolios: Any
    factors: Any
    excess_of: Any
    constant: bool | None
    unused_rate: pd.Series | None  # a column of data that may have been meant as excess_of
    swept: set[Any]  # the columns that only the dot names
    lagged: Sequence[Any] = ()  # the factors with a part that is known a period ahead
    on_sample: Callable[[pd.Index], Any] | None = None  # the factors again, given the fit's dates
    check_sample: Callable[[pd.Index], None] | None = None  # warns, given the fit's dates


def plain_inputs(formula: Any, data: Any, portfolios: Any, excess_of: Any) -> Inputs | None:
    """None for any other formula, and for every mistake: `evaluate` explains those."""
    if not (isinstance(formula, str) and _is_plain(data)):
        return None
    labels = data.columns.tolist()
    positions = {str(label).strip(): k for k, label in enumerate(labels)}
    left, _, right = formula.rpartition("~")
    names = [term.strip() for term in right.split("+")]
    constant = {"1": True, "0": False}.get(names[0])
    names = names[constant is not None :]
    rates = [excess_of] if isinstance(excess_of, str) else []
    if not (
        len(positions) == len(labels)
        and 0 < len(names) == len(set(names))
        and all(name.isidentifier() and not iskeyword(name) for name in names)
        and positions.keys() >= {*names, *rates}
        and isinstance(excess_of, str | Real | None)
        and (portfolios is None if left.strip() else _is_indexed(portfolios))
    ):
        return None

    whole = data.to_numpy() if data.size <= BLOCK else None  # pandas is slow to select columns.

    def take(at: slice | list[int], columns: pd.Index) -> Matrix:
        values = data.iloc[:, at].to_numpy() if whole is None else whole[:, at]
        return Matrix(values, data.index, columns)

    def few(chosen: list[str]) -> Matrix:
        return take([positions[name] for name in chosen], pd.Index(chosen, dtype=object))

    used, swept = {*names, *rates}, set()
    if portfolios is None:
        assets = list(map(str.strip, left.split("+")))
        if assets == ["."]:
            assets = [name for name in positions if name not in used]
            swept = {labels[positions[name]] for name in assets}
        elif re.search(r"[~`(]", left) or "." in assets or len(set(assets)) < len(assets):
            return None
        used.update(assets)
        if not assets or not positions.keys() >= used:
            return None
        at = list(map(positions.__getitem__, assets))
        part = slice(at[0], at[-1] + 1) if at == list(range(at[0], at[-1] + 1)) else at
        portfolios = take(part, data.columns[part])  # A slice needs no copy.
    unused = None if excess_of is not None else rate_label(positions.keys() - used)
    return Inputs(
        portfolios,
        few(names),
        few(rates) if rates else excess_of,
        constant,
        None if unused is None else data[labels[positions[unused]]],
        swept,
    )


def _is_indexed(data: Any) -> bool:
    """Whether this is a frame that has no column of dates to take the place of row numbers."""
    return isinstance(data, pd.DataFrame) and (data.index.dtype.kind != "i" or _is_plain(data))


def _is_plain(data: Any) -> bool:
    return (
        isinstance(data, pd.DataFrame)
        and len(data) > 0
        and set(map(type, data.dtypes.to_numpy())) == {np.dtypes.Float64DType}
        and is_usual(data, data.iloc[0].to_numpy(), "data")
        and time_order(data.index, "data") is None
    )
