"""A line outside the dated rows is a note. The same line between dated rows is an error."""

import io
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import factorpricing as fp

INPUTS = Path(__file__).parents[1] / "inputs"
ROWS = [f"20010{k},{k}.5,-{k}.5" for k in range(1, 7)]
DAMAGED = [
    "2001O9,1.5,2.5",
    "2001O9,1,2",
    "#REF!,1.5,NA",
    ",1.5,2.5",
    "Jnu-01,x,1.5",
    "200109:,1,2",
]


def read(lines, *arguments, aligned=False):
    if aligned:
        lines = ["".join(f"{cell:>8}" for cell in line.split(",")) for line in lines]
    return fp.read_returns(io.StringIO("\n".join(lines)), *arguments)


def warns(message):
    return pytest.warns(fp.FactorPricingWarning, match=message)


@pytest.mark.parametrize(
    ("name", "names", "skipped", "rows", "notes"),
    [
        ("numbers_above_header", ["VAL", "MOM", "VAL_S", "MOM_S"], 5, 24, [3]),
        ("averages_below", ["Stocks", "Bills"], 1, 30, [34, 35]),
        ("rows_before_first_date", ["mood", "share"], 5, 30, [2, 3, 4, 5]),
    ],
)
def test_notes_give_one_warning(name, names, skipped, rows, notes):
    path = INPUTS / f"{name}.csv"
    with warns("left out") as caught:
        table = fp.read_returns(path)
    assert (list(table), len(table), len(caught)) == (names, rows, 1)
    assert_array_equal(
        table, pd.read_csv(path, header=None, index_col=0, skiprows=skipped, nrows=rows)
    )
    assert all(f"Line {number} " in str(caught[0].message) for number in notes)


@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("header", ["Date,A,B", ",A,B", "Date,10001,10002"])
@pytest.mark.parametrize("line", DAMAGED)
def test_a_damaged_row_is_named_at_the_edge_and_refused_inside(line, header, aligned):
    clean = read([header, *ROWS])
    for lines, number in (([line, *ROWS], 2), ([*ROWS, line], 8), ([*ROWS, "", line], 9)):
        with warns(f"Line {number} ") as caught:
            assert_frame_equal(read([header, *lines], aligned=aligned), clean)
        assert len(caught) == 1
    for lines in ([line], [line, header], [header, line], [line, "", "Later", header]):
        with pytest.raises(fp.DataError, match="Line [56] .*among the rows"):
            read([header, *ROWS[:3], *lines, *ROWS[3:]], aligned=aligned)


@pytest.mark.parametrize("line", ["20010", "200107 1 2", "200107;1.5;2.5"])
def test_a_last_line_that_is_cut_off_or_run_together(line):
    with warns("Line 8 "):
        assert len(read(["Date,A,B", *ROWS, line])) == 6


def test_many_notes_hide_neither_the_header_nor_a_damaged_row():
    with warns("Line 308 .*2001O7.* more") as caught:
        table = read(["Date,A,B", *[",.,0.3"] * 300, *ROWS, "2001O7,1.5,2.5"])
    assert (list(table), len(table), len(caught)) == (["A", "B"], 6, 1)


def test_a_damaged_first_row_is_not_a_header():
    with warns("names="), warns("Line 1 .*left out"):
        assert list(read(["2000I2,1.5,2.5", *ROWS])) == ["column.1", "column.2"]


def test_a_first_row_with_a_date_is_never_a_note():
    with pytest.raises(fp.DataError, match="Line 2 "):
        read([",A,B", "200012,1.2.3x,4.5y", *ROWS])


def test_notes_between_tables():
    lines = ["Date,A,B", *ROWS, "2001O7,1.5,2.5", "", "Annual", "Year,A,B", "2OOO,1.5,2.5"]
    lines += ["2001,3.5,4.5", "2002,5.5,6.5"]
    for table, number, rows in ((0, 8, 6), (1, 12, 2)):
        with warns(f"Line {number} "):
            assert len(read(lines, table)) == rows


def test_series_with_their_own_dates_share_the_warning():
    rows = [f"20010{k},{k}.5,20010{k + 1},-{k}.5" for k in range(1, 7)]
    with warns("Mean,3.5.*Mean,-3.5|Mean,-3.5.*Mean,3.5") as caught:
        assert read(["Date,A,Date,B", *rows, "Mean,3.5,Mean,-3.5"]).shape == (7, 2)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "line", ["Copyright 2015", "Source: CRSP,,", "1. See the text", "# 1.5,2,3"]
)
def test_prose_gives_no_warning(line):
    assert_frame_equal(read([line, "Date,A,B", *ROWS, line]), read(["Date,A,B", *ROWS]))
