"""Plots show which numbers to doubt, and why."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import factorpricing as fp

DATA = 100 * fp.datasets.load_french("Q").join(fp.datasets.load_macro(), how="inner")
NINE, THREE = DATA.loc[:, "S1V1":"S5V5"], ["MktRF", "SMB", "HML"]


def fit(factors, cls=fp.TwoPass, returns=NINE, **options):
    return cls(returns, DATA[factors], excess_of=DATA["RF"], **options).fit()


def drawn(plot, *arguments, **options):
    ax = Figure().subplots()
    plot(*arguments, ax=ax, **options)
    return ax


def dashed(ax):
    return [dash is not None for lines in ax.collections for _, dash in lines.get_linestyle()]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.FourSplit, fp.OLIVE, fp.LinearSDF, fp.ThreePass])
@pytest.mark.filterwarnings("ignore::factorpricing.FactorPricingWarning")
def test_the_doubtful_intervals_are_dashed_and_explained(cls):
    res = fit([*THREE, "consumption"], cls, DATA.loc[:, "NoDur":"S5M5"])
    for ax in (drawn(res.plot_premia), drawn(fp.compare([res, fit(THREE)]).plot_premia)):
        assert dashed(ax)[:4] == list(res.verdicts["doubtful"])
        assert ("[a]" in ax.get_xlabel()) == bool(res.cautions)
    assert not any(dashed(drawn(fp.compare([res], cautions=False).plot_premia)))


def test_a_sound_fit_has_no_note():
    ax = drawn(fit(THREE).plot_premia, sets=True)
    assert legend(ax) == ["robust", "Confidence set"] and not ax.get_xlabel()


def test_an_unbounded_set_does_not_flatten_a_table():
    fits = {"FF3": fit(THREE), "CCAPM": fit(["consumption"]), "IV": fit(THREE, fp.OLIVE)}
    table = fp.compare(fits, scale=4, labels={"MktRF": "Market"})
    for one in (table, pickle.loads(pickle.dumps(table))):
        plain, ax = drawn(one.plot_premia), drawn(one.plot_premia, sets=True)
        assert np.ptp(ax.get_ylim()) < 1.5 * np.ptp(plain.get_ylim())
        thick = [line.get_ydata() for line in ax.lines if line.get_linewidth() == 2.5]
        assert_allclose(thick[:3], 4 * fits["FF3"].conf_set().iloc[:, :2])
        assert "arrow" in ax.get_xlabel() and "column IV" in ax.get_xlabel()
    with pytest.raises(fp.SpecificationError, match="no confidence sets"):
        fp.compare([fits["IV"]]).plot_premia(sets=True)


def test_the_error_bars_of_consumption_betas_all_overlap():
    ax = drawn(fit(["consumption"]).plot_betas, "consumption")
    bars = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert bars[:, 0].max() < bars[:, 1].min() and "noise" in ax.get_title()
    ols = sm.OLS(NINE["S1V1"] - DATA["RF"], sm.add_constant(DATA["consumption"])).fit("pinv", "HC0")
    assert_allclose(bars[0], ols.conf_int().iloc[1], rtol=1e-3)


@pytest.mark.parametrize(
    "cls", [fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE, fp.LinearSDF]
)
@pytest.mark.parametrize("risk_free", [False, True])
@pytest.mark.parametrize("factors", [["HML"], THREE])
def test_the_slope_of_the_betas_is_the_two_pass_premium(cls, risk_free, factors):
    ax = drawn(fit(factors, cls, risk_free=risk_free).plot_betas, "HML", scale=4)
    (x0, y0), (x1, y1) = ax.lines[-1].get_xydata()
    assert_allclose((y1 - y0) / (x1 - x0), 4 * fit(factors, risk_free=risk_free).params["HML"])
    if len(factors) == 1:
        rate = fit(factors, risk_free=risk_free).params.get("risk_free", 0)
        assert_allclose(y0 - x0 * (y1 - y0) / (x1 - x0), 4 * rate, atol=1e-10)
    assert ("do not explain" in ax.get_xlabel()) == (len(factors) > 1)


def test_the_bars_of_partial_betas_match_a_bootstrap():
    returns, factors = NINE.sub(DATA["RF"], axis=0).to_numpy(), DATA[THREE].to_numpy()
    rng, design = np.random.default_rng(0), sm.add_constant(factors)
    betas = np.linalg.lstsq(design, returns, rcond=None)[0][1:].T
    direction = np.r_[-np.linalg.lstsq(betas[:, :2], betas[:, 2], rcond=None)[0], 1]
    rest = np.eye(9) - betas[:, :2] @ np.linalg.pinv(betas[:, :2])
    draws = [
        rest @ np.linalg.lstsq(design[rows], returns[rows], rcond=None)[0][1:].T @ direction
        for rows in rng.integers(0, len(design), (2000, len(design)))
    ]
    bars = np.array(drawn(fit(THREE).plot_betas, "HML").collections[0].get_segments())[:, :, 0]
    assert_allclose(np.ptp(bars, axis=1) / 3.92, np.std(draws, axis=0), rtol=0.1)


def test_plot_betas_needs_one_priced_factor():
    for res, factor in [(fit(THREE), None), (fit(THREE, priced=["MktRF"]), "HML")]:
        with pytest.raises(fp.SpecificationError, match="one priced factor"):
            res.plot_betas(factor)


def test_every_line_is_explained():
    res = fit(THREE, risk_free=True)
    assert drawn(res.plot_premia).get_xticklabels()[0].get_text() == "Zero-beta rate"
    assert legend(drawn(res.plot_period_premia))[::4] == [
        "Zero-beta rate",
        "Mean of the whole sample",
    ]
    ax = drawn(fit(["MktRF"]).plot_residual_components)
    assert ax.patches[0].get_height() > 1.5 * ax.lines[0].get_ydata()[0]
    three = fit(["MktRF"], fp.ThreePass, components=3)
    bars = np.array(drawn(three.plot_components).collections[0].get_segments())
    assert_allclose(bars[2, :, 1], three.conf_int().iloc[0], rtol=1e-3)
