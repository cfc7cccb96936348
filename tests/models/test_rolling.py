"""RollingTwoPass against statsmodels' RollingOLS, linearmodels' FamaMacBeth, and a loop."""

import pickle

import numpy as np
import pandas as pd
import pytest
import reference
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from linearmodels.panel import FamaMacBeth
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.regression.rolling import RollingOLS

import factorpricing as fp

FULL, F = reference.make_data(130, 25, 2)
R = reference.with_gaps(FULL, 0.1)
RNG = np.random.default_rng(3)
SIZE = pd.DataFrame(RNG.lognormal(size=R.shape), R.index, R.columns).mask(
    RNG.random(R.shape) < 0.05
)


@pytest.mark.parametrize(("window", "min_obs"), [(36, 24), (8, 5), (100, 30), (None, 12)])
def test_betas_equal_rolling_ols_lagged(window, min_obs):
    betas = fp.RollingTwoPass(R, F, window=window, min_obs=min_obs).fit().betas
    for asset in ("p0", "p7"):
        ols = RollingOLS(
            R[asset], sm.add_constant(F), window, min_nobs=min_obs, expanding=True
        ).fit(params_only=True)
        enough = R[asset].notna().rolling(window or 130, min_periods=1).sum() >= min_obs
        expected = ols.params[list(F)].where(enough).shift(1).dropna()
        found = betas.xs(asset, level="asset")
        assert list(found.index) == list(expected.index)
        assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.filterwarnings("ignore:\\s*Inputs contain missing")
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("lags", [0, 4])
def test_second_pass_equals_linearmodels(weighted, lags):
    options = {"characteristics": {"size": np.log(SIZE)}, "weights": SIZE if weighted else None}
    res = fp.RollingTwoPass(R, F, window=36, min_obs=20, risk_free=True, **options).fit(
        bandwidth=lags
    )
    long = pd.DataFrame(
        {"r": R.stack(), "size": np.log(SIZE).stack(), "w": SIZE.stack()}
    ).rename_axis(["date", "asset"])
    long = long.join(res.betas).dropna().assign(risk_free=1.0).reset_index()
    long = long.assign(date=long["date"].dt.to_timestamp()).set_index(["asset", "date"])
    long = long[long.groupby("date")["r"].transform("size") >= 4]
    model = FamaMacBeth(long["r"], long[res.params.index], weights=long["w"] if weighted else None)
    theirs = model.fit(cov_type="kernel", bandwidth=lags) if lags else model.fit()
    assert_allclose(res.period_premia.dropna(), theirs.all_params.dropna())
    assert_allclose(res.params, theirs.params)
    assert_allclose(res.cov_params(), theirs.cov)
    last = long.xs("1980-10-01", level="date")
    wls = sm.WLS(last["r"], last[res.params.index], last["w"] if weighted else 1).fit()
    assert_allclose(
        [res.period_rsquared.iloc[-1], res.period_nassets.iloc[-1]], [wls.rsquared, wls.nobs]
    )


@given(cut=st.integers(45, 129), window=st.sampled_from([None, 12, 36]))
def test_later_data_never_change_earlier_premia(cut, window):
    returns, factors = FULL.copy(), F.copy()
    returns.iloc[cut:] = returns.iloc[cut:] * -3 + 1
    factors.iloc[cut - 1 :] += 50  # The period's own factors do not enter its betas.
    before, after = (
        fp.RollingTwoPass(*data, window=window).fit().period_premia
        for data in ((FULL, F), (returns, factors))
    )
    assert_array_equal(after.loc[: FULL.index[cut - 1]], before.loc[: FULL.index[cut - 1]])


@pytest.mark.parametrize("daily", [False, True])
def test_the_window_is_calendar_time(daily):
    dates = (
        pd.bdate_range("2001-01-01", periods=200)
        if daily
        else pd.period_range("1970-01", periods=200, freq="M")
    )
    kept = dates.delete(range(60, 130))
    with pytest.warns(fp.FactorPricingWarning, match="Skipped 24 periods"):
        res = fp.RollingTwoPass(FULL.set_axis(kept), F.set_axis(kept), window=36).fit()
    afresh = fp.RollingTwoPass(FULL.iloc[60:], F.iloc[60:], window=36).fit()
    assert_allclose(res.period_premia.loc[dates[130] :].dropna(), afresh.period_premia)
    assert res.nobs == 130 - 2 * 24


def test_long_samples_with_outliers_and_drift_stay_accurate():
    returns, factors = (part.to_numpy().copy() for part in reference.make_data(9000, 4, 2))
    factors[:, 0] += np.linspace(0, 3000, 9000)
    returns[100, 0] = 1e12
    with pytest.warns(fp.FactorPricingWarning, match="Skipped 30 periods"):
        betas = fp.RollingTwoPass(returns, factors, window=30).fit().betas
    for t in (131, 5000, 8999):
        x, y = (part[t - 30 : t] - part[t - 30 : t].mean(axis=0) for part in (factors, returns))
        assert_allclose(betas.loc[t], np.linalg.lstsq(x, y, rcond=None)[0].T, rtol=1e-9)


def test_results_report_pickle_and_calibrate():
    returns = R.assign(short=R.p1.mask(R.index.year > 1970))
    with pytest.warns(fp.FactorPricingWarning, match="1 asset entered no regression.*'short'"):
        res = fp.RollingTwoPass.from_formula("1 + f0 + f1", F, portfolios=returns, min_obs=24).fit(
            bandwidth="auto"
        )
    text = str(res.summary())
    assert "window of 60" in text and "The first 25 periods" in text
    assert str(pickle.loads(pickle.dumps(res)).summary()) == text
    assert_allclose(res.wald_test("f0 = 0").statistic, res.tvalues["f0"] ** 2)
    assert_allclose(fp.simulation.CalibratedDesign(res).draw().premia, res.params)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"window": 300}, "130 periods.*min_obs=200"), ({"window": 3}, "4 <= min_obs <= window"),
     ({"min_obs": 61}, "min_obs <= window"), ({"weights": -SIZE}, "negative")],
)  # fmt: skip
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        fp.RollingTwoPass(R, F, **options)
