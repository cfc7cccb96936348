"""Read tables of returns from files as they are downloaded or saved."""

import datetime
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from factorpricing import _options
from factorpricing._messages import warn
from factorpricing._types import DecimalMark, File
from factorpricing.data.checks._missing_codes import MISSING_CODES
from factorpricing.data.tables._labels import as_list, plain
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.files._dialect import Dialect, sample
from factorpricing.files._frame import make_frame
from factorpricing.files._layout import Table, tidy_title
from factorpricing.files._lines import MISSING, TURNED, Sheet
from factorpricing.files._numbers import read_cell
from factorpricing.files._packing import MAX_BYTES
from factorpricing.files._source import read_sheets
from factorpricing.files._tables import NoTable, cause_reported, find_tables, require_calculated


class _Entry(NamedTuple):
    """A table, or a sheet that cannot be read and says why."""

    title: str
    sheet: Sheet
    parts: list[Table]


@_options.suggests_keywords
def list_tables(
    path: File, *, encoding: str | None = None, max_bytes: int = MAX_BYTES
) -> list[str]:
    r"""List the titles of the tables in a file, in the order that `read_returns` numbers them.

    Parameters
    ----------
    path, encoding, max_bytes
        The same as in `read_returns`.

    Returns
    -------
    list of str
        If the file has several sheets, each title starts with the name of its sheet, and hidden
        sheets come last. A table with no title and no sheet is listed as "Table 0" and so on.

    Examples
    --------
    >>> import io, factorpricing as fp
    >>> text = "Monthly\n,A\n196307,1.5\n\nAnnual\n,A\n1963,9.1\n"
    >>> fp.list_tables(io.StringIO(text))
    ['Monthly', 'Annual']
    """
    sheets = read_sheets(path, encoding, _options.integer("max_bytes", max_bytes, 1))
    return [entry.title for entry in _entries(sheets, Dialect())]


@_options.suggests_keywords
def read_returns(
    path: File,
    table: int | str = 0,
    *,
    names: Iterable[Any] | None = None,
    na_values: float | str | Iterable[float | str] | None = None,
    date_format: str | None = None,
    dayfirst: bool | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    r"""Read a table of dated returns, from Kenneth French's library or from a file of your own.

    The file may be CSV, TSV, aligned text, xlsx or xls, and may be compressed. Explanatory text,
    titles, notes and empty rows are skipped. Each series may have its own column of dates, or
    the dates may run across the top. The units are never changed, so ``2.5%`` is read as 2.5.

    Parameters
    ----------
    path : str, path or open file
        The file to read.
    table : int or str, default 0
        The table to read. Give its number (the first is 0), the name of its sheet, or a part of
        its title. `list_tables` shows the titles.
    names : list, optional
        One name for each column of numbers. These names replace the names in the file.
    na_values : number, str or list, optional
        More numbers or words that mark a missing value. By default, -99.99 and -999 become NaN.
        A code such as -99 also becomes NaN, with a warning, if the code repeats and is far from
        the other values. If you give numbers, no code is guessed. An empty list keeps every
        number as written, even -99.99 and -999.
    date_format : str, optional
        How the dates are written, in the codes of ``strptime``, such as ``"%y%m%d"``. A date that
        a workbook stores as a date does not have to follow this format. ``"excel"`` reads Excel's
        day numbers, such as 36556, in a file that has no heading for the dates.
    dayfirst : bool, optional
        Whether 01/02/2000 is the first of February. Give this if the file does not show the order.
    decimal : {".", ","}, optional
        The decimal mark of numbers that are written as text. Give this if the file does not show
        the mark. A number that a workbook stores as a number is never changed.
    encoding : str, optional
        The encoding of the text, if the encoding is not UTF-8, UTF-16, UTF-32 or Windows-1252.
    max_bytes : int, default 256 MiB
        A file that is larger than this after decompression is refused.

    Returns
    -------
    DataFrame
        One column of floats for each series, with the rows sorted by date. Monthly, quarterly and
        annual data have a ``PeriodIndex``. Other data have a ``DatetimeIndex``.

    Examples
    --------
    >>> import io, factorpricing as fp
    >>> fp.read_returns(io.StringIO("Monat;Mkt-RF\n07.1963;-0,39\n08.1963;5,07\n"))
             Mkt-RF
    date
    1963-07   -0.39
    1963-08    5.07
    """
    if decimal not in (None, ".", ","):
        raise SpecificationError(f'decimal must be "." or ",", not {decimal!r}.')
    dayfirst = None if dayfirst is None else _options.flag("dayfirst", dayfirst)
    words, codes = _missing(na_values)
    if isinstance(date_format, str) and _options.spelling(date_format) == "excel":
        given = Dialect(day_numbers=True, missing=words)
    else:
        given = Dialect(date_format=_date_format(date_format, dayfirst), missing=words)
    labels = _names(names)
    sheets = read_sheets(path, encoding, _options.integer("max_bytes", max_bytes, 1))
    entries = _entries(sheets, given)
    entry = _choose(entries, table, sheets)
    try:
        if not entry.parts:
            raise DataError(entry.sheet.error)
        require_calculated(entry.sheet, entry.parts)
        with cause_reported(entry.sheet, entry.parts[0].dialect):
            frame = make_frame(entry.parts, labels, codes, dayfirst, decimal)
    except DataError as error:
        if entry.parts and entry.parts[0].sheet.turned:
            error.args = (f"{error}{TURNED}",)
        if not entry.sheet.name:
            raise
        others = " Call list_tables to see the other tables." if len(entries) > 1 else ""
        raise DataError(f"In {entry.sheet.name!r}: {error}{others}") from None
    if entry.sheet.warning:
        warn(entry.sheet.warning)
    if entry.sheet.hidden and not isinstance(table, str):
        warn(f"The sheet {entry.sheet.name!r} is hidden. If you want it, pass its name as table=.")
    return frame


def _names(names: Any) -> list[Any] | None:
    if names is None:
        return None
    labels = as_list(names)
    if isinstance(names, Mapping | set) or len(set(map(plain, labels))) < len(labels):
        raise SpecificationError("names must be a list of distinct names, in the columns' order.")
    return labels


def _missing(na_values: Any) -> tuple[frozenset[str], list[float] | None]:
    """The words that mean missing, and the numbers; None for the numbers has them guessed."""
    if na_values is None:
        return MISSING, None
    given = as_list(na_values)
    if isinstance(na_values, Mapping) or not all(isinstance(v, str | Real) for v in given):
        raise SpecificationError("na_values must be a number, a word or a list of them.")
    words, codes = set(), []
    for value in given:
        text = str(value)
        number = read_cell(text, "," if "," in text else ".", MISSING)[0]
        if pd.isna(number):
            words.add(text.strip().lower())
        else:
            codes.append(number)
    if words and not codes:
        return MISSING | words, None
    return MISSING | words, [*codes, *MISSING_CODES] if codes else []


def _date_format(date_format: Any, dayfirst: bool | None) -> str | None:
    if date_format is None:
        return None
    if dayfirst is not None:
        raise SpecificationError("date_format already says where the day is. Leave out dayfirst.")
    try:
        example = datetime.datetime(2001, 2, 3, tzinfo=datetime.UTC).strftime(date_format)
        valid = datetime.datetime.strptime(example, date_format).year == 2001
    except (TypeError, ValueError, re.error):
        valid = False
    if not valid:
        raise SpecificationError(
            f"date_format is {date_format!r}, but must use the codes of strptime and include a "
            "year as %Y or %y. An example is date_format='%d/%m/%Y'."
        )
    return str(date_format)


def _entries(sheets: list[Sheet], given: Dialect) -> list[_Entry]:
    entries: list[_Entry] = []
    passed_by: list[_Entry] = []
    for sheet in sorted(sheets, key=lambda sheet: sheet.hidden):
        try:
            if sheet.error:
                raise DataError(sheet.error)
            for parts in find_tables(sheet, given):
                own = parts[0].title if len(parts) == 1 else ""
                title = f"{sheet.name}: {own}" if own and len(sheets) > 1 else own or sheet.name
                entries.append(_Entry(title or f"Table {len(entries)}", sheet, parts))
        except DataError as error:
            listed = passed_by if isinstance(error, NoTable) else entries
            listed.append(_Entry(sheet.name, sheet._replace(error=str(error)), []))
    entries += passed_by
    if any(entry.parts or len(sheets) > 1 for entry in entries):
        return entries
    if entries:
        sheet = entries[0].sheet
        raise DataError(f"In {sheet.name!r}: {sheet.error}" if sheet.name else sheet.error)
    if given.date_format:
        raise DataError(
            f"No row has numbers and a date that follows date_format={given.date_format!r}. "
            "Correct date_format, or leave it out."
        )
    if not any(sheet.text.strip() for sheet in sheets):
        raise DataError("The file is empty. Download or save the file again.")
    lines = [line for sheet in sheets for line in sample(sheet.text)]
    example = f" One line starts with {lines[len(lines) // 2].strip()[:40]!r}." if lines else ""
    raise DataError(
        f"The file has no rows with a date and numbers.{example} The dates must look like 196307, "
        "1963-07-31, 31.07.1963, Jul-63 or 1963Q3. For other dates, pass date_format=. Excel's day "
        'numbers need a heading such as Date, or date_format="excel". The '
        "cells of a line must be separated by commas, semicolons, tabs, bars or spaces."
    )


def _choose(entries: list[_Entry], wanted: int | str, sheets: list[Sheet]) -> _Entry:
    titles = "; ".join(f"{k}: {entry.title[:70]!r}" for k, entry in enumerate(entries[:20]))
    if not isinstance(wanted, str):
        if not -len(entries) <= _options.integer("table", wanted) < len(entries):
            raise DataError(f"The file has no table {wanted}. Pass one of these numbers: {titles}.")
        return entries[int(wanted)]
    text = tidy_title(wanted).lower()

    def fit(entry: _Entry) -> tuple[bool, ...]:
        """The name of a sheet is the best match, then a whole title, then a part of a title."""
        listed = tidy_title(entry.title).lower()
        own = entry.parts[0].title.lower() if entry.parts and entry.parts[0].title else listed
        named = text == tidy_title(entry.sheet.name).lower()
        return (True,) if named else (False, text in (listed, own), text in own, text in listed)

    best = max(map(fit, entries))
    if text and not best[0] and text in (tidy_title(sheet.name).lower() for sheet in sheets):
        raise DataError(f"The sheet {wanted!r} has no dated rows. Pass a table's number: {titles}.")
    matches = [entry for entry in entries if any(best) and fit(entry) == best]
    if len(matches) != 1:
        raise DataError(f"{len(matches)} tables match {wanted!r}. Pass a table's number: {titles}.")
    return matches[0]
