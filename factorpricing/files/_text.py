"""Get the text out of a file, whatever it is packed or encoded in."""

import codecs
import csv
import gzip
import io
import os
import zipfile
from pathlib import Path
from typing import IO, Any, NamedTuple

from factorpricing._messages import warn
from factorpricing.exceptions import DataError, SpecificationError

MAX_BYTES = 256 * 2**20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class Sheet(NamedTuple):
    """A text file, or a worksheet written out as CSV. ``name`` is its name in an archive."""

    name: str
    text: str


def read_sheets(path: Any, encoding: str | None, max_bytes: int) -> list[Sheet]:
    if isinstance(path, str) and "://" in path:
        raise SpecificationError("read_returns reads files, not URLs. Download the file first.")
    if isinstance(path, str | os.PathLike):
        with Path(path).expanduser().open("rb") as file:
            content = _read(file, max_bytes)
    elif hasattr(path, "read"):
        content = _read(path, max_bytes)
    else:
        raise SpecificationError(
            f"path must be a file's name or an open file, not a {type(path).__name__}."
        )
    if isinstance(content, str):
        return [Sheet("", content.removeprefix("\ufeff"))]
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("This is an old or encrypted Excel file. Save it as plain .xlsx or CSV.")
    try:
        members = _unpack(content, max_bytes)
    except DataError:
        raise
    except Exception as error:  # Damaged archives raise a dozen unrelated types.
        raise DataError(
            f"The file is damaged or encrypted ({error}). Download or save it again."
        ) from error
    return [
        Sheet(name, part if isinstance(part, str) else _decode(part, encoding))
        for name, part in members
    ]


def _too_large(max_bytes: int) -> DataError:
    return DataError(
        f"The file holds more than {max_bytes / 2**20:.4g} MiB once decompressed. If you trust it "
        "and have the memory, raise max_bytes."
    )


def _read(file: IO[Any] | gzip.GzipFile, max_bytes: int) -> Any:
    parts, size = [], 0
    while part := file.read(2**22):
        parts.append(part)
        size += len(part)
        if size > max_bytes:
            raise _too_large(max_bytes)
    return part.join(parts)


def _unpack(content: bytes, max_bytes: int) -> list[tuple[str, bytes | str]]:
    if content.startswith(b"\x1f\x8b"):
        content = _read(gzip.GzipFile(fileobj=io.BytesIO(content)), max_bytes)
    if not content.startswith(b"PK\x03\x04"):
        return [("", content)]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile stops at the size that an entry declares, so the declared sizes are a bound.
        if sum(entry.file_size for entry in archive.infolist()) > max_bytes:
            raise _too_large(max_bytes)
        if "[Content_Types].xml" in archive.namelist():
            return _worksheets(content, max_bytes)
        names = [
            name
            for name in archive.namelist()
            if not name.endswith("/") and not Path(name).name.startswith(".")
        ]
        members: list[tuple[str, bytes | str]] = []
        for name in names:
            with archive.open(name) as member:
                members.append((name, _read(member, max_bytes)))
        return members


def _worksheets(content: bytes, max_bytes: int) -> list[tuple[str, bytes | str]]:
    from openpyxl import load_workbook

    sheets: list[tuple[str, bytes | str]] = []
    size = 0
    for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly, which would cut rows off.
        rows = []
        for row in sheet.values:
            rows.append([" ".join(str(cell).split()) if cell is not None else "" for cell in row])
            size += 1 + len(row) + sum(map(len, rows[-1]))
            if size > max_bytes:
                raise _too_large(max_bytes)
        width = max(map(len, rows), default=0)
        if width * len(rows) > max_bytes:
            raise _too_large(max_bytes)
        text = io.StringIO()
        csv.writer(text).writerows(row + [""] * (width - len(row)) for row in rows)
        sheets.append((sheet.title, text.getvalue()))
    return sheets


def _decode(content: bytes, encoding: str | None) -> str:
    name = encoding or next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), None
    )
    head = content[:2000]
    if name is None and head.count(0) > len(head) / 4:
        name = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(name or "utf-8")
    except LookupError:
        raise SpecificationError(
            f"encoding={encoding!r} is unknown. Try 'cp1252' or 'utf-16'."
        ) from None
    except UnicodeError:
        if name is not None:
            raise DataError(f"The file is not valid {name}. Pass the right encoding=.") from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(
                "The file is not UTF-8, so it was read as Windows-1252. That affects only accented "
                "letters in names; if they look wrong, pass encoding=."
            )
    if "\0" in text:
        raise DataError(
            "The file is not a text table, a zip or gzip of one, or an .xlsx. Save it as CSV."
        )
    return text.removeprefix("\ufeff").removesuffix("\x1a")
