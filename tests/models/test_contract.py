"""What holds for every model class."""

import copy
import pickle
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.contrast import ContrastResults

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(120, 14, 3)
TWO_PASSES = [fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE]
CLASSES = [*TWO_PASSES, fp.ThreePass, fp.LinearSDF]
UNIT_FREE = [
    *(partial(cls, weighting=w) for cls in CLASSES[:2] for w in ("ols", "gls", "wls")),
    partial(fp.FourSplit, proxy="standardized"),
    *(partial(fp.OLIVE, method=m) for m in ("olive", "liml", "gmm", "joint-gmm")),
    fp.ThreePass,
]
# The members that each results class must have, by group. Those in tables hold labelled numbers.
TABLES = {
    "all": "params bse tvalues pvalues risk_premia risk_premia_se risk_premia_tstats",
    "first pass": "betas beta_se intercepts intercept_se rsquared_ts alphas alpha_se",
    "pricing errors": "alphas fittedvalues resid",
    "periods": "period_premia",
    "period fits": "period_rsquared period_nassets",
    "components": "rsquared_factors mimicking_weights mimicking_returns",
    "discount factor": "sdf",
}
OTHERS = {
    "all": "model nobs nassets cov_type bandwidth rsquared cautions cov_params conf_int wald_test"
    " t_test cov_comparison plot_premia summary verdicts",
    "first pass": "asset_table full_summary residuals grs_test j_statistic predict plot_fit",
    "pricing errors": "rsquared_adj plot_fit",
    "periods": "plot_period_premia predict",
    "second pass": "specification_test rank_test rsquared_test diagnose",
    "weak factors": "mimicking_premia far_test far_set rank_test plot_betas",
    "placebo": "placebo",
    "sets": "conf_set traded_factor_test",
    "discount factor": "hj_distance hj_test j_statistic",
}
TWO_PASS = ["first pass", "pricing errors", "periods", "second pass", "weak factors"]
GROUPS = {
    fp.TwoPassResults: [*TWO_PASS, "placebo", "sets"],
    fp.OLIVEResults: [*TWO_PASS, "placebo"],
    fp.FourSplitResults: TWO_PASS,
    fp.ThreePassResults: ["pricing errors", "components"],
    fp.LinearSDFResults: ["pricing errors", "discount factor", "weak factors"],
    fp.TradedFactorResults: ["first pass"],
    fp.RollingResults: ["periods", "period fits"],
    fp.FamaMacBethResults: ["periods", "period fits"],
}


def fama_macbeth(returns, factors):
    long = returns.stack().rename("ret").rename_axis(["date", "asset"]).swaplevel()
    values = np.random.default_rng(0).normal(size=(len(long), 3))
    return fp.FamaMacBeth(long, pd.DataFrame(values, long.index, factors.columns))


EVERY_MODEL = [*CLASSES, fp.TradedFactorModel, fp.RollingTwoPass, fama_macbeth]


@pytest.fixture(params=CLASSES)
def cls(request):
    return request.param


@pytest.fixture
def res(cls):
    return cls(RETURNS, FACTORS, risk_free=True).fit(bandwidth=2)


def members(res, kind=TABLES):
    return [name for group in ["all", *GROUPS[type(res)]] for name in kind.get(group, "").split()]


def assert_same(one, two, **tolerance):
    for name in members(one):
        assert_allclose(
            getattr(one, name), getattr(two, name), err_msg=name, **{"atol": 1e-12} | tolerance
        )


def test_the_contract_covers_every_class():
    public = [getattr(fp, name) for name in fp.__all__]
    models = [make(RETURNS, FACTORS) for make in EVERY_MODEL]
    assert {type(model) for model in models} == {cls for cls in public if hasattr(cls, "fit")}
    assert {*GROUPS, fp.MimickingPremia} == {cls for cls in public if hasattr(cls, "params")}


@pytest.mark.filterwarnings("ignore:.*rejects true models")
@pytest.mark.parametrize("make", EVERY_MODEL)
@pytest.mark.filterwarnings("ignore:.*the p-values are too small")
def test_the_contract(make):
    res = make(RETURNS, FACTORS).fit(bandwidth=2)
    again = pickle.loads(pickle.dumps(res))
    for name in members(res):
        table = getattr(res, name)
        assert isinstance(table, pd.Series | pd.DataFrame) and table.notna().all(axis=None), name
        table.iloc[:] = 0
    assert_same(again, res)
    for name in members(res, OTHERS):
        assert getattr(res, name) is not None, name
    assert type(res.cautions) is dict and res.cautions == again.cautions
    assert str(again.summary()) == str(res.summary()) == str(res)
    assert_allclose(np.diag(res.cov_params()), res.bse**2)
    assert_allclose(res.t_test(np.eye(3)).conf_int(), res.conf_int())
    assert_allclose(res.wald_test("f1 = 0").statistic, res.tvalues["f1"] ** 2)
    assert_allclose(res.cov_comparison()[res.cov_type], res.tvalues)
    assert fp.compare([res, again]).to_frame().notna().any(axis=None)
    assert res.plot_premia(ax=Figure().add_subplot()).axes[0].lines


@pytest.mark.filterwarnings("ignore:.*look like")
@pytest.mark.parametrize("make", UNIT_FREE)
@given(
    assets=st.permutations(list(RETURNS)),
    order=st.permutations(list(FACTORS)),
    powers=st.lists(st.integers(-4, 4), min_size=4, max_size=4),
    risk_free=st.booleans(),
)
def test_order_and_units_do_not_matter(make, assets, order, powers, risk_free):
    scales = 10.0 ** np.array(powers)
    base = make(RETURNS, FACTORS, risk_free=risk_free).fit()
    moved = make(
        RETURNS[assets] * scales[3], (FACTORS * scales[:3])[order], risk_free=risk_free
    ).fit()
    units = np.r_[[scales[3]] * risk_free, scales[:3]]
    assert_allclose(moved.params[base.params.index] / units, base.params, rtol=1e-6)
    assert_allclose(moved.tvalues[base.params.index], base.tvalues, rtol=1e-6)
    assert_allclose(moved.alphas[RETURNS.columns] / scales[3], base.alphas, rtol=1e-5)
    assert_allclose(moved.rsquared, base.rsquared, rtol=1e-6)


def test_arrays_frames_and_formulas_agree(cls, res):
    data = RETURNS.join(FACTORS)
    others = [
        cls(RETURNS.to_numpy(), FACTORS.to_numpy(), risk_free=True),
        cls(RETURNS, FACTORS.to_numpy().tolist(), risk_free=True),
        cls(RETURNS.iloc[::-1].to_numpy(), FACTORS.iloc[::-1], risk_free=True),
        cls.from_formula(" + ".join(RETURNS) + " ~ 1 + f0 + f1 + f2", data),
        cls.from_formula(". ~ f0 + f1 + f2", data.sample(frac=1, random_state=0), risk_free=True),
        cls.from_formula("f0 + f1 + f2", FACTORS, portfolios=RETURNS, risk_free=True),
    ]
    for model in others:
        assert_same(model.fit(bandwidth=2), res)
    assert list(res.params.index) == ["risk_free", "f0", "f1", "f2"]
    assert list(others[0].fit().params.index) == ["risk_free", "factor.0", "factor.1", "factor.2"]


@pytest.mark.parametrize("cls", [*CLASSES, fp.TradedFactorModel])
def test_excess_of(cls):
    rate = pd.Series(np.linspace(0, 0.5, 120), RETURNS.index, name="RF")
    expected = cls(RETURNS.sub(rate, axis=0), FACTORS).fit()
    assert_same(cls(RETURNS, FACTORS, excess_of=rate.iloc[::-1]).fit(), expected)
    data = pd.concat([RETURNS, FACTORS, rate], axis=1)
    assert_same(cls.from_formula(". ~ f0 + f1 + f2", data, excess_of="RF").fit(), expected)
    assert_same(cls(RETURNS + 0.1, FACTORS, excess_of=0.1).fit(), cls(RETURNS, FACTORS).fit())


@pytest.mark.parametrize("cls", TWO_PASSES)
def test_members_of_two_passes_are_consistent(res):
    assert_allclose(res.period_premia.mean(), res.params)
    assert_allclose(res.predict(res.betas.iloc[:, ::-1]), res.fittedvalues)
    assert_allclose(res.predict(res.betas.to_numpy()[0]), res.fittedvalues.iloc[0])
    assert_allclose(res.predict(res.betas.iloc[0].to_dict()), res.fittedvalues.iloc[0])


def test_members_are_consistent(res):
    assert (res.nobs, res.nassets, res.bandwidth) == (120, 14, 2)
    assert_allclose(res.fittedvalues + res.resid, RETURNS.mean())
    assert_allclose(np.diag(res.cov_params()), res.bse**2)
    assert_allclose(res.pvalues, 2 * stats.norm.sf(res.tvalues.abs()))
    assert_allclose(res.conf_int(0.1).T, stats.norm.interval(0.9, res.params, res.bse))
    table = res.cov_comparison()
    for name in table.columns.drop("elliptical", errors="ignore"):
        assert_allclose(
            table[name], res.model.fit(name.upper().replace("-", "_"), bandwidth=2).tvalues
        )


def test_wald_against_t(res):
    wald, t = res.wald_test("f1 = 0.2"), res.t_test("f1 = 0.2")
    assert isinstance(wald, ContrastResults)
    assert_allclose(t.tvalue, (res.params["f1"] - 0.2) / res.bse["f1"])
    assert_allclose([wald.statistic, wald.pvalue], [t.tvalue[0] ** 2, t.pvalue])
    assert_allclose(res.t_test(np.eye(4)).conf_int(), res.conf_int())
    gap = res.params.iloc[2:] - [0, 1]
    expected = gap @ np.linalg.solve(res.cov_params().iloc[2:, 2:], gap)
    forms = [
        "f1 = 0, f2 = 1", ["f1", "f2 - 1"], "f1 = 0, f2 = 1, f1 + f2 = 1", (np.eye(4)[2:], [0, 1]),
        {"f1": 0, "f2": 1},
        (pd.DataFrame(np.eye(4)[:2], columns=["f1", "f2", "f0", "risk_free"]), [0, 1]),
    ]  # fmt: skip
    for form in forms:
        test = res.wald_test(form)
        assert_allclose([test.statistic, test.pvalue], [expected, stats.chi2.sf(expected, 2)])
    assert "Wald test (chi2)" in str(test)
    assert "coef" in str(t)


def test_summary_col(res):
    text = str(summary_col([res, res], stars=True))
    assert f"({res.bse['f1']:.4f})" in text
    assert f"{res.rsquared:.4f}" in text


def test_summary_states_what_was_done(cls, res):
    summary = res.summary(alpha=0.1)
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        for part in (cls.__name__, "1970-01 to 1979-12", "2 (Bartlett)", "Df correction", "0.95"):
            assert part in text
    assert summary._repr_html_() == summary.as_html()
    assert "none" in next(
        line for line in str(res.model.fit().summary()).splitlines() if "Lags" in line
    )


def test_pickle_and_copy(res):
    for again in (pickle.loads(pickle.dumps(res)), copy.deepcopy(res)):
        assert_same(again, res)
        assert str(again.summary()) == str(res.summary())
        assert_allclose(again.model.fit().bse, res.model.fit().bse)


@pytest.mark.parametrize("cls", [*CLASSES, fp.TradedFactorModel])
def test_neither_data_nor_results_change(cls):
    returns, factors = RETURNS.to_numpy().copy(), FACTORS.copy()
    model = cls(returns, factors, excess_of=np.full(120, 0.1))
    assert_array_equal(returns, RETURNS)
    returns[:], factors.iloc[:] = 0, 0
    res = model.fit()
    for table in [
        *(getattr(res, name) for name in members(res)),
        res.cov_params(),
        model.portfolios,
    ]:
        table.iloc[:] = 0
        table.index.name = "changed"
    assert_same(res, cls(RETURNS, FACTORS, excess_of=0.1).fit())
    assert all(getattr(res, name).index.name is None for name in members(res))
    with pytest.raises(AttributeError):
        res.params = 0


def test_fitting_again_does_not_estimate_again(cls, monkeypatch):
    model = cls(RETURNS, FACTORS)
    monkeypatch.setattr(cls, "_estimate", None)
    assert_array_equal(model.fit().params, model.fit(bandwidth=3).params)


@pytest.mark.parametrize(
    "cls", [*CLASSES[:-1], partial(fp.LinearSDF, weighting="identity"), fp.TradedFactorModel]
)
def test_many_assets_need_no_square_matrix(cls):
    returns, factors = reference.make_data(600, 5000, 3)
    tracemalloc.start()
    try:
        text = str(cls(returns, factors).fit().summary())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "5,000" in text
    assert peak < 5000 * 5000 * 8 / 2


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("1970-01-15", periods=120, freq=pd.DateOffset(months=1)),
        pd.date_range("2001-01-01", periods=120, freq=pd.offsets.CDay(holidays=["2001-01-15"])),
        pd.date_range("2001-01-01", periods=120, freq="ME", tz="Europe/Paris", name="when"),
    ],
)
@pytest.mark.parametrize("flat", [False, True])
def test_pickles_keep_unusual_labels(cls, dates, flat):
    names = pd.MultiIndex.from_product([["a", "b"], range(7)])
    returns = pd.DataFrame(RETURNS.to_numpy(), dates, names.to_flat_index() if flat else names)
    res = cls(returns, FACTORS.to_numpy()).fit()
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(res)).model.portfolios, returns, check_freq=False
    )


def test_habits_from_linearmodels(res):
    summary = res.summary()
    for shown in (res, res.summary):
        assert str(shown) == repr(shown) == str(summary)
        assert shown._repr_html_() == summary.as_html()
    assert res.summary.as_latex() == summary.as_latex()
    assert "[0.05 " in str(res.summary(alpha=0.1)) and type(summary) is fp.Summary
    assert str(pickle.loads(pickle.dumps(res.summary))) == str(type(res).summary(res))


@pytest.mark.parametrize("cls", TWO_PASSES)
def test_the_table_of_assets(res):
    table = res.asset_table()
    assert_allclose(table[list(FACTORS)], res.betas)
    assert_allclose(table[["t(f0)", "t(f1)", "t(f2)"]], res.betas / res.beta_se)
    columns = [res.intercepts, res.intercept_tvalues, res.rsquared_ts, [120] * 14]
    assert_allclose(table[["intercept", "t(intercept)", "rsquared", "nobs"]].T, columns)
    assert_allclose(1 - (res.residuals**2).mean() / RETURNS.var(ddof=0), res.rsquared_ts)
    assert f"({table.loc['p13', 't(f2)']:.2f})" in str(res.full_summary)


def test_compare_plots_and_monte_carlo_show_premia(cls, res):
    other = fp.TwoPass(RETURNS, FACTORS).fit()
    assert (
        fp.compare([res, other]).to_frame().loc[("f1", "estimate"), "(1)"] == res.risk_premia["f1"]
    )
    figure = Figure()
    res.plot_premia(ax=figure.add_subplot(121))
    res.plot_fit(ax=figure.add_subplot(122))
    assert_allclose(figure.axes[0].lines[0].get_ydata(), res.risk_premia)
    design = fp.simulation.MeasurementErrorDesign(12, 80, error_sd=0)
    estimators = {"it": lambda s: cls(s.portfolios, s.factors).fit()}
    draws = fp.simulation.monte_carlo(design, estimators, 8, progress=False).draws
    assert_allclose(draws["estimate"].mean(), 0.1, atol=0.02)
