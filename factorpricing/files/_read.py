"""Read tables of returns from files as they are downloaded or saved."""

import datetime
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from factorpricing import _options
from factorpricing._messages import warn
from factorpricing.data.checks._missing_codes import MISSING_CODES
from factorpricing.data.tables._labels import as_list, plain
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.files._dialect import Dialect, sample
from factorpricing.files._frame import make_frame
from factorpricing.files._layout import Table, find_tables, tidy_title
from factorpricing.files._lines import MISSING, UNCALCULATED, Sheet, uncalculated
from factorpricing.files._numbers import read_cell
from factorpricing.files._packing import MAX_BYTES
from factorpricing.files._source import read_sheets


class _Entry(NamedTuple):
    """A table, or a sheet that cannot be read and says why."""

    title: str
    sheet: Sheet
    table: Table | None


def list_tables(path: Any, *, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> list[str]:
    r"""List the titles of the tables in a file, in the order that `read_returns` numbers them.

    Where a file has several sheets, each title starts with its sheet's name, and hidden sheets come
    last. A table with neither a title nor a sheet is listed as "Table 0" and so on.

    Examples
    --------
    >>> import io, factorpricing as fp
    >>> text = "Monthly\n,A\n196307,1.5\n\nAnnual\n,A\n1963,9.1\n"
    >>> fp.list_tables(io.StringIO(text))
    ['Monthly', 'Annual']
    """
    return [entry.title for entry in _entries(path, encoding, max_bytes, Dialect())]


def read_returns(
    path: Any,
    table: int | str = 0,
    *,
    names: Iterable[Any] | None = None,
    na_values: Any = None,
    date_format: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    r"""Read a table with one row per date, from Kenneth French's library or a file of your own.

    The file may be CSV, TSV, aligned text, xlsx or xls, and may be compressed. Prose, titles,
    comments and empty rows are skipped. -99.99 and -999 become NaN, and so does, with a warning,
    a code such as -99 that repeats far outside its column. Units are never guessed: numbers are
    returned as written, so ``2.5%`` is 2.5.

    Parameters
    ----------
    path : str, path or open file
        The file.
    table : int or str
        The table's number from 0, or its sheet, or its title or a part of it. See `list_tables`.
    names : list, optional
        A name for each column of numbers, in place of those in the file.
    na_values : number, str or list of them, optional
        What else means missing. If you give numbers, no code is guessed. An empty list keeps
        every number as written, -99.99 and -999 too.
    date_format : str, optional
        How the dates are written, in the codes of ``strptime``, such as ``"%y%m%d"``.
    dayfirst : bool, optional
        Whether 01/02/2000 is the first of February. Needed only if the file does not show it.
    decimal : {".", ","}, optional
        The decimal mark. Needed only if the file does not show it.
    encoding : str, optional
        The text's encoding, if it is not UTF-8, UTF-16, UTF-32 or Windows-1252.
    max_bytes : int
        Refuse a file that is larger than this once decompressed; 256 MiB by default.

    Returns
    -------
    DataFrame
        Floats, sorted by date. Monthly, quarterly and annual data get a ``PeriodIndex``, and
        other data a ``DatetimeIndex``.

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
    given = Dialect(date_format=_date_format(date_format, dayfirst), missing=words)
    labels = _names(names)
    entries = _entries(path, encoding, max_bytes, given)
    entry = _choose(entries, table)
    try:
        if entry.table is None:
            raise DataError(entry.sheet.error)
        frame = make_frame(entry.table, labels, codes, dayfirst, decimal)
    except DataError as error:
        if not entry.sheet.name:
            raise
        others = " The file has other tables; see list_tables." if len(entries) > 1 else ""
        raise DataError(f"In {entry.sheet.name!r}: {error}{others}") from None
    if entry.sheet.warning:
        warn(entry.sheet.warning)
    if entry.sheet.hidden and not isinstance(table, str):
        warn(f"The sheet {entry.sheet.name!r} is hidden. If you mean it, choose it by its name.")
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
        raise SpecificationError("date_format says where the day is. Leave out dayfirst.")
    try:
        example = datetime.datetime(2001, 2, 3, tzinfo=datetime.UTC).strftime(date_format)
        valid = datetime.datetime.strptime(example, date_format).year == 2001
    except (TypeError, ValueError, re.error):
        valid = False
    if not valid:
        raise SpecificationError(
            f"date_format must be in strptime's codes and have a year, such as '%d/%m/%Y', "
            f"not {date_format!r}."
        )
    return str(date_format)


def _entries(path: Any, encoding: str | None, max_bytes: int, given: Dialect) -> list[_Entry]:
    sheets = read_sheets(path, encoding, _options.integer("max_bytes", max_bytes, 1))
    entries: list[_Entry] = []
    for sheet in sorted(sheets, key=lambda sheet: sheet.hidden):
        try:
            tables = find_tables(sheet, given)
        except DataError as error:
            tables, sheet = [], sheet._replace(error=str(error))
        if sheet.error:
            entries.append(_Entry(sheet.name, sheet, None))
        for table in tables:
            title = table.title or sheet.name or f"Table {len(entries)}"
            if table.title and len(sheets) > 1:
                title = f"{sheet.name}: {title}"
            entries.append(_Entry(title, sheet, table))
    if entries and all(entry.table is None for entry in entries):
        sheet = entries[0].sheet
        raise DataError(f"In {sheet.name!r}: {sheet.error}" if sheet.name else sheet.error)
    if entries:
        return entries
    for sheet in sheets:
        if UNCALCULATED.encode() in sheet.text:
            raise uncalculated(f"The sheet {sheet.name!r}")
    if given.date_format:
        raise DataError(f"No row has numbers and a date like date_format={given.date_format!r}.")
    if not any(sheet.text.strip() for sheet in sheets):
        raise DataError("The file is empty. Download or save it again.")
    lines = [line for sheet in sheets for line in sample(sheet.text)]
    example = f": one line starts {lines[len(lines) // 2].strip()[:40]!r}" if lines else ""
    raise DataError(
        f"The file has no rows with a date and numbers{example}. "
        "It needs one row per date, with dates such "
        "as 196307, 1963-07-31, 31.07.1963, Jul-63 or 1963Q3; for others, pass date_format=. "
        "Excel's day numbers need a heading such as Date, and the cells of a line need commas, "
        "semicolons, tabs, bars or spaces between them."
    )


def _choose(entries: list[_Entry], wanted: int | str) -> _Entry:
    titles = "; ".join(f"{k}: {entry.title[:70]!r}" for k, entry in enumerate(entries[:20]))
    if not isinstance(wanted, str):
        if not -len(entries) <= _options.integer("table", wanted) < len(entries):
            raise DataError(f"The file has no table {wanted}. Its tables are {titles}.")
        return entries[int(wanted)]
    text = tidy_title(wanted).lower()
    whole, in_own, in_listed = [], [], []
    for entry in entries:
        listed = tidy_title(entry.title).lower()
        own = entry.table.title.lower() if entry.table and entry.table.title else listed
        if text in (listed, own, tidy_title(entry.sheet.name).lower()):
            whole.append(entry)
        if text in own:
            in_own.append(entry)
        if text in listed:
            in_listed.append(entry)
    matches = whole or in_own or in_listed
    if len(matches) != 1:
        raise DataError(f"{len(matches)} tables match {wanted!r}. Choose one by number: {titles}.")
    return matches[0]
