"""Find the columns that hold a table's dates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.data.dates._parsing import parse_dates, read_dates
from factorpricing.data.tables._labels import REMEDY, plain
from factorpricing.exceptions import DataError

TIME_NAMES = {"date", "year", "month", "quarter", "week", "day", "period", "time", "t", "yyyymm"}
_MOST_COLUMNS = 200
_DATE_NAMES = {"date", "dates", "year", "month", "quarter", "period", "time"}
_DATE_PARTS = ("month", "quarter", "day", "week")
_ROW_NUMBERS = {"unnamed: 0", "index"}
_CALENDAR_NAMES = {*_DATE_NAMES, *_DATE_PARTS, *_ROW_NUMBERS}
_EARLIEST_YEAR = 1600


def may_hold_dates(columns: pd.Index, first_row: Array) -> bool:
    """A quick look at numeric columns, so that ordinary returns skip the full search."""
    whole = first_row == np.floor(first_row)
    return bool((first_row >= _EARLIEST_YEAR).any()) or (
        bool(whole.any())
        and any(plain(label).lower() in _CALENDAR_NAMES for label in columns[whole])
    )


def refuse_long(frame: pd.DataFrame, role: str) -> None:
    """Refuse a frame without dates whose rows are told apart by a time and something else."""
    if frame.index.dtype.kind != "i" or frame.shape[1] > _MOST_COLUMNS:
        return
    times = [name for name in frame.columns if plain(name).lower() in TIME_NAMES]
    for time in times:
        if not _is_key(frame[time]):
            continue
        for other in frame.columns.difference(times, sort=False):
            if _is_key(frame[other]) and not frame.duplicated([other, time]).any():
                raise DataError(
                    f"{role} looks long: it has a row for each {other!r} and {time!r}, and this "
                    f"model needs one for each date. {REMEDY}"
                )


def _is_key(column: pd.Series) -> bool:
    whole = column.dtype.kind != "f" or (column % 1 == 0).all()
    return whole and 1 < column.nunique() <= len(column) / 2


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
