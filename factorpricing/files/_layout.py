"""Find the tables in a sheet: runs of dated rows, with a header and perhaps a title above each."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from factorpricing.data.dates._names import date_part
from factorpricing.exceptions import DataError
from factorpricing.files._dialect import Dialect
from factorpricing.files._header import describes, plain_name, read_header
from factorpricing.files._lines import COMMENT, Line, Sheet, line_at
from factorpricing.files._numbers import NUMBER
from factorpricing.files._positions import Columns

_BLANK_LINES = re.compile(rb"\n*")
_GARBLED_ROW = re.compile(r"\W*\w?\d.*\d[.,]\d|\s*-?\d+[.,]\d+\s*$")
_CUT_OFF = re.compile(r"\d{4}(?!.*[a-z]{3}\W*$)")  # starts with a year, and is not prose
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
    sheet: Sheet
    top: int  # the number of its first line, the header included
    doubt: str = ""  # about the names
    notes: list[Line] = field(default_factory=list)  # above or below it, and like rows of data
    warnings: list[str] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        """The number of columns up to the last that has a name or the dates."""
        return 1 + max(k for k, name in enumerate(self.names) if name or k == self.dialect.column)

    def line_numbers(self) -> list[int]:
        return [run.number + row for run in self.runs for row in range(run.rows)]

    def texts(self) -> Iterator[str]:
        return (x[1].decode() for run in self.runs for x in re.finditer(rb"([^\n]*)\n", run.text))

    def line(self, row: int) -> Line:
        """The line that holds a row, for a message."""
        return Line(self.line_numbers()[row], next(islice(self.texts(), row, None)))


def _undated(line: Line) -> DataError:
    return DataError(
        f"{line} is among the rows of data, but is not a date followed by numbers. Correct or "
        "delete the line. If the line does have a date, pass date_format=."
    )


class Scanner:
    """Reads line by line between tables, and takes each run of rows in one search."""

    def __init__(self, sheet: Sheet, dialect: Dialect) -> None:
        self.sheet, self.dialect = sheet, dialect
        self.tables: list[Table] = []
        self.first = self.last = ""  # the dates at the two ends of the latest table
        self.rows = 0  # in that table

    def scan(self) -> list[Table]:
        gap: list[Line] = []
        text, start, number = self.sheet.text, 0, 1
        while start < len(text):
            content, end = line_at(text, start)
            line, cells = Line(number, content), self.dialect.split(content)
            number += text.count(b"\n", start, end)
            if self._is_row(line, cells, gap):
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
            self.tables[-1].notes += self._like_rows(gap, before_row=False)
        return self.tables

    def _count(self, rows: int) -> None:
        """Refuse a long panel before it is parsed, since that could exhaust the memory."""
        self.rows += rows
        if self.rows > _MOST_DATES and self.dialect.date_format is None:
            raise DataError(
                f"The table has more than {_MOST_DATES:,} rows, so some dates must repeat. If each "
                "row is one asset on one date, use pandas.read_csv and then factorpricing.to_wide. "
                "If the rows have times of day, pass date_format=."
            )

    def _is_row(self, line: Line, cells: list[str], gap: list[Line]) -> bool:
        """Prose can start with a year too, so outside a table a row must also hold numbers."""
        dialect = self.dialect
        if COMMENT.match(line.text) or not dialect.is_date(dialect.label(cells)):
            return False
        if self.tables and not gap:
            return True
        others = dialect.others(cells)
        numbers = sum(bool(NUMBER.fullmatch(c)) or c.lower() in dialect.missing for c in others)
        expected = numbers or (gap and date_part(dialect.label(dialect.split(gap[-1].text))))
        if expected and len(cells) == dialect.width and (dialect.separator or dialect.column):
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

    def _like_rows(self, gap: list[Line], before_row: bool = True) -> Iterator[Line]:
        """The lines that could be data. Each is a note outside a table, and an error inside one."""
        dialect = self.dialect
        for line in (line for line in gap if not COMMENT.match(line.text)):
            label = dialect.label(cells := dialect.split(line.text))
            short = dialect.width - len(cells) if dialect.separator is None else 0
            full = len(cells) == dialect.width or (short == 1 and line.text[:1].isspace())
            prose = self.tables and short > 0 and label[:1].isalpha()
            numbers = _GARBLED_ROW.match(line.text) or (dialect.has_values(line.text) and not prose)
            cut_off = self.tables and line is gap[0] and _CUT_OFF.match(label)
            if before_row and line is gap[-1] and full and not short and dialect.is_date(label):
                raise _undated(line)  # It has a date, so it is a faulty row and not a note.
            if numbers or cut_off or (full and dialect.like_data(cells)):
                yield line

    def _start(self, gap: list[Line], row: Line, label: str) -> Table | None:
        """The table that begins at ``row``, given the lines since the last row; None if none."""
        dialect, previous = self.dialect, self.tables[-1] if self.tables else None
        columns = Columns(row.text, dialect)
        header = read_header(gap, columns, comments=previous is None)
        if header is None:
            return self._without_header(gap, row, columns)
        # The rows may end with separators that the header lacks.
        spare = columns.cells[len(header.names) :]
        names = header.names + ([] if any(spare) else spare)
        title, top = self._title(gap[: gap.index(header.lines[0])]), header.lines[0].number
        notes = [line for line in self._like_rows(gap) if line not in header.lines]
        notes = [n for n in notes if (previous and n is gap[0]) or not self._part_of_header(n, top)]
        if previous:
            previous.notes += [line for line in notes if line.number < top]
            # Assets can be named by numbers, but not right after other rows.
            abrupt = len(gap) == 1 and dialect.has_values(gap[0].text) and names != previous.names
            if abrupt or self._runs_on(label):
                if notes or (not title and names != previous.names):
                    raise _undated(notes[0] if notes else header.lines[-1])
                if not title:
                    return None  # A header repeated at a page break.
                previous.warnings.append(
                    f"The dates carry on in the next table, at line {top}, so the result may be "
                    "only a part of the data. Call list_tables to see the other tables."
                )
        return Table(title, names, dialect, self.sheet, top, header.doubt, notes)

    def _part_of_header(self, line: Line, top: int) -> bool:
        """Whether a line with numbers is a title, gives codes, or counts the columns."""
        cells = self.dialect.split(line.text)
        counts = line.number == top - 1 and not re.search(r"\d[.,]\d", " ".join(cells))
        title = len(cells) != self.dialect.width or self.dialect.is_date(self.dialect.label(cells))
        return counts or (title and line.number < top) or describes(self.dialect.label(cells))

    def _without_header(self, gap: list[Line], row: Line, columns: Columns) -> Table | None:
        label, notes = self.dialect.label(columns.cells), list(self._like_rows(gap))
        lines = [line for line in gap if line.text]
        remarks = [line for line in lines if not COMMENT.match(line.text)]
        restarts = label == self.first or len(label) == 4 < len(self.last)
        if self.tables and not (restarts and remarks and len(lines) < len(gap)):
            for line in remarks:
                has_cells = not columns.aligned and columns.names(line.text)
                if has_cells or line in notes or self.dialect.has_values(line.text):
                    raise _undated(line)
            return None
        if self.tables:
            self.tables[-1].notes += notes
        names = [plain_name(k) for k in range(len(columns.cells))]
        doubt = f"{lines[-1]} does not give the names of the columns." if lines else ""
        return Table(self._title(gap), names, self.dialect, self.sheet, row.number, doubt, notes)

    def _runs_on(self, label: str) -> bool:
        """Whether a date carries on from the latest table's, in the same direction."""
        labels = [self.dialect.stored_dates.get(own, own) for own in (self.first, self.last, label)]
        for dayfirst in (False, True):
            with contextlib.suppress(DataError):
                start, end, new = self.dialect.dates(labels, dayfirst)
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
