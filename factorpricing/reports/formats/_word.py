"""A table as a Word document, with three rules and no other lines, as in a journal."""

import io
import re
from typing import Any, NamedTuple

from factorpricing.reports._marks import split_note
from factorpricing.reports.formats._table import SHOWN, Block, Table, is_indented, printable

_FONT = "Times New Roman"
# The widths of that font's characters, in multiples of the font size.
_WIDTHS = {
    **dict.fromkeys(" .,:;'|/ijlt", 0.27),
    **dict.fromkeys("()[]-frI", 0.333),
    **dict.fromkeys("0123456789*", 0.5),
    **dict.fromkeys("mMW%", 0.88),
    "\N{MINUS SIGN}": 0.564,
}
_RAISED = 0.65  # the size of a mark, relative to the font
# In points. The page is A4, and the table also fits on US letter paper.
_PAGE, _MARGIN, _NARROWEST, _GAP = (595, 842), 72, 330, 10
_SIZES = (11, 10, 9, 8)


class _Cell(NamedTuple):
    """Widths are in multiples of the font size."""

    text: str
    mark: str
    width: float  # for a number, the width of all the numbers in its column
    blank: float | None = None  # the space after a number that lines up its decimal point


def as_document(table: Table) -> bytes:
    try:
        from docx import Document
        from docx.enum.section import WD_ORIENT
        from docx.shared import Pt
    except ImportError as error:
        raise ImportError(
            "Word files need python-docx. Install it with: pip install python-docx"
        ) from error

    blocks = [_columns(block) for block in table.blocks]
    needs = [[max(cell.width for cell in column) for column in block] for block in blocks]

    def natural(size: float) -> float:
        return max(size * sum(own) + _GAP * len(own) for own in needs)

    upright = natural(_SIZES[-1]) <= _PAGE[0] - 2 * _MARGIN
    page = _PAGE if upright else _PAGE[::-1]
    room = page[0] - 2 * _MARGIN
    size = next((size for size in _SIZES if natural(size) <= room), _SIZES[-1])
    total = min(max(1.25 * natural(size), _NARROWEST), room)

    document: Any = Document()
    document.core_properties.author = document.core_properties.comments = ""
    section, style = document.sections[0], document.styles["Normal"]
    section.orientation = WD_ORIENT.PORTRAIT if upright else WD_ORIENT.LANDSCAPE
    section.page_width, section.page_height = map(Pt, page)
    section.left_margin = section.right_margin = Pt(_MARGIN)
    style.font.name, style.font.size = _FONT, Pt(size)
    style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(0), 1

    def paragraph(before: float = 0, after: float = 0) -> Any:
        new = document.add_paragraph()
        layout = new.paragraph_format
        layout.left_indent = layout.right_indent = Pt((room - total) / 2)
        layout.space_before, layout.space_after = Pt(before), Pt(after)
        return new

    if table.title:
        title = paragraph(after=6)
        title.alignment, title.paragraph_format.keep_with_next = _side("c"), True
        _run(title, table.title, size).bold = True
    for k, (block, columns, own) in enumerate(zip(table.blocks, blocks, needs, strict=True)):
        if k:  # Word would join two tables that touch.
            paragraph()
        shrink = min(1, (total - _GAP * len(own)) / (size * sum(own)))
        spare = total / len(own) - shrink * size * sum(own) / len(own)
        _put_block(document, block, columns, [shrink * size * one + spare for one in own], size)
    for k, note in enumerate([*table.cautions, *table.notes]):
        letter, text = split_note(note) if k < len(table.cautions) else ("", note)
        line = paragraph(before=2 if k else 6)
        if letter:
            _run(line, letter, size - 2).font.superscript = True
        _run(line, " " * bool(letter) + text, max(size - 2, _SIZES[-1]))
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _columns(block: Block) -> list[list[_Cell]]:
    columns = []
    for j, side in enumerate(block["align"]):
        cells, numbers = [], {}
        for k, row in enumerate(block["rows"]):
            text, mark = " ".join(row[j].split()), block.get("marks", {}).get((k, j), "")
            if (k, j) in block["values"] or (side == "c" and k >= block["header"] and "[" in text):
                if side == "d" and (parts := SHOWN.fullmatch(text)):
                    numbers[k] = parts.groups("")
                text = re.sub(r"(?<![^\s(\[e])-(?=\d)", "\N{MINUS SIGN}", text)
            indent = is_indented(block, k, j)
            cells.append(_Cell(text, mark, _width(text) + _RAISED * _width(mark) + indent))
        # A count ends below the last decimal of the other numbers.
        last = max((_width(parts[2]) for parts in numbers.values()), default=0)
        rights = {
            k: (_width("".join(parts[2:])) if parts[2] else last + _width("".join(parts[3:])))
            + _RAISED * _width(cells[k].mark)
            for k, parts in numbers.items()
        }
        right = max(rights.values(), default=0)
        width = max((cells[k].width + right - rights[k] for k in numbers), default=0)
        for k, own in rights.items():
            cells[k] = cells[k]._replace(width=width, blank=right - own)
        columns.append(cells)
    return columns


def _width(text: str) -> float:
    def guess(character: str) -> float:
        return 1 if ord(character) >= 0x2E80 else 0.72 if character.isupper() else 0.5

    return sum(_WIDTHS.get(character) or guess(character) for character in text)


def _put_block(
    document: Any, block: Block, columns: list[list[_Cell]], widths: list[float], size: float
) -> None:
    from docx.enum.table import WD_TABLE_ALIGNMENT
    from docx.shared import Pt

    length = len(block["rows"])
    grid = document.add_table(length, len(columns))
    grid.alignment, grid.autofit = WD_TABLE_ALIGNMENT.CENTER, False
    margins = "".join(f'<w:{side} w:w="{_GAP * 5}" w:type="dxa"/>' for side in ("left", "right"))
    grid._tbl.tblPr.insert_element_before(_xml("tblCellMar", margins), "w:tblLook")  # noqa: SLF001
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Pt(width)
    for k, row in enumerate(grid.rows):
        properties = row._tr.get_or_add_trPr()  # noqa: SLF001
        properties.extend(map(_xml, ["cantSplit"] + ["tblHeader"] * (k < block["header"])))
        weights = {
            "top": 8 * (k == 0),
            "bottom": 8 if k + 1 == length else 4 * (k < block["header"]),
        }
        rules = "".join(
            f'<w:{edge} w:val="single" w:sz="{weight}" w:space="0" w:color="000000"/>'
            for edge, weight in weights.items()
            if weight
        )
        for j, target in enumerate(row.cells):
            cell, side, line = columns[j][k], block["align"][j], target.paragraphs[0]
            target.width, layout = Pt(widths[j]), line.paragraph_format
            if rules:
                target._tc.get_or_add_tcPr().append(_xml("tcBorders", rules))  # noqa: SLF001
            # Space takes the place of any further rule. A short table stays on one page.
            layout.space_before, layout.space_after = (
                Pt(8 if k in block.get("rules", ()) else 2),
                Pt(1),
            )
            layout.keep_with_next = length <= 40
            line.alignment = _side(side if cell.blank is None else "r")
            if cell.blank is not None:
                centred = max(widths[j] - _GAP / 2 - size * cell.width, 0) / 2
                layout.right_indent = Pt(centred + size * cell.blank)
            if is_indented(block, k, j):
                layout.left_indent = Pt(size)
            _run(line, cell.text, size)
            if cell.mark:
                _run(line, cell.mark, size).font.superscript = True


def _run(paragraph: Any, text: str, size: float) -> Any:
    """The run names its own font, so that it looks the same when pasted into another document."""
    from docx.shared import Pt

    run = paragraph.add_run(printable(text))
    run.font.name, run.font.size = _FONT, Pt(size)
    return run


def _side(side: str) -> Any:
    from docx.enum.text import WD_ALIGN_PARAGRAPH as Side

    return {"l": Side.LEFT, "r": Side.RIGHT}.get(side, Side.CENTER)


def _xml(tag: str, inner: str = "") -> Any:
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls

    return parse_xml(f"<w:{tag} {nsdecls('w')}>{inner}</w:{tag}>")
