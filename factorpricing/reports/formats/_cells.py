"""The cells of a column in text, HTML and LaTeX, with numbers lined up on the decimal point.

A column is flush right. Each number is followed by blank space for the decimals, brackets and
stars that other numbers in its column have. So a number stays in one piece, and can be copied.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from factorpricing.reports.formats._table import Block

NUMBER = r"-?\d[\d.]*(?:e[-+]?\d+)?"
PARTS = re.compile(r"(\(?-?\d[\d,]*)(\.\d+)?(\)?|\*+)")


class Padding(NamedTuple):
    tail: str  # this cell's closing bracket or stars, and its mark
    decimals: str  # what it lacks of the longest decimals, such as "00"
    longest_tail: str


Writer = Callable[[str, Padding | None], str]


def written(column: Sequence[str], marks: Sequence[str], write: Writer, headings: int) -> list[str]:
    """The first ``headings`` cells are text. Short text and counts end below the last decimal."""
    parts = [None if k < headings else PARTS.fullmatch(cell) for k, cell in enumerate(column)]
    marks = [f" [{mark}]" if mark else "" for mark in marks]
    decimals = max((part[2] or "" for part in parts if part), key=len, default="")
    tails = (part[3] + mark for part, mark in zip(parts, marks, strict=True) if part)
    tail = max(tails, key=len, default="")
    beside = max(marks, key=len) if tail else ""  # Longer text also stands clear of the marks.
    room = max((len(part[1]) for part in parts if part), default=0) + len(decimals)

    def one(cell: str, part: re.Match[str] | None, mark: str) -> str:
        if part is None:
            longest = max(
                beside if cell else "", tail if 0 < len(cell) <= room else "", mark, key=len
            )
            return write(cell, Padding(mark, "", longest) if longest else None)
        zeros = "0" * (len(decimals) - len(part[2])) if part[2] else ""
        return write(cell.removesuffix(part[3]), Padding(part[3] + mark, zeros, tail))

    return list(map(one, column, parts, marks))


def cells_of(block: Block, write: Writer, indent: str) -> list[list[str]]:
    columns, marks = [], block.get("marks", {})
    for k, column in enumerate(zip(*block["rows"], strict=True)):
        own = [marks.get((row, k), "") for row in range(len(column))]
        headings = block["header"] if block["align"][k] == "d" else len(column)
        columns.append(written(column, own, write, headings))
    rows = list(map(list, zip(*columns, strict=True)))
    for number in block.get("indented", ()):
        rows[number - 1][0] = indent + rows[number - 1][0]
    return rows
