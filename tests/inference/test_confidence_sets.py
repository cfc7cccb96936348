"""Confidence sets against published values, a literal score test, and simulation."""

import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import factorpricing as fp

matplotlib.use("Agg")
RETURNS, FACTORS = reference.make_data(150, 12, 2, noise=2)
SIZE = pd.DataFrame({"size": np.random.default_rng(1).normal(size=12)}, RETURNS.columns)


def holds(sets, values):
    lower, upper, gap_lower, gap_upper = np.asarray(sets).T
    return (lower <= values) & (values <= upper) & ~((gap_lower < values) & (values < gap_upper))


def test_the_french_sample(french_sample):
    sets = fp.TwoPass(*french_sample, risk_free=True).fit().conf_set()
    assert list(sets) == ["lower", "upper", "gap_lower", "gap_upper"]
    expected = [[0.62768, 1.91631], [-1.44568, 0.04360], [-0.09292, 0.37398], [0.10414, 0.53881]]
    assert_allclose(sets[["lower", "upper"]], expected, atol=5e-6)
    assert sets[["gap_lower", "gap_upper"]].isna().all(axis=None)


def test_the_real_stocks(real_stocks):
    sets = fp.TwoPass(*real_stocks, risk_free=True).fit().conf_set()
    expected = [[0.21801, 1.25941], [-0.67841, 0.72192], [0.04960, 0.74448], [-0.93749, -0.10496]]
    assert_allclose(sets[["lower", "upper"]], expected, atol=5e-6)


class Fitted(reference.RobustMoments):
    """Estimated weights: the noise is scaled up, and each period moves the weights too."""

    def __init__(self, r, f, weighting):
        z = np.column_stack([np.ones(len(f)), f - f.mean(axis=0)])
        (periods, assets), size = r.shape, z.shape[1]
        theta = np.linalg.lstsq(z, r, rcond=None)[0]
        residuals, df = r - z @ theta, periods - size
        keep = np.ones((assets, assets)) if weighting == "gls" else np.eye(assets)
        w = np.linalg.inv(keep * (residuals.T @ residuals) / periods)
        super().__init__(r, f, root=np.linalg.cholesky(w).T)
        noise, scale = self.noise[:size, :size], np.eye(size + 1) * df / (df - 2)
        if weighting == "gls":
            free = assets - len(self.x)
            true = np.linalg.inv(np.linalg.inv(noise) - z.T @ z / periods * (free + 1) / free)
            scale[:size, :size] = np.linalg.solve(noise, true)
        self.moments, self.shifts = self.raw - self.noise @ scale, self.shifts @ scale
        y = w @ np.column_stack([theta.T, np.ones(assets)])
        share = scale[:size, :size].trace() / size / np.sqrt(periods * df)
        for t, e in enumerate(residuals):
            self.shifts[t] -= share / 2 * y.T @ (keep * np.outer(e, e)) @ y


@example(seed=0, noise=1, lags=3, extra="wls")
@example(seed=0, noise=1, lags=3, extra="gls")
@given(
    seed=st.integers(0, 500),
    noise=st.sampled_from([1, 4, 8]),
    lags=st.sampled_from([0, 3]),
    extra=st.sampled_from(["", "gaps", "priced", "characteristics", "sigma", "wls", "gls"]),
)
def test_a_set_is_what_the_score_test_does_not_reject(seed, noise, lags, extra):
    returns, factors = reference.make_data(60, 12, 2, seed, noise)
    returns = reference.with_gaps(returns) if extra == "gaps" else returns
    r, f, sigma = returns.to_numpy(), factors.to_numpy(), RETURNS.cov().to_numpy()
    ours, theirs = {
        "priced": ({"priced": "f1"}, {"priced": [1]}),
        "characteristics": ({"characteristics": SIZE}, {"characteristics": [SIZE["size"]]}),
        "sigma": ({"sigma": sigma}, {"root": np.linalg.inv(np.linalg.cholesky(sigma))}),
    }.get(extra, ({}, {}))
    literal = reference.RobustMoments(r, f, **theirs)
    if extra in ("wls", "gls"):
        ours, literal = {"weighting": extra}, Fitted(r, f, extra)
    sets = fp.TwoPass(returns, factors, risk_free=True, **ours).fit(bandwidth=lags).conf_set(0.1)
    critical = stats.chi2.isf(0.1, 1)
    for k, row in enumerate(sets.to_numpy()):
        for end in row[np.isfinite(row)]:
            assert_allclose(literal.score_test(k, end, lags)[0], critical, rtol=1e-7)
        for value in (-300, -3, 0.5, 3):
            statistic, slope = literal.score_test(k, value, lags)
            assert holds(row, value) == (statistic <= critical or slope <= 0)


@pytest.mark.parametrize(("weighting", "assets"), [("ols", 300), ("wls", 100), ("gls", 60)])
@pytest.mark.slow
def test_a_useless_factor_that_moves_the_variance_is_not_priced(weighting, assets):
    rng, found = np.random.default_rng(0), []
    for _ in range(200):
        data = reference.tied_variance(rng, assets, 240, spread=0)
        sets = fp.TwoPass(*data, risk_free=True, weighting=weighting).fit().conf_set()
        found.append(holds(sets, np.array([0.2, 0])))
    assert np.mean(found, axis=0).min() >= 0.92


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.SimpleBetaCSR])
@pytest.mark.parametrize("weighting", ["ols", "wls", "gls"])
def test_in_a_long_sample_the_set_is_the_robust_interval(cls, weighting):
    """The pricing errors and premia are large, so that every term of the variance counts."""
    returns, factors = reference.make_data(200_000, 6, 2, alpha=2)
    returns += 3 * returns.cov().iloc[0] / returns.var().iloc[0]
    res = cls(returns.to_numpy(), factors.to_numpy(), risk_free=True, weighting=weighting).fit()
    sets, interval = res.conf_set().to_numpy()[:, :2], res.conf_int().to_numpy()
    assert_allclose(np.diff(sets), np.diff(interval), rtol=2e-3)
    assert (np.abs(sets - interval) < 0.02 * np.diff(interval)).all()


@pytest.mark.parametrize(
    ("assets", "periods", "spread"), [(25, 200, 0.0), (25, 200, 0.06), (300, 60, 0.3)]
)
@pytest.mark.slow
def test_coverage_where_the_interval_fails(assets, periods, spread):
    rng, truth, found = np.random.default_rng(0), np.array([0.3, 3.0]), []
    for _ in range(200):
        betas, f = rng.normal(1, spread, (assets, 1)), rng.normal(0, 3, (periods, 1))
        returns = truth[0] + (truth[1] + f) @ betas.T + rng.normal(0, 6, (periods, assets))
        res = fp.TwoPass(returns, f, risk_free=True).fit()
        interval = res.conf_int().reindex(columns=range(4))
        found.append([holds(res.conf_set(), truth), holds(interval, truth)])
    sets, intervals = np.mean(found, axis=0)
    assert sets.min() >= 0.92 and intervals.max() < 0.8


def test_units_do_not_matter_and_corrections_share_the_set():
    sets = fp.TwoPass(RETURNS, FACTORS, risk_free=True).fit().conf_set()
    with pytest.warns(fp.FactorPricingWarning, match="look like"):
        moved = fp.TwoPass(RETURNS, FACTORS * [1e-7, 1e-2], risk_free=True).fit
    assert_allclose(moved().conf_set().div([1, 1e-7, 1e-2], axis=0), sets)
    corrected = fp.TwoPass(RETURNS, FACTORS, risk_free=True, bias_correction="kim").fit("fm")
    assert_allclose(corrected.conf_set(), sets)


def test_the_summary_and_the_plot_show_an_unbounded_set():
    assert "conf_set" not in str(fp.TwoPass(*reference.make_data(600)).fit().summary())
    factors = FACTORS.assign(noise=np.random.default_rng(5).normal(size=150))
    res = fp.TwoPass(RETURNS, factors).fit()
    assert "may be useless" in " ".join(str(res.summary()).split())
    ax = res.plot_premia(sets=True).axes[0]
    assert np.isfinite(ax.get_ylim()).all() and "^" in {line.get_marker() for line in ax.lines}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (fp.TwoPass(RETURNS, FACTORS, characteristics={"past": RETURNS}), "constant over time"),
        (fp.TwoPass(RETURNS, FACTORS, weighting="gls", priced="f0"), "every factor priced"),
        (fp.TwoPass(RETURNS.join(FACTORS), FACTORS, weighting="gls"), 'weighting="ols"'),
        (fp.SimpleBetaCSR(RETURNS, FACTORS, priced="f0"), "fit TwoPass"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit().conf_set()
    assert "conf_set" not in str(model.fit().summary())


def test_a_comparison_shows_intervals_rays_and_whole_lines():
    fits = [
        fp.TwoPass(*reference.make_data(60, 12, 2, seed, 5), risk_free=True).fit()
        for seed in range(12)
    ]
    table = fp.compare(fits, stats="conf_set", scale=10, digits=1)
    sets = np.array([fit.conf_set() for fit in fits]) * 10
    assert_allclose(table.to_frame().xs("conf_set", level=1).T.to_numpy().tolist(), sets)
    rows, text = sets.reshape(-1, 4), str(table)
    bounded, rays = np.isfinite(rows[:, 0]), np.isfinite(rows[:, 2])
    assert "[{:z.1f}, {:z.1f}]".format(*rows[bounded][0]) in text
    assert "below {2:z.1f} or above {3:z.1f}".format(*rows[rays][0]) in text
    assert text.count("any value") == (~bounded & ~rays).sum() > 0
    assert pickle.loads(pickle.dumps(table)).as_latex() == table.as_latex()
    assert "below ${2:z.1f}$ or above ${3:z.1f}$".format(*rows[rays][0]) in table.as_latex()
    assert table.plot_premia().axes
    with pytest.raises(fp.SpecificationError, match="Remove stars"):
        fp.compare(fits, stats="conf_set", stars=True)
    with pytest.raises(fp.SpecificationError, match="Only TwoPass"):
        fp.compare([fp.OLIVE(RETURNS, FACTORS).fit()], stats="conf_set")
