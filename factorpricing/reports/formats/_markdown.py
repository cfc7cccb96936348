"""A table as Markdown pipe tables, which Quarto, pandoc and GitHub all read."""

import re

from factorpricing.reports.formats._table import Block, Table, printable

# What one of those readers takes for markup, mathematics, a citation, an emoji or a dash.
_SPECIAL = re.compile(r"""[\\`*_\[\]<>|$~^&@#{}"']|:(?=\S)|-(?=-)|(?<=-)-|\.(?=\.)|(?<=\.)\.""")
# At the start of a paragraph, these would begin a list or a table's caption.
_LIST = re.compile(r"^(\(?\w{0,4}|Table)([-+.):])(?= )")
_RULES = {"l": ":{}-", "c": ":{}:", "r": "-{}:", "d": "-{}:"}


def as_markdown(table: Table) -> str:
    parts = [f"**{_escaped(table.title)}**"] if table.title.strip() else []
    parts += map(_pipe_table, table.blocks)
    parts += [_LIST.sub(r"\1\\\2", _escaped(note)) for note in (*table.cautions, *table.notes)]
    return "\n\n".join(parts) + "\n"


def _pipe_table(block: Block) -> str:
    rows = [list(map(_escaped, row)) for row in block["rows"]]
    for (row, column), mark in block.get("marks", {}).items():
        rows[row][column] += rf" \[{mark}\]"
    for number in block.get("indented", ()):
        rows[number - 1][0] = "&emsp;" + rows[number - 1][0]
    if not block["header"]:  # A pipe table must have a row of headings.
        rows.insert(0, [""] * len(block["align"]))
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    columns = list(zip(block["align"], widths, strict=True))
    rows.insert(1, [_RULES[side].format("-" * (width - 2)) for side, width in columns])
    pads = [f"{'<' if side == 'l' else '>'}{width}" for side, width in columns]
    return "\n".join(f"| {' | '.join(map(format, row, pads))} |" for row in rows)


def _escaped(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", printable(" ".join(text.split())))
