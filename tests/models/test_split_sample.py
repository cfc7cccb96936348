"""Rolling betas from split samples against reference values, a literal loop, and simulation."""

import pickle

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

import factorpricing as fp

FULL, F = reference.make_data(70, 15, 2, noise=0.5)
R = reference.with_gaps(FULL, 0.1)
RNG = np.random.default_rng(3)
SIZE = pd.DataFrame(RNG.lognormal(size=R.shape), R.index, R.columns).mask(
    RNG.random(R.shape) < 0.05
)


def split(*data, **options):
    return fp.RollingTwoPass(*data, bias_correction="split-sample", **options)


def literal(r, f, window, min_obs, risk_free, traits, weights):
    """The series that takes the place of the period premia, and each asset's part of its mean."""
    z, grams, targets = np.column_stack([np.ones(len(f)), f]), [], []
    cells = []
    for t in range(len(r)):
        rows, assets = [], []
        for i in range(r.shape[1]):
            past = [s for s in range(max(t - (window or t), 0), t) if not np.isnan(r[s, i])]
            halves = [[s for s in past if s % 2 == parity] for parity in (0, 1)]
            extra = [values[t, i] for values in traits]
            if (
                min(map(len, halves)) >= min_obs // 2
                and not np.isnan([r[t, i], weights[t, i], *extra]).any()
            ):
                betas = [np.linalg.lstsq(z[s], r[s, i], rcond=None)[0][1:] for s in halves]
                rows.append(
                    [*(np.r_[[1] * risk_free, b, extra] for b in betas), r[t, i], weights[t, i]]
                )
                assets.append(i)
        if rows and len(rows) >= len(rows[0][0]):
            x1, x2, y, w = map(np.array, zip(*rows, strict=True))
            w = np.diag(w / w.sum())
            grams.append((x1.T @ w @ x2 + x2.T @ w @ x1) / 2)
            targets.append((x1 + x2).T @ w @ y / 2)
            cells += zip(assets, x1, x2, y, w.diagonal(), strict=True)
    bread = np.linalg.inv(np.mean(grams, axis=0))
    params = bread @ np.mean(targets, axis=0)
    series = [params + bread @ (m - g @ params) for g, m in zip(grams, targets, strict=True)]
    scores = [
        w * bread @ (x1 * (y - x2 @ params) + x2 * (y - x1 @ params)) / 2 / len(grams)
        for _, x1, x2, y, w in cells
    ]
    return np.array(series), pd.DataFrame(scores, [cell[0] for cell in cells])


@pytest.mark.filterwarnings("ignore:Skipped")
@settings(max_examples=12)
@given(
    window=st.sampled_from([(24, 16), (25, 19), (None, 14)]),
    risk_free=st.booleans(),
    sized=st.booleans(),
    weighted=st.booleans(),
)
def test_the_fit_equals_a_literal_loop(window, risk_free, sized, weighted):
    res = split(
        R, F, window=window[0], min_obs=window[1], risk_free=risk_free,
        characteristics={"size": np.log(SIZE)} if sized else None, weights=SIZE if weighted else None,
    ).fit()  # fmt: skip
    size = SIZE.to_numpy()
    weights = size if weighted else np.ones(R.shape)
    series, scores = literal(
        R.to_numpy(), F.to_numpy(), *window, risk_free, [np.log(size)] * sized, weights
    )
    assert_allclose(res.period_premia.dropna(), series, rtol=1e-6, atol=1e-9)
    assert_allclose(res.params, series.mean(axis=0))
    assert_allclose(res.cov_params(), np.cov(series.T) / len(series), rtol=1e-7)

    totals, scale = scores.groupby(level=0).sum(), np.sqrt((scores**2).sum().to_numpy())
    units = np.outer(scale, scale)
    added = (totals.T @ totals - scores.T @ scores).to_numpy() / units
    positive = (added + sqrtm(added @ added).real) / 2
    expected = res.cov_params() + positive * units
    assert_allclose(res.model.fit("two-way").cov_params(), expected, rtol=1e-6)


def test_two_way_errors_need_split_samples_and_are_free_of_units():
    with pytest.raises(fp.SpecificationError, match="fama-macbeth"):
        fp.RollingTwoPass(FULL, F, window=24).fit("two-way")
    one, two = (
        split(FULL, factors, window=24, risk_free=True).fit("two-way", bandwidth=2)
        for factors in (F, F * [1, 5])
    )
    assert_allclose(one.tvalues, two.tvalues)
    assert list(one.cov_comparison()) == ["fama-macbeth", "two-way"]
    assert_allclose(pickle.loads(pickle.dumps(one)).cov_comparison(), one.cov_comparison())


def test_the_summary_says_when_two_way_errors_are_much_larger():
    rng, mentioned = np.random.default_rng(0), set()
    for _ in range(10):
        model = split(*reference.tied_variance(rng, 500, 240, missing=0.4), risk_free=True)
        res, two_way = model.fit(), model.fit("two-way")
        assert ("two-way" in str(res)) == (two_way.bse > 1.1 * res.bse).any()
        assert "too small" not in str(two_way)
        mentioned.add("two-way" in str(res))
    assert mentioned == {True, False}


@pytest.mark.filterwarnings("ignore:.*entered no regression")
def test_the_real_stocks(real_stocks):
    res = split(*real_stocks, risk_free=True).fit()
    assert res.nobs == 320
    assert_allclose(res.params, [0.534926, -0.172817, 0.795457, 0.575113], atol=5e-7)
    assert_allclose(res.bse, [0.363153, 0.453825, 0.219241, 0.262214], atol=5e-7)
    assert "split-sample" in str(fp.RollingTwoPass(*real_stocks, risk_free=True).fit())


@pytest.mark.parametrize("assets", [300, 1500])
def test_a_plain_fit_says_when_its_betas_are_noisy(assets):
    returns, f = reference.tied_variance(np.random.default_rng(0), assets)
    plain = fp.RollingTwoPass(returns, f, risk_free=True).fit()
    helps = not split(returns, f, risk_free=True).fit("two-way").cautions
    assert plain.verdicts["doubtful"].all() and helps == (assets > 300)
    assert ('"split-sample"' in str(plain)) == helps


def test_a_plain_fit_is_silent_about_precise_betas():
    assert "nois" not in str(fp.RollingTwoPass(*reference.make_data(240, 25, noise=0.3)).fit())
    assert "too short to measure" in str(fp.RollingTwoPass(FULL, F, window=6).fit())


def test_a_useless_factor_gets_a_warning():
    data = reference.tied_variance(np.random.default_rng(0), spread=0)
    with pytest.warns(fp.FactorPricingWarning, match="useless.*'factor.0' are not reliable"):
        split(*data, risk_free=True)


def test_refusals():
    with pytest.raises(fp.SpecificationError, match="Split-sample betas on 2 factors need 8 <="):
        split(R, F, window=12, min_obs=6)
    with pytest.raises(fp.SpecificationError, match="'split-sample'"):
        fp.RollingTwoPass(R, F, bias_correction="robust")


@pytest.mark.slow
def test_it_covers_where_the_plain_fit_does_not():
    rng, truth, found = np.random.default_rng(0), np.array([0.2, 0.8]), []
    for _ in range(200):
        data = reference.tied_variance(rng, 500, 240, missing=0.4)
        corrected = split(*data, risk_free=True).fit("two-way")
        fits = corrected, fp.RollingTwoPass(*data, risk_free=True).fit()
        found.append([abs(res.params - truth) < 1.96 * res.bse for res in fits])
    ours, plain = np.mean(found, axis=0).min(axis=1)
    assert ours >= 0.9 and plain < 0.7


def test_an_unused_asset_is_told_what_each_half_needs():
    returns = pd.DataFrame(FULL).copy()
    returns.iloc[::2, 0] = np.nan
    with pytest.warns(fp.FactorPricingWarning, match="5 returns in the odd and 5 in the even"):
        split(returns, pd.DataFrame(F), window=24, min_obs=10)
