"""Turn whatever the user passed into a matrix of floats with its labels."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.data.dates._columns import index_by_date, may_hold_dates, refuse_long
from factorpricing.data.tables._labels import plain, require_distinct
from factorpricing.data.tables._libraries import has_row_labels, to_pandas
from factorpricing.data.tables._numbers import has_numbers, to_floats
from factorpricing.exceptions import DataError


@dataclass(frozen=True)
class Matrix:
    """Floats, which may share memory with the user's, and the labels if there were any."""

    values: Array
    rows: pd.Index | None
    columns: pd.Index | None
    replaced: pd.Index | None = None  # the index that a column of dates took the place of

    def names(self, stem: str) -> pd.Index:
        if self.columns is not None:
            return self.columns
        return pd.Index([f"{stem}.{i}" for i in range(self.values.shape[1])])


def to_matrix(data: Any, role: str, *, dated: bool = True, labels: Iterable[Any] = ()) -> Matrix:
    """Read a frame, Series or array. If ``dated``, a column of dates becomes the rows.

    Otherwise a column of names does: see `label_rows`.
    """
    if isinstance(data, Matrix):
        return data
    given, values = data, None
    if dated and isinstance(data, pd.DataFrame):
        values = data.to_numpy()
        if values.size and values.dtype == float and is_usual(data, values[0], role):
            return Matrix(values, data.index, data.columns)
    own_rows = dated or has_row_labels(data)
    data = to_pandas(data, role) if dated else label_rows(data, role, labels)
    labelled = isinstance(data, pd.DataFrame | pd.Series)
    named = isinstance(data, pd.DataFrame) or (labelled and data.name is not None)
    if isinstance(data, pd.Series):
        data = data.to_frame()
    elif labelled and dated:
        refuse_long(data, role)
    if values is None or data is not given:
        values = data.to_numpy() if labelled else _to_array(data, role)
    if values.size == 0:
        raise DataError(
            f"{role} is empty: its shape is {values.shape}. Check how you selected the rows and "
            "columns."
        )
    if not labelled:
        if values.dtype.kind not in "fiub":
            values = _floats(pd.DataFrame(values), role)
        return Matrix(values.astype(float, copy=False), None, None)
    if not data.columns.is_unique:
        require_distinct(data.columns, role)
    numeric, index = values.dtype.kind in "fiub", data.index
    if dated and (not numeric or data.index.nlevels > 1 or may_hold_dates(data.columns, values[0])):
        data, numeric = index_by_date(data, role), False
    values = values.astype(float, copy=False) if numeric else _floats(data, role)
    replaced = None if data.index is index or data.index.equals(index) else index
    rows = data.index if own_rows or not isinstance(data.index, pd.RangeIndex) else None
    return Matrix(values, rows, data.columns if named else None, replaced)


def is_usual(floats: pd.DataFrame, first_row: Array, role: str) -> bool:
    """Whether the columns have distinct names and no dates, so that they need no closer look."""
    plain_index = isinstance(floats.index, pd.DatetimeIndex | pd.PeriodIndex | pd.RangeIndex)
    if not (plain_index and floats.columns.is_unique) or may_hold_dates(floats.columns, first_row):
        return False
    refuse_long(floats, role)
    return True


def label_rows(data: Any, role: str, labels: Iterable[Any] = ()) -> Any:
    """Index a frame that has only row numbers by its column of names, if it has one.

    That is the column that holds all these ``labels``, or else the only one with no numbers.
    """
    data = to_pandas(data, role)
    if not isinstance(data, pd.DataFrame) or not isinstance(data.index, pd.RangeIndex):
        return data
    wanted = set(map(plain, labels))
    holding, worded = [], []
    for name, column in data.items():
        if wanted and column.dtype.kind in "iuO" and wanted <= set(map(plain, column)):
            holding.append(name)
        elif column.dtype.kind == "O" and column.notna().all() and not has_numbers(column):
            worded.append(name)
    if wanted == set(map(plain, data.index)):  # The row numbers may be the labels.
        holding = []
    found = holding or worded
    return data.set_index(found[0]) if len(found) == 1 and data.shape[1] > 1 else data


def to_rows(data: Any, role: str) -> Array:
    """An unlabelled matrix, in which a flat list is one row."""
    values = to_matrix([data] if np.isscalar(data) else data, role).values
    return (values.T if np.ndim(data) == 1 else values).copy()


def _to_array(data: Any, role: str) -> Array:
    try:
        masked = isinstance(data, np.ma.MaskedArray)
        values = data.astype(float).filled(np.nan) if masked else np.asarray(data)
    except ValueError:
        raise DataError(f"The rows of {role} differ in length. Pass a rectangular table.") from None
    if values.ndim not in (1, 2):
        got = f"has {values.ndim} dimensions" if values.ndim else f"is a {type(data).__name__}"
        raise DataError(f"{role} must be a DataFrame, Series or 2-D array, but it {got}.")
    return values[:, None] if values.ndim == 1 else values


def _floats(frame: pd.DataFrame, role: str) -> Array:
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in frame.dtypes):
        return np.asarray(frame.to_numpy(dtype=float))
    return np.array([to_floats(column, role) for _, column in frame.items()]).T
