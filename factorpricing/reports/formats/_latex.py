"""A table as LaTeX that needs no packages."""

import re
import unicodedata

from factorpricing.reports._marks import MARK, split_note
from factorpricing.reports.formats._cells import NUMBER, PARTS, Padding, cells_of
from factorpricing.reports.formats._table import Table

# A LaTeX table with more columns than this gets a smaller font and less space between columns.
_ROOMY = 6
_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # They would be options of \\.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{MINUS SIGN}": "$-$",
}
for _code in [*range(0x3B1, 0x3CA), *map(ord, "ΓΔΘΛΞΠΣΦΨΩ")]:
    _name = unicodedata.name(chr(_code)).split()[-1].replace("LAMDA", "LAMBDA")
    if _name != "OMICRON":
        _LATEX[chr(_code)] = f"$\\{_name.title() if chr(_code).isupper() else _name.lower()}$"
_TYPESET = "ßæÆøØœŒłŁ£€§°±²³·\N{EN DASH}\N{EM DASH}"


def as_latex(table: Table) -> str:
    lines = [r"\begin{center}"]
    if table.title:
        lines.append(rf"\textbf{{{latex_text(table.title)}}}\par\smallskip")
    if max(len(block["align"]) for block in table.blocks) > _ROOMY + 1:
        lines.append(r"\footnotesize\setlength{\tabcolsep}{2.5pt}")
    for block in table.blocks:
        lines += [rf"\begin{{tabular}}{{{block['align'].replace('d', 'r')}}}", r"\hline"]
        for number, row in enumerate(cells_of(block, latex_cell, r"\quad "), 1):
            lines.append(" & ".join(row) + r" \\")
            if number in (block["header"], *block.get("rules", ())):
                lines.append(r"\hline")
        lines += [r"\hline", r"\end{tabular}\par\smallskip"]
    if table.cautions or table.notes:
        cautions = [
            rf"$^{{\mathrm{{{letter}}}}}$ " * bool(letter) + latex_text(text)
            for letter, text in map(split_note, table.cautions)
        ]
        notes = "\\par\n".join([*cautions, *map(latex_text, table.notes)])
        lines += [
            r"\begin{minipage}{0.8\linewidth}\centering\footnotesize",
            notes,
            r"\end{minipage}",
        ]
    return "\n".join([*lines, r"\end{center}"])


def latex_cell(cell: str, padding: Padding | None) -> str:
    """Numbers get a true minus sign and raised stars."""
    if padding is not None:
        number = cell.replace(",", "{,}") if PARTS.fullmatch(cell) else None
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


def latex_text(text: str) -> str:
    """Escape text. A character that plain pdflatex cannot set is shown by its code point."""

    def escape(character: str) -> str:
        base, *accents = list(unicodedata.normalize("NFD", character))
        known = (
            ord(character) < 0x180
            and base.isascii()
            and base.isprintable()
            and "\u0328" not in accents
        )
        fallback = character if known or character in _TYPESET else f"(U+{ord(character):04X})"
        return _LATEX.get(character, fallback)

    escaped = "".join(map(escape, " ".join(unicodedata.normalize("NFC", text).split())))
    return re.sub(r"([-'])(?=\1)", r"\1{}", escaped)
