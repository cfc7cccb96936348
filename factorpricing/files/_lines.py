"""Sheets, lines and cells, and what one cell can be."""

import csv
import datetime
import re
from typing import NamedTuple

from factorpricing.data.tables._numbers import MISSING_WORDS
from factorpricing.exceptions import DataError

MISSING = frozenset(MISSING_WORDS)
UNCALCULATED = "#UNCALCULATED!"  # Stands for a workbook's formula that has no stored value.
LONGEST_LINE = 2**24

# Spreadsheets show errors as #N/A, #DIV/0! or ####, which are not comments.
COMMENT = re.compile(r'^[\s"]*(#(?!N/?A\b|[A-Z/0]+[!?]|#+[,;\t])#*|%+|//)')
NUMBER = re.compile(r"[-+(\N{MINUS SIGN}]?[.,]*\d[\d.,]*(e[-+]?\d+)?\s?%?\)?", re.IGNORECASE)
DATE_HEADING = re.compile(
    r"(.*[\W_])?(dates?|days?|time|period|month|quarter|year|week)([\W_].*)?|\w{0,3}date|caldt|"
    r"date(time|stamp)|timestamp|(yy)+[-/]?(q|mm?)?[-/]?(dd)?|ym|datum|monat|jahr|fecha|mois|obs",
    re.IGNORECASE,
)
_WRAPPED = re.compile(
    rb'(?:[^"\n]*+(?<![^,;\t|\n ])"(?:[^"]|""){0,1000}+"(?= *(?:[,;\t|\n]|\Z)))++[^"\n]*+(?=\n|\Z)'
)


class Sheet(NamedTuple):
    """A text file, or a worksheet written out as CSV: UTF-8, with lines that end in LF."""

    name: str = ""
    text: bytes = b""
    warning: str = ""
    hidden: bool = False
    day_zero: datetime.date | None = None  # what a workbook counts its days from
    error: str = ""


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
        raise DataError("A line is over 16 MiB long. The file needs one line for each date.")
    if text.count(b'"', start, end) % 2 and (wrapped := _WRAPPED.match(text, start)):
        end = wrapped.end()
    return re.sub(b"\n+", b" ", text[start:end]).decode(), end + 1


def split(text: str, separator: str | None) -> list[str]:
    """The cells of a line. A separator of None is any run of white space."""
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    text = text if separator else " ".join(text.split())
    try:
        cells = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        cells = [text]
    return [cell.strip() for cell in cells]


def uncalculated(where: str) -> DataError:
    return DataError(
        f"{where} has a formula with no stored value. Open the workbook in a spreadsheet, "
        "recalculate and save it."
    )
