"""Tell what a file is, and get its text as one or more sheets."""

import codecs
import re
from pathlib import PurePosixPath
from typing import Any

from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.files._lines import Sheet
from factorpricing.files._packing import decompress, load, unzip
from factorpricing.files._workbook import xls_sheets, xlsx_sheets

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

# How other kinds of file begin, what they are, and what reads them.
_OTHER_KINDS = [
    (rb"<stata_dta>|[\x66-\x73][\0-\x02]\x01\0", "a Stata", "pandas.read_stata"),
    (rb"PAR1[\0-\x08\x15]", "a Parquet", "pandas.read_parquet"),
    (rb"ARROW1\0|FEA1\0", "a Feather", "pandas.read_feather"),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS", "pandas.read_sas"),
    (rb"\$FL[23]@", "an SPSS", "pandas.read_spss"),
    (rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n", "an R", "pyreadr.read_r"),
    (rb"MATLAB 7\.3 MAT", "a MATLAB 7.3", "h5py.File (scipy.io.loadmat needs save -v7)"),
    (rb"MATLAB 5\.0 MAT|\0{4}.{8}\0{4}.\0{3}\w+\0", "a MATLAB", "scipy.io.loadmat"),
    (rb"\x89HDF\r\n", "an HDF5", "pandas.read_hdf"),
    (rb"\x93NUMPY", "a NumPy", "numpy.load"),
    (rb"\x80[\x02-\x05][\x95c}\](]", "a pickle", "pandas.read_pickle, if you trust its source"),
    (rb"SQLite format 3\0", "an SQLite", "pandas.read_sql"),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis", "an OpenDocument", "pandas.read_excel"),
    (rb"(?i)\s*<(!doctype html|html|table)[\s>]", "an HTML", "pandas.read_html"),
    (rb"\s*<\?xml ", "an XML", "pandas.read_xml"),
    (rb'\s*(\[\s*)?\{\s*"', "a JSON", "pandas.read_json"),
    (rb"%PDF-\d", "a PDF", ""),
]


class _OtherKind(DataError):
    """The file is sound, but is neither text nor a workbook."""


def _other_kind(kind: str, reader: str = "") -> _OtherKind:
    remedy = f"Read the file with {reader}, or save" if reader else "Save"
    return _OtherKind(f"This is {kind} file, which is not supported. {remedy} the table as CSV.")


def read_sheets(path: Any, encoding: str | None, max_bytes: int) -> list[Sheet]:
    content, decoded = load(path, max_bytes)
    try:
        return [_text(content, "utf-8")] if decoded else _sheets(content, encoding, max_bytes)
    except _OtherKind as error:
        raise DataError(str(error)) from None


def _sheets(
    content: bytes, encoding: str | None, max_bytes: int, in_zip: bool = False
) -> list[Sheet]:
    content = decompress(content, max_bytes)
    for mark, kind, reader in _OTHER_KINDS:
        if re.match(mark, content[:200], re.DOTALL):
            raise _other_kind(kind, reader)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        if "WordDocument".encode("utf-16-le") in content and in_zip:
            raise _other_kind("a Word")
        return xls_sheets(content, max_bytes)
    if not content.startswith(b"PK\x03\x04"):
        return [_text(content, encoding)]
    members = unzip(content, max_bytes)
    if "xl/workbook.bin" in members:
        raise _other_kind("an .xlsb", "pandas.read_excel")
    if "[Content_Types].xml" in members:
        if b"spreadsheetml" not in members["[Content_Types].xml"]:
            raise _other_kind("a Word, PowerPoint or other Office")
        return xlsx_sheets(content, members, max_bytes)
    if in_zip:
        return [Sheet(error="This is a zip file inside a zip file. Unzip the outer file first.")]
    return _zipped(members, encoding, max_bytes)


def _zipped(members: dict[str, bytes], encoding: str | None, max_bytes: int) -> list[Sheet]:
    """The sheets of a zip's files. Documents and other kinds of file beside them are passed by."""
    sheets, others = [], []
    room = max_bytes - sum(map(len, members.values()))
    for name in list(members):
        content = members.pop(name)
        if name.endswith("/") or PurePosixPath(name).name.startswith("."):
            continue
        try:
            found = _sheets(content, encoding, room + len(content), in_zip=True)
        except _OtherKind as error:
            others.append(f"In {name!r}: {error}")
            continue
        except DataError as error:
            found = [Sheet(error=str(error))]
        room -= max(0, sum(len(sheet.text) for sheet in found) - len(content))
        sheets += [sheet._replace(name=sheet.name or name) for sheet in found]
    if others and not sheets:
        raise DataError(others[0])
    return sheets


def _text(content: bytes, encoding: str | None) -> Sheet:
    name = encoding or next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), None
    )
    head, warning, binary = content[:2000], "", False
    if name is None and head.count(0) > len(head) / 4:
        name = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        binary = min(head[1::2].count(0), head[::2].count(0)) > len(head) / 20
    try:
        if name not in (None, "utf-8") or not content.isascii():
            content = content.decode(name or "utf-8").encode()
    except LookupError:
        raise SpecificationError(
            f"encoding={encoding!r} is unknown. Try 'cp1252' or 'utf-16'."
        ) from None
    except UnicodeError:
        if name is not None and not binary:
            raise DataError(f"The file is not {name} text. Pass the right encoding=.") from None
        content = content.decode("cp1252", errors="replace").encode()
        warning = (
            "The file is not UTF-8, so the text was read as Windows-1252. This affects only "
            "accented letters in names. If the names look wrong, pass encoding=."
        )
    if b"\0" in content:
        raise _OtherKind(
            "The file has NUL bytes, so the file is not text. The file is not an Excel workbook "
            "or an archive either. Save the table as CSV."
        )
    content = content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in content:
        if re.search(rb"\r[^\r\n]", content):  # Some lines end in CR alone.
            content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        content = content.replace(b"\r", b"")
    return Sheet(text=content, warning=warning)
