"""Files from terminals and spreadsheets: they are read rightly, or the cause is named."""

import bz2
import datetime
import io
import lzma
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import factorpricing as fp

INPUTS = Path(__file__).parents[1] / "inputs"


def read(text, **options):
    return fp.read_returns(io.StringIO(text), **options)


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("name", ["own_dates", "own_dates_spaced", "own_dates_yyyymm"])
def test_each_series_keeps_its_own_dates(name):
    table = fp.read_returns(INPUTS / f"{name}.csv")
    assert [name[:3] for name in table] == ["AAA", "BBB"]
    assert_array_equal(table.loc["2020-02":"2020-03"], [[1.2, np.nan], [1.3, 3.3]])
    assert table.loc["2020-05"].iloc[1] == 5.5


@pytest.mark.parametrize(
    "text",
    [
        "date,A,,date,B\n200101,1.5,,200102,4.5\n200102,2.5,,200103,5.5\n200103,3.5,,,\n",
        "Datum;A;Datum;B\n31.01.2001;1,5;28.02.2001;4,5\n28.02.2001;2,5;30.03.2001;5,5\n30.03.2001;3,5;;\n",
        "A date,A,B date,B\n2001-03,3.5,2001-03,5.5\n2001-02,2.5,2001-02,4.5\n2001-01,1.5,,\n",
        ",A,,B\n2001-01-31,1.5,2001-02-28,4.5\n2001-02-28,2.5,2001-03-31,5.5\n2001-03-31,3.5,,\n",
    ],
)  # fmt: skip
def test_other_forms_of_own_dates(text):
    assert_array_equal(read(text)[["A", "B"]], [[1.5, np.nan], [2.5, 4.5], [3.5, 5.5]])


def test_own_dates_in_a_workbook():
    days = pd.date_range("2020-01-31", periods=5, freq="ME").to_pydatetime()
    rows = [["Date", "A", "Date", "B"], *([days[k], k + 0.5, days[k + 1], -k] for k in range(4))]
    table = fp.read_returns(workbook(rows))
    assert_array_equal(table.loc["2020-02"], [1.5, 0])


def test_options_for_text_leave_stored_cells_alone():
    days = [datetime.date(2020, month, 1) for month in (1, 2, 3)]
    rows = [["Date", "A"], [days[0], 1.234], [days[1], 2.125], [days[2], "2,5"]]
    for options in ({}, {"decimal": ","}, {"date_format": "%d/%m/%Y"}):
        assert list(fp.read_returns(workbook(rows), **options)["A"]) == [1.234, 2.125, 2.5]
    rows[3][0] = "01/03/2020"
    table = fp.read_returns(workbook(rows), date_format="%d/%m/%Y")
    assert table.index.equals(pd.period_range("2020-01", periods=3, freq="M"))


@pytest.mark.parametrize(
    ("cell", "other", "value"),
    [
        ("1 234,5", "2,5", 1234.5),
        ("1\N{NO-BREAK SPACE}234,5", "2,5", 1234.5),
        ("1'234.5", "2.5", 1234.5),
        ("\N{EN DASH}1.5", "2.5", -1.5),
        ("\N{MINUS SIGN}1,5", "2,5", -1.5),
    ],
)
def test_the_first_row_is_read_like_the_others(cell, other, value):
    assert list(read(f"Date;A\n2020-01;{cell}\n2020-02;{other}\n")["A"]) == [value, 2.5]


def test_tickers_beside_the_first_dates():
    path = INPUTS / "ticker_beside_first_date.csv"
    raw = pd.read_csv(path, header=None)
    table = fp.read_returns(path)
    assert list(table) == ["AA Index", "BB Index", "CC Index"]
    for k, name in enumerate(table):
        own = table[name].dropna()
        assert list(own.index) == list(pd.to_datetime(raw[4 * k + 1]))
        assert_array_equal(own, raw[4 * k + 2])
    cells = raw.astype(object).where(raw.notna(), None).to_numpy().tolist()
    assert fp.read_returns(workbook(cells)).equals(table)
    assert read("Last prices\n\n" + path.read_text()).equals(table)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("AA,2001-01,1.5\n,2001-02,2.5\n,2001-03,3.5\n", ["AA"]),
        ("7203 JP,2001-01,1.5,BB,2001-02,4.5\n,2001-02,2.5,,2001-03,5.5\n,2001-03,3.5,,,\n", ["7203 JP", "BB"]),
        (",Date,Px,,Date,Px\nAA,2001-01,1.5,BB,2001-02,4.5\n,2001-02,2.5,,2001-03,5.5\n,2001-03,3.5,,,\n", ["AA Px", "BB Px"]),
    ],
)  # fmt: skip
def test_other_forms_of_tickers(text, names):
    table = read(text)
    assert list(table) == names
    assert_array_equal(table, np.array([[1.5, np.nan], [2.5, 4.5], [3.5, 5.5]])[:, : len(names)])


def test_the_national_accounts_are_turned():
    table = fp.read_returns(INPUTS / "dates_across_two_rows.csv")
    assert list(table) == ["Goods", "Services"]
    assert (len(table), str(table.index[-1])) == (24, "2006Q4")
    assert_array_equal(table.iloc[[0, -1]], [[2000.1, 4000.8], [2205.2, 4206.7]])


@pytest.mark.parametrize("separator", [",", ";", "\t", "  ", None])
@pytest.mark.parametrize("corner", ["Name", ""])
def test_other_tables_are_turned(separator, corner):
    dates = [corner, "2001Q1", "2001Q2", "2001Q3"]
    rows = [["Title"], [], dates, ["A a", 1, 2, 3], ["B", 4, 5, 6], ["A note"], [], dates]
    rows += [["C", 7, 8, 9], ["D", 7, 8, 9]]
    text = "\n".join((separator or "").join(map(str, row)) for row in rows)
    table, second = (
        fp.read_returns(io.StringIO(text) if separator else workbook(rows), k) for k in (0, 1)
    )
    assert list(map(str, table.index)) == dates[1:]
    assert table.to_dict("list") == {"A a": [1, 2, 3], "B": [4, 5, 6]}
    assert list(second) == ["C", "D"]


def test_a_turned_table_may_have_an_empty_column_and_a_line_break():
    table = read('"The\nname",,2001Q1,,2001Q2,2001Q3\nA,,1,,2,3\nB,,4,,5,6\n')
    assert table.to_dict("list") == {"A": [1, 2, 3], "B": [4, 5, 6]}


def test_messages_about_a_turned_table_count_its_columns():
    with pytest.warns(fp.FactorPricingWarning, match="Line 5.*a line means a column"):
        assert read("name,2020-01,2020-02,2020-03,Average\nA,1,2,3,2\nB,4,5,6,5\n").shape == (3, 2)


def test_a_heading_reaches_only_its_own_columns():
    assert list(fp.read_returns(INPUTS / "heading_to_the_right.csv"))[:3] == ["Mkt", "RF", "Net A"]
    with pytest.warns(fp.FactorPricingWarning, match="names are a guess"):
        fp.read_returns(INPUTS / "stacked_names.csv")


def test_an_opening_value_is_not_part_of_a_name():
    with pytest.warns(fp.FactorPricingWarning, match="Line 2"):
        assert list(fp.read_returns(INPUTS / "opening_value.csv")) == ["Return", "Wealth"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("touching.txt", "Line 3.*fixed-width"),
        ("overflow.txt", "Line 3.*asterisks"),
    ],
)
def test_a_refusal_names_the_cause(name, cause):
    with pytest.raises(fp.DataError, match=cause):
        fp.read_returns(INPUTS / name)


@pytest.mark.parametrize("module", [bz2, lzma])
@pytest.mark.parametrize("place", [0, 3, 20, -8])
def test_a_damaged_later_stream(module, place):
    first = module.compress(b"Date,A\n2020-01,1.5\n2020-02,2.5\n")
    second = bytearray(module.compress(b"2020-03,3.5\n2020-04,4.5\n"))
    assert len(fp.read_returns(io.BytesIO(first + second))) == 4
    second[place] ^= 0xFF
    with pytest.raises(fp.DataError, match="The file is damaged"):
        fp.read_returns(io.BytesIO(first + second))


@pytest.mark.parametrize("date_format", ["%Y-%W", "%Y-%U", "%G-%V"])
def test_a_week_without_its_day_is_refused(date_format):
    with pytest.raises(fp.SpecificationError, match="date_format"):
        read("Date,A\n2020-01,1.5\n2020-02,2.5\n", date_format=date_format)
