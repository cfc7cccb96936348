"""Make the frame of one table: its dates, its names, and what is missing."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import count, listing, warn
from factorpricing.data.checks._missing_codes import MISSING_CODES, find_codes
from factorpricing.data.dates._calendar import calendar_of, standard_dates, time_order
from factorpricing.data.dates._columns import index_by_date
from factorpricing.data.dates._names import date_part, names_dates
from factorpricing.data.dates._parsing import DateError
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.files._cells import find_decimal, read_cells
from factorpricing.files._data_columns import DataColumns
from factorpricing.files._header import plain_name
from factorpricing.files._layout import Table
from factorpricing.files._lines import TURNED, Cell

_WITHIN_YEAR = ("quarter", "month", "week", "day")


class _Part(NamedTuple):
    """Columns that share their dates, in the file's order of rows."""

    values: Array
    dates: pd.Index
    columns: DataColumns


def make_frame(
    tables: list[Table],
    names: list[Any] | None,
    codes: list[float] | None,
    dayfirst: bool | None,
    decimal: str | None,
) -> pd.DataFrame:
    """``codes`` are the numbers that mean missing; None has them guessed."""
    if len(tables) > 1:
        decimal = decimal or find_decimal(tables)
    parts, messages = _of_one_frequency([_read(table, dayfirst, decimal) for table in tables])
    labels, doubt = _names([part.columns for part in parts])
    if names is not None:
        labels = _renamed(names, len(labels), tables[0])
    frames, start = [], 0
    for values, dates, columns in parts:
        own, start = labels[start : start + len(columns.keep)], start + len(columns.keep)
        messages += [*columns.table.warnings, *columns.warnings, *_blank_codes(values, codes, own)]
        columns.require_one_unit(values)
        frames.append(pd.DataFrame(values, dates, own, copy=False))
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, axis=1, sort=True)
    for message in dict.fromkeys(messages + _notes(tables)):
        warn(message)
    if names is None and doubt:
        warn(f"{doubt} The columns were named {listing(labels)}. Pass names= to set the names.")
    frame.index = frame.index.rename("date")
    return frame if frame.index.is_monotonic_increasing else frame.sort_index()


def _notes(tables: list[Table]) -> list[str]:
    """One warning for all the notes. Those nearest to the rows come first, as they may be data."""
    ends = [table.runs[end].number for table in tables for end in (0, -1)]
    notes = {line for table in tables for line in table.notes}
    lines = sorted(notes, key=lambda line: (min(abs(line.number - end) for end in ends), line))
    fault = "has numbers but no date, and was left out. Add a date if the line is data."
    others = f" The same is true of {listing(lines[1:])}." if lines[1:] else ""
    return [f"{lines[0]} {fault}{others}{TURNED * tables[0].sheet.turned}"] if lines else []


def _read(table: Table, dayfirst: bool | None, decimal: str | None) -> _Part:
    cells = read_cells(table, decimal)
    columns = DataColumns(table, cells)
    dates = _dates(table, cells.labels, dayfirst)
    if dates.has_duplicates:
        # The dates may be years, with the month or the quarter in another column.
        parts = {
            k: date_part(columns.name(k)) for k in columns.keep if names_dates(columns.name(k))
        }
        calendar = {p: cells.values[:, k] for k, p in parts.items() if p in _WITHIN_YEAR}
        if {"month", "quarter"} & set(calendar):
            rest = index_by_date(pd.DataFrame({"date": dates, **calendar}), "The file")
            dates = rest.index
            columns.keep = [k for k in columns.keep if parts.get(k) not in {*calendar} - {*rest}]
    time_order(dates, "The file")  # Refuses a date that repeats.
    columns.report_other_dates(dates)
    whole = len(columns.keep) == cells.values.shape[1]
    return _Part(
        cells.values if whole else cells.values[:, columns.keep], _standard(dates), columns
    )


def _of_one_frequency(parts: list[_Part]) -> tuple[list[_Part], list[str]]:
    """The series that have the first one's frequency, and a warning for each other series."""
    if len(parts) == 1:
        return parts, []
    model = next((part for part in parts if len(part.dates) > 2), parts[0]).dates
    kept, messages = [], []
    for part in parts:
        dates = part.dates
        if len(dates) < 3 and isinstance(dates, pd.DatetimeIndex):
            # One or two days do not show a frequency.
            dates = dates.to_period(model.freq) if isinstance(model, pd.PeriodIndex) else dates
            fits = dates.is_unique
        else:
            fits = _frequency(dates) == _frequency(model)
        if fits:
            kept.append(part._replace(dates=dates))
        else:
            names = listing(part.columns.names(prefixed=True))
            messages.append(
                f"The series {names} beside the table has its own dates at another frequency, and "
                "was left out. To read that series, save the series in a separate file or sheet."
            )
    return kept, messages


def _frequency(dates: pd.Index) -> str | None:
    frequency = dates.freqstr if isinstance(dates, pd.PeriodIndex) else calendar_of(dates).frequency
    return "daily" if frequency == "irregular" else frequency


def _names(parts: list[DataColumns]) -> tuple[list[str], str]:
    """The names and any doubt about them. A series' heading goes in front if the names need it."""
    names = [name for part in parts for name in part.names()]
    doubt = next(filter(None, (part.doubt() for part in parts)), "")
    if len(set(names)) == len(names) and not doubt:
        return names, doubt
    if all(part.series for part in parts):
        names = [name for part in parts for name in part.names(prefixed=True)]
        doubt = next(filter(None, (part.doubt() for part in parts if len(part.keep) > 1)), "")
    if len(set(names)) < len(names):
        plain = [plain_name(k) for k in range(1, len(names) + 1)]
        return plain, "The header does not give each series a different name."
    return names, doubt


def _dates(table: Table, labels: list[Cell], dayfirst: bool | None) -> pd.Index:
    try:
        dates = table.dialect.dates(labels, dayfirst)
    except DateError as error:
        raise DataError(
            f"Line {table.line(error.row).number}: {error} If the dates were misread, pass "
            "date_format=."
        ) from None
    table.dialect.warn_of_other_day_counts(dates)
    first = str(labels[0]).strip()
    if re.search(r"\d:\d\d", first) and dates.has_duplicates and len(set(labels)) == len(labels):
        raise DataError(
            f"The file has several times on the same date, starting with {first!r}. To keep the "
            "times of day, pass a format such as date_format='%Y-%m-%d %H:%M:%S'."
        )
    return dates


def _standard(dates: pd.Index) -> pd.Index:
    """More rows than months are not monthly, which saves a slow look at a long daily index."""
    months = 12 * (dates.max().year - dates.min().year + 1)
    return dates if len(dates) > months else standard_dates(dates)


def _renamed(names: list[Any], columns: int, table: Table) -> list[Any]:
    at = min(table.dialect.column, columns)
    if len(names) == columns + 1 and (names[at] == "" or names_dates(names[at])):
        return names[:at] + names[at + 1 :]
    if len(names) != columns:
        raise SpecificationError(
            f"names has {count(len(names), 'name')}, but the table has {count(columns, 'column')} "
            "of numbers. Pass one name for each column of numbers, and no name for the dates."
        )
    return names


def _blank_codes(values: Array, codes: list[float] | None, names: list[Any]) -> list[str]:
    """Put NaN in place of the codes, and return a warning for each that was a guess."""
    for code in MISSING_CODES if codes is None else codes:
        values[values == code] = np.nan
    if codes is not None:
        return []
    messages = []
    found = find_codes(values, np.fmin.reduce(values), np.fmax.reduce(values))
    for code, columns in found.items():
        times = 0
        for column in columns:
            coded = values[:, column] == code
            values[coded, column] = np.nan
            times += int(coded.sum())
        where = listing(names[k] for k in columns)
        messages.append(
            f"The value {code:.10g} is far from the other values of {where}, so it was read as "
            f"missing in {count(times, 'cell')}. Pass na_values=[{code:.10g}] to confirm this, or "
            "na_values=[] to keep the numbers as written."
        )
    return messages
