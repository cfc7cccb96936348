"""The cells of a column in text, HTML and LaTeX, with numbers lined up on the decimal point.

A column is flush right. Each number is followed by blank space for the decimals, brackets and
stars that other numbers in its column have. So a number stays in one piece, and can be copied.
"""

import html
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from factorpricing.reports._latex import latex_text
from factorpricing.reports._marks import MARK

NUMBER = r"-?\d[\d.]*(?:e[-+]?\d+)?"
_PARTS = re.compile(r"(\(?-?\d[\d,]*)(\.\d+)?(\)?|\*+)")


class Padding(NamedTuple):
    tail: str  # this cell's closing bracket or stars, and its mark
    decimals: str  # what it lacks of the longest decimals, such as "00"
    longest_tail: str


Writer = Callable[[str, Padding | None], str]


def written(column: Sequence[str], marks: Sequence[str], write: Writer, headings: int) -> list[str]:
    """The first ``headings`` cells are text. Short text and counts end below the last decimal."""
    parts = [None if k < headings else _PARTS.fullmatch(cell) for k, cell in enumerate(column)]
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


def text_cell(cell: str, padding: Padding | None) -> str:
    text = " ".join(cell.split())
    return (
        text + padding.tail.ljust(len(padding.decimals + padding.longest_tail)) if padding else text
    )


def html_cell(cell: str, padding: Padding | None) -> str:
    if padding is None or not (padding.decimals or padding.longest_tail):
        return html.escape(cell)
    width = len(padding.decimals) + 0.75 * len(MARK.sub(r"\1", padding.longest_tail))
    style = f"display: inline-block; width: {width:g}ch; text-align: left"  # 1ch is a digit.
    tail = MARK.sub(r"<sup>\1</sup>", padding.tail)
    return f'{html.escape(cell)}<span style="{style}">{tail}</span>'


def latex_cell(cell: str, padding: Padding | None) -> str:
    """Numbers get a true minus sign and raised stars."""
    if padding is not None:
        number = cell.replace(",", "{,}") if _PARTS.fullmatch(cell) else None
        if number and padding.tail == padding.longest_tail and not padding.decimals:
            return f"${number}{_raised(padding.tail)}$"
        text = f"${number}$" if number else latex_cell(cell, None)
        tail = rf"\rlap{{${_raised(padding.tail)}$}}" if padding.tail else ""
        return rf"{text}{tail}\phantom{{${padding.decimals}{_raised(padding.longest_tail)}$}}"
    if pieces := re.fullmatch(r"(\[[-\d., ]+\]) or (\[[-\d., ]+\])", cell):
        return " or ".join(latex_cell(piece, None) for piece in pieces.groups())
    if rays := re.fullmatch(rf"below ({NUMBER}) or above ({NUMBER})", cell):
        return f"below {latex_cell(rays[1], None)} or above {latex_cell(rays[2], None)}"
    match = re.fullmatch(rf"([(\[]?{NUMBER}[)\]]?|[(\[]{NUMBER}, {NUMBER}[)\]])(\**)", cell)
    return f"${match[1]}{_raised(match[2])}$" if match and "e" not in cell else latex_text(cell)


def _raised(tail: str) -> str:
    bracket = ")" * tail.startswith(")")
    raised = MARK.sub(r"\\,\\mathrm{\1}", tail.removeprefix(bracket))
    return f"{bracket}^{{{raised}}}" if raised else bracket
