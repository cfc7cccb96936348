"""Workbooks, archives, and files of other kinds."""

import bz2
import datetime
import gzip
import io
import lzma
import pickle
import re
import struct
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import scipy.io
import xlwt
from numpy.testing import assert_array_equal

import factorpricing as fp

INPUTS = Path(__file__).parents[1] / "inputs"
CSV = b"Date,A\n200101,0.1\n200102,0.2\n200103,0.3\n"
ROWS = [["Date", "A"], [200101, 0.1], [200102, 0.2], [200103, 0.3]]
METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]


def read(content, *arguments, **options):
    return fp.read_returns(io.BytesIO(content), *arguments, **options)


def check(table):
    assert list(table.index.astype(str)) == ["2001-01", "2001-02", "2001-03"]
    assert table.to_dict("list") == {"A": [0.1, 0.2, 0.3]}


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def old_workbook(**sheets):
    book, plain, dated = xlwt.Workbook(), xlwt.easyxf(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell, dated if isinstance(cell, datetime.date) else plain)
    return book


def test_old_excel():
    check(fp.read_returns(INPUTS / "old_excel.xls"))
    rows = [ROWS[0], *([datetime.date(2001, k, 28), k / 10] for k in (1, 2, 3))]
    check(read(saved(old_workbook(Data=rows).save)))
    book = old_workbook(Data=[*ROWS, [200104]])
    book.get_sheet(0).row(4).set_cell_error(1, "#DIV/0!")
    with pytest.raises(fp.DataError, match="'Data': Line 5 has '#DIV/0!'"):
        read(saved(book.save))
    with pytest.warns(fp.FactorPricingWarning, match="recalculate and save"):
        read(saved(old_workbook(Data=[*ROWS, [200104, xlwt.Formula("B2*2")]]).save))


def test_day_numbers():
    table = fp.read_returns(INPUTS / "excel_day_numbers.xlsx")
    assert list(table.index.astype(str)) == ["2001-01", "2001-02", "2001-03"]
    book = workbook(Data=[ROWS[0], [35460, 0.1], [35488, 0.2], [35518, 0.3]])
    book.epoch = datetime.datetime(1904, 1, 1)
    check(read(saved(book.save)))


def test_hidden_sheets_come_last():
    sheets = {"Old": [["Date", "B"], [199901, 5]], "New": ROWS}
    new, old = workbook(**sheets), old_workbook(**sheets)
    new["Old"].sheet_state, new.active, old.get_sheet(0).visibility = "hidden", 1, 1
    for content in (saved(new.save), saved(old.save)):
        check(read(content))
        assert list(read(content, "Old")) == ["B"]
        with pytest.warns(fp.FactorPricingWarning, match="'Old' is hidden"):
            read(content, 1)


@pytest.mark.parametrize(
    "rows",
    [
        [*ROWS, [200104, "=B2*2"]],
        [["Date", "A", "B"], [200101, 0.1, "=B2*2"], [200102, 0.2, "=B3*2"]],
        [*ROWS, ["=A4+1", 0.4]],
        [ROWS[0], ["=200101", 0.1], ["=A2+1", 0.2]],
    ],
)
@pytest.mark.parametrize("stored", [b"<v/>", b"<v>0</v>"])
def test_formulas_without_a_stored_value(rows, stored):
    members = members_of(saved(workbook(Data=rows, Other=ROWS).save))
    name = "xl/worksheets/sheet1.xml"
    members[name] = re.sub(rb"<v ?/>|<v></v>", stored, members[name])
    with pytest.raises(fp.DataError, match="'Data'.*recalculate and save"):
        read(zipped(members))
    check(read(zipped(members), "Other"))


def test_calculated_formulas():
    members = members_of(saved(workbook(Data=[*ROWS[:3], [200103, "=B2+B3"]]).save))
    name = "xl/worksheets/sheet1.xml"
    members[name] = re.sub(rb"<v ?/>|<v></v>", b"<v>0.3</v>", members[name])
    check(read(zipped(members)))


def test_one_sheet_never_blocks_another():
    path = INPUTS / "good_sheet_and_scratch_sheet.xlsx"
    check(fp.read_returns(path, "Monthly"))
    with pytest.raises(fp.DataError, match="In 'scratch': Line 5"):
        fp.read_returns(path, "scratch")


def with_empty_formulas(rows):
    """As an xlsx and an xls workbook, in which each "=" is a formula that gives empty text."""
    new = [['=""' if cell == "=" else cell for cell in row] for row in rows]
    old = [[xlwt.Formula('""') if cell == "=" else cell for cell in row] for row in rows]
    members, name = members_of(saved(workbook(Data=new).save)), "xl/worksheets/sheet1.xml"
    members[name] = re.sub(rb"(<c r=\"\w+\")><f>", rb'\1 t="str"><f>', members[name])
    members["xl/workbook.xml"] = members["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    return zipped(members), saved(old_workbook(Data=old).save)


def test_empty_formulas_matter_only_in_the_table():
    for rows in ([["="], *ROWS], [*ROWS, ["=", "="]], [[*row, None, "="] for row in ROWS]):
        for content in with_empty_formulas(rows):
            check(read(content))
    for content in with_empty_formulas([*ROWS, [200104, "="]]):
        with pytest.warns(fp.FactorPricingWarning, match="formulas hold empty text"):
            assert read(content)["A"].isna().tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    "bad",
    [
        [*ROWS[:2], ["x", 1.5], *ROWS[2:]],
        [ROWS[0], ["=1", "=2"]],
        [["Data"], *ROWS, [200104, "x"]],
        [[1] * 3000, *[[1]] * 500],
    ],
    ids=["stray line", "formulas", "same title", "too wide"],
)
def test_only_the_named_sheet_can_fail(bad):
    check(read(saved(workbook(Scratch=bad, Data=ROWS).save), "Data", max_bytes=2**20))
    both = workbook(Scratch=bad, Data=[*ROWS[:3], ["y", 2.5], ROWS[3]])
    with pytest.raises(fp.DataError, match="In 'Data': Line 4"):
        read(saved(both.save), "Data", max_bytes=2**20)


def test_titles_show_the_sheets():
    path = INPUTS / "sheet_titles.xlsx"
    titles = fp.list_tables(path)
    assert titles == ["AAA: STOCKS Totals", "BBB: STOCKS Totals"]
    for table in ("BBB", titles[1]):
        assert fp.read_returns(path, table)["All"].iloc[0] == 1.4


def test_formatted_empty_cells_far_away():
    book = workbook(Data=ROWS)
    for place in ("XFD1", "XFD100000"):
        book["Data"][place].number_format = "0.00"
    check(read(saved(book.save), max_bytes=2**20))
    book["Data"]["A200000"] = "The end"
    check(read(saved(book.save), max_bytes=2**20))


@pytest.mark.parametrize("method", METHODS)
def test_a_zip_with_documents(method):
    others = {"a.pdf": b"%PDF-1.4\n2001 1 2\n", "b.png": b"\x89PNG\0\0\xff", "c.txt": b"Caf\xe9"}
    check(read(zipped({**others, "data.csv": CSV}, method)))
    check(read(zipped({**others, "data.xlsx": saved(workbook(Data=ROWS).save)}, method)))


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_files(module):
    check(read(module.compress(CSV)))
    with pytest.raises(fp.DataError, match="max_bytes"):
        read(module.compress(CSV * 1000), max_bytes=10_000)


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("name", ["data.csv", "xl/worksheets/sheet1.xml"])
def test_a_false_size_record_is_refused_within_the_limit(method, name):
    members = members_of(saved(workbook(Data=ROWS).save)) if name.startswith("xl") else {}
    members.pop(name, None)
    content = bytearray(zipped({**members, name: b"0" * 2**23}, method))
    struct.pack_into("<I", content, content.rindex(b"PK\1\2") + 24, 100)
    tracemalloc.start()
    try:
        with pytest.raises(fp.DataError, match="size record"):
            read(content, max_bytes=2**20)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_a_file_over_the_limit_is_refused(tmp_path):
    path = tmp_path / "data.csv"
    path.write_bytes(CSV)
    assert_array_equal(fp.read_returns(path, max_bytes=len(CSV)), [[0.1], [0.2], [0.3]])
    with pytest.raises(fp.DataError, match="max_bytes"):
        fp.read_returns(path, max_bytes=len(CSV) - 1)


@pytest.mark.parametrize(
    ("content", "reader"),
    [
        ((INPUTS / "stata.dta").read_bytes(), "Stata.*pandas.read_stata"),
        (saved(pd.DataFrame({"a": [1.5]}).to_stata), "Stata.*pandas.read_stata"),
        (b"PAR1\x15\x04\x15\x10", "Parquet.*pandas.read_parquet"),
        (bytes(12) + b"\xc2\xea\x81\x60", "SAS.*pandas.read_sas"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD", "SAS.*pandas.read_sas"),
        (gzip.compress(b"X\n\0\0\0\3\0\4"), "an R file.*read_r"),
        (lzma.compress(b"RDX3\nX\n\0\0\0\3"), "an R file.*read_r"),
        (saved(lambda file: scipy.io.savemat(file, {"a": 1.5})), "MATLAB.*scipy.io.loadmat"),
        (saved(lambda file: scipy.io.savemat(file, {"a": 1.5}, format="4")), "MATLAB.*loadmat"),
        (pickle.dumps({"a": 1.5}), "pickle.*pandas.read_pickle"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_kinds_of_file_are_named(content, reader):
    for packed in (content, zipped({"data": content})):
        with pytest.raises(fp.DataError, match=reader):
            read(packed)
