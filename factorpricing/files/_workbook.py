"""Get the cells of each worksheet, with numbers and dates as they are stored."""

import datetime
import io
import re
from collections.abc import Iterator
from typing import Any

from factorpricing._messages import silenced
from factorpricing.exceptions import DataError
from factorpricing.files._lines import Cell, Sheet, as_csv
from factorpricing.files._packing import damage_reported, too_large

_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")


def xlsx_sheets(content: bytes, members: dict[str, bytes], max_bytes: int) -> list[Sheet]:
    from openpyxl import load_workbook

    has_formulas = any(_FORMULA.search(xml) for name, xml in members.items() if "sheet" in name)
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', members.get("xl/workbook.xml", b"")))
    sheets: list[Sheet] = []
    with damage_reported(), silenced(module="openpyxl"):  # It warns of styles and extensions.
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        written = load_workbook(io.BytesIO(content), read_only=True) if has_formulas else None
        for sheet in book.worksheets:
            cells = {(cell.row, cell.column): cell for cell in _present(sheet, max_bytes)}
            values = {at: cell.value for at, cell in cells.items()}
            uncalculated, empty = [], []
            if written is not None:
                typed = _present(written[sheet.title], max_bytes)
                formulas = [(cell.row, cell.column) for cell in typed if cell.data_type == "f"]
                # A program that cannot calculate stores nothing, or 0 and a request to recalculate.
                none_stored = not any(values[at] for at in formulas)
                for at in formulas:
                    absent = values[at] is None and cells[at].data_type != "str"
                    if absent or (none_stored and stale):
                        values[at] = "#FORMULA!"
                        uncalculated.append((at[0], at[1] - 1))
                    elif none_stored and values[at] is None:
                        empty.append((at[0], at[1] - 1))
            hidden = sheet.sheet_state != "visible"
            found = Sheet(sheet.title, hidden=hidden, day_zero=book.epoch.date())
            found = found._replace(uncalculated=tuple(uncalculated), empty=tuple(empty))
            sheets.append(_filled(found, values, max_bytes, sheets))
    return sheets


def _present(sheet: Any, max_bytes: int) -> Iterator[Any]:
    """The cells that the file has, without those that openpyxl puts between them."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # Some programs state them wrongly, which would cut rows off.
    for number, row in enumerate(sheet.rows):
        if number > max(max_bytes // 16, 2**20):
            raise too_large(max_bytes)
        yield from [cell for cell in row if cell is not EMPTY_CELL]


def xls_sheets(content: bytes, max_bytes: int) -> list[Sheet]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        whole = cell.ctype == xlrd.XL_CELL_NUMBER and cell.value % 1 == 0
        return int(cell.value) if whole else cell.value

    if "EncryptedPackage".encode("utf-16-le") in content:
        raise DataError("The workbook is encrypted. Save a copy without a password.")
    sheets: list[Sheet] = []
    with damage_reported():
        book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())
        day_zero = datetime.date(1904, 1, 1) if book.datemode else datetime.date(1899, 12, 30)
        for sheet in book.sheets():
            values = {
                (row, column): value(cell)
                for row, cells in enumerate(sheet.get_rows(), 1)
                for column, cell in enumerate(cells, 1)
                if cell.ctype != xlrd.XL_CELL_EMPTY
            }
            # This format stores an uncalculated formula as empty text.
            empty = tuple((row, column - 1) for (row, column), own in values.items() if own == "")
            found = Sheet(sheet.name, hidden=bool(sheet.visibility), day_zero=day_zero, empty=empty)
            sheets.append(_filled(found, values, max_bytes, sheets))
    return sheets


def _filled(
    sheet: Sheet, values: dict[tuple[int, int], Any], max_bytes: int, done: list[Sheet]
) -> Sheet:
    """The sheet with its cells, as far as the last row and column that hold anything."""
    held: dict[int, dict[int, Cell]] = {}
    size = sum(len(other.text) for other in done)
    for (row, column), value in values.items():
        if value is not None and (text := " ".join(str(value).split())):
            typed = type(value) in (int, float) or isinstance(value, datetime.date)
            held.setdefault(row, {})[column] = value if typed else text
            size += len(text)
            if size > max_bytes:
                raise too_large(max_bytes)
    height, width = max(held, default=0), max(map(max, held.values()), default=0)
    if size + height + width * len(held) > max_bytes:
        return sheet._replace(error=str(too_large(max_bytes)))
    rows = {row: [own.get(k, "") for k in range(1, width + 1)] for row, own in held.items()}
    return sheet._replace(text=as_csv(rows), rows=rows)
