"""Get the values of a table's cells.

Text is parsed a block at a time. numpy finds where each cell ends, and pandas' C parser reads the
numbers as one long list. So the table's shape costs nothing, and a word slows only its own cell.
"""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain
from math import isfinite, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.exceptions import DataError
from factorpricing.files._layout import Table
from factorpricing.files._lines import Cell
from factorpricing.files._numbers import FAULTY, PERCENT, PLAIN, decimal_mark, read_cell

_BLOCK = 2**20
_ACROSS = 8  # cells to a line, for the C parser
_THREADS = 2
_BREAK = re.compile(b"\n")
_SPACE, _TAB, _NEWLINE, _QUOTE, _PERCENT_SIGN, _ZERO = b' \t\n"%0'


@dataclass
class Cells:
    """Every column but the dates'. ``kinds`` says what each cell was; see ``_numbers``."""

    values: Array
    kinds: Array
    labels: list[Cell] = field(default_factory=list)
    beside: int | None = None  # the first row with cells to the right of all these


class _Block(NamedTuple):
    """Rows of ``width`` cells, each cell ended by NUL, which no text holds."""

    data: bytearray
    text: Array  # the same memory
    ends: Array
    width: int


def read_cells(table: Table, decimal: str | None) -> Cells:
    if table.sheet.rows:
        return _stored_cells(table, decimal or find_decimal([table]))
    dialect, count = table.dialect, len(table.names)
    shape = sum(run.rows for run in table.runs), count - 1
    if shape[0] * table.width > sum(len(run.text) for run in table.runs):
        # Some row is short. Find it now, since the array could be vast.
        for row, line in enumerate(chain.from_iterable(map(io.BytesIO, _pieces(table)))):
            _fitted(table, row, dialect.split(line[:-1].decode()))
    cells = Cells(np.empty(shape, order="F"), np.zeros(shape, np.int8, order="F"))

    def store(block: _Block, rows: slice) -> None:
        values, kinds = _parse(block, decimal or ".", dialect.missing)
        date, last = dialect.column, block.width - 1
        cells.values[rows, last:] = np.nan
        for whole, part in ((cells.values, values), (cells.kinds, kinds)):
            whole[rows, :date], whole[rows, date:last] = part[:, :date], part[:, date + 1 :]

    # The C parser lets other threads run, so the next block is cut while it works.
    with ThreadPoolExecutor(_THREADS) as pool:
        pending: deque[Future[None]] = deque()
        for lines in _pieces(table):
            block = _cut(lines, dialect.separator)
            if block is None or not table.width <= block.width <= count:
                block = _cut(_evened(lines, table, cells), ",")
            assert block is not None
            start = len(cells.labels)
            dates = np.arange(dialect.column, len(block.ends), block.width)
            cells.labels += _take(block, dates).decode().split("\0")[:-1]
            if decimal is None and _has_comma(block):
                return read_cells(table, find_decimal([table]))
            pending.append(pool.submit(store, block, slice(start, len(cells.labels))))
            if len(pending) > _THREADS:
                pending.popleft().result()
        for task in pending:
            task.result()
    return cells


def _stored_cells(table: Table, mark: str) -> Cells:
    """A worksheet's numbers are taken as they are, and only its text cells are parsed."""

    def read(cell: Cell) -> tuple[float, int]:
        if isinstance(cell, str):
            return read_cell(cell, mark, table.dialect.missing)
        return (cell, PLAIN) if isinstance(cell, int | float) and isfinite(cell) else (nan, FAULTY)

    date, rows = table.dialect.column, [table.sheet.rows[k] for k in table.line_numbers()]
    both = np.array([[read(cell) for cell in row[:date] + row[date + 1 :]] for row in rows], float)
    return Cells(both[..., 0].copy("F"), both[..., 1].astype(np.int8), [row[date] for row in rows])


def find_decimal(tables: list[Table]) -> str:
    with_commas = (cell for table in tables for cell in _texts(table, True))
    return decimal_mark(with_commas, (cell for table in tables for cell in _texts(table, False)))


def _pieces(table: Table) -> Iterator[bytes]:
    """The rows, in pieces of whole lines."""
    parts, size = [], 0
    for run in table.runs:
        start = 0
        while start < len(run.text):
            found = _BREAK.search(run.text, start + _BLOCK - size)
            end = found.end() if found else len(run.text)
            parts.append(run.text[start:end])
            size, start = size + end - start, end
            if size >= _BLOCK:
                yield b"".join(parts)
                parts, size = [], 0
    if parts:
        yield b"".join(parts)


def _has_comma(block: _Block) -> bool:
    return b"," in block.data and bool(re.search(rb",\d", block.data))


def _texts(table: Table, with_commas: bool) -> Iterator[str]:
    """The text cells; ``with_commas``, only those of the blocks that have such numbers."""
    dialect = table.dialect
    if table.sheet.rows:
        for number in table.line_numbers():
            row = table.sheet.rows[number][: table.width]
            yield from dialect.others([cell if isinstance(cell, str) else "" for cell in row])
        return
    for lines in _pieces(table):
        block = _cut(lines, dialect.separator) if with_commas else None
        if block is None or _has_comma(block):
            for line in io.BytesIO(lines):
                yield from dialect.others(dialect.split(line.decode())[: table.width])


def _cut(lines: bytes, separator: str | None) -> _Block | None:
    """Mark the end of each cell. None if the rows differ in their number of cells."""
    data = bytearray(lines)
    text = np.frombuffer(data, np.uint8)
    between = text == _NEWLINE
    rows = np.flatnonzero(between)
    text[rows] = _SPACE
    if separator is None:
        between |= (text == _SPACE) | (text == _TAB)
        between[1:] &= ~between[:-1]  # Only the first of a run of spaces ends a cell.
        between[0] = False
    else:
        between |= text == ord(separator)
    if b'"' in data:
        marks = np.flatnonzero(between | (text == _QUOTE))
        is_quote = text[marks] == _QUOTE
        quotes, ends = marks[is_quote], marks[~(is_quote | np.logical_xor.accumulate(is_quote))]
        before = text[quotes[::2] - 1]
        if (np.searchsorted(quotes, rows) % 2).any() or (
            (before != _SPACE) & (before != ord(separator or "\t"))
        ).any():
            return None  # A quote is left open, or stands inside a cell.
        text[quotes] = _SPACE
    else:
        ends = np.flatnonzero(between)
    counts = np.diff(np.searchsorted(ends, rows, "right"), prepend=0)
    if counts.min() != counts.max() or not len(ends):
        return None
    text[ends] = 0
    return _Block(data, text, ends, int(counts[0]))


def _parse(block: _Block, mark: str, missing: frozenset[str]) -> tuple[Array, Array]:
    """The value and the kind of each cell, by row and column."""
    data, text, ends, width = block
    kinds = np.zeros(len(ends), np.int8)
    if b"%" in data:
        percent = (text[ends - 1] == _PERCENT_SIGN) & (text[ends - 2] - np.uint8(_ZERO) < 10)
        text[ends[percent] - 1], kinds[percent] = _SPACE, PERCENT
    values = _plain_numbers(block, mark, missing)
    if values is None:
        strange = bytes(chr(byte) not in f"0123456789+-eE{mark} \0" for byte in range(256))
        places = np.flatnonzero(np.frombuffer(data.translate(strange), bool))
        odd = np.searchsorted(ends, places)
        odd = odd[np.diff(odd, prepend=-1) > 0]
        lines = _take(block, odd)
        values = _plain_numbers(block, mark, missing)
        if values is None:  # Such as 2.5- or E1, which hold no strange character.
            rest = np.delete(np.arange(len(ends)), odd)
            values, odd, lines = np.empty(len(ends)), np.r_[odd, rest], lines + _take(block, rest)
        codes, distinct = pd.factorize(np.array(lines.split(b"\0")[:-1], dtype=object))
        read = np.array([read_cell(cell.decode(), mark, missing) for cell in distinct])
        values[odd], kinds[odd] = read[codes, 0], np.maximum(kinds[odd], read[codes, 1])
    if (infinite := np.isinf(values)).any():
        values[infinite], kinds[infinite] = np.nan, FAULTY
    return values.reshape(-1, width), kinds.reshape(-1, width)


def _take(block: _Block, cells: Array) -> bytes:
    """The text of some cells, which are left as zeros in the block."""
    ends = block.ends[cells]
    lengths = ends - np.where(cells > 0, block.ends[cells - 1], -1)
    places = np.repeat(ends + 1 - lengths.cumsum(), lengths) + np.arange(lengths.sum())
    taken = block.text[places]
    block.text[places] = _ZERO
    block.text[ends] = 0
    return bytes(taken.data)


def _plain_numbers(block: _Block, mark: str, missing: frozenset[str]) -> Array | None:
    """Every cell's value, or None unless all are plain numbers or missing."""
    # Zeros fill the last line, and one more keeps a column of True and False from passing.
    count = len(block.ends)
    zeros = [b"\0".join([b"0"] * cells) for cells in (_ACROSS - count % _ACROSS, _ACROSS)]
    lines = bytearray().join([block.text[: block.ends[-1] + 1].data, b"\n".join(zeros)])
    np.frombuffer(lines, np.uint8)[block.ends[_ACROSS - 1 :: _ACROSS]] = _NEWLINE
    try:
        frame = pd.read_csv(
            io.BytesIO(lines),
            sep="\0",
            header=None,
            decimal=mark,
            dtype=float,
            quoting=csv.QUOTE_NONE,
            na_values=[*missing, *map(str.upper, missing), "NaN"],
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except ValueError:
        return None
    return np.asarray(frame.to_numpy().flatten()[:count])


def _evened(block: bytes, table: Table, cells: Cells) -> bytes:
    """The block as plain CSV with lines of one length, and no quote inside a cell."""
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row, line in enumerate(io.BytesIO(block), len(cells.labels)):
        own = table.dialect.split(line[:-1].decode())
        writer.writerow(cell.replace('"', "\N{DOUBLE PRIME}") for cell in _fitted(table, row, own))
        if cells.beside is None and any(own[len(table.names) :]):
            cells.beside = row
    return file.getvalue().encode()


def _fitted(table: Table, row: int, own: list[str]) -> list[str]:
    """A row's cells, one for each name. Any more must be set apart by an empty cell."""
    count, width = len(table.names), table.width
    if len(own) < width or (any(own[count:]) and all(own[width : count + 1])):
        advice = "If the numbers have decimal commas, save the file with semicolons."
        if table.dialect.separator is None:
            advice = "Put a space between cells that touch, and write NA in each empty cell."
        raise DataError(
            f"Line {table.line(row).number} has {len(own)} cells, but the table has {width} "
            f"columns. Each line needs one cell for each column. {advice}"
        )
    return (own + [""] * (count - len(own)))[:count]
