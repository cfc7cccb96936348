"""Find the tables of a sheet, or the reason why the sheet cannot be read."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from factorpricing.data.dates._names import names_dates
from factorpricing.exceptions import DataError
from factorpricing.files import _dialect
from factorpricing.files._across import find_dates_across, turned
from factorpricing.files._dialect import Dialect, best_column, date_columns, sample
from factorpricing.files._layout import Scanner, Table
from factorpricing.files._lines import Line, Sheet
from factorpricing.files._own_dates import split_series

# In a row: asterisks, a minus sign between digits, or a second decimal point.
_TOUCHING = re.compile(
    rb"(?m)^ *\d\S*?(?:\*\*|(?<=\d{4})-\d+\.\d+ | [^\n]*?"
    rb"(?:\*{3}|\d\*\*|\d-\d*[.,]\d|[.,]\d+-\d|\.(?!\d{3}\.)\d+\.\d))[^\n]*"
)


class NoTable(DataError):
    """The sheet has no table, and is passed by if another sheet has one."""


def find_tables(sheet: Sheet, given: Dialect) -> list[list[Table]]:
    """Each table as a list of parts: one part, or one for each series that has its own dates."""
    separators = "," if sheet.rows else _dialect.SEPARATORS
    options = date_columns(sheet, given, separators)
    best = best_column(options) if options else None
    tables: list[list[Table]] = []
    if best:
        few = 2 * len(best.labels) <= len(sample(sheet.text))
        if few and (across := find_dates_across(sheet, best.dialect, separators)):
            if sheet.uncalculated:
                raise DataError(_formula(sheet))
            return [[table] for part in turned(sheet, *across) for table in _scan(part, given)]
        with cause_reported(sheet, best.dialect):
            if series := split_series(sheet, options, best.dialect):
                return _side_by_side(series, given)
            tables = [[table] for table in Scanner(sheet, best.dialect).scan()]
    if not tables and sheet.uncalculated:
        cells = (cell for number, row in sheet.rows.items() if number < 30 for cell in row)
        raise (DataError if any(map(names_dates, cells)) else NoTable)(_formula(sheet))
    return tables


def _scan(part: Sheet, given: Dialect) -> list[Table]:
    """The tables in a part of a sheet that was written again as CSV."""
    options = date_columns(part, given, ",")
    return Scanner(part, best_column(options).dialect).scan() if options else []


def _side_by_side(series: list[Sheet], given: Dialect) -> list[list[Table]]:
    found = [_scan(sheet, given) for sheet in series]
    if len(set(map(len, found))) > 1:
        raise DataError(
            "The series have their own columns of dates, but do not form the same number of "
            "tables, so they cannot be joined. Save each series in a separate file or sheet."
        )
    return [list(parts) for parts in zip(*found, strict=True)]


def _formula(sheet: Sheet, at: tuple[int, int] | None = None) -> str:
    line, column = at or sheet.uncalculated[0]
    return (
        f"Line {line}, column {column + 1} has a formula with no stored value, so the value is "
        "unknown. Open the workbook in a spreadsheet program, then recalculate and save."
    )


def require_calculated(sheet: Sheet, parts: list[Table]) -> None:
    """Refuse a formula with no value in the table, or in place of a date at either end."""
    for table in parts if sheet.uncalculated or sheet.empty else []:
        lines = range(table.top, table.line_numbers()[-1] + 1)
        columns = range(table.width if len(parts) == 1 else max(map(len, sheet.rows.values())))
        for line, column in sheet.uncalculated:
            at_end = column == table.dialect.column and table.top - 1 <= line <= lines.stop
            if at_end or (line in lines and column in columns):
                raise DataError(_formula(sheet, (line, column)))
        if any(line in lines and column in columns for line, column in sheet.empty):
            table.warnings.append(
                "Some formulas hold empty text, and were read as missing values. If they should "
                "give numbers, open the workbook in a spreadsheet program, recalculate and save."
            )


@contextmanager
def cause_reported(sheet: Sheet, dialect: Dialect) -> Iterator[None]:
    """Lost formulas and cells that touch cause many kinds of error, so name the cause as well."""
    try:
        yield
    except DataError as error:
        if sheet.uncalculated:
            raise DataError(f"{error} {_formula(sheet)}") from None
        if dialect.separator is None and (found := _TOUCHING.search(sheet.text)):
            line = Line(sheet.text.count(b"\n", 0, found.start()) + 1, found[0].decode())
            raise DataError(
                f"{line} has a number that is too wide for its fixed-width column, so the cells "
                "touch or overflow into asterisks. Export the file with wider columns or as CSV."
            ) from None
        raise
