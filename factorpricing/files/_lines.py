"""Sheets, lines and cells, and what one cell can be."""

import csv
import datetime
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from factorpricing.data.tables._numbers import MISSING_WORDS
from factorpricing.exceptions import DataError
from factorpricing.files._numbers import FIXED_SPACES

Cell = str | float | datetime.date

MISSING = frozenset(MISSING_WORDS)
LONGEST_LINE = 2**24
TURNED = " The dates run across the top, so here a line means a column of the file."

# Spreadsheets show errors as #N/A, #DIV/0! or ####, which are not comments.
COMMENT = re.compile(r'^[\s"]*(#(?!N/?A\b|[A-Z/0]+[!?]|#+[,;\t])#*|%+|//)')
UNNAMED = re.compile(r"Unnamed: \d+")  # what pandas saves for a column that had no name
# A cell of aligned text. A no-break space between thousands does not end it.
WORD = re.compile(rf"[^\s\d]?\d{{1,3}}(?:[{FIXED_SPACES}]\d{{3}}(?!\d))+\S*|\S+")
_WRAPPED = re.compile(
    rb'(?:[^"\n]*+(?<![^,;\t|\n ])"(?:[^"]|""){0,1000}+"(?= *(?:[,;\t|\n]|\Z)))++[^"\n]*+(?=\n|\Z)'
)


class Sheet(NamedTuple):
    """A text file or a worksheet. ``text`` is UTF-8, with lines that end in LF.

    The text of a worksheet serves only to find its tables. The values come from ``rows``.
    """

    name: str = ""
    text: bytes = b""
    warning: str = ""
    hidden: bool = False
    day_zero: datetime.date | None = None  # what a workbook counts its days from
    error: str = ""
    series: str = ""  # the heading of a series that was cut out with its own dates
    turned: bool = False  # whether its lines were the columns of the file
    offset: int = 0  # how many columns of the file are to the left of that series
    rows: Mapping[int, list[Cell]] = {}  # a worksheet's cells as stored, by line number
    uncalculated: tuple[tuple[int, int], ...] = ()  # line and column of formulas with no value
    empty: tuple[tuple[int, int], ...] = ()  # the same for formulas that give empty text


class Line(NamedTuple):
    number: int
    text: str

    def __str__(self) -> str:
        return f"Line {self.number} ({self.text.strip()[:50]!r})"


def line_at(text: bytes, start: int) -> tuple[str, int]:
    """The line from ``start``, and where the next begins. A break inside quotes is a space."""
    end = text.find(b"\n", start)
    end = len(text) if end < 0 else end
    if end - start > LONGEST_LINE:
        raise DataError("A line is longer than 16 MiB. Save the file with one line for each date.")
    if text.count(b'"', start, end) % 2 and (wrapped := _WRAPPED.match(text, start)):
        end = wrapped.end()
    return re.sub(b"\n+", b" ", text[start:end]).decode(), end + 1


def lines_of(text: bytes) -> Iterator[tuple[int, str]]:
    """The lines that are not empty, with their numbers."""
    start, number = 0, 1
    while start < len(text):
        line, end = line_at(text, start)
        if line:
            yield number, line
        start, number = end, number + text.count(b"\n", start, end)


def split(text: str, separator: str | None) -> list[str]:
    """The cells of a line. A separator of None is any run of white space."""
    if '"' not in text:
        if separator is None:
            return text.split() if text.isascii() else WORD.findall(text)
        return [cell.strip() for cell in text.split(separator)]
    text = text if separator else " ".join(text.split())
    try:
        cells = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        cells = [text]
    return [cell.strip() for cell in cells]


def as_csv(rows: Mapping[int, Iterable[Cell]]) -> bytes:
    """Each row on the line of its number."""
    file = io.StringIO()
    lines = (rows.get(number, ()) for number in range(1, max(rows, default=0) + 1))
    csv.writer(file, lineterminator="\n").writerows(lines)
    return file.getvalue().encode(errors="replace")
