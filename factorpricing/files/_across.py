"""Turn a sheet whose dates run across the top, with one row for each series."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, islice, pairwise

from factorpricing.data.dates._parsing import date_fields
from factorpricing.exceptions import DataError
from factorpricing.files._dialect import Dialect
from factorpricing.files._lines import COMMENT, Cell, Line, Sheet, as_csv, lines_of
from factorpricing.files._numbers import NUMBER

_Rows = list[list[Cell]]


def find_dates_across(
    sheet: Sheet, given: Dialect, separators: Sequence[str | None]
) -> tuple[Line, Dialect] | None:
    """The line of dates, and the way to cut lines into cells."""
    lines = [Line(*line) for line in islice(lines_of(sheet.text), 200) if line[1].strip()]
    for dialect in (replace(given, separator=separator) for separator in separators):
        for k, line in enumerate(lines[:30]):
            dates = [dialect.is_date(cell) for cell in dialect.split(line.text) if cell]
            if 2 * sum(dates) < len(dates) or not any(map(all, pairwise(dates))):
                continue
            below = [dialect.split(other.text) for other in lines[k + 1 : k + 4]]
            if any(len(row) >= len(dates) and not any(map(dialect.is_date, row)) for row in below):
                return line, dialect
    return None


def turned(sheet: Sheet, top: Line, dialect: Dialect) -> list[Sheet]:
    """One sheet for each table. A table ends where the dates are given again."""
    header = dialect.split(top.text)
    first = [*map(dialect.is_date, header)].index(True)
    tables: list[_Rows] = []
    for number, text in lines_of(sheet.text):
        cells = dialect.split(text)
        if number < top.number or COMMENT.match(text) or not any(cells):
            continue
        dated = all(dialect.is_date(cell) for cell in cells[first:] if cell) and any(cells[first:])
        if not tables or (
            dated and (cells[:first] == header[:first] or cells[first:] == header[first:])
        ):
            tables.append([])
        elif dialect.separator is None and len(cells) != len(header) + (first == 0):
            cells = _named_by_words(Line(number, text), cells, len(header) - first, first)
        tables[-1].append([*sheet.rows.get(number, cells)])
    first = max(first, dialect.separator is None)
    return [_turn(sheet, rows, first, dialect) for rows in tables]


def _named_by_words(line: Line, cells: list[str], dates: int, first: int) -> list[str]:
    """In aligned text a name can have spaces, and an empty cell cannot be placed."""
    if not any(map(NUMBER.fullmatch, cells[-1:])):
        return [""]
    if len(cells) <= dates or NUMBER.fullmatch(cells[-dates - 1]):
        raise DataError(
            f"The dates run across the top, but {line} does not have a name and then one number "
            "for each date. Save the file as CSV."
        )
    return [" ".join(cells[:-dates]), *[""] * (first - 1), *cells[-dates:]]


def _turn(sheet: Sheet, rows: _Rows, first: int, dialect: Dialect) -> Sheet:
    if dialect.separator is None and dialect.is_date(str(rows[0][0])):
        rows[0].insert(0, "")
    width = max(map(len, rows))
    header, *series = ([*row, *[""] * (width - len(row))] for row in rows)
    dates = header[first:]
    if series and (joined := _with_parts(dates, series[0][first:])):
        dates, series = joined, series[1:]
    series = [row for row in series if any(NUMBER.fullmatch(str(cell)) for cell in row[first:])]
    table: _Rows = [["Date", *_names([row[:first] for row in series])]]
    table += ([date, *(row[k] for row in series)] for k, date in enumerate(dates, first))
    # Each line gets the number of its column in the file, for the messages.
    numbered = {k: row for k, row in enumerate(table, max(first, 1)) if any(map(str, row))}
    stored = numbered if sheet.rows else {}
    return Sheet(sheet.name, as_csv(numbered), day_zero=sheet.day_zero, rows=stored, turned=True)


def _with_parts(years: list[Cell], parts: list[Cell]) -> list[Cell]:
    """Years above a row of quarters or months. A year may stand only above its first part."""
    filled: Iterable[Cell] = accumulate(years, lambda last, year: year or last)
    dates: list[Cell] = [f"{y} {part}" * bool(part) for y, part in zip(filled, parts, strict=True)]
    words = any(parts) and not any(NUMBER.fullmatch(str(part)) for part in parts)
    return dates if words and all(date_fields(date) for date in dates if date) else []


def _names(labels: _Rows) -> list[str]:
    """The first column of words that tells the series apart, or else all the columns together."""
    for column in zip(*labels, strict=True):
        names = list(map(str, column))
        if all(names) and len(set(names)) == len(names) and not all(map(NUMBER.fullmatch, names)):
            return names
    return [" ".join(filter(None, map(str, row))) for row in labels]
