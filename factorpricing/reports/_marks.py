"""The marks beside doubtful numbers, and the notes that explain them."""

import re
from collections.abc import Iterable, Sequence
from string import ascii_lowercase

# In a table's own text, a mark looks like this. Other formats raise the letters instead.
MARK = re.compile(r" ?\[([a-z]+(?:,[a-z]+)*)\] ?")


class Marks:
    """Gives each reason for doubt a letter, in the order in which the reasons are added."""

    def __init__(self) -> None:
        self._letters: dict[str, str] = {}
        self._columns: dict[str, dict[str, None]] = {}

    def letter(self, reason: str, column: str = "") -> str:
        rounds, place = divmod(len(self._letters), len(ascii_lowercase))
        self._columns.setdefault(reason, {})[column] = None
        return self._letters.setdefault(reason, ascii_lowercase[place] * (rounds + 1))

    def notes(self) -> list[str]:
        """For a summary, whose reasons are whole notes. A reason can have several lines."""
        pairs = self._letters.items()
        return [f"[{letter}] {line}" for reason, letter in pairs for line in reason.splitlines()]

    def footnotes(self) -> list[str]:
        """For a table of several fits."""
        return [
            f"[{letter}] Caution for {columns_named(self._columns[reason])}: {reason}"
            for reason, letter in self._letters.items()
        ]


def columns_named(headings: Iterable[object]) -> str:
    *others, last = map(str, headings)
    return f"columns {', '.join(others)} and {last}" if others else f"column {last}"


def mark_of(letters: Sequence[str]) -> str:
    return ",".join(sorted(set(letters)))


def split_note(note: str) -> tuple[str, str]:
    """The letter of a caution, which an old pickle lacks, and the rest."""
    found = MARK.match(note)
    return (found[1], note[found.end() :]) if found else ("", note)


def labelled(code: str, message: str) -> list[str]:
    return [f"Caution ({code}): {line}" for line in message.splitlines()]


def notes_for(marks: Iterable[str], cautions: Iterable[str]) -> list[str]:
    """The cautions that explain these marks, and those that have no letter."""
    letters = {"", *",".join(marks).split(",")}
    return [note for note in cautions if split_note(note)[0] in letters]
