"""Formulas: the left side picks the returns, and the right side gives the factors."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import caution, collect_warnings
from factorpricing.data.checks._units import warn_of_subtracted
from factorpricing.data.dates._calendar import time_order
from factorpricing.data.dates._columns import find_dates, index_by_date, refuse_long
from factorpricing.data.dates._matching import match_rows
from factorpricing.data.formulas._table import Table, read_data
from factorpricing.data.formulas._terms import Terms
from factorpricing.data.panel._plain_formula import Inputs
from factorpricing.data.panel._test_assets import rate_label
from factorpricing.data.tables._labels import plain
from factorpricing.data.tables._libraries import to_pandas
from factorpricing.data.tables._numbers import has_numbers
from factorpricing.exceptions import SpecificationError


def evaluate(
    formula: str, data: Any, portfolios: Any, excess_of: Any, namespace: Mapping[str, Any]
) -> Inputs:
    if not isinstance(formula, str):
        raise SpecificationError('The formula comes first, as text: "a + b + c ~ f1 + f2".')
    table = _Table(data)
    portfolios, excess_of = to_pandas(portfolios, "portfolios"), to_pandas(excess_of, "excess_of")
    *lefts, right = table.sides(formula)
    left = "".join(lefts)
    if len(lefts) == 1 and left.strip() and portfolios is not None:
        raise SpecificationError(
            f"{'The dot' if left.strip() == '.' else 'The left side'} in the formula and "
            "portfolios= both name the test assets. So either remove portfolios=, or write only "
            f"the right side: {table.restore(right).strip()!r}."
        )
    if len(lefts) > 1 or not right.strip() or bool(left.strip()) == (portfolios is not None):
        raise SpecificationError(
            f'Cannot read the formula {formula!r}. Write either "a + b + c ~ f1 + f2", or '
            '"f1 + f2" together with portfolios=.'
        )
    terms = Terms(right, table, namespace)
    factors = _factors(terms, table)
    if factors.columns.empty:
        raise SpecificationError(
            "The right side of the formula names no factor. Add a factor. To test whether a mean "
            "return is zero, use factorpricing.describe_returns."
        )
    for name, returns, rate in terms.differences():
        if re.search(r"(?<![a-z])rf(?![a-z])", name.lower()):  # Other differences are no returns.
            warn_of_subtracted(name, returns, rate, np.arange(len(factors)), table.rows)
    if isinstance(excess_of, str):
        excess_of = table.numbers(excess_of)
    elif isinstance(excess_of, pd.Series | pd.DataFrame):  # A dot must not make it an asset.
        table.used.update(map(plain, pd.DataFrame(excess_of).columns))
    if portfolios is None:
        portfolios = _left_side(left, table)
    elif isinstance(portfolios, list | tuple | pd.Index) and np.ndim(portfolios) == 1:
        portfolios = table.frame[[table.label(name) for name in portfolios]]
    unused = None if excess_of is not None else _unused_rate(table)
    lagged = terms.lagged()
    return Inputs(
        table.dated(portfolios),
        factors,
        table.dated(excess_of),
        terms.constant,
        unused,
        table.swept,
        [name for name in factors if any(part in name for part in lagged)],
        partial(_factors, terms, table) if terms.need_sample else None,
        partial(_warn_of_centres, terms, table),
    )


def _factors(terms: Terms, table: Table, dates: pd.Index | None = None) -> pd.DataFrame:
    """``dates`` are those that the fit uses, once they are known."""
    sample = None if dates is None else _positions(dates, table)
    names, values = terms.design(True, sample).matrix()
    return pd.DataFrame(values[1:].T, table.rows, names[1:], copy=False)


def _positions(dates: pd.Index, table: Table) -> Array:
    with collect_warnings():  # The model gives them.
        positions = match_rows(dates, table.rows, "data")
    return np.arange(len(dates)) if positions is None else positions


def _warn_of_centres(terms: Terms, table: Table, dates: pd.Index) -> None:
    """Warn of a computed term whose mean is zero over all the data, but not over the fit's."""
    hiding = {table.restore(code): one.hiding for code, one in terms.expressions.items()}
    usual = "Use demean(x) or zscore(x), which use only the fit's periods."
    for name, (values, levels, _) in terms.variables.items():
        computed = name not in table.labels and levels is None and values.ndim == 1
        if computed and abs(np.nanmean(values)) < 1e-9 * np.nanstd(values):
            used = values[_positions(dates, table)]
            if abs(used.mean()) > 0.1 * used.std():
                caution(
                    "formula",
                    f"{name} has a mean of zero over all the rows of data, but a mean of "
                    f"{used.mean():.3g} over the periods of the fit. That changes the premia of "
                    f"its products. {hiding[name] or usual}",
                )


def _unused_rate(table: Table) -> pd.Series | None:
    label = rate_label(name for name in table.labels if name not in table.used)
    if label is None or table.frame[table.labels[label]].dtype.kind != "f":
        return None
    return table.numbers(label)


class _Table(Table):
    """One row for each date. The right side sees them sorted."""

    def __init__(self, data: Any) -> None:
        data = read_data(data, "date")
        refuse_long(data, "data")
        self.original_rows = data.index
        self.swept: set[Any] = set()
        dates, labels = find_dates(data, "data")
        super().__init__(
            data if dates is data.index else data.set_axis(dates), time_order(dates, "data")
        )
        self.used.update(map(plain, labels))  # A formula may name them, but they are not assets.

    def dated(self, values: Any) -> Any:
        """Give an array, or a selection from the data, the dates of the rows beside it."""
        rows = self.frame.index
        if isinstance(values, np.ndarray) and values.ndim in (1, 2) and len(values) == len(rows):
            return pd.DataFrame(values, index=rows).add_prefix("portfolio.")
        if isinstance(values, pd.DataFrame):
            values = index_by_date(values, "portfolios")  # Its own dates come first.
        if isinstance(values, pd.DataFrame | pd.Series) and values.index.equals(self.original_rows):
            return values.set_axis(rows)
        return values


def _left_side(left: str, table: _Table) -> pd.DataFrame:
    """Resolved here, because patsy cannot parse a sum of more than a few hundred terms."""
    terms = [term.strip() for term in left.split("+")]
    for term in terms:
        if term not in table.labels and re.search(r"[-*/()]", term):
            raise SpecificationError(
                "The left side of the formula takes column names joined by +, or a dot, but it has "
                f'{table.restore(term)!r}. To subtract a rate, pass excess_of="RF". For any other '
                "calculation, add a column to data first."
            )
    labels = [table.label(term) for term in terms if term != "."]
    if "." in terms:
        floats = {plain(name) for name, dtype in table.frame.dtypes.items() if dtype.kind in "fiu"}
        labels += [
            label
            for key, label in table.labels.items()
            if key not in table.used and (key in floats or has_numbers(table.frame[label]))
        ]
        table.used.update(map(plain, labels))
        table.swept = {label for label in labels if plain(label) not in terms}
    return table.frame[labels]
