"""Files as they are downloaded and saved give the clean file's result, or a DataError."""

import contextlib
import gzip
import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import factorpricing as fp

SPELLINGS = {
    "M": ["%Y%m", "%Y-%m", "%Y/%m", "%Ym%m", "%m/%Y", "%m.%Y", "%b-%y", "%b %Y", "%B %Y", "%Y%m.0",
          "%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d-%b-%y", "%Y-%m-%d 00:00:00"],
    "Q": ["%YQ%q", "%Y-Q%q", "%Y0%q", "%Y%q", "%Y%q.0000", "Q%q %Y", "%Y:%q", "%Y-%q", "%q/%Y", "%Y%m", "%Y-%m-%d"],
    "Y": ["%Y", "%Y%m", "%d.%m.%Y"],
    "D": ["%Y%m%d", "%Y-%m-%d", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%Y", "%b %d, %Y", "%d%b%Y", "%Y-%m-%dT16:00:00-05:00"],
}  # fmt: skip
NAMES = ["Mkt-RF", "SMALL LoBM", "10001", "10002", "Société", "a,b", "x;y", "S&P 500", "RF", "Mom"]


def read(text, *arguments, **options):
    return fp.read_returns(
        io.BytesIO(text if isinstance(text, bytes) else text.encode()), *arguments, **options
    )


def pack(content, packing):
    if packing != "zip":
        return gzip.compress(content) if packing == "gzip" else content
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._data.CSV", b"\0\5\26")
        archive.writestr("data.CSV", content)
    return buffer.getvalue()


@st.composite
def files(draw):
    """A table, and its bytes in one of the ways that people save it."""
    frequency = draw(st.sampled_from(list(SPELLINGS)))
    dates = pd.period_range(
        f"{draw(st.integers(1950, 1995))}-07-01", periods=draw(st.integers(14, 25)), freq=frequency
    )
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    values = rng.normal(0, 5, (len(dates), len(names))).round(2)
    values[rng.random(values.shape) < 0.1] = np.nan
    values[-1] = 1.25
    separator = draw(st.sampled_from([",", ";", "\t"]))
    comma, percent = draw(st.booleans()), draw(st.booleans())
    blank = draw(st.sampled_from(["", "NA", "#N/A", "-99.99", "-999", "."]))
    spelling, padding = (
        draw(st.sampled_from(SPELLINGS[frequency])),
        draw(st.sampled_from(["", "  "])),
    )

    def number(value):
        text = blank if np.isnan(value) else f"{value:.2f}" + "%" * percent
        return text.replace(".", ",") if comma and text != "." else text

    rows = [
        [date.strftime(spelling), *map(number, row)]
        for date, row in zip(dates, values, strict=True)
    ]
    rows = rows[::-1] if draw(st.booleans()) else rows
    rows.insert(
        0, [draw(st.sampled_from(["", "Date", "yyyymm"])), *(name + padding for name in names)]
    )
    if draw(st.booleans()):
        rows.insert(
            draw(st.integers(1, len(rows))),
            draw(st.sampled_from([[], [""] * len(rows[0]), ["# checked"]])),
        )
    rows = (
        draw(
            st.sampled_from([[], [["Returns, 1963 to 2015"], []], [["# note"]], [["2015 vintage"]]])
        )
        + rows
    )
    rows += draw(st.sampled_from([[], [[], ["Copyright 2015 Somebody"]]]))
    packing = draw(st.sampled_from(["plain", "gzip", "zip", "xlsx"]))
    if packing == "xlsx":
        buffer = io.BytesIO()
        pd.DataFrame([[*row, *[None] * (5 - len(row))] for row in rows]).to_excel(
            buffer, header=False, index=False, startrow=1, startcol=2
        )
        content = buffer.getvalue()
    else:
        lines = [
            separator.join(f'"{c}"' if separator in c else padding + c for c in row) for row in rows
        ]
        text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines)
        content = pack(
            text.encode(
                draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
            ),
            packing,
        )
    return pd.DataFrame(values, dates.to_timestamp() if frequency == "D" else dates, names), content


@pytest.mark.filterwarnings("ignore:The file is not UTF-8")
@settings(max_examples=250)
@given(files())
def test_round_trip(case):
    expected, content = case
    found = read(content)
    assert list(found.index) == list(expected.index)
    assert list(found) == list(expected)
    assert_array_equal(found, expected)


@settings(max_examples=300)
@given(files(), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), st.sampled_from(
    [b"", b"\n", b",", b'"', b"\0", b"\xff", b"1963", b";", b"-", b"e999", b" ", b"\n,a\n", b"99", b"%"]
)), min_size=1, max_size=4))  # fmt: skip
def test_mangled_files_give_a_table_or_a_data_error(case, edits):
    content = case[1]
    for where, cut, insert in edits:
        at = int(where * len(content))
        content = content[:at] + insert + content[at + cut :]
    with warnings.catch_warnings(), contextlib.suppress(fp.DataError):
        warnings.simplefilter("ignore", UserWarning)
        table = read(content)
        assert table.index.is_monotonic_increasing and table.index.is_unique
        assert not np.isinf(table.to_numpy()).any()


STACKED = """Prose from the 201509 database, with a comma.
Missing data are indicated by -99.99 or -999.

  Value Weighted -- Monthly
            Small          Big
          Low   High    Low   High
196307   1.00   2.00 -99.99   4.00
196308   5.00   6.00   7.00   8.00

  Value Weighted -- Annual
            Small          Big
          Low   High    Low   High
  1963   9.00  10.00  11.00  12.00

Copyright 2015
"""


def test_stacked_tables_with_two_line_headers(tmp_path):
    path = tmp_path / "table.zip"
    path.write_bytes(pack(STACKED.encode(), "zip"))
    assert fp.list_tables(path) == ["Value Weighted -- Monthly", "Value Weighted -- Annual"]
    monthly = fp.read_returns(str(path))
    assert list(monthly) == ["Small Low", "Small High", "Big Low", "Big High"]
    assert_array_equal(monthly, [[1, 2, np.nan, 4], [5, 6, 7, 8]])
    assert_frame_equal(fp.read_returns(path, "annual"), fp.read_returns(path, 1))
    assert fp.read_returns(path, 1).loc["1963", "Big High"] == 12
    for table in ("Value", "daily", 2):
        with pytest.raises(fp.DataError, match="1: 'Value Weighted -- Annual'"):
            fp.read_returns(path, table)


@pytest.mark.parametrize(
    "text",
    [
        '"","Date","A","B"\n"1","1963-07-31",1500.5,-2\n"2","1963-08-30",3,4\n',
        '"Date","A","B"\n"1","1963-07-31",1500.5,-2\n"2","1963-08-30",3,4\n',
        "A,B,\n1500.5,-2,196307\n3,4,196308\n",
        "year,month,A,B\n1963,7,1500.5,-2\n1963,8,3,4\n",
        "sep=;\nDate;A;B;\n;%;%;\n196307;1.500,5;−2;\n196308;3;4;\n",
        'Date,A,B\n196307,"1,500.5",(2)\nDate,A,B\n196308,3e0,+4\n',
        "% notes\n%date   A    B=x - y\n 196307  1500.5  -2\n 196308  3  4\n",
        "A,B\n196307,1500.5,-2\n196308,3,4\n",
    ],
)
def test_other_layouts(text):
    expected = pd.DataFrame(
        {"A": [1500.5, 3], "B": [-2.0, 4]},
        pd.period_range("1963-07", periods=2, freq="M", name="date"),
    )
    assert_frame_equal(read(text), expected)


def test_two_digit_years_span_a_century():
    dates = pd.period_range("1926-07", "2015-09", freq="M")
    assert list(
        read("Date,A\n" + "".join(f"{d.strftime('%b-%y')},1\n" for d in dates)).index
    ) == list(dates)


def test_ambiguities_name_the_option_that_settles_them():
    text = "Date,A\n01/01/2000,1\n01/02/2000,2\n01/03/2000,3\n"
    with pytest.raises(fp.DataError, match="'01/02/2000'.*dayfirst"):
        read(text)
    assert str(read(text, dayfirst=True).index[-1]) == "2000-03"
    assert str(read(text, dayfirst=False).index[-1].date()) == "2000-01-03"
    text = "Date;A\n196307;1,234\n196308;12,500\n"
    with pytest.raises(fp.DataError, match="'1,234'.*decimal"):
        read(text)
    assert (read(text, decimal=",").iloc[0, 0], read(text, decimal=".").iloc[0, 0]) == (1.234, 1234)
    content = "Date,Рынок\n196307,1\n".encode("cp1251")
    with pytest.warns(fp.FactorPricingWarning, match="encoding="):
        read(content)
    assert list(read(content, encoding="cp1251")) == ["Рынок"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,A\n196307,1.5\n196308,2.5\nMean,2.0\n", "Line 4"),
        ("Date,A,Remarks\n196307,1.5,fine\n196308,2.5,\n", "'Remarks'"),
    ],
)
def test_what_is_left_out_is_reported(text, message):
    with pytest.warns(fp.FactorPricingWarning, match=message):
        assert read(text).shape == (2, 1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("196307,1,2\n1963O8,3.5,4.5\n196309,5,6", "Line 3"),
        ("196306,#DIV/0!,#DIV/0!\n196307,1,2", "Line 2"),
        ("196307,1,2\n,3,4\n196309,5,6", "Line 3"),
        ("196307,1,2\n196308,3", "Line 3 has 2 cells"),
        ("196307,1,2\n196308,3,4,5", "Line 3 has 4 cells"),
        ("196307,1,2\n196308,x3,4", "Line 3 has 'x3' in column 'A'"),
        ("196307,1,2\n196308,1e999,4", "Line 3 has '1e999'"),
        ("196307,1%,2\n196308,0.03,4", "Line 3 has '0.03'"),
        ("196307,1,2\n196313,3,4", "'196313' is not a valid date"),
        ("196307,1,2\n196307,3,4", "same date"),
        ("196307,1,2\n1964,3,4", "different kinds"),
        ("1,1,2\n2,3,4\n3,1,1", "no rows.*date_format"),
        ("", "no rows"),
    ],
)
def test_errors(rows, message):
    with pytest.raises(fp.DataError, match=message):
        read("Date,A,B\n" + rows)


@pytest.mark.parametrize("packing", ["plain", "gzip", "zip"])
def test_size_limit_counts_decompressed_bytes(packing):
    with pytest.raises(fp.DataError, match="max_bytes"):
        read(pack(b"0" * 10**7, packing), max_bytes=10**6)


# The number of tables; then the first one's shape and dates.
KNOWN = {
    "french_2015/25_Portfolios_5x5.CSV": (9, (1071, 25), "1926-07", "2015-09"),
    "french_2015/25_Portfolios_5x5.txt": (9, (1071, 25), "1926-07", "2015-09"),
    "french_2015/49_Industry_Portfolios.CSV": (8, (1069, 49), "1926-07", "2015-07"),
    "french_2015/F-F_Benchmark_Factors_Quarterly.txt": (1, (357, 3), "1926Q3", "2015Q3"),
    "french_2015/F-F_Momentum_Factor.CSV": (2, (1065, 1), "1927-01", "2015-09"),
    "french_2015/F-F_Research_Data_5_Factors_2x3.CSV": (2, (627, 6), "1963-07", "2015-09"),
    "french_2015/F-F_Research_Data_Factors.CSV": (2, (1071, 4), "1926-07", "2015-09"),
    "french_2015/F-F_Research_Data_Factors.txt": (2, (1071, 4), "1926-07", "2015-09"),
    "french_2015/F-F_Research_Data_Factors_daily.CSV": (1, (23573, 4), "1926-07-01", "2015-09-30"),
    "french_2022/25_Portfolios_5x5.CSV": (10, (1146, 25), "1926-07", "2021-12"),
    "french_2022/F-F_Research_Data_Factors.CSV": (2, (1146, 4), "1926-07", "2021-12"),
    "other/cay.txt": (1, (229, 4), "1952Q1", "2009Q1"),
    "other/He_Kelly_Manela_Factors_And_Test_Assets.csv": (1, (172, 258), "1970Q1", "2012Q4"),
    "other/stocks_1963_1992.csv.gz": (1, (360, 1168), "1963-01", "1992-12"),
    "other/factors_1972_2013.csv": (1, (504, 4), "1972-01", "2013-12"),
    "other/returns_1972_2013.csv": (1, (504, 25), "1972-01", "2013-12"),
    "other/FFFactors.xlsx": (1, (708, 3), "1963-01", "2021-12"),
    "other/FFFactorsStar.xlsx": (1, (708, 3), "1963-01", "2021-12"),
    "other/testassets.xlsx": (1, (708, 35), "1963-01", "2021-12"),
}


@pytest.mark.parametrize("name", KNOWN)
def test_reference_files(data_folder, name):
    path, (tables, shape, *ends) = data_folder / name, KNOWN[name]
    table = fp.read_returns(path)
    assert (len(fp.list_tables(path)), table.shape) == (tables, shape)
    assert [str(date)[:10] for date in table.index[[0, -1]]] == ends
    if name.endswith("xlsx"):
        expected = pd.read_excel(path, index_col=0)
    elif name.endswith(("csv", "gz")):
        expected = pd.read_csv(path, index_col=0)
    else:
        rows = [line.replace(",", " ").split() for line in path.read_text().splitlines()]
        expected = np.array(
            [row[1:] for row in rows if row and row[0].isdigit()][: shape[0]], dtype=float
        )
    assert_allclose(table, np.where(expected == -99.99, np.nan, expected), rtol=1e-12)


def test_five_lines_from_two_downloaded_files(data_folder):
    returns = fp.read_returns(data_folder / "french_2022/25_Portfolios_5x5.CSV")
    factors = fp.read_returns(data_folder / "french_2022/F-F_Research_Data_Factors.CSV")
    res = fp.TwoPass.from_formula(
        "Mkt-RF + SMB + HML", factors, portfolios=returns, excess_of="RF"
    ).fit()
    assert (res.nobs, res.nassets) == (1146, 25)
    assert_allclose(res.params, factors.mean()[res.params.index], atol=0.1)


def test_the_stock_panel_fits_both_ways(data_folder):
    stocks = fp.read_returns(data_folder / "other/stocks_1963_1992.csv.gz")
    factors = fp.read_returns(data_folder / "french_2015/F-F_Research_Data_Factors.CSV") / 100
    options = {
        "formula": "1 + Mkt-RF + SMB + HML",
        "data": factors,
        "portfolios": stocks,
        "excess_of": "RF",
    }
    whole = fp.TwoPass.from_formula(**options).fit()
    with pytest.warns(fp.FactorPricingWarning, match="148 assets entered no regression"):
        rolling = fp.RollingTwoPass.from_formula(**options).fit()
    eligible = (stocks.notna().rolling(60, min_periods=1).sum().shift() >= 40) & stocks.notna()
    assert (whole.nassets, rolling.nassets) == (1168, eligible.any().sum())
    for res in (whole, rolling):
        assert "38.5% missing" in " ".join(str(res.summary()).split())
        assert ((res.bse > 0.0005) & (res.bse < 0.005)).all()


def interrupted(lines):
    rows = [f"{year}{month:02},1.5,2.5" for year in (1963, 1964) for month in range(1, 13)]
    return "\n".join(["date,A,B", *rows[:12], lines, *rows[12:]])


def test_a_line_in_the_middle_never_cuts_the_table_silently():
    for lines in ("NA,NA,NA", "#N/A,#N/A,#N/A", "\ndate,A,B", "(continued)"):
        assert len(read(interrupted(lines))) == 24
    for lines in ("Source changes here, see appendix", ",,revised", "\ndate,C,D"):
        with pytest.raises(fp.DataError, match="Line 1[45]"):
            read(interrupted(lines))
    with pytest.warns(fp.FactorPricingWarning, match="carry on"):
        assert len(read(interrupted("\nLater years\ndate,A,B"))) == 12


@pytest.mark.parametrize("head", ["Returns, monthly\n# date,A,B", "date,A,B\n,%,bp"])
def test_the_header_is_not_a_title_or_units(head):
    assert list(read(head + "\n196307,1,2\n")) == ["A", "B"]


def test_year_first_with_two_digits():
    dates = pd.period_range("2005-01", "2017-12", freq="M")
    assert list(
        read("Date,A\n" + "".join(f"{d.strftime('%y/%m/%d')},1\n" for d in dates)).index
    ) == list(dates)
