"""Build the columns' names from the lines above a table's first row."""

import re
from collections import Counter
from typing import NamedTuple

from factorpricing._messages import listing
from factorpricing.files._lines import COMMENT, DATE_HEADING, Line
from factorpricing.files._positions import Columns

_UNITS = {"%", "percent", "in %", "pct", "bp", "bps", "decimal", "decimals", "usd", "eur", "$"}
_NAMING = re.compile(r"(\w+ )?names?:?", re.IGNORECASE)
# What stands in the dates' column of a row that describes the columns and does not name them.
_DESCRIBING = re.compile(
    r".*:|t?codes?|transform\w*|factors|currency|curr|ccy|units?|scale|multiplier|freq(uency)?|"
    r"source|(data ?)?type|field|description|notes?",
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
    names, lines = _stack(chosen, above[: above.index(chosen.line)], columns)
    if columns.is_out_of_line(chosen.line.text):
        doubt = f"{chosen.line} was taken for the names, but could be a title."
    times = Counter(columns.dialect.others(names))
    if repeated := [name for name, count in times.items() if count > 1]:
        doubt = f"The header uses the same name more than once: {listing(repeated)}."
        date = columns.dialect.column
        names = [plain_name(k) if times[n] > 1 and k != date else n for k, n in enumerate(names)]
    return Header(names, lines, doubt)


def plain_name(position: int) -> str:
    return f"column.{position}"


def _options(above: list[Line], columns: Columns, comments: bool) -> list[_Option]:
    """The lines that could name the columns. Full lines come first, then those not in comments."""
    dialect = columns.dialect
    options = [
        _Option(line, names, names[dialect.column], dialect.others(names))
        for line in above[-200:]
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
        full = full or bool(DATE_HEADING.fullmatch(option.label))
        naming = _NAMING.fullmatch(option.label) or DATE_HEADING.fullmatch(option.label.strip(":"))
        described = describes(option.label) and not naming
        return (
            not (units and option is not options[0]),
            full,
            not COMMENT.match(text),
            not described,
        )

    merits = [merit(option) for option in options]
    return [option for option, own in zip(options, merits, strict=True) if own == max(merits)]


def _choose(options: list[_Option], above: list[Line], columns: Columns) -> tuple[_Option, str]:
    """The lowest line, unless it only adds to one above it that names every column."""
    lowest, date = options[-1], columns.dialect.column
    if DATE_HEADING.fullmatch(lowest.label) or _NAMING.fullmatch(lowest.label):
        return lowest, ""
    blank = [line.number for line in above if not line.text and line.number < lowest.line.number]
    filled = [k for k, cell in enumerate(columns.cells) if cell and k != date]
    complete = [
        option
        for option in options[:-1]
        if option.line.number > max(blank, default=0)
        and len(set(option.own)) == len(option.own)
        and all(k < len(option.names) and option.names[k] for k in filled)
    ]
    for heading in (DATE_HEADING, _NAMING):
        for option in reversed(complete):
            if len(option.label.split()) < 3 and heading.fullmatch(option.label):
                return option, ""
    if complete and lowest.label:
        if len(set(lowest.own)) < len(lowest.own) or columns.dialect.has_values(lowest.line.text):
            return complete[0], ""
        if complete[0].label and not columns.aligned:
            doubt = f"{complete[0].line} was taken for the names, but {lowest.line} could be."
            return complete[0], doubt
    return lowest, ""


def _stack(chosen: _Option, above: list[Line], columns: Columns) -> tuple[list[str], list[Line]]:
    """Put the lines above in front of the names, one at a time, until all are there and differ."""
    date = columns.dialect.column
    filled = [k for k, cell in enumerate(columns.cells[: len(chosen.names)]) if cell and k != date]

    def faults(names: list[str]) -> int:
        own = columns.dialect.others(names)
        return len(own) - len(set(own)) + sum(not names[k] for k in filled)

    names, lines = chosen.names, [chosen.line]
    columns = columns.as_named(chosen.line.text, names)
    best = names, lines
    for line in reversed(above[-_MOST_LINES:]):
        if not faults(names) or not line.text:
            break
        if not re.search(r"[^\W_]", line.text):
            continue  # A rule.
        groups = columns.groups(line.text, names)
        names = [
            f"{group} {name}".strip() if k != date and (name or k in filled) else name
            for k, (group, name) in enumerate(zip(groups, names, strict=True))
        ]
        lines = [line, *lines]
        own = columns.dialect.others(names)
        if len(set(own)) == len(own) and faults(names) < faults(best[0]):
            best = names, lines
    return best
