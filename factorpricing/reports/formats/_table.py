"""The description of a table that every format reads."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, NotRequired, TypedDict

Place = tuple[int, int]  # a row and a column, counted from 0
# A number as a table shows it: a bracket, whole part, decimals, exponent, and a bracket or stars.
SHOWN = re.compile(r"(\(?)(-?\d[\d,]*)(\.\d+)?(e[-+]\d+)?(\)?|\*+)")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


class Block(TypedDict):
    rows: list[list[str]]
    align: str  # for each column l, r, c, or d to line numbers up on the decimal point
    header: int  # how many rows are headings
    values: dict[Place, float]  # the unrounded number behind each cell that shows one
    rules: NotRequired[list[int]]  # further rows, counted from 1, with a line beneath
    indented: NotRequired[list[int]]  # rows, counted from 1, that belong to the one above
    marks: NotRequired[dict[Place, str]]


class Table(NamedTuple):
    title: str
    blocks: Sequence[Block]
    notes: Sequence[str]
    cautions: Sequence[str]


def values_from(numbers: Iterable[Iterable[float]], first: Place) -> dict[Place, float]:
    """Rows of numbers, of which the first number is at this place."""
    return {
        (row, column): float(value)
        for row, own in enumerate(numbers, first[0])
        for column, value in enumerate(own, first[1])
        if math.isfinite(value)
    }


def values_shown(rows: Sequence[Sequence[str]], header: int, align: str) -> dict[Place, float]:
    """For numbers that are known only as text. Of the facts about a fit, only the last column."""
    columns = [k for k, side in enumerate(align) if side != "l"] if header else [len(align) - 1]
    found = {(k, j): SHOWN.fullmatch(rows[k][j]) for k in range(header, len(rows)) for j in columns}
    return {
        place: float("".join(filter(None, parts.group(2, 3, 4))).replace(",", ""))
        for place, parts in found.items()
        if parts
    }


def is_indented(block: Block, row: int, column: int) -> bool:
    """A label is also indented if it would touch the flush-right text on its left."""
    if column:
        return block["align"][column - 1 : column + 1] == "rl"
    return row + 1 in block.get("indented", ())


def printable(text: str) -> str:
    """XML refuses control characters, so each is shown by its code point."""
    return _UNPRINTABLE.sub(lambda found: f"(U+{ord(found[0]):04X})", text)


def format_number(value: float, precise_to: float) -> str:
    """At least four decimals, and enough to show three digits of ``precise_to``."""
    if not math.isfinite(value) or not precise_to > 0 or not math.isfinite(precise_to):
        return f"{value:.4f}"
    decimals = max(4, 2 - math.floor(math.log10(precise_to)))
    return f"{value:.{decimals}f}" if decimals <= 8 and abs(value) < 1e7 else f"{value:.3e}"
