"""Time zones never shift the data in silence."""

import pickle
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
import reference
from dateutil.tz import tzoffset
from numpy.testing import assert_allclose

import factorpricing as fp

R, F = reference.make_data(400, 9, 2)


def params(returns, factors, rows=slice(None), own=slice(None)):
    model = fp.TwoPass(R.set_axis(returns).iloc[rows], F.set_axis(factors).iloc[own])
    return model.fit().params


def by_position(rows=slice(None)):
    return fp.TwoPass(R.iloc[rows], F.iloc[rows]).fit().params


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Asia/Tokyo", "America/Denver"])
@pytest.mark.parametrize("freq", ["MS", "ME", "B", "W-MON", "h", "30min"])
def test_equal_instants_match(zone, freq):
    local = pd.date_range("2003-10-20", periods=400, freq=freq, tz=zone)  # over a clock change
    utc = local.tz_convert("UTC")
    for pair in ((utc, local), (local, utc), (local, local)):
        assert_allclose(params(*pair), by_position())
        assert_allclose(params(*pair, slice(300), slice(50, None)), by_position(slice(50, 300)))


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/London"])
@pytest.mark.parametrize("freq", ["MS", "B"])
def test_other_instants_match_by_local_date_and_warn(zone, freq):
    dates = pd.date_range("2003-01-01", periods=400, freq=freq)
    with pytest.warns(fp.FactorPricingWarning, match=f"time zones.*UTC and {zone}"):
        assert_allclose(params(dates.tz_localize("UTC"), dates.tz_localize(zone)), by_position())
    assert_allclose(params(dates, dates.tz_localize(zone)), by_position())


def test_converted_midnights_against_plain_dates_warn():
    dates = pd.date_range("1990-01-01", periods=400, freq="MS")
    with pytest.warns(fp.FactorPricingWarning, match="time zones"):
        params(dates.tz_localize("Europe/Berlin").tz_convert("UTC"), dates)


def test_intraday_data_with_one_zone_match_by_the_clock_and_warn():
    hours = pd.date_range("2003-01-01", periods=400, freq="h")
    with pytest.warns(fp.FactorPricingWarning, match="time zones"):
        assert_allclose(params(hours.tz_localize("Asia/Tokyo"), hours), by_position())


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "UTC", "+05:30", ZoneInfo("Asia/Tokyo"), tzoffset(None, 3600)]
)
def test_pickles_need_no_library_of_time_zones(zone):
    dates = pd.date_range("2003-01-01", periods=400, freq="B", tz=zone)
    content = pickle.dumps(fp.TwoPass(R.set_axis(dates), F.set_axis(dates)).fit())
    assert b"pytz" not in content and b"zoneinfo" not in content
    restored = pickle.loads(content).period_premia.index
    assert list(restored) == list(dates) and list(restored.hour) == list(dates.hour)
