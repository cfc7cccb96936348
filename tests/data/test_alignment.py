"""Data as users have them: mismatched dates, odd types, wrong units, other frequencies."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import factorpricing as fp

R, F = reference.make_data(72, 10, 2)
CLEAN = fp.FourSplit(R, F).fit(bandwidth=3)  # Its blocks and lags also notice a wrong order.
DATES = {
    "periods": lambda d: d,
    "month starts": lambda d: d.to_timestamp(),
    "month ends": lambda d: d.to_timestamp(how="end").to_period("D").to_timestamp(),
    "last weekday": lambda d: d.to_timestamp().shift(1, "BME"),
    "time zone": lambda d: d.to_timestamp().tz_localize("Asia/Tokyo"),
    "integers": lambda d: d.set_axis(d.index.year * 100 + d.index.month),
    "floats": lambda d: d.set_axis(d.index.year * 100.0 + d.index.month),
    "strings": lambda d: d.set_axis(d.index.strftime("%b-%y")),
    "date objects": lambda d: d.set_axis(d.index.to_timestamp().date),
    "datetime column": lambda d: d.to_timestamp().reset_index(),
    "integer column": lambda d: d.assign(yyyymm=d.index.year * 100 + d.index.month).reset_index(
        drop=True
    ),
    "text column": lambda d: d.assign(when=d.index.strftime("%d.%m.%Y")).reset_index(drop=True),
    "year and month": lambda d: d.assign(Year=d.index.year, Month=d.index.month).reset_index(
        drop=True
    ),
    "column and index": lambda d: d.assign(date=d.index),
}


def assert_clean(returns, factors):
    res = fp.FourSplit(returns, factors).fit(bandwidth=3)
    assert_allclose([res.params, res.bse], [CLEAN.params, CLEAN.bse])
    return res


@pytest.mark.parametrize("spelling", DATES)
def test_matched_by_calendar_period(spelling):
    spell = DATES[spelling]
    assert_clean(spell(R).sample(frac=1, random_state=0), DATES["month ends"](F))
    assert_clean(DATES["month starts"](R), spell(F).iloc[::-1])
    assert_clean(spell(R).iloc[::-1], spell(F).iloc[::-1])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (
            pd.period_range("1970Q1", periods=72, freq="Q"),
            pd.date_range("1970-01", periods=72, freq="QS"),
        ),
        (
            pd.date_range("1970-03", periods=72, freq="QE"),
            [y * 100 + q for y in range(1970, 1988) for q in (1, 2, 3, 4)],
        ),
        (pd.period_range("1930", periods=72, freq="Y"), range(1930, 2002)),
        (
            pd.date_range("2001-01-01", periods=72, freq="W-FRI"),
            pd.date_range("2001-01-01", periods=72, freq="W-FRI").to_period(),
        ),
        (
            pd.bdate_range("2001-01-01", periods=72),
            pd.bdate_range("2001-01-01", periods=72, tz="US/Eastern") + pd.Timedelta("16h"),
        ),
        ([f"t{k}" for k in range(72)], [f"t{k}" for k in range(72)]),
        (range(5, 77), range(5, 77)),
    ],
)
def test_other_frequencies_and_labels(ours, theirs):
    assert_clean(R.set_axis(ours), F.set_axis(theirs).iloc[::-1])


def test_columns_of_one_frame_belong_together():
    data = R.join(F).to_timestamp().rename_axis("date").reset_index().iloc[::-1]
    assert_clean(data[["date", *R]], data[list(F)])


def test_longer_factors_are_cut_and_the_summary_shows_the_span():
    longer = pd.concat([F.set_axis(F.index - 72), F, F.set_axis(F.index + 72)])
    text = str(assert_clean(R, longer).summary())
    assert "1970-01 to 1975-12" in text and "144 more periods" in text
    assert "Dropped 5 periods" in str(fp.TwoPass(R, F.iloc[5:]).fit().summary())
    with pytest.warns(fp.FactorPricingWarning, match="inside the sample.*1970-04"):
        assert fp.TwoPass(R, F.drop(F.index[3])).fit().nobs == 71


def test_two_stamps_in_one_month_are_a_date_twice():
    stamps = R.index.to_timestamp().to_numpy().copy()
    stamps[5] = stamps[4] + np.timedelta64(29, "D")
    with pytest.raises(fp.DataError, match="calendar period: '1970-05-01', '1970-05-30'"):
        fp.TwoPass(R.set_axis(stamps), F.set_axis(stamps))


def test_different_frequencies():
    with pytest.raises(fp.DataError, match="daily but factors is monthly.*compound"):
        fp.TwoPass(R.set_axis(pd.bdate_range("1970-01-01", periods=72)), F)
    with pytest.raises(fp.DataError, match="monthly but factors is quarterly"):
        fp.TwoPass(R.to_timestamp(), F.to_timestamp().iloc[::3])


@pytest.mark.parametrize("dtype", [object, str, "Float64", "category"])
def test_numbers_in_other_types(dtype):
    assert_clean(R.astype(dtype), F.astype(dtype))
    gappy = reference.with_gaps(R)
    assert_allclose(
        fp.TwoPass(gappy.astype(dtype), F).fit().params, fp.TwoPass(gappy, F).fit().params
    )


@pytest.mark.parametrize(
    ("returns", "factors", "options", "message"),
    [
        (R.assign(p4=R.p4.mask(R.index.month == 1, -99.99)), F, {}, "-99.99.*'p4'"),
        (R, F.assign(f1=F.f1.mask(F.index.month == 1, -999)), {}, "-999.*'f1'"),
        (R / 100, F, {}, "factors 'f0', 'f1' look like percent"),
        (R, F / 100, {}, "returns look like percent"),
        (R / 100, F / 100, {"excess_of": 0.4}, "excess_of averages"),
        (R.assign(p2=100 * (1 + R.p2 / 100).cumprod()), F, {}, "'p2'.*prices"),
        (R, F.rename(columns={"f1": "RF"}), {}, "RF is among the factors"),
        (1 + R / 100, F / 100, {}, "gross returns"),
        (R.assign(p7=np.nan), F, {}, "Dropped 1 asset.*'p7'"),
    ],
)
def test_suspicious_data_get_a_warning_at_the_users_line(returns, factors, options, message):
    with pytest.warns(fp.FactorPricingWarning) as caught:
        fp.TwoPass(returns, factors, **options)
    assert pd.Series([str(w.message) for w in caught]).str.contains(message).any()
    assert caught[0].filename == __file__


def test_compound():
    expected = ((1 + R / 100).groupby(R.index.asfreq("Q")).prod() - 1) * 100
    assert_frame_equal(fp.compound(R.to_timestamp().iloc[::-1], "Q", percent=True), expected)
    assert_allclose(fp.compound(fp.compound(R / 100, "Q"), "Y"), fp.compound(R / 100, "annual"))
    partial = R.iloc[1:-1].drop(R.index[7]).assign(p0=R.p0.mask(R.index == "1971-01"))
    with pytest.warns(fp.FactorPricingWarning, match="'1970Q1', '1970Q3', '1975Q4'"):
        found = fp.compound(partial, "Q", percent=True)
    expected.loc["1970Q3"] = expected.loc["1971Q1", "p0"] = np.nan
    assert_frame_equal(found, expected.iloc[1:-1])
    with pytest.raises(fp.DataError, match="percent=True"):
        fp.compound(R, "Q")
    with pytest.raises(fp.DataError, match="quarterly, and such periods do not add up"):
        fp.compound(expected, "M", percent=True)


def test_compound_daily_knows_holidays_from_holes():
    days = pd.bdate_range("2001-01-02", "2001-12-27")
    days = days[
        ~days.isin(pd.date_range("2001-09-11", "2001-09-14"))
        & ~days.isin(pd.date_range("2001-05-07", "2001-05-18"))
    ]
    with pytest.warns(fp.FactorPricingWarning, match="part of '2001-05', '2001-12'\\."):
        found = fp.compound(pd.Series(0.01, days, name="r"), "M")
    assert (found.name, len(found), np.isnan(found["2001-05"])) == ("r", 11, True)
    assert_allclose(found[["2001-01", "2001-09"]], [1.01**22 - 1, 1.01**16 - 1])


def test_to_wide():
    gappy = reference.with_gaps(R)
    long = (
        gappy.rename_axis(index="month", columns="id")
        .melt(ignore_index=False, value_name="ret")
        .dropna()
        .reset_index()
    )
    days = np.random.default_rng(0).integers(25, 28, len(long))
    long = long.assign(
        date=long["month"].dt.to_timestamp() + pd.to_timedelta(days, "D"), size=long["ret"].abs()
    )
    long = long.sample(frac=1, random_state=0)
    for data, date in ((long, "date"), (long.set_index(["id", "month"]), "month")):
        wide = fp.to_wide(data, date, "id", ["ret", "size"])
        assert_frame_equal(wide["ret"], gappy, check_names=False)
        assert_allclose(wide["size"], gappy.abs())
    with pytest.raises(fp.DataError, match="more than one row"):
        fp.to_wide(pd.concat([long, long.iloc[:1]]), "date", "id", "ret")
    with pytest.raises(fp.DataError, match="'C' in column 'ret'"):
        fp.to_wide(long.assign(ret=["C", *long["ret"].iloc[1:]]), "date", "id", "ret")


def with_date_column(frame):
    return frame.to_timestamp().rename_axis("date").reset_index()


def test_equal_row_numbers_never_override_dates():
    rate = pd.Series(np.linspace(0, 0.5, 72), R.index, name="RF")
    returns, factors = with_date_column(R.iloc[12:]), with_date_column(F.join(rate).iloc[:-12])
    expected = fp.TwoPass(R.iloc[12:-12], F, excess_of=rate).fit().params
    res = fp.TwoPass.from_formula("f0 + f1", factors, portfolios=returns, excess_of="RF").fit()
    assert_allclose(res.params, expected)
    with pytest.raises(fp.DataError, match="excess_of has row numbers"):
        fp.TwoPass(returns, factors.drop(columns="RF"), excess_of=factors["RF"])
    assert_clean(with_date_column(R).set_axis(np.arange(1800, 1944, 2)), F)  # These are not years.


def test_calendar_columns_are_not_assets():
    assert_clean(R.assign(month=R.index.month), F)
    assert_clean(with_date_column(R).assign(**{"Unnamed: 0": range(72)}), F)
    days = pd.bdate_range("2001-01-01", periods=72)
    assert_clean(
        R.assign(year=days.year, month=days.month, day=days.day).reset_index(drop=True),
        F.set_axis(days),
    )
    with pytest.raises(fp.DataError, match="'date'.*to_datetime"):
        fp.TwoPass(R.assign(date=np.arange(-5, 67)).reset_index(drop=True), F.to_numpy())


@pytest.mark.parametrize(
    ("ours", "theirs"), [("YE-JUN", "YE"), ("QE-NOV", "QS"), ("W-FRI", "W-MON")]
)
def test_periods_that_end_at_different_points(ours, theirs):
    returns, factors = (
        d.set_axis(pd.date_range("1940-01-01", periods=72, freq=f))
        for d, f in ((R, ours), (F, theirs))
    )
    with pytest.warns(fp.FactorPricingWarning, match="different points"):
        fp.TwoPass(returns, factors)


def test_crsp_codes():
    with pytest.warns(fp.FactorPricingWarning, match="CRSP.*'p4'"):
        fp.TwoPass((R / 100).assign(p4=(R.p4 / 100).mask(R.index == "1971-01", -66)), F / 100)
    assert fp.TwoPass(R.assign(p4=R.p4.mask(R.index == "1971-01", -66)), F).fit().nassets == 10


def test_compound_when_markets_never_close():
    with pytest.warns(fp.FactorPricingWarning, match="'2021-01', '2021-07'"):
        assert (
            len(fp.compound(pd.Series(0.01, pd.date_range("2021-01-03", "2021-07-30")), "M")) == 5
        )


def test_compound_warns_of_a_rate_in_percent():
    with pytest.warns(fp.FactorPricingWarning, match="percent=True"):
        fp.compound(pd.Series(0.4, R.index), "Q")
