"""Find the tables in a text: runs of dated rows, with a header and perhaps a title above each."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from factorpricing.data._dates import date_fields
from factorpricing.data._frames import MISSING_WORDS
from factorpricing.exceptions import DataError

_SEPARATORS = ("\t", ";", ",", "|", None)  # None is runs of white space
# Spreadsheets show errors as #N/A, #DIV/0! or ####, which are not comments.
_COMMENT = re.compile(r'^[\s"]*(#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])#*|%+|//)')
_UNITS = {"%", "percent", "in %", "pct", "bp", "bps", "decimal", "decimals", "usd", "eur", "$"}
_NUMBER = re.compile(r"[-+(\N{MINUS SIGN}]?[\d.,]*\d[\d.,]*(e[-+]?\d+)?\s?%?\)?", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Table:
    """``names`` has an entry for every column, the dates' included; it is "" if there is none."""

    title: str
    names: list[str]
    separator: str | None
    date_column: int
    sheet: str = ""
    continues_at: int | None = None  # the header of a next table whose dates carry on from these
    rows: list[Line] = field(default_factory=list)
    footers: list[Line] = field(default_factory=list)


def split(text: str, separator: str | None) -> list[str]:
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    text = text if separator else " ".join(text.split())
    try:
        cells = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        cells = [text]
    return [cell.strip() for cell in cells]


def find_tables(text: str) -> list[Table]:
    # A spreadsheet keeps the line breaks of a wrapped heading, inside quotes.
    head = re.sub(
        r'(?<![^,;\t\r\n])"[^"]{0,200}"(?=[,;\t\r\n])',
        lambda m: " ".join(m[0].splitlines()),
        text[:50_000],
    )
    lines = [Line(n, line) for n, line in enumerate(re.split(r"\r*\n|\r", head + text[50_000:]), 1)]
    layout = _detect(lines)
    return [] if layout is None else _Scanner(*layout).scan(lines)


def _detect(lines: list[Line]) -> tuple[str | None, int] | None:
    """The separator and the column that put dates in the most lines."""
    filled = [
        line.text for line in lines if re.search(r"\d", line.text) and not _COMMENT.match(line.text)
    ]
    votes: Counter[tuple[str | None, int]] = Counter()
    for separator in _SEPARATORS:
        for text in filled[:: max(1, len(filled) // 60)]:
            cells = split(text, separator)
            for column in range(len(cells)) if len(cells) > 1 else ():
                if column < 8 or column == len(cells) - 1:
                    votes[separator, column] += date_fields(cells[column]) is not None
    best = max(votes.values(), default=0)
    return next((layout for layout, found in votes.items() if found > 0.8 * best), None)


def _excerpt(line: Line) -> str:
    return repr(line.text.strip()[:50])


class _Scanner:
    def __init__(self, separator: str | None, date_column: int) -> None:
        self.separator, self.column = separator, date_column

    def scan(self, lines: list[Line]) -> list[Table]:
        tables: list[Table] = []
        gap: list[Line] = []
        for line in lines:
            if not self._is_row(line, continuing=bool(tables) and not gap):
                gap.append(line)
                continue
            if gap or not tables:
                table = self._start(gap, line, tables[-1] if tables else None)
                if not tables or table is not tables[-1]:
                    tables.append(table)
            tables[-1].rows.append(line)
            gap = []
        for line in gap if tables else ():
            narrow = len(split(line.text, self.separator)) < len(tables[-1].names)
            if self._has_values(line) and not (narrow and self.separator is None):
                if not re.fullmatch(r"\D+", self._label(line.text)):
                    raise self._undated(line)
                tables[-1].footers.append(line)
            elif re.match(r"\d{4}", self._label(line.text)) and line is gap[0]:
                raise self._undated(line)
        return tables

    def _label(self, text: str) -> str:
        cells = (
            split(text, self.separator)
            if '"' in text
            else text.split(self.separator, self.column + 1)
        )
        return cells[self.column].strip() if len(cells) > self.column else ""

    def _others(self, text: str) -> list[str]:
        cells = split(text, self.separator)
        return [cell for k, cell in enumerate(cells) if k != self.column and cell]

    def _is_row(self, line: Line, continuing: bool) -> bool:
        """Prose can start with a year too, so outside a table a row must also hold numbers."""
        if _COMMENT.match(line.text) or date_fields(self._label(line.text)) is None:
            return False
        if continuing:
            return True
        others = self._others(line.text)
        numbers = sum(
            bool(_NUMBER.fullmatch(cell)) or cell.lower() in MISSING_WORDS or cell[0] == "#"
            for cell in others
        )
        return len(split(line.text, self.separator)) > 1 and 2 * numbers >= len(others)

    def _has_values(self, line: Line) -> bool:
        others = [] if _COMMENT.match(line.text) else self._others(line.text)
        return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in others) > len(others)

    def _undated(self, line: Line) -> DataError:
        return DataError(
            f"Line {line.number} stands among the data, but is not a date followed by numbers: "
            f"{_excerpt(line)}. Correct or delete it."
        )

    def _start(self, gap: list[Line], row: Line, previous: Table | None) -> Table:
        """The table that ``row`` belongs to, given the other lines since the last row."""
        cells = split(row.text, self.separator)
        gap = [line if self._says_something(line) else Line(line.number, "") for line in gap]
        header, names = self._header(gap, cells, first=previous is None)
        for line in gap:
            if line is header:
                abrupt = previous is not None and len(gap) == 1 and names != previous.names
                stray = self._is_row_not_header(line, abrupt)
            else:
                stray = self._is_undated_row(line, header, len(cells))
            if stray:
                raise self._undated(line)
        if header is None:
            if previous:
                return previous
            if above := [
                line for line in gap if self._others(line.text) and not _COMMENT.match(line.text)
            ]:
                raise DataError(
                    f"Line {above[-1].number} ({_excerpt(above[-1])}) does not name the "
                    f"{len(cells) - 1} columns of line {row.number}. Give each column one name."
                )
            names = [f"column.{k}" for k in range(len(cells))]
            return Table("", names, self.separator, self.column)
        above = gap[: gap.index(header)]
        if above and (grouped := self._with_groups(above[-1].text, names)):
            names, above = grouped, above[:-1]
        table = Table(self._title(above), names, self.separator, self.column)
        if previous and self._runs_on(previous, row):
            if not table.title and names == previous.names:
                return previous  # A header repeated at a page break.
            if not table.title:
                raise self._undated(header)
            previous.continues_at = header.number
        return table

    def _is_row_not_header(self, line: Line, abrupt: bool) -> bool:
        """Assets can be named by numbers, but whole ones, and not right after other rows."""
        label = self._label(line.text)
        if not self._has_values(line):
            return date_fields(label) is not None
        decimals = any(re.search(r"\d[.,]\d", cell) for cell in self._others(line.text))
        return abrupt or bool(re.search(r"\d", label)) or (decimals and label.lower() != "date")

    def _is_undated_row(self, line: Line, header: Line | None, width: int) -> bool:
        if header is None or line.number > header.number:
            return self._has_values(line)
        # The upper line of a two-line header can be mostly numbers: "Small 2 3 4 Big".
        groups = line.number == header.number - 1 and "." not in line.text
        return (
            not groups and self._has_values(line) and len(split(line.text, self.separator)) == width
        )

    def _says_something(self, line: Line) -> bool:
        """A row of nothing but NA is an empty row."""
        return any(cell.lower() not in MISSING_WORDS for cell in split(line.text, self.separator))

    def _header(
        self, gap: list[Line], cells: list[str], first: bool
    ) -> tuple[Line | None, list[str]]:
        """The last line that can name the cells, preferring a full one, and then no comment."""
        options = [(line, names) for line in gap if (names := self._names(line.text, cells))]
        options = [pair for pair in options if first or not _COMMENT.match(pair[0].text)]
        if len(options) > 1:
            last = {cell.lower().strip("()[]") for cell in self._others(options[-1][0].text)}
            if last <= _UNITS or len(last) == 1 < len(cells) - 1:
                options.pop()

        def merit(pair: tuple[Line, list[str]]) -> tuple[bool, bool, int]:
            line = pair[0]
            full = self.separator is None or len(split(line.text, self.separator)) >= len(cells)
            return full, not _COMMENT.match(line.text), line.number

        return max(options, key=merit) if options else (None, [])

    def _runs_on(self, table: Table, row: Line) -> bool:
        """Whether the row's date carries on from the table's, in the same direction."""
        fields = [
            date_fields(self._label(line.text)) or {}
            for line in (table.rows[0], table.rows[-1], row)
        ]
        order = ("year", "month", "part", "quarter", "day", "second", "first")
        start, end, new = ([date.get(name, 0) for name in order] for date in fields)
        return fields[1].keys() == fields[2].keys() and (start <= end < new or start >= end > new)

    def _names(self, text: str, cells: list[str]) -> list[str] | None:
        """The line as one name for each cell of a row, if it can be that."""
        text = _COMMENT.sub("", text, count=1) if not text.lstrip().startswith('"') else text
        if self.separator is None:
            # Names with spaces are set apart by wider ones. "cay=c - 0.2 a" defines cay.
            for names in (split(text, None), re.split(r"\s{2,}|\t", text.strip())):
                if any(names) and len(cells) - len(names) in (0, 1):
                    return [""] * (len(cells) - len(names)) + [
                        name.partition("=")[0].strip() or name for name in names
                    ]
            return None
        names = split(text, self.separator)
        if (
            len(names) == len(cells) - 1
            and (self.column or not any(names[:1]) or cells[-1])
            and len(names) > 1 - self.column
        ):
            names.insert(0, "")  # R leaves out the heading of its row names.
        named = [name for k, name in enumerate(names) if name and k != self.column]
        last_value = max(
            (k for k, cell in enumerate(cells) if cell and k != self.column), default=0
        )
        return names if named and len(names) > self.column and any(names[last_value:]) else None

    def _with_groups(self, text: str, names: list[str]) -> list[str] | None:
        """Join a two-line header, such as "Small" above "Low 2 3 4 High", if the names repeat."""
        own = [name for name in names[self.column + 1 :] if name]
        groups = split(text, self.separator)
        if len(set(own)) == len(own) or not any(groups):
            return None
        if self.separator is not None:
            groups = groups[self.column + 1 :] + [""] * len(own)
            for k in range(1, len(own)):
                groups[k] = groups[k] or groups[k - 1]
        elif len(own) % len(groups) == 0:
            groups = [group for group in groups for _ in range(len(own) // len(groups))]
        else:
            return None
        return names[: self.column + 1] + [
            f"{group} {name}".strip() for group, name in zip(groups, own, strict=False)
        ]

    def _title(self, above: list[Line]) -> str:
        """The paragraph that touches the header."""
        parts: list[str] = []
        for line in reversed(above):
            text = line.text.strip(f' \t"#%{self.separator or ""}')
            if not text:
                break
            parts.insert(0, text)
        return " ".join(" ".join(parts).split())
