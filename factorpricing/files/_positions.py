"""Say which columns the words of one header line stand over."""

import copy
import re
from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from factorpricing.data.dates._names import names_dates
from factorpricing.files._dialect import Dialect
from factorpricing.files._lines import COMMENT, WORD

_PHRASE = re.compile(r"\S+(?: \S+)*")
_RULED = re.compile(r"(?:[-=_]{2,}+ *+|- ++)([^-=_ ].{0,60}?)(?: *[-=_]{2,}| +-(?!\S))")
_LITTLE_WORDS = re.compile(
    r"\b(the|of|by|in|is|are|and|for|from|to|with|as|on|see|was|were|per)\b(?!-)"
)
_TITLE_WORDS = re.compile(
    r"\b(returns|monthly|daily|weekly|quarterly|annual|data|portfolios|factors|weighted|table|"
    r"breakpoints|title)\b",
    re.IGNORECASE,
)


class Label(NamedTuple):
    """A heading, and the first and last column that it touches."""

    text: str
    first: int
    last: int


def reads_as_prose(text: str) -> bool:
    text = text.strip()
    sentence = re.fullmatch(r"[A-Z][a-z]+(,? [a-z]{2,})+|.* .*[a-z]{3}[.:!]", text)
    titled = " " in text and _TITLE_WORDS.search(text)
    return bool(sentence or titled or _LITTLE_WORDS.search(text))


def uncommented(text: str) -> str:
    """Without its comment marks, and with every word still in its place."""
    text = re.sub(r"/\*|\*/", "  ", text)
    if text.lstrip().startswith('"'):
        return text
    return COMMENT.sub(lambda mark: " " * len(mark[0]), text, count=1)


class Columns:
    """The columns of a table's first row. In aligned text, each has a range of characters."""

    def __init__(self, row: str, dialect: Dialect) -> None:
        self.dialect, self.cells = dialect, dialect.split(row)
        self.aligned = dialect.separator is None
        self.filled = [k for k, cell in enumerate(self.cells) if cell and k != dialect.column]
        words = list(WORD.finditer(row)) if self.aligned else []
        self.starts, self.ends = [word.start() for word in words], [word.end() for word in words]

    def names(self, text: str) -> list[str] | None:
        """The line as one name for each column, the dates' included, if it can be that."""
        text = uncommented(text)
        if not self.aligned:
            return self._delimited(text)
        names = self._quoted(text) if '"' in text else self._aligned(text)
        # "cay=c - 0.2 a" defines cay.
        return names and [re.sub(r"^(\w+) ?=(?=.*[A-Za-z].*).*[-+*/].*", r"\1", n) for n in names]

    def _delimited(self, text: str) -> list[str] | None:
        cells, column = self.cells, self.dialect.column
        names = self.dialect.split(text)
        headed = names_dates(self.dialect.label(names))
        if (
            len(names) == len(cells) - 1
            and (column or not any(names[:1]) or cells[-1])
            and len(names) > 1 - column
            and not (headed and self.dialect.label(names).isalpha())
        ):
            names.insert(0, "")  # R leaves out the heading of its row names.
        if len(names) <= column or not self.dialect.others(names):
            return None
        # Too few names for every row, unless commas have split the numbers themselves.
        too_few = len(names) < len(cells) == self.dialect.width and cells[len(names)]
        if too_few and (self.dialect.separator != "," or "." in "".join(cells[1:])):
            return None
        labelled = headed or not names[column]
        return names if labelled or any(names[max(self.filled, default=0) :]) else None

    def is_prose(self, text: str) -> bool:
        """Whether the line is a sentence or title that happens to split into the right count."""
        text = uncommented(text).rstrip(f" {self.dialect.separator or ''}")
        cells = self.dialect.split(text)
        if not cells or '"' in text or len(cells) > 60:
            return False
        if self.aligned:
            if re.search(r"\S(\s\s|\t)", text):
                return any(
                    len(phrase.split()) > 5 and _LITTLE_WORDS.search(phrase)
                    for phrase in _PHRASE.findall(text)
                )
            if len(cells) < 5 and _indent(text) >= self.ends[0] and not text.endswith("."):
                return False
            if names_dates(cells[0]):
                return bool(_LITTLE_WORDS.search(text))
            return reads_as_prose(text)
        label, mark = self.dialect.label(cells), self.dialect.separator
        if not cells[0] or mark not in (",", ";") or re.search(rf"{mark}(?! \S)", text):
            return False
        headed = len(label.split()) < 3 and names_dates(label)
        return not headed and reads_as_prose(text)

    def is_out_of_line(self, text: str) -> bool:
        """Whether words run on with single spaces, wherever the padded columns below them are."""
        words = list(WORD.finditer(uncommented(text)))
        padded = any(b - a > 1 for a, b in zip(self.ends, self.starts[1:], strict=False))
        if not padded or len(words) < 2 or len(_PHRASE.findall(uncommented(text))) > 1:
            return False
        if names_dates(words[0][0]) or words[0].start() >= self.ends[0]:
            return False
        capitalised = any(re.fullmatch("[A-Z][a-z]{3,}", word[0]) for word in words)
        return capitalised and not self._placed(words)

    def _quoted(self, text: str) -> list[str] | None:
        names = self.dialect.split(text)
        absent = len(self.cells) - len(names)
        return [""] * absent + names if absent in (0, 1) and any(names) else None

    def _aligned(self, text: str) -> list[str] | None:
        words, phrases, count = list(WORD.finditer(text)), _PHRASE.findall(text), len(self.cells)
        if not words:
            return None
        if len(phrases) == count:
            return list(phrases)
        headed = names_dates(words[0][0])
        over_first = words[0].start() < self.ends[0]
        if len(words) == count and (headed or over_first):
            own_column = words[1].start() >= self.ends[0]
            if headed or own_column or len(phrases) != count - 1:
                return [word[0] for word in words]
        placed = self._placed(words)
        if placed and (over_first or len(phrases) != count - 1):
            return placed
        for names in (phrases, [word[0] for word in words]):
            if len(names) == count - 1 and not (headed and over_first and not self.dialect.column):
                return ["", *names]
        return None

    def _placed(self, words: list[re.Match[str]]) -> list[str] | None:
        """Each word given to its column, if the names end or start where the numbers do."""
        count = len(self.cells)
        if len(self.ends) != count:
            return None
        # The whole line may be a little out of place.
        shift = words[-1].end() - self.ends[-1]
        ends = [end + shift for end in self.ends]
        flush_right = abs(shift) < 4 and {word.end() for word in words}.issuperset(ends[1:])
        flush_left = {word.start() for word in words}.issuperset(self.starts[1:])
        names: list[list[str]] = [[] for _ in range(count)]
        for word in words:
            if flush_right:
                column = 0 if word.start() < ends[0] else bisect_left(ends, word.end())
            elif flush_left:
                column = bisect_right(self.starts, word.start()) - 1
            else:
                return None
            names[max(column, 0)].append(word[0])
        return [" ".join(name) for name in names] if all(names[1:]) else None

    def as_named(self, text: str, names: list[str]) -> "Columns":
        """The columns where this line's names stand, which may be out of line with the numbers."""
        moved = copy.copy(self)
        if self.aligned:
            moved.starts, moved.ends, end = [], [], 0
            for name in names:
                start = max(text.find(name.partition(" ")[0], end), end)
                end = start + len(name) if name else min(self.ends[0], _indent(text))
                moved.starts.append(start)
                moved.ends.append(end)
        return moved

    def _nearest(self, position: float) -> int:
        right = min(bisect_left(self.ends, position), len(self.ends) - 1)
        closer = right and position - self.ends[right - 1] < self.starts[right] - position
        return right - 1 if closer else right

    def _labels(self, text: str) -> list[Label]:
        if not self.aligned:
            cells = self.dialect.split(text)
            return [Label(cell, k, k) for k, cell in enumerate(cells) if cell]
        labels = []
        ruled = list(_RULED.finditer(text))
        rest = _RULED.sub(lambda match: " " * len(match[0]), text)
        for match in sorted([*ruled, *_PHRASE.finditer(rest)], key=lambda match: match.start()):
            first = bisect_right(self.ends, match.start())
            last = bisect_left(self.starts, match.end()) - 1
            if first > last:
                first = last = self._nearest((match.start() + match.end()) / 2)
            labels.append(Label(match[match.lastindex or 0], first, last))
        return labels

    def groups(self, text: str, names: list[str]) -> tuple[list[str], bool]:
        """For each column, its group's heading in this line or ""; and whether that is a guess.

        A group holds the columns that its heading touches, and starts where ``names``, from the
        lines below, start over. So headings may be flush left, centred or flush right.
        """
        text, column = uncommented(text), self.dialect.column
        times = Counter(name for k, name in enumerate(names) if k != column)
        repeats = [k for k, name in enumerate(names) if name and times[name] > 1 and k != column]
        labels = [
            label
            for label in self._labels(text)
            if label.first < len(names) and label.last != column
        ]
        if any(label.first <= column < label.last for label in labels) or (
            self.aligned and len(labels) == 1
        ):
            # One phrase is a title, unless its words are as many as the groups below.
            starts = [k for k in repeats if names[k] == names[repeats[0]]]
            words = text.split()
            if len(words) == len(starts) and not reads_as_prose(text):
                labels = [Label(word, k, k) for word, k in zip(words, starts, strict=True)]
            elif labels[0].first <= column:
                labels = []
        groups = [""] * len(names)
        if not labels:
            return groups, False
        starts = [min([labels[0].first, *repeats[:1]])]
        for before, label in pairwise(labels):
            between = range(before.last + 1, label.first + 1)
            again = (k for k in between if names[k] and names[k] == names[starts[-1]])
            seen = set(names[starts[-1] : before.last + 1]) - {""}
            starts.append(next(again, next((k for k in between if names[k] in seen), label.first)))
        # If a later heading stands in its group's first cell, so does the first heading.
        flush_left = len(labels) == 1 or starts[1] == labels[1].first
        if flush_left and not self.aligned:
            starts[0] = labels[0].first
        members = []
        for label, start, end in zip(labels, starts, [*starts[1:], len(names)], strict=True):
            # In aligned text, a name at the edge that never repeats may belong to no group.
            inner = [k for k in range(start, end) if times[names[k]] > 1 or not self.aligned]
            end = min(end, max([label.last, *inner]) + 1)
            end = next((k for k in range(label.last + 1, end) if not names[k]), end)
            groups[start:end] = [label.text] * (end - start)
            members.append([name for name in names[start:end] if name])
        members = [own for own in members if own]
        moved = starts[0] < labels[0].first and len({own[-1] for own in members[:2]}) > 1
        return groups, moved or bool(repeats and not self.aligned and _overrun(members, times))


def _overrun(groups: list[list[str]], times: Counter[str]) -> bool:
    """Whether a heading may have been carried to the right, over a column that has no heading.

    The sign is a group that is wider than another, and ends in a name that no other group has.
    """
    least = min(map(len, groups), default=0)
    return any(
        len(own) > least and times[own[-1]] == 1 and (least == 1 or times[own[0]] > 1)
        for own in groups
    )


def _indent(text: str) -> int:
    return len(text) - len(text.lstrip())
