"""Read and decompress bytes without ever holding more than the limit."""

import bz2
import copy
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from factorpricing.exceptions import DataError, SpecificationError

MAX_BYTES = 256 * 2**20

_STREAMS: dict[bytes, Any] = {
    rb"\x1f\x8b": partial(zlib.decompressobj, 16 + zlib.MAX_WBITS),
    rb"BZh\d(1AY&SY|\x17rE8P\x90)": bz2.BZ2Decompressor,
    rb"\xfd7zXZ\0": partial(lzma.LZMADecompressor, lzma.FORMAT_XZ),
}
_NOT_PADDING = re.compile(rb"[^\0\r\n]")


def too_large(max_bytes: int) -> DataError:
    return DataError(
        f"The file holds more than {max_bytes / 2**20:.4g} MiB after decompression, which could "
        "use up the memory. If you trust the file, pass a larger max_bytes=."
    )


@contextmanager
def damage_reported() -> Iterator[None]:
    try:
        yield
    except (DataError, SpecificationError, ImportError):
        raise
    except Exception as error:  # Damaged archives raise a dozen unrelated types.
        raise DataError(
            f"The file is damaged or encrypted ({error}). Download or save the file again."
        ) from error


def load(path: Any, max_bytes: int) -> tuple[bytes, bool]:
    """A file's bytes, and whether they are the UTF-8 of a file that was opened as text."""
    if isinstance(path, str) and "://" in path:
        raise SpecificationError("path is a URL, but only files can be read. Download the file.")
    if isinstance(path, str | os.PathLike):
        with Path(path).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # A pipe has none.
            if size > max_bytes:
                raise too_large(max_bytes)
            return (file.read(size), False) if size else _read(file, max_bytes)
    if not hasattr(path, "read"):
        raise SpecificationError(
            f"path must be a file's name or an open file, not a {type(path).__name__}."
        )
    return _read(path, max_bytes)


def _read(file: Any, max_bytes: int) -> tuple[bytes, bool]:
    content = io.BytesIO()
    while part := file.read(min(2**20, max_bytes + 1)):
        content.write(part.encode(errors="replace") if isinstance(part, str) else part)
        if content.tell() > max_bytes:
            raise too_large(max_bytes)
    return content.getvalue(), isinstance(part, str)


def decompress(content: bytes, max_bytes: int) -> bytes:
    """The inside of a gzip, bzip2 or xz file. Anything else comes back as it is."""
    start = next((start for mark, start in _STREAMS.items() if re.match(mark, content)), None)
    if start is None:
        return content
    # bz2.open and lzma.open take a damaged later stream for the end of the file.
    inside, at = io.BytesIO(), 0
    with damage_reported():
        while found := _NOT_PADDING.search(content, at):
            stream, at = start(), found.start()
            while not stream.eof:
                if not (part := content[at : at + 2**16]):
                    raise EOFError("the compressed data end too early")
                inside.write(stream.decompress(part, max_bytes + 1 - inside.tell()))
                at += len(part) - len(stream.unused_data)
                if inside.tell() > max_bytes:
                    raise too_large(max_bytes)
    return inside.getvalue()


def unzip(content: bytes, max_bytes: int) -> dict[str, bytes]:
    """Every file of a zip. Afterwards, its size records are known to be true."""
    with damage_reported(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = archive.infolist()
        if sum(max(entry.file_size, entry.compress_size) for entry in entries) > max_bytes:
            raise too_large(max_bytes)
        return {entry.filename: _inflate(archive, entry) for entry in entries}


def _inflate(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """zipfile inflates first and cuts to the recorded size afterwards, so it only fetches here."""
    stored = copy.copy(entry)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, entry.compress_size
    del stored.CRC
    data, most = archive.read(stored), entry.file_size + 1
    if entry.compress_type == zipfile.ZIP_DEFLATED:
        data = zlib.decompressobj(-zlib.MAX_WBITS).decompress(data, most)
    elif entry.compress_type == zipfile.ZIP_BZIP2:
        data = bz2.BZ2Decompressor().decompress(data, most)
    elif entry.compress_type == zipfile.ZIP_LZMA:
        # The header of an .lzma file: the settings, a dictionary's size, and an unknown length.
        window = min(int.from_bytes(data[5:9], "little"), most)
        header = data[4:5] + window.to_bytes(4, "little") + b"\xff" * 8
        data = lzma.LZMADecompressor(lzma.FORMAT_ALONE).decompress(header + data[9:], most)
    elif entry.compress_type != zipfile.ZIP_STORED:
        raise DataError("The zip file uses an unknown kind of compression. Unzip the file first.")
    if len(data) > entry.file_size:
        raise DataError(
            f"The file is damaged: {entry.filename!r} is larger than its size record says, and "
            "could exceed max_bytes. Download or save the file again."
        )
    if zlib.crc32(data) != entry.CRC:
        raise zipfile.BadZipFile(f"{entry.filename!r} fails its checksum")
    return data
