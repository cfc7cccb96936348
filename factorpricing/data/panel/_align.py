"""Line other inputs up with the dates and assets of the returns."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.data.checks._values import scan
from factorpricing.data.dates._calendar import time_order
from factorpricing.data.dates._matching import length_error, match_rows
from factorpricing.data.dates._time_zones import in_home_zone
from factorpricing.data.panel._matrix import Matrix, label_rows, to_matrix
from factorpricing.data.tables._labels import match_labels, plain
from factorpricing.data.tables._libraries import is_dict
from factorpricing.exceptions import DataError, SpecificationError


class Axes:
    """The dates and assets of the returns, to which every other input is aligned."""

    def __init__(self, returns: Matrix, others: Sequence[Matrix]) -> None:
        self._lenders = [matrix for matrix in (returns, *others) if matrix.replaced is not None]
        labelled = (
            self._rows_of(m, "portfolios") for m in (returns, *others) if m.rows is not None
        )
        rows = next(labelled, pd.RangeIndex(len(returns.values)))
        self.rows = in_home_zone(rows, [matrix.rows for matrix in others])
        self.assets = returns.names("portfolio")
        self.order = time_order(self.rows, "portfolios")
        self.dates = self.rows if self.order is None else self.rows[self.order]

    def _rows_of(self, matrix: Matrix, role: str) -> pd.Index:
        """Columns taken from one frame belong together, though only one part has its dates."""
        rows: pd.Index = matrix.rows
        sources: list[pd.Index] = [
            m.rows for m in self._lenders if matrix.replaced is None and rows.equals(m.replaced)
        ]
        for other in sources[1:]:
            positions = match_rows(sources[0], other, "factors")
            if positions is not None and (positions != np.arange(len(positions))).any():
                raise DataError(
                    f"{role} has row numbers and no dates, and the other inputs do not list the "
                    f"same dates in the same order. So the rows cannot be matched. Give {role} a "
                    "date index, for example with .set_index('date')."
                )
        return sources[0] if sources else rows

    def by_date(self, matrix: Matrix, role: str, copy: bool = True) -> Array:
        """One row for each date, NaN where the input has none. By default it is a copy."""
        if matrix.rows is None and len(matrix.values) != len(self.rows):
            raise length_error(len(self.rows), len(matrix.values), role)
        positions = (
            None
            if matrix.rows is None
            else match_rows(self.rows, self._rows_of(matrix, role), role)
        )
        if positions is None:
            if self.order is not None:
                return matrix.values[self.order]
            return matrix.values.copy("K") if copy else matrix.values
        positions = positions if self.order is None else positions[self.order]
        values = matrix.values[positions]
        values[positions < 0] = np.nan
        return values

    def read_by_asset(self, data: Any, role: str) -> Matrix:
        """An input with one row for each asset, in its own order."""
        return to_matrix(data, role, dated=False, labels=self.assets)

    def by_asset(self, matrix: Matrix, role: str) -> Array:
        """An N x C copy of an input with one row for each asset."""
        if matrix.rows is not None:
            values = matrix.values[match_labels(self.assets, matrix.rows, role)]
        elif len(matrix.values) == len(self.assets):
            values = matrix.values.copy()
        else:
            raise DataError(
                f"{role} has {len(matrix.values):,} rows for {len(self.assets):,} assets. Give one "
                "row per asset. For values that change over time, give a dict such as "
                "{name: T x N frame}."
            )
        if scan(values, self.assets, matrix.names("column"), role)[0]:
            empty = listing(self.assets[np.isnan(values).any(axis=1)])
            raise DataError(
                f"{role} has no value for {empty}. Fill in the values or drop those assets."
            )
        return values

    def by_asset_or_both(self, data: Any, role: str) -> Array:
        """One value for each asset, or a T x N table of them."""
        table = label_rows(data, role, self.assets)
        if isinstance(table, pd.DataFrame):
            one_each = table.shape[1] == 1 and plain(table.columns[0]) != plain(self.assets[0])
        else:
            one_each = to_matrix(table, role).values.shape[1] == 1
        if one_each:
            return self.by_asset(self.read_by_asset(data, role), role)[:, 0]
        matrix = to_matrix(data, role)
        values = self.by_date(matrix, role)
        if matrix.columns is not None:
            values = values[:, match_labels(self.assets, matrix.columns, role)]
        elif values.shape[1] != len(self.assets):
            raise DataError(
                f"{role} has {values.shape[1]:,} columns for {len(self.assets):,} assets. "
                "Give one column per asset."
            )
        scan(values, self.dates, self.assets, role)
        return values


def read_rate(excess_of: Any, periods: int) -> Matrix | None:
    if excess_of is None:
        return None
    if isinstance(excess_of, str | bool):
        raise SpecificationError(
            f"excess_of={excess_of!r} is text, but a column name works only in from_formula. Here, "
            "pass the rate itself, such as data['RF']."
        )
    if isinstance(excess_of, Real):
        excess_of = np.full(periods, excess_of)
    rate = to_matrix(excess_of, "excess_of")
    if rate.values.shape[1] != 1:
        raise DataError(f"excess_of has {rate.values.shape[1]} columns. Pass a single rate.")
    return rate


def read_characteristics(data: Any, axes: Axes) -> dict[Any, Array]:
    if data is None:
        return {}
    if is_dict(data):
        return {
            name: axes.by_asset_or_both(values, f"The characteristic {name!r}")
            for name, values in data.items()
        }
    matrix = axes.read_by_asset(data, "characteristics")
    if (
        matrix.rows is not None
        and matrix.rows.equals(axes.rows)
        and len(axes.rows) != len(axes.assets)
    ):
        raise DataError(
            "characteristics has one row per date, but a plain table must have one row per asset. "
            'Name each characteristic that changes over time, as in characteristics={"size": '
            "frame}."
        )
    values = axes.by_asset(matrix, "characteristics")
    return dict(zip(matrix.names("characteristic"), values.T, strict=True))


def read_weights(data: Any, axes: Axes) -> Array:
    weights = axes.by_asset_or_both(data, "weights")
    negative = np.atleast_2d(weights < 0).any(axis=0)
    if negative.any():
        raise DataError(
            f"weights is negative for {listing(axes.assets[negative])}, but weights must be zero "
            "or more. If the weights come from CRSP prices, take .abs(), because a minus sign "
            "there only marks an estimated price. Otherwise correct the weights."
        )
    return weights


def read_covariance(data: Any, labels: Any, role: str) -> Array:
    """A symmetric matrix in the order of ``labels``, matched by label if it has any."""
    matrix = to_matrix(data, role, dated=False, labels=labels)
    values, size = matrix.values, len(labels)
    if matrix.columns is not None and (matrix.rows is not None or len(values) == values.shape[1]):
        columns = match_labels(labels, matrix.columns, role)
        rows = columns if matrix.rows is None else match_labels(labels, matrix.rows, role)
        values = values[np.ix_(rows, columns)]
    if values.shape != (size, size):
        raise DataError(f"{role} must be {size} x {size}, but its shape is {values.shape}.")
    if not np.isfinite(values).all() or np.abs(values - values.T).max() > 1e-8 * values.max():
        raise DataError(
            f"{role} must be a covariance matrix, so it must be symmetric and have no NaN or inf."
        )
    return (values + values.T) / 2


def read_vector(data: Any, labels: Any, role: str) -> Array:
    """One finite number for each label, matched by label if the data have any."""
    table = label_rows(data, role, labels)
    if isinstance(table, pd.DataFrame):
        if set(map(plain, labels)) == set(map(plain, table.columns)) and len(table) == 1:
            data = table.iloc[0]
        elif isinstance(table.index, pd.RangeIndex):
            data = np.ravel(table)
    elif not isinstance(table, pd.Series):
        data = np.ravel(data)
    matrix = to_matrix(data, role, dated=False, labels=labels)
    values = matrix.values[:, 0]
    if matrix.values.shape != (len(labels), 1) or not np.isfinite(values).all():
        raise DataError(f"{role} needs exactly one finite number for each of {listing(labels)}.")
    return values.copy() if matrix.rows is None else values[match_labels(labels, matrix.rows, role)]
