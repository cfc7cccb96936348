"""LinearSDF against other programs' values, TwoPass, a derivative and simulation."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(70, 6, 2)
GROSS = 1 + RETURNS / 100


def test_the_french_sample_in_excess_form(french_sample):
    res = fp.LinearSDF(*french_sample, risk_free=True).fit("correct-model", False, bandwidth=4)
    assert_allclose(res.params, [1.3170726, -0.04274774, 0.04432041, 0.03059159], rtol=1e-6)
    assert_allclose(res.tvalues, [5.45095, -2.60731, 3.01399, 1.76654], atol=1e-5)
    assert_allclose(
        res.hj_test().pvalue, 0.000144252, atol=1e-6
    )  # That program integrates roughly.
    screened = fp.screen_factors(*french_sample, bandwidth=6)
    assert screened.kept == ["Mkt-RF", "HML"] and screened.steps["dropped"].tolist() == [
        True,
        False,
    ]


def test_the_french_sample_in_gross_form(french_sample, data_folder):
    returns = fp.read_returns(data_folder / "french_2022/25_Portfolios_5x5.CSV")
    data = 1 + returns.loc["1963-07":"2019-12"] / 100, french_sample[1] / 100
    one, two = (
        fp.LinearSDF(*data, gross=True, stages=s).fit("correct-model", False) for s in (1, 2)
    )
    assert_allclose(one.params, [0.976603, 4.39242, -4.42605, -2.94383], rtol=2e-6)
    assert_allclose(one.bse, [0.0146550, 1.69572, 1.46310, 1.51450], rtol=5e-6)
    assert_allclose(one.hj_distance**2, 0.0852481, rtol=1e-6)
    assert_allclose(two.params, [0.976520, 4.88553, -4.74697, -3.06793], rtol=2e-6)
    assert_allclose(two.bse, [0.0145982, 1.68010, 1.43363, 1.49269], rtol=5e-6)
    assert_allclose([one.j_statistic.stat, two.j_statistic.stat], 678 * 0.0862787, rtol=1e-6)


@pytest.mark.parametrize("risk_free", [False, True])
@pytest.mark.parametrize(("ours", "theirs"), [("hj", "gls"), ("identity", "ols")])
def test_the_excess_form_is_two_pass(risk_free, ours, theirs):
    sdf = fp.LinearSDF(RETURNS, FACTORS, risk_free=risk_free, weighting=ours)
    two_pass = fp.TwoPass(RETURNS, FACTORS, risk_free=risk_free, weighting=theirs)
    for cov_types in (("robust", "robust"), ("correct-model", "jagannathan-wang")):
        one, two = (
            m.fit(name, bandwidth=2) for m, name in zip((sdf, two_pass), cov_types, strict=True)
        )
        assert_allclose([one.risk_premia, one.risk_premia_se], [two.params, two.bse])
        assert_allclose([*one.alphas, one.rsquared], [*two.alphas, two.rsquared])
    rate = one.params.get("risk_free", 0)
    assert_allclose(RETURNS.mul(one.sdf, axis=0).mean() - rate, one.alphas)
    table = fp.compare([one, two]).to_frame()
    assert_allclose(*table.loc[("f1", "estimate")])
    assert fp.compare([one]).to_frame().loc[("f1", "estimate"), "(1)"] == one.params["f1"]


def literal(w, r, f, gross, hj, risk_free):
    """The coefficients, and then the premia."""
    shocks = f - w @ f
    if gross:
        x = np.column_stack([np.ones(len(f)), f])
        d, target, second = (r.T * w) @ x, np.ones(r.shape[1]), (r.T * w) @ r
    else:
        d, target = reference.design((r.T * w) @ shocks, risk_free), w @ r
        second = np.cov(r.T, aweights=w, ddof=0)
    weights = np.linalg.inv(second) if hj else np.eye(len(d))
    theta = np.linalg.solve(d.T @ weights @ d, d.T @ weights @ target)
    y = x @ theta if gross else 1 - shocks @ theta[-f.shape[1] :]
    rate = [1 / (w @ y)] if gross else theta[: int(risk_free)]
    return np.r_[theta, rate, -(w * y) @ shocks / (w @ y)]


@pytest.mark.parametrize("weighting", ["hj", "identity"])
@pytest.mark.parametrize(("gross", "risk_free"), [(True, False), (False, False), (False, True)])
def test_robust_errors_are_the_derivative(weighting, gross, risk_free):
    r, f = (
        (GROSS.to_numpy(), FACTORS.to_numpy() / 100)
        if gross
        else (RETURNS.to_numpy(), FACTORS.to_numpy())
    )
    model = fp.LinearSDF(r, f, weighting=weighting, gross=gross, risk_free=risk_free)
    res, options = model.fit(debiased=False, bandwidth=2), (gross, weighting == "hj", risk_free)
    assert_allclose(
        [*res.params, *res.risk_premia], literal(np.full(70, 1 / 70), r, f, *options), 1e-6
    )
    expected = reference.bartlett(
        reference.influence(lambda w: literal(w, r, f, *options), 70, 1e-4), 2
    )
    size = len(res.params)
    assert_allclose(res.cov_params(), expected[:size, :size], rtol=1e-4)
    assert_allclose(res.risk_premia_se**2, expected.diagonal()[size:], rtol=1e-4)
    assert_allclose(res.fittedvalues + res.resid, r.mean(axis=0))
    if gross:
        assert_allclose(res.sdf.to_numpy() @ r / 70 - 1, res.alphas, atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*too often", "ignore:.*too few to estimate")
@pytest.mark.filterwarnings("ignore:.*the p-values are too small")
def test_the_second_stage_with_lags():
    first = fp.LinearSDF(RETURNS, FACTORS, weighting="identity").fit()
    moments = (RETURNS - RETURNS.mean()).mul(first.sdf, axis=0)
    weights = np.linalg.inv(70 * reference.bartlett((moments - moments.mean()).to_numpy(), 3))
    d = np.cov(RETURNS.T, FACTORS.T, ddof=0)[:6, 6:]
    bread = np.linalg.inv(d.T @ weights @ d)
    model = fp.LinearSDF(RETURNS, FACTORS, weighting="identity", stages=2, weight_lags=3)
    res = model.fit(debiased=False)
    assert_allclose(res.params, bread @ d.T @ weights @ RETURNS.mean())
    assert_allclose(res.cov_params(), bread / 70)
    assert_allclose(res.j_statistic.stat, 70 * res.alphas @ weights @ res.alphas)
    assert res.bandwidth == 3 and (res.risk_premia_se > 0).all()
    for call in ({"cov_type": "robust"}, {"bandwidth": 5}):
        with pytest.raises(fp.SpecificationError, match="correct-model|weight_lags"):
            model.fit(**call)


@pytest.mark.parametrize("options", [{}, {"weighting": "identity"}, {"gross": True}])
@pytest.mark.slow
def test_sizes_with_few_assets(options):
    rng, pvalues = np.random.default_rng(0), []
    betas = np.linspace(0.5, 1.5, 5)[:, None]
    for _ in range(300):
        f = rng.normal(0.005, 0.04, (300, 1))
        returns = options.get("gross", 0) + f @ betas.T + rng.normal(0, 0.03, (300, 5))
        res = fp.LinearSDF(returns, f, **options).fit()
        pvalues.append([res.hj_test().pvalue, res.j_statistic.pvalue])
    assert_allclose(np.mean(np.array(pvalues) < 0.1, axis=0), 0.1, atol=0.05)


def test_tests_warn_with_many_assets_and_the_summary_notes_it():
    res = fp.LinearSDF(*reference.make_data(240, 25)).fit()
    for test in (res.hj_test, lambda: res.j_statistic):
        with pytest.warns(fp.FactorPricingWarning, match="240 periods.*(too often|too small)"):
            test()
    assert "too often" in " ".join(str(res).split())


def test_screening_drops_useless_factors_as_refits_would():
    returns, factors = reference.make_data(900, 12, 1, alpha=0.05)
    factors[["a", "b"]] = np.random.default_rng(0).normal(size=(900, 2))
    screened = fp.screen_factors(returns, factors, bandwidth=2)
    assert screened.kept == ["f0"] and "Kept: 'f0'" in repr(screened)
    for step in screened.steps.itertuples():
        ratios = fp.LinearSDF(returns, factors).fit(bandwidth=2).tvalues
        assert ratios.abs().idxmin() == step.weakest
        assert_allclose(ratios[step.weakest], step.tvalue)
        factors = factors.drop(columns=step.weakest)
    assert_allclose(screened.steps["threshold"], [2.394, 2.241, 1.960], atol=1e-3)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ((RETURNS / 100, FACTORS / 100), {"gross": True}, "means near 1.*1 \\+ r"),
        ((RETURNS - RETURNS.mean() + 1, FACTORS), {"gross": True}, "must be positive"),
        ((GROSS, FACTORS), {"gross": True, "excess_of": 0.1}, "Remove excess_of"),
        (reference.make_data(30, 40), {}, 'weighting="identity"'),
        (reference.make_data(30, 40), {"weighting": "identity", "stages": 2}, "stages=1"),
        ((RETURNS.assign(twin=RETURNS.p0), FACTORS), {}, "repeated"),
        ((RETURNS, FACTORS), {"stages": 3}, "1 or 2"),
        ((RETURNS, FACTORS), {"weight_lags": 3}, "stages=2"),
    ],
)
def test_errors(data, options, message):
    with pytest.raises(ValueError, match=message):
        fp.LinearSDF(*data, **options)


def test_screening_shows_a_shortened_sample_and_gives_advice_that_applies():
    with pytest.warns(fp.FactorPricingWarning, match="Dropped 10 periods.*all the candidates"):
        assert "T = 60" in repr(fp.screen_factors(RETURNS, FACTORS.assign(f1=FACTORS.f1[10:])))
    with pytest.raises(fp.DataError, match="dropna"):
        fp.screen_factors(reference.with_gaps(RETURNS), FACTORS)
    with pytest.raises(fp.DataError, match="Use fewer assets"):
        fp.screen_factors(*reference.make_data(30, 40))


def test_the_two_forms_are_compared_by_their_premia():
    returns = GROSS.assign(RF=1.003 + 0.001 * np.sin(np.arange(70)))
    fits = [
        fp.LinearSDF(returns, FACTORS / 100, gross=True).fit(),
        fp.LinearSDF(RETURNS, FACTORS).fit(),
    ]
    table = fp.compare(fits).to_frame()
    assert list(table.loc[("f1", "estimate")]) == [fit.risk_premia["f1"] for fit in fits]
    assert list(table.loc[("Returns", "")]) == ["gross", "excess"]
    assert list(table.loc[("Estimates", "")]) == ["implied premia"] * 2
    assert "SDF coefficients" in str(fp.compare(fits[:1]))


def test_a_gross_rate_is_shown_net_and_in_its_own_row():
    gross = fp.LinearSDF(GROSS, FACTORS / 100, gross=True).fit()
    other = fp.TwoPass(RETURNS, FACTORS, risk_free=True).fit()
    table = fp.compare([gross, other], cov_types="robust").to_frame()["(1)"]
    net = 1 / gross.sdf.mean() - 1
    assert_allclose(list(table["risk_free - 1"]), [net, net / gross.risk_premia_se.iloc[0]])
    assert table["risk_free"].isna().all() and "risk_free - 1" in str(gross)


def test_the_gross_form_cannot_lose_its_intercept():
    with pytest.raises(fp.SpecificationError, match="needs its intercept"):
        fp.LinearSDF.from_formula("0 + f0", FACTORS / 100, portfolios=GROSS, gross=True)


@pytest.mark.parametrize(
    ("periods", "options", "fit", "message"),
    [
        (240, {"stages": 2, "weight_lags": 12}, {}, "25 assets with weight_lags=12.*stages=1"),
        (120, {"stages": 2, "weighting": "identity"}, {}, "efficient weights"),
        (60, {"risk_free": True}, {}, 'HJ weights.*weighting="identity"'),
        (60, {"gross": True}, {}, "HJ weights"),
        (120, {"risk_free": True}, {"cov_type": "correct-model"}, "HJ weights"),
        (60, {"weighting": "identity"}, {"bandwidth": 12}, "60 periods.*small_sample=True"),
    ],
)
def test_short_samples_warn_once_and_the_summary_notes_it(periods, options, fit, message):
    returns, factors = reference.make_data(periods, 25, 2)
    model = fp.LinearSDF(options.get("gross", 0) + returns / 100, factors / 100, **options)
    with pytest.warns(fp.FactorPricingWarning, match=message) as caught:
        res = model.fit(**fit)
    assert len(caught) == 1 and str(caught[0].message) in " ".join(str(res).split())


@pytest.mark.parametrize(
    ("periods", "options", "fit"),
    [
        (600, {"stages": 2, "weight_lags": 3}, {}),
        (600, {"gross": True}, {"bandwidth": 12}),
        (240, {"risk_free": True}, {"bandwidth": 12}),
        (60, {"risk_free": True, "weighting": "identity"}, {}),
    ],
)
def test_samples_that_are_long_enough_do_not_warn(periods, options, fit):
    returns, factors = reference.make_data(periods, 25, 2)
    model = fp.LinearSDF(options.get("gross", 0) + returns / 100, factors / 100, **options)
    assert "too few" not in str(model.fit(**fit))


def test_hj_weights_warn_only_for_a_factor_that_the_assets_mimic_badly():
    rng = np.random.default_rng(0)
    factor = rng.normal(0.5, 4, (60, 1))
    returns = factor * rng.normal(1, 0.4, 40) + rng.normal(0, 3, (60, 40))
    fp.LinearSDF(returns, factor).fit()
    with pytest.warns(fp.FactorPricingWarning, match="HJ weights"):
        fp.LinearSDF(returns, np.c_[factor, rng.normal(size=60)]).fit("correct-model")


def test_the_intervals_of_the_premia_are_those_of_two_passes():
    res = fp.LinearSDF(RETURNS, FACTORS, risk_free=True, weighting="identity").fit(
        small_sample=True
    )
    expected = fp.TwoPass(RETURNS, FACTORS, risk_free=True).fit(small_sample=True).conf_int(0.1)
    assert_allclose(res.risk_premia_conf_int(0.1), expected)
