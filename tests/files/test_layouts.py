"""Names, dates and missing codes in awkward text files, and the options that overrule a guess."""

import contextlib
import csv
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import factorpricing as fp
from factorpricing.data.dates._parsing import parse_dates
from factorpricing.files import _cells

INPUTS = Path(__file__).parents[1] / "inputs"


def read(text, *arguments, **options):
    return fp.read_returns(io.StringIO(text), *arguments, **options)


def warns(message):
    return pytest.warns(fp.FactorPricingWarning, match=message)


def under(header, columns):
    """A header above two rows, with commas if it has any and otherwise in fields of seven."""
    cell = ",{}.5" if "," in header else "{:5}.5"
    row = "".join(map(cell.format, range(columns)))
    return f"{header}\n200101{row}\n200102{row}\n"


def months(start, count):
    return list(pd.period_range(start, periods=count, freq="M"))


@pytest.mark.parametrize(
    ("file", "names", "first"),
    [
        ("one_column_after_prose.txt", ["Fac"], 0.41),
        ("name_with_space.txt", ["Rm- Rf", "AAA", "BBB"], 0.41),
        ("name_with_equals.txt", ["<= 0", "Lo 30", "Hi 30"], 0.41),
        ("code_row_monthly.csv", ["AAA", "BBB", "CCC"], 1.5),
        ("name_code_currency.csv", ["ALPHA CO", "BETA CO"], 1.5),
        ("uneven_groups.txt", ["Mkt", "AA High", "AA Low", "BB High", "BB Low"], 0.43),
        ("spacer_column.csv", ["Small Low", "Small High", "Big Low", "Big High"], 1.1),
        ("three_line_header.txt", [f"{a} {b} AA {c}BB" for a in ("Small", "Big") for b in ("Lo", "Hi") for c in ("Lo", "Hi")], 0.75),
        ("na_na.csv", ["AAA Equity", "BBB Equity"], np.nan),
    ],
)  # fmt: skip
def test_names(file, names, first):
    table = fp.read_returns(INPUTS / file, dayfirst=False)
    assert (list(table), list(table.index)) == (names, months("2001-01", 3))
    assert_array_equal(table.iloc[0, 0], first)


@pytest.mark.parametrize(
    ("file", "tables", "names"),
    [
        ("F-F_Momentum_Factor.TXT", 2, ["Mom"]),
        ("F-F_Benchmark_Factors_Monthly.txt", 1, ["Rm- Rf", "SMB", "HML"]),
        ("Japan.Dat", 8, ["Mkt", *(f"{a} {b}" for a in ("BE/ME", "E/P", "CE/P", "Yld") for b in ("High", "Low")), "Yld Zero"]),
        ("25_Portfolios_ME_BETA_5x5.txt", 10, [f"{a} AllBM {b}" for a in ("Small", 2, 3, 4, "Big") for b in ("LoBet", 2, 3, 4, "HiBet")]),
    ],
)  # fmt: skip
def test_names_in_published_files(data_folder, file, tables, names):
    for table in range(tables):
        assert list(fp.read_returns(data_folder / "layouts" / file, table)) == names


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Date    Lo 30 Med 40  Hi 30", ["Lo 30", "Med 40", "Hi 30"]),
        ("         BM=1   BM=2", ["BM=1", "BM=2"]),
        ("            A      B\n        -----  -----", ["A", "B"]),
        ("          Small         Big\n    Mkt   Lo   Hi     Lo   Hi    RF", ["Mkt", "Small Lo", "Small Hi", "Big Lo", "Big Hi", "RF"]),
        ("Small Big\n Lo Hi Lo Hi", ["Small Lo", "Small Hi", "Big Lo", "Big Hi"]),
        ("Date,Mkt,S,,RF\n,,L,H,", ["Mkt", "S L", "S H", "RF"]),
        (",S,S,B,B\n,L,H,L,H\ndate,,,,", ["S L", "S H", "B L", "B H"]),
        ("Code,1(RI),2(RI)\nName,A,B\nCurrency,U$,E", ["A", "B"]),
        ("Date,A,B\nfactors,1,0\ntransform,5,2", ["A", "B"]),
        ("Date,A,B\n,USD,GBP", ["A", "B"]),
    ],
)  # fmt: skip
def test_other_headers(header, names):
    assert list(read(under(header, len(names)))) == names


def test_the_end_of_a_comment_is_not_part_of_a_name():
    assert list(fp.read_returns(INPUTS / "comment_ends_in_header.txt")) == ["c", "gap"]
    for header in ("/* Notes\ndate,A,B*/", '/* Notes\n"date","A","B" */', "/* date    A      B */"):
        assert list(read(under(header, 2))) == ["A", "B"]


def test_the_names_of_cay(data_folder):
    assert list(fp.read_returns(data_folder / "macro/cay_2015Q3.txt"))[-2:] == ["cay", "cay^MS"]


def test_a_heading_that_runs_down_its_column():
    path = INPUTS / "heading_runs_down.csv"
    with warns("words above the first number of 'Spending") as caught:
        table = fp.read_returns(path)
    assert (table.shape, len(caught)) == ((40, 2), 1)
    assert_array_equal(table, pd.read_csv(path, index_col=0).apply(pd.to_numeric, errors="coerce"))


def test_words_are_missing_only_above_the_first_number():
    text = "Year,A,B\n1950,per head,in percent\n1951,real,2%\n1952,1.5,3%\n"
    with warns("first number of 'A', 'B'") as caught:
        assert_array_equal(read(text), [[np.nan, np.nan], [np.nan, 2], [1.5, 3]])
    assert len(caught) == 1
    with pytest.raises(fp.DataError, match="Line 5 has 'real'"):
        read(text + "1953,real,4%\n")
    with pytest.raises(fp.DataError, match="Line 3 has '1.2.3'"):
        read(text.replace("real", "1.2.3"))


@pytest.mark.parametrize("header", ['Date,"A ""x""\nlong",B', 'Date,"A\n""x"", y","B\nC"'])
def test_quoted_names_and_line_numbers(header):
    expected = [name.replace("\n", " ") for name in next(csv.reader(io.StringIO(header)))[1:]]
    assert list(read(under(header, 2))) == expected
    with pytest.raises(fp.DataError, match=f"Line {len(header.splitlines()) + 3} has 'x'"):
        read(under(header, 2) + "200103,x,1\n")


@settings(max_examples=60)
@given(
    st.lists(st.integers(2, 4), min_size=2, max_size=4),
    st.sampled_from(["ruled", "<", "^", ">", "csv", "spaced csv"]),
    st.booleans(),
)
def test_grouped_headers_read_back(sizes, style, market):
    groups = {f"G {k}": [*["Lo", "Q 2", "Q 3"][: size - 1], "Hi"] for k, size in enumerate(sizes)}
    upper, lower = [""] * (1 + market), ["Date", "Mkt"][: 1 + market]
    if "csv" not in style:
        upper = [" " * (6 + 7 * market)]
    for group, own in groups.items():
        spacer = [""] * (style == "spaced csv")
        lower += [*spacer, *own]
        if "csv" in style:
            upper += [*spacer, group, *[""] * (len(own) - 1)]
        elif style == "ruled":
            upper.append("  " + f" {group} ".center(7 * len(own) - 2, "-"))
        else:
            upper.append(f"   {group:{style}{7 * len(own) - 3}}")
    row = [f"{k}.25" if name else "" for k, name in enumerate(lower)]
    rows = [lower, ["200101", *row[1:]], ["200102", *row[1:]]]
    if "csv" in style:
        lines = map(",".join, [upper, *rows])
    else:
        lines = ["".join(upper), *("".join(f"{c:>7}" for c in cells)[1:] for cells in rows)]
    table = read("\n".join(["Made-up returns", *lines]))
    expected = [f"{group} {name}" for group, own in groups.items() for name in own]
    assert list(table) == ["Mkt"] * market + expected
    assert list(table.iloc[1]) == [float(cell) for cell in row[1:] if cell]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ((INPUTS / "prose_no_header.txt").read_text(), [f"column.{k}" for k in range(1, 6)]),
        (under("Monthly returns", 1), ["column.1"]),
        (under("Returns, in percent, by month", 2), ["column.1", "column.2"]),
        (under("Date,A,A,B", 3), ["column.1", "column.2", "B"]),
        (under("Date,A", 2), ["column.1", "column.2"]),
        (under("Date,,B", 2), ["column.1", "B"]),
        (under("Company,A,B\nExchange,NYSE,LSE", 2), ["A", "B"]),
        (under("Food Beer Smoke", 3), ["Food", "Beer", "Smoke"]),
    ],
)
def test_names_in_doubt_warn_until_they_are_given(text, names):
    with warns("names="):
        table = read(text)
    assert list(table) == names
    own = list("uvwxy")[: len(names)]
    assert_frame_equal(read(text, names=own), table.set_axis(own, axis=1))
    assert list(read(text, names=["date", *own])) == own


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": ["x", "y", "z"]}, "3 names.*2 columns"),
        ({"names": ["x", "x"]}, "distinct"),
        ({"na_values": {"A": 1}}, "list"),
        ({"date_format": "yyyymm"}, "strptime"),
        ({"date_format": "%Y%m", "dayfirst": True}, "Leave out"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fp.SpecificationError, match=message):
        read(under("Date,A,B", 2), **options)


@pytest.mark.parametrize(
    "text",
    [
        (INPUTS / "side_table.csv").read_text(),
        "date,A,B\n200101,1.1,1.2,,mean,0.3\n200102,2.1,2.2\n200103,3.1,3.2\n",
    ],
)
def test_cells_beside_the_table(text):
    with warns("beside the table"):
        assert_array_equal(read(text), [[1.1, 1.2], [2.1, 2.2], [3.1, 3.2]])


def test_the_date_column_may_be_anywhere():
    with warns("'location'"):
        table = fp.read_returns(INPUTS / "words_before_date.csv")
    assert list(table["ret"]) == [0.01, 0.02, 0.03]
    head = "a,b,c,d,e,f,g,h,firms,date,ret,z\n"
    rows = "".join(f"x,FF25,x,x,x,x,x,x,2000,2001-0{m}-28,0.1,2\n" for m in (1, 2, 3))
    with warns("words"):
        assert list(read(head + rows).index) == months("2001-01", 3)
    with pytest.raises(fp.DataError, match="to_wide"):
        read(head + rows + rows)


@pytest.mark.parametrize("scale", [1, 100])
def test_a_missing_code_at_any_scale(scale):
    raw = pd.read_csv(INPUTS / "minus99.txt", sep="\t", skiprows=1, index_col=0) * scale
    text, code = raw.rename_axis("date").to_csv(), -99 * scale
    with warns(rf"{code} .*'Traded'.*6 cells.*na_values=\[\]"):
        table = read(text)
    assert_allclose(table, raw.mask(raw == code))
    assert_frame_equal(read(text, na_values=code), table)
    assert_allclose(read(text, na_values=[]), raw)


def test_the_liquidity_factor(data_folder):
    with warns("-99 "):
        traded = fp.read_returns(data_folder / "layouts/liq_data_1962_2023.txt").iloc[:, 2]
    assert (str(traded.first_valid_index()), traded.abs().max() < 1) == ("1968-01", True)


def test_na_values_add_to_the_usual_ones():
    text = "Date,A,B\n200101,ND,ND\n200102,-99.99,0\n200103,1.5,2\n"
    with pytest.raises(fp.DataError, match="Line 5.*na_values="):
        read(text + "200104,ND,1\n")
    assert read(text, na_values="ND").isna().sum().tolist() == [2, 1]
    assert read(text, na_values=["ND", 0]).isna().sum().tolist() == [2, 2]
    assert read(text.replace("ND", ""), na_values=[]).iloc[1, 0] == -99.99


def test_what_pandas_reads_as_missing_is_missing():
    from pandas._libs.parsers import STR_NA_VALUES

    for word in STR_NA_VALUES:
        table = read(f"Date,A,B\n200101,{word},{word}\n200102,1.5,{word} \n")
        assert_array_equal(table, [[np.nan, np.nan], [1.5, np.nan]])


def test_clean_data_are_read_without_a_warning(french):
    for scale in (1, 100):
        data = (french.select_dtypes("number") * scale).round(4)
        assert_allclose(read(data.to_csv()), data)


@pytest.mark.parametrize(
    ("file", "start", "count"),
    [
        ("year_dot_month_long.csv", "2019-01", 24),
        ("year_dot_month_short.csv", "2020-08", 7),
        ("first_of_month.csv", "2001-01", 24),
    ],
)
def test_months(file, start, count):
    expected = months(start, count)
    table = fp.read_returns(INPUTS / file)
    assert list(table.index) == expected
    raw = pd.read_csv(INPUTS / file)
    assert_array_equal(table, raw.iloc[:, 1:])
    workbook = io.BytesIO()
    raw.to_excel(workbook, index=False)
    assert_frame_equal(fp.read_returns(io.BytesIO(workbook.getvalue())), table)


@pytest.mark.parametrize("kind", [float, np.float32, str])
@pytest.mark.parametrize("spelling", ["{0.year}.{0.month:02}", "{0.year}.{0.month}"])
@pytest.mark.parametrize(("start", "count"), [("2019-01", 24), ("2020-10", 3), ("2020-09", 2)])
def test_october_in_the_labels_of_a_frame(kind, spelling, start, count):
    for expected in (months(start, count), months(start, count)[::-1]):
        labels = np.array([float(spelling.format(month)) for month in expected]).astype(kind)
        assert list(parse_dates(labels)) == expected


def test_year_dot_month_gives_the_same_premia(french):
    returns, factors = french.loc[:, "S1V1":"S5V5"], french[["MktRF", "SMB", "HML"]]
    dates = parse_dates(french.index)
    numbers = dates.year + dates.month / 100
    expected = fp.TwoPass(returns, factors).fit().params
    for dated in (returns.set_axis(numbers), returns.reset_index(drop=True).assign(date=numbers)):
        assert_allclose(fp.TwoPass(dated, factors).fit().params, expected)


def test_dates_that_stay_as_they_were():
    assert list(parse_dates([2020.3, 2020.4, 2021.1]).astype(str)) == ["2020Q3", "2020Q4", "2021Q1"]
    days = [f"1/{day}/{year}" for year in (2001, 2002) for day in (2, 3, 4)]
    with pytest.raises(fp.DataError, match="ambiguous"):
        parse_dates(days)


@pytest.mark.parametrize(
    ("labels", "date_format", "last"),
    [
        (["6307", "6308"], "%y%m", "1963-08"),
        (["200101", "200102"], "%y%m%d", "2020-01-02 00:00:00"),
        (["195204", "195301"], "%Y%m", "1953-01"),
        (["2020-01-02 09:30", "2020-01-02 09:31"], "%Y-%m-%d %H:%M", "2020-01-02 09:31:00"),
    ],
)
def test_date_format(labels, date_format, last):
    text = "Date,A\n" + "".join(f"{label},1.5\n" for label in labels)
    assert str(read(text, date_format=date_format).index[-1]) == last


def test_day_numbers_in_text():
    assert list(read("Date,A\n36922,1\n36950,2\n36980,3\n").index) == months("2001-01", 3)
    with warns("Stata"):
        read("Date,A\n15006,1\n15034,2\n15065,3\n")
    with pytest.raises(fp.DataError, match="heading such as Date"):
        read("x,A\n36922,1\n36950,2\n")


def test_blocks_join_up(monkeypatch):
    """Odd cells, a late decimal comma and an error are each found far from the first block."""
    monkeypatch.setattr(_cells, "_BLOCK", 64)
    rows = [f"{month};{k};{-k}" for k, month in enumerate(months("1990-01", 60))]
    rows[20], rows[30], rows[50] = "1991-09;n.A.;(20)", rows[30] + ";", '1994-03;"50,5";50-'
    expected = np.arange(60.0)[:, None] * [1, -1]
    expected[20, 0], expected[50, 0] = np.nan, 50.5
    assert_array_equal(read("\n".join(["Date;A;B", *rows])), expected)
    rows[55] = "1994-08;1"
    with pytest.raises(fp.DataError, match="Line 57 has 2 cells"):
        read("\n".join(["Date;A;B", *rows]))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("200012,1,2\n2001O1,NA,1.5\n200102,1,2", "Line 3"),
        ('200101,1,2\n"200102,1.5,2.5\n200103,1,2', "Line 3"),
        ('200101,1,2\n200102,1"234",2', "Line 3"),
        ("200101,1,5,2,5\n200102,1,6,2,6", "decimal commas"),
        ("200101,1,2\n" * 300_000, "to_wide"),
    ],
    ids=range(5),
)
def test_damaged_rows_are_never_skipped_or_repaired(rows, message):
    with pytest.raises(fp.DataError, match=message):
        read("Date,A,B\n" + rows)


def test_true_and_false_are_not_numbers():
    with warns("'B' holds words"):
        assert list(read("Date,A,B,C\n200101,1,True,2\n200102,1,False,2\n")) == ["A", "C"]


PIECES = [
    *(bytes([byte]) for byte in b'\n\n\r,,;\t|  "%#-.=(e\0\xff'),
    *b"200101 200102 2001 1/2/2001 36922 2020.1 1.5 -99 Date Lo NA --- month PK\x03\x04 \x1f\x8b".split(),
    b"\n200103,1,2\n",
    b"\n200104  1  2\n",
    "\xa0".encode(),
]


@settings(max_examples=400)
@given(st.binary() | st.lists(st.sampled_from(PIECES), min_size=5, max_size=40).map(b"".join))
def test_any_bytes_give_a_table_or_a_data_error(content):
    with warnings.catch_warnings(), contextlib.suppress(fp.DataError):
        warnings.simplefilter("ignore", fp.FactorPricingWarning)
        table = fp.read_returns(io.BytesIO(content))
        assert table.size and table.index.is_unique and table.columns.is_unique


@pytest.mark.parametrize(
    ("heading", "words", "freq"),
    [
        ("Quarter", ["Q1", "Q2", "Q3", "Q4"], "Q"),
        ("qtr", ["I", "II", "III", "IV"], "Q"),
        ("Month", pd.period_range("2000-01", "2000-12", freq="M").strftime("%b"), "M"),
    ],
)
@pytest.mark.parametrize("sep", [",", " "])
def test_a_year_beside_a_column_of_words(heading, words, freq, sep):
    keys = [(year, word) for year in (1990, 1991) for word in words]
    rows = [["Year", heading, "gdp"], *([*key, k + 0.5] for k, key in enumerate(keys))]
    frame = fp.read_returns(io.StringIO("\n".join(sep.join(map(str, row)) for row in rows)))
    assert frame.index.equals(pd.period_range("1990-01", periods=len(keys), freq=freq))
    assert frame.to_dict("list") == {"gdp": [k + 0.5 for k in range(len(keys))]}
