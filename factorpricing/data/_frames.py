"""Turn whatever the user passed into a matrix of floats with its labels."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.data._calendar import show
from factorpricing.data._dates import parse_dates, read_dates
from factorpricing.data._foreign import has_row_labels, to_pandas
from factorpricing.data._labels import plain, require_distinct
from factorpricing.data._long_form import REMEDY
from factorpricing.exceptions import DataError

MISSING_WORDS = (
    *("", ".", "-", "--", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>"),
    *("#n/a n/a", "#na", "-nan", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan"),
)
_DATE_NAMES = {"date", "dates", "year", "month", "quarter", "period", "time"}
_DATE_PARTS = ("month", "quarter", "day", "week")
_ROW_NUMBERS = {"unnamed: 0", "index"}
_CALENDAR_NAMES = {*_DATE_NAMES, *_DATE_PARTS, *_ROW_NUMBERS}
_EARLIEST_YEAR = 1600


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
    own_rows = dated or has_row_labels(data)
    data = to_pandas(data, role) if dated else label_rows(data, role, labels)
    labelled = isinstance(data, pd.DataFrame | pd.Series)
    named = isinstance(data, pd.DataFrame) or (labelled and data.name is not None)
    if isinstance(data, pd.Series):
        data = data.to_frame()
    values = data.to_numpy() if labelled else _to_array(data, role)
    if values.size == 0:
        raise DataError(f"{role} is empty: its shape is {values.shape}. Check how it was selected.")
    if not labelled:
        if values.dtype.kind not in "fiub":
            values = _floats(pd.DataFrame(values), role)
        return Matrix(values.astype(float, copy=False), None, None)
    if not data.columns.is_unique:
        require_distinct(data.columns, role)
    numeric, index = values.dtype.kind in "fiub", data.index
    if dated and (
        not numeric or data.index.nlevels > 1 or _may_hold_dates(data.columns, values[0])
    ):
        data, numeric = index_by_date(data, role), False
    values = values.astype(float, copy=False) if numeric else _floats(data, role)
    replaced = None if data.index is index or data.index.equals(index) else index
    rows = data.index if own_rows or not isinstance(data.index, pd.RangeIndex) else None
    return Matrix(values, rows, data.columns if named else None, replaced)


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


def has_numbers(column: pd.Series) -> bool:
    return bool(pd.to_numeric(column.astype(str), errors="coerce").notna().any())


def to_rows(data: Any, role: str) -> Array:
    """An unlabelled matrix, in which a flat list is one row."""
    values = to_matrix([data] if np.isscalar(data) else data, role).values
    return (values.T if np.ndim(data) == 1 else values).copy()


def _may_hold_dates(columns: pd.Index, first_row: Array) -> bool:
    """A quick look at numeric columns, so that ordinary returns skip the full search."""
    whole = first_row == np.floor(first_row)
    return bool((first_row >= _EARLIEST_YEAR).any()) or (
        bool(whole.any())
        and any(plain(label).lower() in _CALENDAR_NAMES for label in columns[whole])
    )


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


def to_floats(column: pd.Series, role: str) -> Array:
    """One column as floats, perhaps the user's own. Text that is no number is named."""
    if column.dtype == float:
        return np.asarray(column)
    if column.dtype.kind in "fiub":
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    text = column.astype(object).where(column.notna(), "").map(plain)
    blank = text.str.lower().isin(MISSING_WORDS).to_numpy()
    bad = pd.to_numeric(text, errors="coerce").isna().to_numpy() & ~blank
    if bad.any():
        at = bad.argmax()
        raise DataError(
            f"{role} has {text.iloc[at]!r} in column {column.name!r} at "
            f"{show(column.index[at])}, which is not a number. Correct it or make it NaN. "
            f"Files can be read with factorpricing.read_returns. {REMEDY}"
        )
    return np.where(blank, "nan", text.to_numpy(dtype=str)).astype(float)


def index_by_date(frame: pd.DataFrame, role: str) -> pd.DataFrame:
    """Take dates and row numbers out of the columns, and index by date unless it is already."""
    if frame.index.nlevels > 1:
        raise DataError(
            f"{role} has a MultiIndex. It needs one row per date and one column per asset. "
            + REMEDY
        )
    first_row = frame.iloc[:1].to_numpy(dtype=object)[0]
    found, counters = {}, {}
    for position, (label, first) in enumerate(zip(frame.columns, first_row, strict=True)):
        name = plain(label).lower()
        if (
            isinstance(first, float | int)
            and not first >= _EARLIEST_YEAR
            and name not in _CALENDAR_NAMES
        ):
            continue
        column = frame.iloc[:, position]
        if (parsed := _dates_in(column)) is not None:
            found[label] = parsed
        elif (name in _DATE_PARTS and column.isin(range(1, 54)).all()) or (
            name in _ROW_NUMBERS and column.dtype.kind == "i" and column.is_unique
        ):
            counters[name] = label
        elif name in ("date", "dates"):
            raise DataError(
                f"The column {label!r} of {role} starts with {first!r}, which is not a date that "
                "can be read. Convert it with pandas.to_datetime."
            )
    if not found and not counters:
        return frame
    rest = frame.drop(columns=[*found, *counters.values()])
    own = None if isinstance(frame.index, pd.RangeIndex) else parse_dates(frame.index)
    # Row numbers left over from a filter can look like years.
    if not found or (own is not None and not (frame.index.dtype.kind == "i" and _years(own))):
        return rest
    # The finest column wins, so that a date beats the year that was derived from it.
    dates = max(found.values(), key=lambda index: index.nunique())
    parts = {name: frame[label] for name, label in counters.items()}
    if _years(dates) and {"month", "quarter"} & set(parts):
        dates = dates_from_parts(parts | {"year": dates.year})
    return rest.set_axis(dates)


def dates_from_parts(parts: Mapping[str, Any]) -> pd.Index:
    """Dates from columns named year and month, perhaps with day, or year and quarter."""
    for spelling in ("{year}-{month}-{day}", "{year}m{month}", "{year}Q{quarter}"):
        needed = [name for name in ("year", *_DATE_PARTS) if name in spelling]
        if set(needed) <= set(parts):
            table = pd.DataFrame({name: np.asarray(parts[name]) for name in needed})
            rows = table.convert_dtypes().to_dict("records")
            return read_dates([spelling.format(**row) for row in rows])
    raise DataError(f"{listing(parts)} do not make a date. Give a year with a month or a quarter.")


def _years(dates: pd.Index) -> bool:
    return isinstance(dates, pd.PeriodIndex) and dates.freqstr.startswith("Y")


def _dates_in(column: pd.Series) -> pd.Index | None:
    dates = parse_dates(column)
    if dates is None or plain(column.name).lower() in _DATE_NAMES:
        return dates
    if pd.to_numeric(column.astype(str), errors="coerce").isna().any():
        return dates
    # Under any other name, numbers must be more than a year and never repeat.
    return dates if dates.is_unique and not _years(dates) else None
