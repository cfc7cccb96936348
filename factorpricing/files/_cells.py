"""Parse a table's rows, a block at a time, with pandas' C parser."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.exceptions import DataError
from factorpricing.files._layout import Table
from factorpricing.files._numbers import FAULTY, decimal_mark, read_cell

_BREAK = re.compile(b"\n")


@dataclass
class Cells:
    """Every column but the dates'. ``kinds`` says what each cell was; see ``_numbers``."""

    values: Array
    kinds: Array
    labels: list[str] = field(default_factory=list)
    beside: int | None = None  # the first row with cells to the right of all these


def read_cells(table: Table, decimal: str | None) -> Cells:
    dialect = table.dialect
    comma = rb'"[^",\n]*,\d[^",\n]*(,\d[^",\n]*)*"' if dialect.separator == "," else rb",\d"
    mark = decimal or decimal_mark(_texts(table, comma), _texts(table, rb"\."))
    shape = sum(run.rows for run in table.runs), len(table.names) - 1
    if shape[0] * (table.width - 1) > sum(len(run.text) for run in table.runs):
        for row in range(shape[0]):  # Some rows are short, and the array could be vast.
            _fitted(table, row, dialect.split(table.line(row).text))
    cells = Cells(np.empty(shape, order="F"), np.zeros(shape, np.int8, order="F"))
    for block in _blocks(table):
        start = len(cells.labels)
        frame = _parse(block, table, dialect.separator, mark)
        if frame is None:
            frame = _parse(_evened(block, table, cells), table, ",", mark)
        if frame is None:
            raise DataError(f"The rows from line {table.line(start).number} cannot be parsed.")
        cells.labels += frame.pop(dialect.column).tolist()
        rows = slice(start, len(cells.labels))
        _store(frame, cells.values[rows], cells.kinds[rows], mark, dialect.missing)
    return cells


def _blocks(table: Table) -> Iterator[bytes]:
    """Whole lines. Each block costs time for each column, so wide tables get larger ones."""
    size = min(max(2**21, 2000 * len(table.names)), 2**24)
    block = bytearray()
    for run in table.runs:
        start = 0
        while start < len(run.text):
            found = _BREAK.search(run.text, start + max(size - len(block), 0))
            end = found.end() if found else len(run.text)
            block += run.text[start:end]
            start = end
            if len(block) >= size:
                yield bytes(block)
                block.clear()
    if block:
        yield bytes(block)


def _texts(table: Table, sign: bytes) -> Iterator[str]:
    """The cells, as text, of the blocks that show a sign."""
    for block in _blocks(table):
        if re.search(sign, block):
            for line in io.BytesIO(block):
                yield from table.dialect.others(table.dialect.split(line.decode())[: table.width])


def _parse(block: bytes, table: Table, separator: str | None, mark: str) -> pd.DataFrame | None:
    """The block's columns, or None unless every line has a cell for each of them."""
    words = table.dialect.missing
    try:
        # pandas pads short lines, so each gets one more cell, which must end up in the last column.
        frame = pd.read_csv(
            io.BytesIO(block.replace(b"\n", f"{separator or ' '}1\n".encode())),
            sep=separator or r"\s+",
            header=None,
            decimal=mark,
            converters={table.dialect.column: str},
            na_values=[*words, *map(str.upper, words), *map(str.title, words)],
            skipinitialspace=True,
            low_memory=False,
        )
    except (ValueError, IndexError, OverflowError):
        return None
    count = frame.shape[1] - 1
    if count < table.width or len(frame) != block.count(b"\n") or frame.pop(count).hasnans:
        return None
    if count > len(table.names):
        if frame.iloc[:, len(table.names) :].notna().to_numpy().any():
            return None
        return frame.iloc[:, : len(table.names)].copy()
    return frame


def _evened(block: bytes, table: Table, cells: Cells) -> bytes:
    """The block as plain CSV with lines of one length."""
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row, line in enumerate(io.BytesIO(block), len(cells.labels)):
        own = table.dialect.split(line[:-1].decode())
        writer.writerow(_fitted(table, row, own))
        if cells.beside is None and any(own[len(table.names) :]):
            cells.beside = row
    return file.getvalue().encode()


def _fitted(table: Table, row: int, own: list[str]) -> list[str]:
    """A row's cells, one for each name. Any more must be set apart by an empty cell."""
    count, width = len(table.names), table.width
    if len(own) < width or (any(own[count:]) and all(own[width : count + 1])):
        raise DataError(
            f"Line {table.line(row).number} has {len(own)} cells, but the header has {width}. "
            "Give every line a cell for each column; if numbers have decimal commas, save the "
            "file with semicolons."
        )
    return (own + [""] * (count - len(own)))[:count]


def _store(
    frame: pd.DataFrame, values: Array, kinds: Array, mark: str, missing: frozenset[str]
) -> None:
    numeric = np.array([dtype.kind in "fiu" for dtype in frame.dtypes], dtype=bool)
    values[:, len(numeric) :] = np.nan
    if numeric.all():
        values[:, : len(numeric)] = frame.to_numpy(dtype=float)
    else:
        values[:, np.flatnonzero(numeric)] = frame.loc[:, numeric].to_numpy(dtype=float)
        texts = frame.loc[:, ~numeric].to_numpy(dtype=object)
        codes, distinct = pd.factorize(texts.ravel())
        # A missing cell has the code -1, which picks the entry added at the end.
        read = np.array([read_cell(str(cell), mark, missing) for cell in [*distinct, ""]])
        for target, column in ((values, read[:, 0]), (kinds, read[:, 1])):
            target[:, np.flatnonzero(~numeric)] = column[codes].reshape(texts.shape)
    infinite = np.isinf(values)
    if infinite.any():
        values[infinite], kinds[infinite] = np.nan, FAULTY
