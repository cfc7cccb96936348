"""A table as a workbook. Numbers are stored whole, and number formats add brackets and stars."""

import io
import math
import re
from typing import Any

from factorpricing.reports.formats._table import SHOWN, Block, Table, is_indented, printable

_SIDES = {"l": "left", "r": "right", "c": "center", "d": "right"}
# Widths are in characters. Notes are hard to read in a table that is narrower than the second.
_WIDEST_COLUMN, _NARROWEST_TABLE, _LINE_POINTS = 60, 64, 13


def as_workbook(table: Table) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet, widths = book.active, _widths(table)
    sheet.title, book.properties.creator = "Table", None
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    for k, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(k)].width = width

    def paragraph(row: int, text: str, side: str, font: Any) -> None:
        cell = _put_text(sheet.cell(row, 1), text)
        cell.font, cell.alignment = font, Alignment(side, "top", wrap_text=True)
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(widths))
        # Excel does not fit the height of merged cells to their text.
        lines = math.ceil(len(text) * font.size / 11 / sum(widths))
        sheet.row_dimensions[row].height = _LINE_POINTS * lines + 3

    row = 1
    if table.title:
        paragraph(row, table.title, "center", Font("Calibri", 11, bold=True))
        row += 1
    for block in table.blocks:
        _put_block(sheet, block, row)
        row += len(block["rows"]) + 1
    for k, note in enumerate([*table.cautions, *table.notes]):
        paragraph(row + k, note, "left", Font("Calibri", 9))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _widths(table: Table) -> list[float]:
    widths: dict[int, float] = {}
    for block in table.blocks:
        for k, column in enumerate(zip(*block["rows"], strict=True)):
            marks = [len(mark) + 3 for (_, j), mark in block.get("marks", {}).items() if j == k]
            needed = max(map(len, column)) + max(marks, default=0) + 4
            widths[k] = max(widths.get(k, 0), min(needed, _WIDEST_COLUMN))
    spare = max(_NARROWEST_TABLE - sum(widths.values()), 0) / len(widths)
    return [width + spare for width in widths.values()]


def _put_block(sheet: Any, block: Block, top: int) -> None:
    from openpyxl.styles import Alignment, Border, Side

    rows, marks, line = block["rows"], block.get("marks", {}), Side("thin")
    ruled = (block["header"], *block.get("rules", ()), len(rows))
    for j, side in enumerate(block["align"]):
        texts = [row[j] for row in rows]
        own = [f" [{marks[k, j]}]" if (k, j) in marks else "" for k in range(len(rows))]
        found = {
            k: SHOWN.fullmatch(texts[k]) for k in range(len(rows)) if (k, j) in block["values"]
        }
        numbers = {k: parts for k, parts in found.items() if parts}
        tail = max((parts[5] + own[k] for k, parts in numbers.items()), key=len, default="")
        decimals = max((parts[3] or "" for parts in numbers.values()), key=len, default="")
        for k, text in enumerate(texts):
            cell = sheet.cell(top + k, j + 1)
            if k in numbers:
                cell.value = block["values"][k, j]
                padding = (decimals, tail) if side == "d" else ("", "")
                cell.number_format = _number_format(numbers[k], own[k], *padding)
            elif text:
                _put_text(cell, text + own[k])
            indent = int(is_indented(block, k, j)) + (
                len(tail) // 2 if k not in numbers and side == "d" else 0
            )
            cell.alignment = Alignment(_SIDES[side], indent=indent)
            cell.border = Border(
                top=line if k == 0 else Side(), bottom=line if k + 1 in ruled else Side()
            )


def _number_format(parts: re.Match[str], mark: str, most_decimals: str, longest_tail: str) -> str:
    """Shows a number as the other formats do. In a format, ``_x`` is a space as wide as x."""
    opening, whole, decimals, exponent, tail = parts.groups("")
    digits = ("#,##0" if "," in whole else "0") + re.sub(r"\d", "0", decimals)
    digits += "E+00" * bool(exponent)
    tail += mark
    lacking = re.sub(r"\d", "0", most_decimals)[len(decimals) :] if decimals else ""
    blank = "".join(f"_{character}" for character in lacking + longest_tail[len(tail) :])
    before, after = (f'"{text}"' if text else "" for text in (opening, tail))
    if not opening:
        return f"{digits}{after}{blank}"
    return f"{before}{digits}{after}{blank};{before}-{digits}{after}{blank}"


def _put_text(cell: Any, text: str) -> Any:
    """openpyxl would store "=1+1" as a formula, and Excel reads "_x000D_" as a character."""
    cell.value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", printable(text))
    cell.data_type, cell.quotePrefix = "s", True
    return cell
