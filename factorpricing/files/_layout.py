"""Find the tables in a sheet: runs of dated rows, with a header and perhaps a title above each."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from factorpricing.exceptions import DataError
from factorpricing.files._dialect import Dialect, detect
from factorpricing.files._header import Header, describes, plain_name, read_header
from factorpricing.files._lines import (
    COMMENT,
    DATE_HEADING,
    NUMBER,
    UNCALCULATED,
    Line,
    Sheet,
    line_at,
    uncalculated,
)
from factorpricing.files._positions import Columns

_BLANK_LINES = re.compile(rb"\n*")
_GARBLED_ROW = re.compile(r"\W*\w?\d.*\d[.,]\d")
_LONGEST_GAP = 100_000
_MOST_DATES = 700 * 366  # Years run from 1600 to 2299.


class Run(NamedTuple):
    """Consecutive rows, each with its line break."""

    number: int  # of the first line
    rows: int
    text: bytes | memoryview


@dataclass
class Table:
    """``names`` has an entry for every column, the dates' included; it is "" if there is none."""

    title: str
    names: list[str]
    dialect: Dialect
    doubt: str = ""  # about the names
    warnings: list[str] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        """The number of columns up to the last that has a name or the dates."""
        return 1 + max(k for k, name in enumerate(self.names) if name or k == self.dialect.column)

    def line(self, row: int) -> Line:
        """The line that holds a row, for a message."""
        for run in self.runs:
            if row < run.rows:
                breaks = re.finditer(rb"[^\n]*\n", run.text)
                text = next(match[0] for k, match in enumerate(breaks) if k == row)
                return Line(run.number + row, bytes(text[:-1]).decode())
            row -= run.rows
        raise IndexError(row)


def find_tables(sheet: Sheet, given: Dialect) -> list[Table]:
    dialect = detect(sheet, given)
    tables = [] if dialect is None else _Scanner(dialect).scan(sheet.text)
    if not tables and UNCALCULATED.encode() in sheet.text and _has_date_heading(sheet):
        raise uncalculated("The table")
    return tables


def _has_date_heading(sheet: Sheet) -> bool:
    cells = re.split("[,\n]", sheet.text[:2000].decode(errors="ignore"))
    return any(map(DATE_HEADING.fullmatch, cells))


def _undated(line: Line) -> DataError:
    if UNCALCULATED in line.text:
        return uncalculated(f"Line {line.number}")
    return DataError(
        f"{line} stands among the data, but is not a date followed by numbers. Correct or delete "
        "it, or pass date_format= if it has a date."
    )


def _trailing_empties(cells: list[str], named: int) -> int:
    """How many separators the rows end with that the header lacks."""
    return 0 if any(cells[named:]) else len(cells[named:])


def _left_out(line: Line) -> str:
    return f"{line} has numbers but no date, and was left out."


class _Scanner:
    """Reads line by line between tables, and takes each run of rows in one search."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.tables: list[Table] = []
        self.first = self.last = ""  # the dates at the two ends of the latest table
        self.rows = 0  # in that table

    def scan(self, text: bytes) -> list[Table]:
        gap: list[Line] = []
        start, number = 0, 1
        while start < len(text):
            content, end = line_at(text, start)
            line, cells = Line(number, content), self.dialect.split(content)
            number += text.count(b"\n", start, end)
            if self._is_row(line, cells, continuing=bool(self.tables) and not gap):
                self._add(line, self.dialect.label(cells), gap)
                gap = []
                # The last line of a run may have a cell that wraps, so it is read on its own.
                found = self.dialect.end_of_run(self.last).search(text, end - 1)
                start = max(end, text.rfind(b"\n", end - 1, found.start() if found else None) + 1)
                if rows := text.count(b"\n", end, start):
                    self.tables[-1].runs.append(Run(number, rows, memoryview(text)[end:start]))
                self._count(1 + rows)
            else:
                # A row of nothing but NA is an empty row.
                empty = all(cell.lower() in self.dialect.missing for cell in cells)
                gap += [Line(line.number, "")] if empty else [line]
                blank = _BLANK_LINES.match(text, end) if empty else None
                rows = len(blank[0]) if blank else 0
                start = end + rows
                if empty and len(gap) > 1 and not gap[-2].text:
                    gap.pop()
                if len(gap) > _LONGEST_GAP:
                    raise _undated(next(line for line in gap if line.text))
            number += rows
        if self.tables:
            self._finish(gap)
        return self.tables

    def _count(self, rows: int) -> None:
        """Refuse a long panel before it is parsed, since that could exhaust the memory."""
        self.rows += rows
        if self.rows > _MOST_DATES and self.dialect.date_format is None:
            raise DataError(
                f"The table has over {_MOST_DATES:,} rows, so more than one for the same date. For "
                "one row per asset and date, use pandas.read_csv and then factorpricing.to_wide. "
                "To keep times of day, pass date_format=."
            )

    def _is_row(self, line: Line, cells: list[str], continuing: bool) -> bool:
        """Prose can start with a year too, so outside a table a row must also hold numbers."""
        dialect = self.dialect
        if COMMENT.match(line.text) or not dialect.is_date(dialect.label(cells)):
            return False
        if continuing:
            return True
        others = dialect.others(cells)
        numbers = sum(
            bool(NUMBER.fullmatch(cell)) or cell.lower() in dialect.missing or cell[0] == "#"
            for cell in others
        )
        if numbers and len(cells) == dialect.width and (dialect.separator or dialect.column):
            return True
        return len(cells) > 1 and 2 * numbers >= len(others)

    def _add(self, row: Line, label: str, gap: list[Line]) -> None:
        if (not self.tables or any(line.text for line in gap)) and (
            table := self._start(gap, row, label)
        ):
            self.tables.append(table)
            self.first, self.rows = label, 0
        self.last = label
        self.tables[-1].runs.append(Run(row.number, 1, row.text.encode() + b"\n"))

    def _finish(self, gap: list[Line]) -> None:
        dialect, table = self.dialect, self.tables[-1]
        for line in gap:
            cells = dialect.split(line.text)
            label = dialect.label(cells)
            narrow = len(cells) < len(table.names) and dialect.separator is None
            if dialect.has_values(line.text) and not narrow:
                if re.search(r"\d", label) or label == UNCALCULATED:
                    raise _undated(line)
                if not label and dialect.others(cells[: table.width]):
                    raise _undated(line)
                table.warnings.append(_left_out(line))
            elif line is gap[0] and (re.match(r"\d{4}", label) or label == UNCALCULATED):
                raise _undated(line)

    def _start(self, gap: list[Line], row: Line, label: str) -> Table | None:
        """The table that begins at ``row``, given the lines since the last row; None if none."""
        previous = self.tables[-1] if self.tables else None
        columns = Columns(row.text, self.dialect)
        header = read_header(gap, columns, comments=previous is None)
        warnings = list(self._check(gap, header, columns, previous))
        if header is None:
            return self._without_header(gap, columns, label)
        table = Table(
            self._title(gap[: gap.index(header.lines[0])]),
            header.names + [""] * _trailing_empties(columns.cells, len(header.names)),
            self.dialect,
            header.doubt,
            warnings,
        )
        if previous and self._runs_on(label):
            if not table.title and table.names == previous.names:
                return None  # A header repeated at a page break.
            if not table.title:
                raise _undated(header.lines[-1])
            previous.warnings.append(
                f"The dates carry on in the next table, at line {header.lines[-1].number}, which "
                "was not read. See list_tables."
            )
        return table

    def _without_header(self, gap: list[Line], columns: Columns, label: str) -> Table | None:
        lines = [line for line in gap if line.text]
        remarks = [line for line in lines if not COMMENT.match(line.text)]
        restarts = label == self.first or len(label) == 4 < len(self.last)
        if self.tables and not (restarts and remarks and len(lines) < len(gap)):
            for line in remarks:
                if not columns.aligned and columns.names(line.text):
                    raise _undated(line)
            return None
        names = [plain_name(k) for k in range(len(columns.cells))]
        doubt = f"{lines[-1]} does not name the columns below it." if lines else ""
        return Table(self._title(gap), names, self.dialect, doubt)

    def _check(
        self, gap: list[Line], header: Header | None, columns: Columns, previous: Table | None
    ) -> Iterator[str]:
        """Refuse a row of data that has lost its date, and report a line that may be one."""
        dialect = self.dialect
        for line in gap:
            cells = dialect.split(line.text)
            label, values = dialect.label(cells), dialect.has_values(line.text)
            decimals = any(re.search(r"\d[.,]\d", cell) for cell in dialect.others(cells))
            like_data = decimals or bool(re.search(r"\d", label))
            if label == UNCALCULATED or (UNCALCULATED in cells and header and line in header.lines):
                raise _undated(line)
            full = len(cells) == len(columns.cells)
            below = header is None or line.number > header.lines[-1].number
            if below and full and dialect.is_date(label):
                raise DataError(
                    f"{line} has a date but no numbers. Correct or delete it, or pass the words "
                    "that mean missing in na_values=."
                )
            if below and (header or previous) and _GARBLED_ROW.match(line.text):
                stray = not COMMENT.match(line.text)
            elif header is None:
                stray = values and (full or decimals or previous is not None)
            elif line is header.lines[-1]:
                # Assets can be named by numbers, but whole ones, and not right after other rows.
                abrupt = (
                    previous is not None
                    and len(gap) == 1
                    and dialect.others(header.names) != dialect.others(previous.names)
                )
                like_data = like_data and label.lower() != "date"
                stray = (abrupt or like_data) if values else dialect.is_date(label)
            elif not values or line in header.lines or describes(label):
                stray = False
            elif not below:
                touches = line.number == header.lines[0].number - 1 and not decimals
                stray = full and not touches
            else:
                stray = like_data
                yield _left_out(line)
            if stray:
                raise _undated(line)

    def _runs_on(self, label: str) -> bool:
        """Whether a date carries on from the latest table's, in the same direction."""
        for dayfirst in (False, True):
            with contextlib.suppress(DataError):
                start, end, new = self.dialect.dates([self.first, self.last, label], dayfirst)
                if start <= end < new or start >= end > new:
                    return True
        return False

    def _title(self, above: list[Line]) -> str:
        """The paragraph that touches the header."""
        parts: list[str] = []
        for line in reversed(above):
            text = line.text.strip(f' \t"#%{self.dialect.separator or ""}')
            if not text:
                break
            parts.append(text)
        return tidy_title(" ".join(reversed(parts)))


def tidy_title(text: str) -> str:
    """Without padding, or the separators of empty cells."""
    return " ".join(re.sub(r"[,;|]{2,}", " ", text).split())
