"""However dates are written, they give the right rows or a warning. Any other warning fails."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose

import factorpricing as fp

T = 72
R, F = reference.make_data(T, 9, 2)
EXPECTED = fp.TwoPass(R, F).fit().params
QUARTERS = pd.period_range("1950Q1", periods=T, freq="Q")


def warns(message):
    return pytest.warns(fp.FactorPricingWarning, match=message)


def dates(freq, start="1950-01-01", periods=T, **options):
    return pd.date_range(start, periods=periods, freq=freq, **options)


def stacked(table, labels):
    return table.set_axis(labels).rename_axis(index="date", columns="asset").unstack()


def wide(ours, theirs):
    return fp.TwoPass(R.set_axis(ours), F.set_axis(theirs)).fit()


def with_rate(ours, theirs):
    rate = pd.Series(np.linspace(1e-4, 2e-4, T), theirs)
    return fp.TwoPass(R.set_axis(ours) / 100, F.set_axis(ours) / 100, excess_of=rate).fit()


def long(ours, theirs):
    return fp.FamaMacBeth(stacked(R, ours), stacked(R[::-1], theirs).rename("x")).fit()


FITS = pytest.mark.parametrize("fit", [wide, with_rate, long])


# Periods that end in other months


@FITS
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (dates("QE-JAN"), QUARTERS),
        (dates("BQE-JAN"), dates("QS")),
        (dates("QE"), dates("QE-JAN")),
        (dates("QE-FEB"), QUARTERS),
        (dates("QE-JAN").to_period("Q-JAN"), dates("QE")),
        (dates("QE-JAN").strftime("%d.%m.%Y"), QUARTERS),
        (dates("YE-JAN"), dates("YS")),
        (dates("YE-JUN"), dates("YE")),
        (dates("6ME"), dates("6ME", "1950-06-01")),
    ],
)
def test_periods_that_end_in_other_months(fit, ours, theirs):
    with warns("different points"):
        assert fit(ours, theirs).cautions["dates"].count("different points") == 1


@FITS
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *((dates(freq), QUARTERS) for freq in ("QS", "BQS", "QE", "BQE", "QS-MAR")),
        (dates("QS").to_period("M"), dates("QE")),
        (dates("QE-JAN"), dates("BQE-JAN")),
        (dates("YS"), dates("YE")),
        (dates("6MS"), dates("6ME", "1950-06-01")),
    ],
)
def test_the_same_periods_match_in_silence(fit, ours, theirs):
    assert_allclose(fit(ours, theirs).params, fit(QUARTERS, QUARTERS).params)


def test_one_long_table_may_have_its_own_years():
    for labels in (dates("YE-JUN"), dates("YE-JUN").to_period("M")):
        assert "dates" not in long(labels, labels).cautions


@pytest.mark.parametrize("freq", ["QE-JAN", "QE-FEB", "YE-JAN"])
def test_a_file_does_not_hide_the_months_in_which_its_periods_end(tmp_path, freq):
    R.set_axis(dates(freq)).rename_axis("date").to_csv(tmp_path / "a.csv")
    with warns("do not start or end a calendar period"):
        assert_allclose(fp.read_returns(tmp_path / "a.csv"), R)


# Two frequencies in one table


@pytest.mark.parametrize(
    ("freq", "step", "names"),
    [
        ("ME", 3, "monthly.*quarterly"),
        ("ME", 6, "monthly.*semiannual"),
        ("QE", 4, "quarterly.*annual"),
        ("B", 5, "daily.*weekly"),
    ],
)
@pytest.mark.parametrize("sparse", [["f1"], ["RF"], list(R)])
def test_a_slower_series_joined_to_a_faster_one(freq, step, names, sparse):
    data = R.join(F).assign(RF=0.01 if freq == "B" else 0.3).set_axis(dates(freq))
    data[sparse] = data[sparse].iloc[step - 1 :: step]
    with warns(f"{names}.*compound"):
        res = fp.TwoPass.from_formula(". ~ f0 + f1", data, excess_of="RF").fit()
    assert "dates" in res.cautions and res.nobs == T // step


def test_other_holes_are_only_holes():
    with warns("Fill in the data"):
        assert "dates" not in fp.TwoPass(R, F.drop(F.index[3::3])).fit().cautions


# Time zones


@FITS
@pytest.mark.parametrize("freq", ["B", "MS"])
@pytest.mark.parametrize(
    ("home", "stored"),
    [
        ("Asia/Tokyo", "UTC"),
        ("Asia/Kolkata", "UTC"),
        ("Pacific/Auckland", "UTC"),
        ("Asia/Tokyo", "America/New_York"),
        ("America/New_York", "America/Los_Angeles"),
    ],
)
def test_midnights_stored_in_a_zone_further_west(fit, freq, home, stored):
    plain = dates(freq, "2003-01-01")
    moved = plain.tz_localize(home).tz_convert(stored)
    for other in (plain, plain.tz_localize(stored)):
        with pytest.warns(fp.FactorPricingWarning) as record:
            assert "dates" in fit(moved, other).cautions
        assert "time zones" in str(record[0].message)
    assert_allclose(fit(moved.tz_convert(home), plain).params, fit(plain, plain).params)


@pytest.mark.parametrize(
    ("freq", "zone", "time"),
    [
        ("B", "America/New_York", "0h"),
        ("MS", "America/New_York", "0h"),
        ("B", "America/New_York", "16h"),
        ("BME", "Europe/Berlin", "17h30min"),
        ("ME", "UTC", "23h59min59s"),
    ],
)
def test_times_that_keep_their_day_in_utc(freq, zone, time):
    plain = dates(freq, "2003-01-01")
    stamps = (plain + pd.Timedelta(time)).tz_localize(zone).tz_convert("UTC")
    assert_allclose(wide(stamps, plain).params, EXPECTED)


# The ends of subsamples

DAYS = dates("B", "1963-06-03")


def rows_between(labels, first, last):
    """The first and the last row of a subsample."""
    counter = pd.Series((np.arange(len(labels)) - 40) / 1e4, labels)
    table = fp.describe_returns(counter, subsamples={"a": (first, last)})
    return [round(1e4 * table[end].iloc[0]) + 40 for end in ("min", "max")]


@pytest.mark.parametrize(
    "labels",
    [
        dates("MS", "1961-11-01").strftime("%b-%y"),
        dates("MS", "1961-11-01").strftime("%d.%m.%Y"),
        DAYS.strftime("%d/%m/%Y"),
        DAYS.strftime("%Y%m%d").astype(int),
        pd.Index(100 * QUARTERS.year + QUARTERS.quarter),
        pd.Index(QUARTERS.year + (QUARTERS.quarter - 1) / 4),
        dates("W-FRI").to_period(),
        dates("YE-JUN").to_period(),
        dates("6ME"),
        DAYS.tz_localize("Asia/Tokyo"),
        DAYS.tz_localize("Asia/Tokyo").tz_convert("UTC"),
        dates("MS", tz="America/New_York"),
        dates("h", tz="Europe/Berlin"),
    ],
)
def test_ends_written_as_the_index_writes_them(labels):
    for first, last in ((20, 48), (3, 23)):
        assert rows_between(labels, labels[first], labels[last]) == [first, last]
        assert rows_between(labels[::-1], str(labels[first]), None) == [0, T - 1 - first]


@pytest.mark.parametrize(
    ("labels", "ends", "rows"),
    [
        (DAYS, ("01.07.1963", "Jul-63"), [20, 42]),
        (DAYS.strftime("%d/%m/%Y"), ("06/07/1963", "04/08/1963"), [25, 44]),  # on weekends
        (DAYS.strftime("%d/%m/%Y"), ("1963-07-01", 196307), [20, 42]),
        (DAYS, (pd.Period("1963-07-03", "W"), pd.Period("1963-07-10", "W")), [20, 29]),
        (DAYS + pd.Timedelta("16h"), (DAYS[3], DAYS[9].date()), [3, 9]),
        (DAYS.tz_localize("Asia/Tokyo"), (pd.Timestamp("1963-06-30 15:00Z"), None), [20, 71]),
        (dates("h", tz="Asia/Tokyo"), (pd.Timestamp("1950-01-01 00:00Z"), "1950-01-02"), [9, 47]),
        (dates("MS", "1920-01-01"), ("Mar-20", "Q2 21"), [2, 17]),
        (QUARTERS, ("1950-05-15", 1951), [1, 7]),
        ((100 * QUARTERS.year + QUARTERS.quarter).delete(3), (195004, 1951), [3, 6]),
    ],
)
def test_ends_that_are_not_labels(labels, ends, rows):
    assert rows_between(labels, *ends) == rows


def test_doubtful_ends():
    with warns("read as 1963-07-01"):
        assert rows_between(DAYS, "07/01/1963", None) == [20, 71]
    for end in ("soon", "1963-02-30", 5):
        with pytest.raises(fp.SpecificationError, match="written like the dates"):
            rows_between(DAYS, end, None)


# Calendar windows


def beta_dates(labels, window, **options):
    returns, factors = (x.set_axis(labels) for x in reference.make_data(len(labels), 3, 1))
    return list(map(str, fp.rolling_betas(returns, factors, window, **options).index.unique(1)))


@pytest.mark.parametrize(
    ("window", "first", "last"),
    [("1Y", "2001", "2002"), ("1Q", "2001Q1", "2002Q4"), ("1M", "2001-01", "2002-12")],
)
def test_a_few_days_at_an_end_of_the_sample_give_no_beta(window, first, last):
    days = pd.bdate_range("2000-12-21", "2003-01-09")
    found = beta_dates(days, window)
    assert (found[0], found[-1]) == (first, last)
    assert len(beta_dates(days, window, min_obs=5)) == len(found) + 2


@pytest.mark.parametrize(("freq", "years"), [("B", 1), ("W", 1), ("ME", 1), ("QE", 3)])
@pytest.mark.parametrize("start", ["2000-03-15", "2000-06-15", "2000-12-21"])
def test_years_have_the_rows_of_as_many_quarters(freq, years, start):
    labels = pd.date_range(start, "2012-12-31", freq=freq)
    expected = [q[:4] for q in beta_dates(labels, f"{4 * years}Q") if q.endswith("Q4")]
    assert beta_dates(labels, f"{years}Y") == expected


def test_a_half_year_counts_as_six_months():
    assert beta_dates(dates("6ME", "2000-12-31", 25), "6Y")[0] == "2004"  # 8 of 12 half-years


# Spellings of quarters

YEAR, QUARTER = np.array(QUARTERS.year), np.array(QUARTERS.quarter)
ROMAN = np.array(["I", "II", "III", "IV"])[QUARTER - 1]
DECIMAL = YEAR + (QUARTER - 1) / 4


@pytest.mark.parametrize(
    "labels",
    [
        DECIMAL,
        [f"{x:.2f}" for x in DECIMAL],
        [f"{x:g}".replace(".", ",") for x in DECIMAL],
        *([f"{y}{mark}{q}" for y, q in zip(YEAR, ROMAN, strict=True)] for mark in "-: "),
    ],
)
def test_spellings_of_quarters(labels, tmp_path):
    assert_allclose(wide(labels, QUARTERS).params, EXPECTED)
    assert_allclose(long(labels, QUARTERS).params, long(QUARTERS, QUARTERS).params)
    R.set_axis(labels).rename_axis("date").iloc[1:].to_csv(tmp_path / "a.csv")
    assert list(fp.read_returns(tmp_path / "a.csv").index) == list(QUARTERS[1:])


@pytest.mark.parametrize(
    ("name", "words", "periods"),
    [
        ("quarter", [f"Q{q}" for q in QUARTER], QUARTERS),
        ("period", [f"q{q}" for q in QUARTER], QUARTERS),
        ("qtr", ROMAN, QUARTERS),
        ("month", R.index.strftime("%b"), R.index),
    ],
)
def test_a_column_of_years_and_a_column_of_words(name, words, periods):
    table = R.reset_index(drop=True).assign(year=periods.year, **{name: words})
    assert_allclose(fp.TwoPass(table[::-1], F.set_axis(periods)).fit().params, EXPECTED)
    back = fp.to_wide(table.melt(["year", name]), ["year", name], "variable", "value")
    assert list(back.index) == list(periods)
    assert_allclose(back[R.columns], R)


def test_years_with_only_i_and_ii_have_halves():
    labels = [f"{year}-{half}" for year in range(1950, 1986) for half in ("I", "II")]
    assert_allclose(wide(labels, dates("6MS")).params, EXPECTED)
    with pytest.raises(fp.DataError, match="semiannual.*quarterly"):
        wide(labels, QUARTERS)


def test_prices_in_quarters_of_a_point_are_not_dates():
    data = R.join(F).reset_index(drop=True).assign(price=2200 - 1.75 * np.arange(T))
    res = fp.TwoPass.from_formula("f0 + f1", data, portfolios=list(R)).fit()
    assert list(res.period_premia.index) == list(range(T))


def test_to_wide_warns_when_it_relabels_quarters():
    dates = pd.date_range("2000-01-31", periods=8, freq="3ME")
    long = pd.DataFrame({"date": dates.repeat(2), "id": [1, 2] * 8, "ret": np.arange(16) / 100})
    with pytest.warns(fp.FactorPricingWarning, match="do not start or end a calendar period"):
        fp.to_wide(long, "date", "id", "ret")
