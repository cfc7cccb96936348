"""The parts of a summary: facts about the fit, and tables of estimates."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
from types import MethodType
from typing import Any, cast

import pandas as pd

from factorpricing._arrays import Array
from factorpricing.reports._tables import Summary, not_in_table
from factorpricing.reports.formats._table import Block, format_number, values_from, values_shown

_TINY = 1e-6


class SummaryMethod(Summary):
    """A bound ``summary`` method that also stands for its result, as in linearmodels."""

    def __init__(self, method: Callable[..., Summary]) -> None:
        self._method, self.__doc__ = method, method.__doc__
        self.__signature__ = inspect.signature(method)

    def __call__(self, *arguments: Any, **keywords: Any) -> Summary:
        return self._method(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        """The table is made only when it is first shown."""
        if name not in ("_title", "_blocks", "_notes", "_cautions"):
            raise not_in_table(self, name, "Summary")
        vars(self).update(vars(self()))
        return vars(self)[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return self().__reduce__()


class shows_itself:
    """Makes a method a `SummaryMethod`."""

    def __init__(self, function: Callable[..., Summary]) -> None:
        self._function = function
        function.__qualname__ = function.__name__

    def __get__(self, instance: object, owner: type | None = None) -> SummaryMethod:
        if instance is None:
            return cast(SummaryMethod, self._function)
        return SummaryMethod(MethodType(self._function, instance))


def facts(left: Mapping[str, str], right: Mapping[str, str], marks: Mapping[str, str]) -> Block:
    """``marks`` are for some of the facts on the right."""
    columns = ([(f"{name}:", value) for name, value in side.items()] for side in (left, right))
    rows = [[*one, *two] for one, two in zip_longest(*columns, fillvalue=("", ""))]
    marked = {(k, 3): marks[name] for k, name in enumerate(right) if name in marks}
    values = values_shown(rows, 0, "lrlr")
    return Block(rows=rows, align="lrlr", header=0, values=values, marks=marked)


def estimates(
    table: pd.DataFrame, alpha: float, heading: str = "coef", scale: float | Array = 1
) -> Block:
    """``table`` has the columns estimate, se, t, p, lower and upper, and perhaps mark."""
    rows = [["", heading, "std err", "t", "P>|t|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    numbers = table[["estimate", "se", "lower", "upper"]].mul(scale, axis=0)
    smallest = _smallest(numbers["se"].to_numpy())
    for (name, *values), t, p in zip(numbers.itertuples(), table["t"], table["p"], strict=True):
        own = values[1] if 0 < values[1] < _TINY else smallest
        shown = [format_number(value, own) for value in values]
        rows.append([str(name), *shown[:2], f"{t:.3f}", f"{p:.3f}", *shown[2:]])
    marks = {(k, 0): mark for k, mark in enumerate(table.get("mark", ()), 1) if mark}
    exact = numbers.assign(t=table["t"], p=table["p"])[
        ["estimate", "se", "t", "p", "lower", "upper"]
    ]
    unrounded = values_from(exact.to_numpy(), (1, 1))
    return Block(rows=rows, align="ldddddd", header=1, values=unrounded, marks=marks)


def regressions(coefficients: pd.DataFrame, errors: pd.DataFrame, others: pd.DataFrame) -> Block:
    """Each asset's coefficients with their t-ratios beneath, its R-squared and its periods."""
    rows = [["", *map(str, coefficients.columns), "R-squared", "T"]]
    exact: list[Sequence[float]] = []
    typical = errors.median().to_numpy()
    ratios = (coefficients / errors.where(errors > 0)).to_numpy()
    parts = zip(coefficients.to_numpy(), ratios, others.itertuples(), strict=True)
    for values, own_ratios, (name, rsquared, periods) in parts:
        rows.append(
            [str(name), *map(format_number, values, typical), f"{rsquared:.3f}", f"{periods:,}"]
        )
        rows.append(["", *(f"({ratio:.2f})" for ratio in own_ratios), "", ""])
        exact += [[*values, rsquared, periods], own_ratios]
    align = "l" + "d" * (len(rows[0]) - 1)
    return Block(rows=rows, align=align, header=1, values=values_from(exact, (1, 1)))


def _smallest(errors: Array) -> float:
    """The standard error that sets the decimals of a block. A tinier one gets an exponent."""
    return float(errors[errors >= _TINY].min(initial=1))
