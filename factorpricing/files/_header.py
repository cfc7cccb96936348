"""Build the columns' names from the lines above a table's first row."""

import re
from collections import Counter
from typing import NamedTuple

from factorpricing._messages import listing
from factorpricing.data.dates._names import names_dates
from factorpricing.files._lines import COMMENT, Line
from factorpricing.files._numbers import NUMBER
from factorpricing.files._positions import Columns

_UNITS = {"%", "percent", "in %", "pct", "bp", "bps", "decimal", "decimals", "usd", "eur", "$"}
_NAMING = re.compile(r"(\w+ )?names?:?", re.IGNORECASE)
# What stands in the dates' column of a row that describes the columns and does not name them.
_DESCRIBING = re.compile(
    r"(?!.*\d\d).*:|t?codes?|transform\w*|factors|currency|curr|ccy|units?|scale|multiplier|"
    r"freq(uency)?|source|(data ?)?type|field|description|notes?",
    re.IGNORECASE,
)
_MOST_LINES = 5


class Header(NamedTuple):
    names: list[str]  # for every column, the dates' included; "" where there is none
    lines: list[Line]  # those that the names come from, top first
    doubt: str = ""


class _Option(NamedTuple):
    line: Line
    names: list[str]
    label: str  # above the dates
    own: list[str]  # above the other columns


def describes(label: str) -> bool:
    return bool(_DESCRIBING.fullmatch(label))


def read_header(above: list[Line], columns: Columns, *, comments: bool) -> Header | None:
    """The names, or None if no line gives any. They may be in a comment only if ``comments``."""
    options = _options(above, columns, comments)
    if not options:
        return None
    chosen, doubt = _choose(options, above, columns)
    higher = above[: above.index(chosen.line)]
    # Numbers under a line that names every column may be opening values, such as a wealth of 1.
    values = [cell for cell in chosen.own if cell.lower() not in columns.dialect.missing]
    if not chosen.label and all(map(NUMBER.fullmatch, values)) and chosen is not options[0]:
        upper = options[options.index(chosen) - 1]
        if upper.line.number == chosen.line.number - 1 and _names_all(upper, columns):
            other = _stack(upper, higher[:-1], columns)
            if not other.doubt and len(values) < len(upper.own):
                return other
            doubt = "" if other.doubt else _either(chosen.line, upper.line)
    if columns.is_out_of_line(chosen.line.text):
        doubt = f"{chosen.line} was used for the column names, but could be a title."
    header = _stack(chosen, higher, columns)
    return header._replace(doubt=header.doubt or doubt)


def _either(taken: Line, other: Line) -> str:
    return f"{taken} was used for the column names, but line {other.number} could hold the names."


def _names_all(option: _Option, columns: Columns) -> bool:
    """Whether the line has a name for each number in the first row."""
    return all(k < len(option.names) and option.names[k] for k in columns.filled)


def plain_name(position: int) -> str:
    return f"column.{position}"


def _is_data(text: str, columns: Columns) -> bool:
    """Whether a line is too much like the first row of data to give names."""
    dialect = columns.dialect
    label = dialect.label(cells := dialect.split(text))
    pairs = zip(dialect.others(cells), dialect.others(columns.cells), strict=False)
    alike = all(NUMBER.fullmatch(own) for own, first in pairs if NUMBER.fullmatch(first))
    dated = dialect.is_date(label) or (re.search(r"\d\d", label) and re.search(r"\d\.\d", text))
    numbers = bool(alike or dated or dialect.has_values(text))
    return numbers and dialect.like_data(cells) and not (label.isalpha() and names_dates(label))


def _options(above: list[Line], columns: Columns, comments: bool) -> list[_Option]:
    """The lines that could name the columns. Full lines come first, then those not in comments."""
    dialect = columns.dialect
    options = [
        _Option(line, names, names[dialect.column], dialect.others(names))
        for line in [line for line in above if not _is_data(line.text, columns)][-200:]
        if re.search(r"[^\W_]|[$%]", line.text)
        and (comments or not COMMENT.match(line.text))
        and (names := columns.names(line.text))
        and not columns.is_prose(line.text)
    ]

    def merit(option: _Option) -> tuple[bool, bool, bool, bool]:
        values = {name.lower().strip("()[]") for name in option.own}
        units = values <= _UNITS or len(values) == 1 < len(option.own)
        text = option.line.text
        full = columns.aligned or len(dialect.split(text)) >= len(columns.cells)
        full = full or names_dates(option.label)
        naming = _NAMING.fullmatch(option.label) or names_dates(option.label.strip(":"))
        described = describes(option.label) and not naming
        only_units = units and option is not options[0]
        return not only_units, full, not COMMENT.match(text), not described

    merits = [merit(option) for option in options]
    return [option for option, own in zip(options, merits, strict=True) if own == max(merits)]


def _choose(options: list[_Option], above: list[Line], columns: Columns) -> tuple[_Option, str]:
    """The lowest line, unless it only adds to one above it that names every column."""
    lowest = options[-1]
    if names_dates(lowest.label) or _NAMING.fullmatch(lowest.label):
        return lowest, ""
    blank = [line.number for line in above if not line.text and line.number < lowest.line.number]
    complete = [
        option
        for option in options[:-1]
        if option.line.number > max(blank, default=0)
        and len(set(option.own)) == len(option.own)
        and _names_all(option, columns)
    ]
    for heading in (names_dates, _NAMING.fullmatch):
        for option in reversed(complete):
            if len(option.label.split()) < 3 and heading(option.label):
                return option, ""
    if complete and lowest.label:
        if len(set(lowest.own)) < len(lowest.own) or columns.dialect.has_values(lowest.line.text):
            return complete[0], ""
        if complete[0].label and not columns.aligned:
            return complete[0], _either(complete[0].line, lowest.line)
    return lowest, ""


def _stack(chosen: _Option, above: list[Line], columns: Columns) -> Header:
    """Put the lines above in front of the names, one at a time, until all are there and differ."""
    date = columns.dialect.column
    filled = {k for k in columns.filled if k < len(chosen.names)}

    def faults(names: list[str]) -> int:
        own = columns.dialect.others(names)
        return len(own) - len(set(own)) + sum(not names[k] for k in filled)

    best = names, lines, doubt = Header(chosen.names, [chosen.line])
    columns = columns.as_named(chosen.line.text, names)
    for line in reversed(above[-_MOST_LINES:]):
        if not faults(names) or not line.text:
            break
        if not re.search(r"[^\W_]", line.text):
            continue  # A rule.
        groups, guessed = columns.groups(line.text, names)
        if guessed:
            doubt = f"{line} does not show which columns each heading covers, so names are a guess."
        names = [
            f"{group} {name}".strip() if k != date and (name or k in filled) else name
            for k, (group, name) in enumerate(zip(groups, names, strict=True))
        ]
        lines = [line, *lines]
        own = columns.dialect.others(names)
        if len(set(own)) == len(own) and faults(names) < faults(best.names):
            best = Header(names, lines, doubt)
    times = Counter(columns.dialect.others(best.names))
    if repeated := [name for name, count in times.items() if count > 1]:
        names = [
            plain_name(k) if times[n] > 1 and k != date else n for k, n in enumerate(best.names)
        ]
        return Header(names, best.lines, f"The header repeats the name {listing(repeated)}.")
    return best
