"""Find the columns that hold a table's dates."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable

from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.data.dates._names import date_part, names_dates
from factorpricing.data.dates._parsing import date_fields, parse_dates, read_dates
from factorpricing.data.tables._labels import REMEDY, plain
from factorpricing.exceptions import DataError

_MOST_COLUMNS = 200
_COUNTERS = ("month", "quarter", "day", "week")
_ROW_NUMBERS = {"unnamed: 0", "index"}
_EARLIEST_YEAR = 1600


def may_hold_dates(columns: pd.Index, first_row: Array) -> bool:
    """A quick look at numeric columns, so that ordinary returns skip the full search."""
    whole = first_row == np.floor(first_row)
    return bool((first_row >= _EARLIEST_YEAR).any()) or (
        bool(whole.any()) and any(map(_may_count, columns[whole]))
    )


def _may_count(label: Any) -> bool:
    return date_part(label) is not None or plain(label).lower() in _ROW_NUMBERS


def refuse_long(frame: pd.DataFrame, role: str) -> None:
    """Refuse a frame without dates whose rows are told apart by a time and something else."""
    if frame.index.dtype.kind != "i" or frame.shape[1] > _MOST_COLUMNS:
        return
    times = list(filter(date_part, frame.columns.tolist()))
    for time in times:
        if not _is_key(frame[time]):
            continue
        for other in frame.columns.difference(times, sort=False):
            if _is_key(frame[other]) and not frame.duplicated([other, time]).any():
                raise DataError(
                    f"{role} looks long: it has a row for each {other!r} and {time!r}. This model "
                    f"needs one row for each date, and one column for each asset. {REMEDY}"
                )


def _is_key(column: pd.Series) -> bool:
    whole = column.dtype.kind != "f" or (column % 1 == 0).all()
    return whole and is_hashable(column.iloc[0]) and 1 < column.nunique() <= len(column) / 2


def index_by_date(frame: pd.DataFrame, role: str) -> pd.DataFrame:
    """Take dates and row numbers out of the columns, and index by date unless it is already."""
    dates, labels = find_dates(frame, role)
    return (
        frame.drop(columns=labels).set_axis(dates) if labels or frame.index.nlevels > 1 else frame
    )


def find_dates(frame: pd.DataFrame, role: str) -> tuple[pd.Index, list[Any]]:
    """The best labels for the rows, and the columns that hold dates or row numbers."""
    if frame.index.nlevels > 1:
        frame = frame.set_axis(_dates_from_levels(frame.index, role))
    first_row = frame.iloc[:1].to_numpy(dtype=object)[0]
    found, counters = {}, {}
    for position, (label, first) in enumerate(zip(frame.columns, first_row, strict=True)):
        small = isinstance(first, float | int) and not first >= _EARLIEST_YEAR
        if small and (first % 1 > 0 or not _may_count(label)):
            continue
        column, name = frame.iloc[:, position], plain(label).lower()
        if (parsed := _dates_in(column)) is not None:
            found[label] = parsed
        elif (date_part(label) in _COUNTERS and column.isin(range(1, 54)).all()) or (
            name in _ROW_NUMBERS and column.dtype.kind == "i" and column.is_unique
        ):
            counters[label] = date_part(label)
        elif name in ("date", "dates"):
            raise DataError(
                f"The column {label!r} of {role} starts with {first!r}, which cannot be read as a "
                "date. Convert the column with pandas.to_datetime."
            )
        elif date_part(label) and all(date_fields(f"2000 {x}") for x in column):  # Q1, IV or Jan
            counters[label] = "month" if date_part(label) == "month" else "quarter"
    # The finest column wins, so that a date beats the year that was derived from it.
    dates = max(found.values(), key=lambda index: index.nunique(), default=frame.index)
    if found and _years(dates) and {"month", "quarter"} & set(counters.values()):
        parts = {part: frame[label] for label, part in counters.items() if part}
        dates = dates_from_parts(parts | {"year": dates.year})
    else:  # A name such as "q" is a part of the date only beside a year.
        counters = {k: part for k, part in counters.items() if not part or names_dates(k)}
    if found and not isinstance(frame.index, pd.RangeIndex):
        own = parse_dates(frame.index)  # Row numbers left over from a filter can look like years.
        if own is not None and not (frame.index.dtype.kind == "i" and _years(own)):
            dates = frame.index
    if _years(dates) and 2 * dates.nunique() <= len(dates):  # A year does not tell the rows apart.
        dates = frame.index
    return dates, [*found, *counters]


def _dates_from_levels(index: pd.MultiIndex, role: str) -> pd.Index:
    """A year with a month or a quarter. A level without a name must show which part it is."""
    parts = {}
    for k, name in enumerate(index.names):
        level, guess = index.get_level_values(k), "year"
        if level.dtype.kind not in "iuf":
            guess = "quarter" if level.nunique() <= 4 else "month"
        parts[guess if name is None else date_part(name) or ""] = level
    if index.is_unique and len(parts) == index.nlevels and set(parts) <= {"year", *_COUNTERS}:
        with suppress(DataError):
            return dates_from_parts(parts)
    raise DataError(
        f"{role} has a MultiIndex, but this model needs one row per date and one column per "
        f"asset. {REMEDY} If the levels are parts of a date, name them with "
        '.rename_axis(["year", "month"]).'
    )


def dates_from_parts(parts: Mapping[str, Any]) -> pd.Index:
    """Dates from columns named year and month, perhaps with day, or year and quarter."""
    for spelling in ("{year}-{month}-{day}", "{year}m{month}", "{year}Q{quarter}"):
        needed = [name for name in ("year", *_COUNTERS) if name in spelling]
        if set(needed) <= set(parts):
            table = pd.DataFrame({name: np.asarray(parts[name]) for name in needed})
            rows = table.convert_dtypes().to_dict("records")
            texts = (spelling.format(**row) for row in rows)  # Q1 and Jan need no letter in front.
            return read_dates([re.sub(r"(?<=\d)[mQ](?=\D)", "-", text) for text in texts])
    raise DataError(
        f"The columns {listing(parts)} do not make a date. Give a year together with a month or a "
        "quarter."
    )


def _years(dates: pd.Index) -> bool:
    return isinstance(dates, pd.PeriodIndex) and dates.freqstr.startswith("Y")


def _dates_in(column: pd.Series) -> pd.Index | None:
    dates = parse_dates(column)
    if dates is None or names_dates(column.name):
        return dates
    if pd.to_numeric(column.astype(str), errors="coerce").isna().any():
        return dates
    # Under any other name, numbers must be more than a year and never repeat.
    return dates if dates.is_unique and not _years(dates) else None
