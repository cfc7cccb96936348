"""Tables of text, rendered for a terminal, a browser, LaTeX and a spreadsheet."""

import csv
import html
import io
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NotRequired, TypedDict

from factorpricing._storage import Stored
from factorpricing.reports._cells import NUMBER, Writer, html_cell, latex_cell, text_cell, written
from factorpricing.reports._latex import latex_text
from factorpricing.reports._marks import mark_of, split_note

# Keeps a notebook from typesetting what stands between two dollar signs in a name.
NO_MATH = 'class="tex2jax_ignore mathjax_ignore"'


class Block(TypedDict):
    rows: list[list[str]]
    align: str  # for each column l, r, c, or d to line numbers up on the decimal point
    header: int  # how many rows are headings
    rules: NotRequired[list[int]]  # further rows, counted from 1, with a line beneath
    indented: NotRequired[list[int]]  # rows, counted from 1, that belong to the one above
    marks: NotRequired[dict[tuple[int, int], str]]  # by row and column, counted from 0


class Summary(Stored):
    """A table with a title and notes, as returned by ``summary()``.

    The table prints as text, and Jupyter shows it as HTML.

    Notes
    -----
    Your names of assets and factors stay plain text in every format. In HTML and LaTeX, special
    characters are escaped. In CSV, a cell gets a leading apostrophe if a spreadsheet would run the
    cell as a formula, or would read it as a negative number.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> res = fp.TwoPass.from_formula(". ~ MktRF + SMB + HML + Mom", data, excess_of="RF").fit()
    >>> latex = res.summary().as_latex()
    >>> "tabular" in latex
    True
    """

    def __init__(
        self,
        title: str,
        blocks: Sequence[Block],
        notes: Sequence[str] = (),
        cautions: Sequence[str] = (),
    ) -> None:
        self._title, self._blocks, self._notes = title, list(blocks), list(notes)
        self._cautions = list(cautions)

    @classmethod
    def _upgrade(cls, state: dict[str, Any], version: int) -> None:
        if version < 4:
            state["_cautions"] = []

    def as_text(self) -> str:
        """Write the table as text.

        Returns
        -------
        str
            The text that ``print`` shows. It needs a font with a fixed width.
        """
        blocks = [_cells(block, text_cell, "  ") for block in self._blocks]
        widths = [[max(map(len, column)) for column in zip(*rows, strict=True)] for rows in blocks]
        total = max(len(self._title), *(sum(w) + 3 * (len(w) - 1) for w in widths))
        lines = [self._title.center(total).rstrip()] if self._title else []
        for block, rows, sizes in zip(self._blocks, blocks, widths, strict=True):
            spare, uneven = divmod(total - sum(sizes) - 3 * (len(sizes) - 1), len(sizes))
            sizes = [size + spare + (k < uneven) for k, size in enumerate(sizes)]
            lines.append("=" * total)
            for number, row in enumerate(rows, 1):
                cells = zip(row, block["align"], sizes, strict=True)
                lines.append(
                    "   ".join(_PAD[side](cell, size) for cell, side, size in cells).rstrip()
                )
                if number in (block["header"], *block.get("rules", ())):
                    lines.append("-" * total)
        lines.append("=" * total)
        fill = partial(wrap, width=max(total, 60))
        lines += map(fill, self._cautions)
        if self._cautions and self._notes:
            lines.append("-" * total)
        return "\n".join([*lines, *map(fill, self._notes)])

    def as_html(self) -> str:
        """Write the table as HTML.

        Returns
        -------
        str
            A piece of HTML that you can put inside a web page.
        """
        parts = [f"<div {NO_MATH}>"]
        for position, block in enumerate(self._blocks):
            parts.append('<table style="border-collapse: collapse; margin: 0 0 0.5em 0">')
            if self._title and position == 0:
                parts.append(f"<caption><b>{html.escape(self._title)}</b></caption>")
            ruled = (block["header"], *block.get("rules", ()), len(block["rows"]))
            for number, row in enumerate(_cells(block, html_cell, "&emsp;"), 1):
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
        for letter, text in map(split_note, self._cautions):
            mark = f"<sup>{letter}</sup> " * bool(letter)
            parts.append(f'<p style="{_CAUTION}">{mark}{html.escape(text)}</p>')
        parts += [f"<small>{html.escape(note)}</small><br>" for note in self._notes]
        return "\n".join([*parts, "</div>"])

    def as_latex(self) -> str:
        """Write the table as LaTeX.

        Returns
        -------
        str
            A piece of LaTeX that needs no packages. You can put it in a ``table`` environment.
        """
        lines = [r"\begin{center}"]
        if self._title:
            lines.append(rf"\textbf{{{latex_text(self._title)}}}\par\smallskip")
        if max(len(block["align"]) for block in self._blocks) > _ROOMY + 1:
            lines.append(r"\footnotesize\setlength{\tabcolsep}{2.5pt}")
        for block in self._blocks:
            lines += [rf"\begin{{tabular}}{{{block['align'].replace('d', 'r')}}}", r"\hline"]
            for number, row in enumerate(_cells(block, latex_cell, r"\quad "), 1):
                lines.append(" & ".join(row) + r" \\")
                if number in (block["header"], *block.get("rules", ())):
                    lines.append(r"\hline")
            lines += [r"\hline", r"\end{tabular}\par\smallskip"]
        if self._cautions or self._notes:
            cautions = [
                rf"$^{{\mathrm{{{letter}}}}}$ " * bool(letter) + latex_text(text)
                for letter, text in map(split_note, self._cautions)
            ]
            notes = "\\par\n".join([*cautions, *map(latex_text, self._notes)])
            lines += [
                r"\begin{minipage}{0.8\linewidth}\centering\footnotesize",
                notes,
                r"\end{minipage}",
            ]
        return "\n".join([*lines, r"\end{center}"])

    def as_csv(self) -> str:
        """Write the table as comma-separated values.

        Returns
        -------
        str
            The text of a CSV file.
        """
        rows = [
            row
            for block in self._blocks
            for row in with_marks(block["rows"], block.get("marks", {}))
        ]
        return write_csv(self._title, rows + [[note] for note in self._cautions + self._notes])

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


_CELL = "padding: 0.1em 0.7em; white-space: nowrap; font-variant-numeric: tabular-nums"
_CAUTION = "border-left: 4px solid #d9822b; padding-left: 0.6em; margin: 0.4em 0; max-width: 45em"
_PAD = {"l": str.ljust, "r": str.rjust, "c": str.center, "d": str.rjust}
_SIDES = {"l": "left", "r": "right", "c": "center", "d": "right"}
# A LaTeX table with more columns than this gets a smaller font and less space between columns.
_ROOMY = 6


def _cells(block: Block, write: Writer, indent: str) -> list[list[str]]:
    columns, marks = [], block.get("marks", {})
    for k, column in enumerate(zip(*block["rows"], strict=True)):
        own = [marks.get((row, k), "") for row in range(len(column))]
        headings = block["header"] if block["align"][k] == "d" else len(column)
        columns.append(written(column, own, write, headings))
    rows = list(map(list, zip(*columns, strict=True)))
    for number in block.get("indented", ()):
        rows[number - 1][0] = indent + rows[number - 1][0]
    return rows


def wrap(note: str, width: int) -> str:
    return textwrap.fill(note, width, subsequent_indent="  ", break_on_hyphens=False)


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


def format_number(value: float, precise_to: float) -> str:
    """At least four decimals, and enough to show three digits of ``precise_to``."""
    if not math.isfinite(value) or not precise_to > 0 or not math.isfinite(precise_to):
        return f"{value:.4f}"
    decimals = max(4, 2 - math.floor(math.log10(precise_to)))
    return f"{value:.{decimals}f}" if decimals <= 8 and abs(value) < 1e7 else f"{value:.3e}"
