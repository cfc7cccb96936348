"""A table as plain text, and as CSV."""

import csv
import io
import re
import textwrap
from collections.abc import Mapping, Sequence
from functools import partial

from factorpricing.reports._marks import mark_of
from factorpricing.reports.formats._cells import NUMBER, Padding, cells_of
from factorpricing.reports.formats._table import Table

_PAD = {"l": str.ljust, "r": str.rjust, "c": str.center, "d": str.rjust}


def as_text(table: Table) -> str:
    blocks = [cells_of(block, text_cell, "  ") for block in table.blocks]
    widths = [[max(map(len, column)) for column in zip(*rows, strict=True)] for rows in blocks]
    total = max(len(table.title), *(sum(w) + 3 * (len(w) - 1) for w in widths))
    lines = [table.title.center(total).rstrip()] if table.title else []
    for block, rows, sizes in zip(table.blocks, blocks, widths, strict=True):
        spare, uneven = divmod(total - sum(sizes) - 3 * (len(sizes) - 1), len(sizes))
        sizes = [size + spare + (k < uneven) for k, size in enumerate(sizes)]
        lines.append("=" * total)
        for number, row in enumerate(rows, 1):
            cells = zip(row, block["align"], sizes, strict=True)
            lines.append("   ".join(_PAD[side](cell, size) for cell, side, size in cells).rstrip())
            if number in (block["header"], *block.get("rules", ())):
                lines.append("-" * total)
    lines.append("=" * total)
    fill = partial(wrap, width=max(total, 60))
    lines += map(fill, table.cautions)
    if table.cautions and table.notes:
        lines.append("-" * total)
    return "\n".join([*lines, *map(fill, table.notes)])


def text_cell(cell: str, padding: Padding | None) -> str:
    text = " ".join(cell.split())
    return (
        text + padding.tail.ljust(len(padding.decimals + padding.longest_tail)) if padding else text
    )


def wrap(note: str, width: int) -> str:
    return textwrap.fill(note, width, subsequent_indent="  ", break_on_hyphens=False)


def as_csv(table: Table) -> str:
    rows = [
        row for block in table.blocks for row in with_marks(block["rows"], block.get("marks", {}))
    ]
    return write_csv(table.title, rows + [[note] for note in (*table.cautions, *table.notes)])


def with_marks(rows: list[list[str]], marks: Mapping[tuple[int, int], str]) -> list[list[str]]:
    """For CSV, a row's marks get a last cell of their own, so that the numbers stay numbers."""
    letters: dict[int, list[str]] = {}
    for (row, _), mark in marks.items():
        letters.setdefault(row, []).extend(mark.split(","))
    last = {row: f"[{mark_of(own)}]" for row, own in letters.items()}
    return [[*row, last.get(k, "")] for k, row in enumerate(rows)] if marks else rows


def write_csv(title: str, rows: Sequence[Sequence[str]]) -> str:
    def harmless(cell: str) -> str:
        cell = re.sub(r"\r\n?", "\n", cell)  # The writer quotes only this kind of line break.
        formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\n"))
        loss = re.fullmatch(rf"\s*\({NUMBER}\)\s*", cell)  # A spreadsheet reads (1) as -1.
        return f"'{cell}" if loss or (formula and not re.fullmatch(NUMBER, cell)) else cell

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    if title:
        writer.writerow([harmless(title)])
    writer.writerows([map(harmless, row) for row in rows])
    return buffer.getvalue()
