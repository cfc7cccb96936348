"""Gaps in the returns, and characteristics that change over time."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose

import factorpricing as fp

FULL, F = reference.make_data(44, 12, 2)
R = reference.with_gaps(FULL)
RNG = np.random.default_rng(3)
SIZE = pd.DataFrame(RNG.normal(size=R.shape), R.index, R.columns)
AGE = pd.Series(RNG.normal(size=12), R.columns)


def check_against_the_loop(cls, returns, size, weighting, **options):
    loop = {"simple": cls is fp.SimpleBetaCSR, "weighting": weighting, "risk_free": True}
    if size is not None:
        loop |= {"characteristics": [size.to_numpy(), AGE.to_numpy()], "priced": [1]}
        options |= {
            "characteristics": {"size": size.iloc[::-1, ::-1], "age": AGE[::-1]},
            "priced": "f1",
        }
    options |= {"weighting": weighting} if isinstance(weighting, str) else {"sigma": weighting}
    model = cls(returns, F, risk_free=True, **options)
    r, f = returns.to_numpy(), F.to_numpy()
    series = reference.influence(lambda w: reference.mean_premia(w, r, f, **loop), len(r))
    assert_allclose(
        model.fit(debiased=False, bandwidth=2).cov_params(),
        reference.bartlett(series, 2),
        rtol=1e-5,
    )
    rows = pd.DataFrame(reference.period_premia(np.ones(len(r)), r, f, **loop))
    res = model.fit("fm")
    assert_allclose(res.period_premia, rows)
    assert_allclose([res.params, res.bse], [rows.mean(), rows.sem()])
    return res


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.SimpleBetaCSR])
@pytest.mark.parametrize("weighting", ["ols", "wls"])
@pytest.mark.parametrize("size", [None, SIZE.mask(RNG.random(R.shape) < 0.05)])
def test_robust_equals_numerical_derivative(cls, weighting, size):
    check_against_the_loop(cls, R, size, weighting)


@pytest.mark.parametrize("weighting", ["gls", "wls", np.cov(FULL.iloc[:30].T)])
def test_time_varying_characteristics_on_a_full_panel(weighting):
    check_against_the_loop(fp.TwoPass, FULL, SIZE, weighting)


def test_periods_that_cannot_run_are_skipped_counted_and_reported():
    returns, size = R.copy(), SIZE.copy()
    returns.iloc[20, 3:] = np.nan
    with pytest.warns(fp.FactorPricingWarning, match="Skipped 1 period.*1971-09"):
        check_against_the_loop(fp.TwoPass, returns, size, "wls")
    size.iloc[30] = 1.0
    with pytest.warns(fp.FactorPricingWarning, match="Skipped 2 periods"):
        res = fp.TwoPass(returns, F, risk_free=True, characteristics={"size": size}).fit()
    assert "Skipped 2 periods" in str(res.summary())
    with pytest.raises(fp.DataError, match="same value of the characteristic 'size'"):
        fp.TwoPass(R, F, characteristics={"size": 0 * SIZE + F[["f0"]].to_numpy()})


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.SimpleBetaCSR])
@pytest.mark.parametrize("weighting", ["ols", "gls", "wls"])
@pytest.mark.parametrize("cov_type", ["fm", "jw", "robust"])
def test_period_by_period_equals_the_balanced_result(cls, weighting, cov_type):
    one, two = (
        cls(FULL, F, weighting=weighting, characteristics={"age": age}).fit(cov_type)
        for age in (AGE, 0 * SIZE + AGE)
    )
    assert_allclose(two.cov_params(), one.cov_params())
    assert_allclose(
        [*two.params, *two.alphas, two.rsquared], [*one.params, *one.alphas, one.rsquared]
    )
    if cov_type == "fm":
        assert_allclose(two.alpha_se, one.alpha_se)


@pytest.mark.slow
def test_jagannathan_wang_matches_simulation_with_gaps():
    rng, ratios = np.random.default_rng(0), []
    betas, holes = rng.normal(1, 0.6, 15), rng.random((300, 15)) < 0.3
    for _ in range(300):
        f = rng.normal(size=300)  # A Sharpe ratio of 2, so that the betas' error matters.
        model = fp.TwoPass(
            np.where(holes, np.nan, np.outer(f + 2, betas) + rng.normal(size=(300, 15))),
            f,
            risk_free=True,
        )
        ratios.append(
            [(res.params / res.bse).iloc[0] for res in (model.fit("jw"), model.fit("fm"))]
        )
    assert 0.87 < np.std(ratios, axis=0)[0] < 1.13 < 1.7 < np.std(ratios, axis=0)[1]


def test_a_late_or_disjoint_asset_costs_the_others_nothing():
    returns = FULL.copy()
    returns.iloc[:22, 0] = returns.iloc[22:, 1] = np.nan
    res = fp.TwoPass(returns, F).fit()
    assert (res.nobs, res.nassets) == (44, 12)
    assert_allclose(res.betas.iloc[2:], fp.TwoPass(FULL, F).fit().betas.iloc[2:])
    assert_allclose(res.fittedvalues + res.resid, returns.mean())
    assert "484 of 528 returns are present" in " ".join(str(res.summary()).split())
    with pytest.warns(fp.FactorPricingWarning, match="2 assets with fewer than 30"):
        assert fp.TwoPass(returns, F, min_obs=30).fit().nassets == 10


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE])
def test_the_other_choices(cls):
    returns = FULL.copy()
    returns.iloc[3:6, 0] = returns.iloc[9, 4] = np.nan
    for missing, axis, note in (
        ("drop-periods", 0, "Dropped 4 periods"),
        ("drop_assets", 1, "Dropped 2 assets"),
    ):
        res = cls(returns, F, missing=missing).fit()
        assert_allclose(res.bse, cls(returns.dropna(axis=axis), F).fit().bse)
        assert note in str(res.summary())
    counts = "12 assets and 40 of 44 periods.*10 of 12 assets and 44 periods"
    with pytest.raises(fp.DataError, match=counts):
        cls(returns, F, missing="raise")
    needs_a_full_panel = {
        fp.TwoPass: lambda: cls(returns, F, weighting="gls"),
        fp.SimpleBetaCSR: lambda: cls(returns, F).fit("shanken"),
        fp.FourSplit: lambda: cls(returns, F),
        fp.OLIVE: lambda: cls(returns, F, missing="available"),
    }
    with pytest.raises(fp.DataError, match=counts):
        needs_a_full_panel[cls]()


def test_listing_dates_do_not_count_as_explained():
    rng = np.random.default_rng(0)
    age = (np.arange(360)[:, None] - rng.integers(0, 360, 300)) % 360
    returns = np.where(age < 36, rng.normal(1, 5, (360, 1)) + rng.normal(0, 2, (360, 300)), np.nan)
    assert fp.TwoPass(returns, rng.normal(size=360), risk_free=True).fit().rsquared < 0.1


def test_skipped_periods_do_not_count_as_observations():
    with pytest.warns(fp.FactorPricingWarning, match="Skipped 34"):
        model = fp.TwoPass(FULL, F, characteristics={"size": SIZE.iloc[-10:], "age": AGE.to_dict()})
    assert model.fit().nobs == 10
    with pytest.raises(fp.SpecificationError, match="too large for 10 periods"):
        model.fit("fm", bandwidth=20)
