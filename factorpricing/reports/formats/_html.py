"""A table as HTML."""

import html

from factorpricing.reports._marks import MARK, split_note
from factorpricing.reports.formats._cells import Padding, cells_of
from factorpricing.reports.formats._table import Table

# Keeps a notebook from typesetting what stands between two dollar signs in a name.
NO_MATH = 'class="tex2jax_ignore mathjax_ignore"'
_CELL = "padding: 0.1em 0.7em; white-space: nowrap; font-variant-numeric: tabular-nums"
_CAUTION = "border-left: 4px solid #d9822b; padding-left: 0.6em; margin: 0.4em 0; max-width: 45em"
_SIDES = {"l": "left", "r": "right", "c": "center", "d": "right"}


def as_html(table: Table) -> str:
    parts = [f"<div {NO_MATH}>"]
    for position, block in enumerate(table.blocks):
        parts.append('<table style="border-collapse: collapse; margin: 0 0 0.5em 0">')
        if table.title and position == 0:
            parts.append(f"<caption><b>{html.escape(table.title)}</b></caption>")
        ruled = (block["header"], *block.get("rules", ()), len(block["rows"]))
        for number, row in enumerate(cells_of(block, html_cell, "&emsp;"), 1):
            tag = "th" if number <= block["header"] else "td"
            cells = "".join(
                f'<{tag} style="text-align: {_SIDES[side]}; {_CELL}">{cell}</{tag}>'
                for cell, side in zip(row, block["align"], strict=True)
            )
            borders = "border-top: 1px solid;" if number == 1 else ""
            if number in ruled:
                borders += "border-bottom: 1px solid;"
            parts.append(f'<tr style="{borders}">{cells}</tr>')
        parts.append("</table>")
    for letter, text in map(split_note, table.cautions):
        mark = f"<sup>{letter}</sup> " * bool(letter)
        parts.append(f'<p style="{_CAUTION}">{mark}{html.escape(text)}</p>')
    parts += [f"<small>{html.escape(note)}</small><br>" for note in table.notes]
    return "\n".join([*parts, "</div>"])


def html_cell(cell: str, padding: Padding | None) -> str:
    if padding is None or not (padding.decimals or padding.longest_tail):
        return html.escape(cell)
    width = len(padding.decimals) + 0.75 * len(MARK.sub(r"\1", padding.longest_tail))
    style = f"display: inline-block; width: {width:g}ch; text-align: left"  # 1ch is a digit.
    tail = MARK.sub(r"<sup>\1</sup>", padding.tail)
    return f'{html.escape(cell)}<span style="{style}">{tail}</span>'
