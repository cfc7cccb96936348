"""Read the numbers that pandas' parser cannot: as spreadsheets and other countries write them."""

import math
import re
from collections.abc import Iterable

from factorpricing.exceptions import DataError

# What a cell turned out to be.
PLAIN, PERCENT, WORDS, FAULTY = range(4)

FIXED_SPACES = "\xa0\u2007\u2009\u202f"
_THOUSANDS = f"' \u2019\u02bc{FIXED_SPACES}"
_MINUS = "[-\u2010-\u2014\u2212\ufe63\uff0d]"  # hyphens, dashes and minus signs
_GROUPS = {",": f"[.{_THOUSANDS}]", ".": f"[,{_THOUSANDS}]"}
# Whatever read_cell can read with either decimal mark, and a little more.
NUMBER = re.compile(
    rf"'?(?:[+(]|{_MINUS})?[.,]*\d(?:[\d.,]|[{_THOUSANDS}]\d{{3}})*"
    rf"(?:[eE](?:\+|{_MINUS})?\d+)?{_MINUS}?\s?%?\)?"
)
_SIMPLE = {mark: re.compile(rf"\s*([-+]?[0-9]+(?:[{mark}][0-9]*)?)(%?)\s*") for mark in _GROUPS}
_GROUPED = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in _GROUPS.items()
}


def read_cell(cell: str, mark: str, missing: frozenset[str]) -> tuple[float, int]:
    """A cell's value, and what kind of cell it is."""
    if simple := _SIMPLE[mark].fullmatch(cell):
        return float(simple[1].replace(",", ".")), PERCENT if simple[2] else PLAIN
    cell = cell.strip()
    if cell.lower() in missing:
        return math.nan, PLAIN
    text = _bare(cell)
    if _GROUPED[mark].fullmatch(text):
        value = float(re.sub(_GROUPS[mark], "", text).replace(",", "."))
        return value, PERCENT if "%" in cell else PLAIN
    return math.nan, WORDS if cell[0].isalpha() or not re.search(r"\d", cell) else FAULTY


def _bare(cell: str) -> str:
    """With a plain minus in front, and no percent sign."""
    text = re.sub(r"^'|\s?%(?=\)?$)", "", re.sub(_MINUS, "-", cell))
    return re.sub(r"^\((.+)\)$|^(.*\d)-$", r"-\1\2", text)


def decimal_mark(with_commas: Iterable[str], every: Iterable[str]) -> str:
    """The first cell that can be read in only one way decides."""
    unclear = ""
    for cell in with_commas:
        if "," in cell:
            marks = [mark for mark, number in _GROUPED.items() if number.fullmatch(_bare(cell))]
            if len(marks) == 1:
                return marks[0]
            unclear = unclear or (cell if marks else "")
    if not unclear or any(
        "." in cell
        and _GROUPED["."].fullmatch(text := _bare(cell))
        and not _GROUPED[","].fullmatch(text)
        for cell in every
    ):
        return "."
    raise DataError(
        f"Numbers such as {unclear!r} are ambiguous, because the comma could mark decimals or "
        'thousands. Pass decimal="," for decimals or decimal="." for thousands.'
    )
