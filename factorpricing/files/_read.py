"""Read tables of returns from files as they are downloaded or saved."""

import io
import re
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import listing, warn
from factorpricing.data._calendar import distinct_calendar, standard_dates
from factorpricing.data._codes import MISSING_CODES
from factorpricing.data._dates import read_dates
from factorpricing.data._frames import MISSING_WORDS, index_by_date
from factorpricing.data._labels import require_distinct
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.files._layout import Table, find_tables, split
from factorpricing.files._text import MAX_BYTES, read_sheets


def list_tables(path: Any, *, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> list[str]:
    r"""List the titles of the tables in a file, in the order that `read_returns` numbers them.

    A table without a title is listed by its worksheet or file name, or as "Table 0" and so on.

    Examples
    --------
    >>> import io, factorpricing as fp
    >>> text = "Monthly\n,A\n196307,1.5\n\nAnnual\n,A\n1963,9.1\n"
    >>> fp.list_tables(io.StringIO(text))
    ['Monthly', 'Annual']
    """
    return [table.title for table in _tables(path, encoding, max_bytes)]


def read_returns(
    path: Any,
    table: int | str = 0,
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    r"""Read a table with one row per date, from Kenneth French's library or a file of your own.

    The file may be CSV, TSV, aligned text or xlsx, and text may be in a zip or gzip. Prose,
    titles, comments and empty rows are skipped, and -99.99 and -999 become NaN. Units are never
    guessed: numbers are returned as written, so ``2.5%`` is 2.5.

    Parameters
    ----------
    path : str, path or open file
        The file.
    table : int or str
        The table's number from 0, or its title or a part of it. See `list_tables`.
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
    chosen = _choose(_tables(path, encoding, max_bytes), table)
    labels, columns, values = _parse(chosen, decimal)
    for code in MISSING_CODES:
        values[values == code] = np.nan
    keep = _named_columns(chosen, columns, values)
    names = [chosen.names[columns[k]] for k in keep]
    require_distinct(names, "The header")
    frame = pd.DataFrame(values[:, keep], read_dates(labels, dayfirst=dayfirst), names)
    if frame.index.has_duplicates and {"month", "quarter"} & {name.lower() for name in names}:
        frame = index_by_date(frame.rename_axis("date").reset_index(), "The file")
    order = distinct_calendar(frame.index, "The file").keys.argsort()
    for line in chosen.footers:
        warn(f"Line {line.number} has numbers but no date, and was left out: {line.text[:50]!r}.")
    if chosen.continues_at:
        warn(
            f"The dates carry on in the next table, at line {chosen.continues_at}, which "
            "was not read. See list_tables."
        )
    if words := [n for k, n in enumerate(chosen.names) if k not in (chosen.date_column, *columns)]:
        warn(f"The column {listing(words)} holds words and no numbers, and was left out.")
    return frame.set_axis(standard_dates(frame.index).rename("date")).iloc[order]


def _tables(path: Any, encoding: str | None, max_bytes: int) -> list[Table]:
    tables: list[Table] = []
    for sheet in read_sheets(path, encoding, _options.integer("max_bytes", max_bytes, 1)):
        for table in find_tables(sheet.text):
            table.title = table.title or sheet.name or f"Table {len(tables)}"
            table.sheet = sheet.name
            tables.append(table)
    if not tables:
        raise DataError(
            "The file has no rows with a date and numbers. It needs one row per date, with dates "
            "such as 196307, 1963-07-31, 31.07.1963, Jul-63 or 1963Q3. Excel's day numbers must "
            "be formatted as dates."
        )
    return tables


def _choose(tables: list[Table], wanted: int | str) -> Table:
    titles = "; ".join(f"{k}: {table.title[:70]!r}" for k, table in enumerate(tables[:20]))
    if not isinstance(wanted, str):
        if not -len(tables) <= _options.integer("table", wanted) < len(tables):
            raise DataError(f"The file has no table {wanted}. Its tables are {titles}.")
        return tables[int(wanted)]
    text = " ".join(wanted.lower().split())
    matches = [table for table in tables if text in (table.title.lower(), table.sheet.lower())]
    matches = matches or [table for table in tables if text in table.title.lower()]
    if len(matches) != 1:
        raise DataError(f"{len(matches)} tables match {wanted!r}. Choose one by number: {titles}.")
    return matches[0]


def _parse(table: Table, decimal: str | None) -> tuple[list[str], list[int], Array]:
    """The date labels, and the positions and values of the other columns."""
    rows, separator = table.rows, table.separator
    while table.names and not table.names[-1] and len(table.names) > table.date_column + 1:
        table.names.pop()
    width, labels, lines = len(table.names), [], []
    for line in rows:
        cells = split(line.text, separator)
        if len(cells) < width or any(cells[width:]):
            raise DataError(
                f"Line {line.number} has {len(cells)} cells, but the header has {width}. Complete "
                "the line; if its numbers have decimal commas, save the file with semicolons."
            )
        labels.append(cells.pop(table.date_column))
        lines.append("\0".join(cells[: width - 1]))
    columns = [k for k in range(width) if k != table.date_column]
    text = "\n".join(lines)
    if decimal != "," and not re.search(r"[^-+.\deE\0\n]", text):
        try:  # Plain numbers, as nearly all large files have, go through pandas' fast parser.
            frame = pd.read_csv(
                io.StringIO(text.replace("\0", ";") + "\n"),
                sep=";",
                names=columns,
                dtype=float,
                skip_blank_lines=False,
            )
        except ValueError:
            pass
        else:
            if not np.isinf(values := frame.to_numpy(copy=True)).any():
                return labels, columns, values
    cells = pd.Series(re.split("[\0\n]", text), dtype=object)
    values, bad = _numbers(cells, decimal, len(columns))
    # A column of remarks, with no digit anywhere, is not data. read_returns reports it.
    worded = bad.reshape(len(rows), -1).any(axis=0)
    worded &= ~cells.str.contains(r"\d").to_numpy(dtype=bool).reshape(len(rows), -1).any(axis=0)
    bad &= np.resize(~worded, len(bad))
    if bad.any():
        row, column = divmod(bad.argmax(), len(columns))
        raise DataError(
            f"Line {rows[row].number} has {cells[bad.argmax()]!r} in column "
            f"{table.names[columns[column]]!r}, which is not a number like the others there. "
            "Correct it or leave it empty. For one row per asset and date, use pandas.read_csv "
            "and then factorpricing.to_wide."
        )
    return labels, list(compress(columns, ~worded)), values.reshape(len(rows), -1)[:, ~worded]


def _numbers(cells: pd.Series, decimal: str | None, width: int) -> tuple[Array, Array]:
    """Numbers as spreadsheets write them, and which cells are not numbers."""
    blank = cells.str.lower().isin(MISSING_WORDS).to_numpy()
    text = cells.str.replace("[\N{MINUS SIGN}\N{EN DASH}]", "-", regex=True)
    percent = text.str.contains("%", regex=False).to_numpy(dtype=bool)
    text = text.str.replace(r"^'|\s?%(?=\)?$)", "", regex=True)
    text = text.str.replace(r"^\((.+)\)$|^(.*\d)-$", r"-\1\2", regex=True)
    mark = re.escape(decimal or _decimal_mark(text))
    groups = "[.' \xa0\u202f\u2019]" if mark == "," else "[,' \xa0\u202f\u2019]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{groups}[0-9]{{3}})+)"
    valid = text.str.fullmatch(
        rf"[-+]?(?:{whole}(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    plain = text.where(valid, "nan").str.replace(groups, "", regex=True).str.replace(",", ".")
    values = plain.to_numpy().astype(float)
    # In a column with percent signs, a bare number could be in either unit.
    in_percent = np.resize(percent.reshape(-1, width).any(axis=0), len(values))
    unclear = in_percent & ~percent & (values != 0) & ~np.isin(values, MISSING_CODES)
    return values, ~blank & (~np.isfinite(values) | unclear)


def _decimal_mark(text: pd.Series) -> str:
    commas = text[text.str.contains(r"\d,\d|^-?,\d").to_numpy(dtype=bool)]
    if commas.empty or commas.str.contains(r",\d{3}[.,]").any():
        return "."
    if not commas.str.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}").all():
        return ","
    if text.str.contains(r"\.(?!\d{3}$)|^-?0\.").any():
        return "."
    raise DataError(
        f"Numbers such as {commas.iloc[0]!r} are ambiguous: the comma could mark decimals or "
        'thousands. Pass decimal="," or decimal=".".'
    )


def _named_columns(table: Table, columns: list[int], values: Array) -> list[int]:
    """Leave out columns without a name, provided that they are empty or number the rows."""
    keep = []
    for k, position in enumerate(columns):
        if not re.fullmatch(r"(Unnamed: \d+)?", table.names[position]):
            keep.append(k)
        elif not np.isnan(values[:, k]).all() and not (
            position < table.date_column and (values[:, k] % 1 == 0).all()
        ):
            raise DataError(f"Column {position + 1} has numbers but no name. Name it or delete it.")
    if not keep:
        raise DataError("The table has dates but no named column of numbers.")
    return keep
