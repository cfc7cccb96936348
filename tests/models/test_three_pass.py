"""ThreePass against the authors' values, mimicking portfolios, a derivative and simulation."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(60, 9, 2)


@pytest.mark.parametrize(
    ("risk_free", "premia", "variances"),
    [
        (False, [0.5119787, 0.1803081, 0.3432380], [0.02907972, 0.01396600, 0.01552237]),
        (
            True,
            [0.7773377, -0.1946563, 0.1289000, 0.3223618],
            [0.10272493, 0.11493524, 0.01631405, 0.01825426],
        ),
    ],
)
def test_the_french_sample(french_sample, risk_free, premia, variances):
    res = fp.ThreePass(*french_sample, risk_free=risk_free).fit(debiased=False, bandwidth=4)
    assert res.ncomponents == 3
    assert_allclose(res.params, premia, atol=1e-7)
    assert_allclose(res.bse**2, variances, atol=1e-8)
    assert_allclose(res.rsquared_factors, [0.971234, 0.933447, 0.936344], atol=1e-6)
    statistics = [res.weak_factor_test(name).stat for name in french_sample[1]]
    assert_allclose(statistics, [13225.15, 4302.06, 4227.88], atol=0.01)


def three_pass(w, r, f, number, risk_free):
    cov = np.cov(np.hstack([r, f]).T, aweights=w, ddof=0)
    assets = r.shape[1]
    values, vectors = (part[..., -number:] for part in np.linalg.eigh(cov[:assets, :assets]))
    prices = np.linalg.lstsq(reference.design(vectors, risk_free), w @ r, rcond=None)[0]
    return np.r_[prices[:-number], cov[assets:, :assets] @ vectors / values @ prices[-number:]]


@pytest.mark.parametrize("risk_free", [False, True])
@pytest.mark.parametrize(
    ("shape", "number"), [((60, 9), 1), ((60, 9), 3), ((60, 9), 8), ((20, 30), 2)]
)
@pytest.mark.filterwarnings("ignore:.*the p-values are too small")
def test_robust_errors_are_the_derivative(risk_free, shape, number):
    r, f = (table.to_numpy() for table in reference.make_data(*shape))
    res = fp.ThreePass(r, f, components=number, risk_free=risk_free).fit(
        "robust", False, bandwidth=2
    )
    assert_allclose(res.params, three_pass(np.full(len(r), 1 / len(r)), r, f, number, risk_free))
    series = reference.influence(lambda w: three_pass(w, r, f, number, risk_free), len(r), 1e-6)
    assert_allclose(res.cov_params(), reference.bartlett(series, 2), rtol=1e-5)


def test_all_components_give_the_mimicking_portfolios():
    res = fp.ThreePass(RETURNS, FACTORS, components=9).fit()
    weights = np.linalg.lstsq(RETURNS - RETURNS.mean(), FACTORS - FACTORS.mean(), rcond=None)[0]
    assert_allclose(res.params, RETURNS.mean() @ weights)


def test_other_factors_and_numbers_of_components():
    res = fp.ThreePass(RETURNS, FACTORS, risk_free=True, components=2).fit()
    alone = fp.ThreePass(RETURNS, FACTORS["f1"], risk_free=True, components=2).fit()
    assert_allclose([alone.params, alone.bse], [res.params.iloc[[0, 2]], res.bse.iloc[[0, 2]]])
    table = res.params_by_components()
    assert list(table.index) == list(range(1, 9))
    assert_allclose(
        table.loc[5],
        fp.ThreePass(RETURNS, FACTORS, risk_free=True, components=5).fit("robust").params,
    )


def test_the_bootstrap_agrees_with_the_robust_errors():
    model = fp.ThreePass(*reference.make_data(400, 20), components=1)
    assert_allclose(
        model.fit("bootstrap", cov_kwds={"reps": 400}).bse, model.fit("robust").bse, 0.12
    )


@pytest.mark.slow
def test_it_covers_where_priced_factors_are_omitted():
    estimators = {
        "three": lambda s: fp.ThreePass(s.portfolios, s.factors).fit(),
        "two": lambda s: fp.TwoPass(s.portfolios, s.factors).fit(),
    }
    design = fp.simulation.OmittedFactorDesign()
    coverage = fp.simulation.monte_carlo(design, estimators, 200, progress=False).to_frame()[
        "coverage"
    ]
    assert coverage.iloc[0] > 0.91 and coverage.iloc[1] < 0.5
    sample = design.draw(0)
    found = fp.TwoPass(sample.portfolios, sample.factors).fit().diagnose()
    assert found.advice == "three-pass" and "ThreePass" in found.verdict


def test_the_weak_factor_test_warns_in_a_short_sample():
    res = fp.ThreePass(RETURNS, FACTORS, components=3).fit(bandwidth=4)
    with pytest.warns(fp.FactorPricingWarning, match="too often"):
        assert res.weak_factor_test("f0").df == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.ThreePass(RETURNS, FACTORS, components=10), "more than the 9.*Use fewer"),
        (lambda: fp.ThreePass(RETURNS, FACTORS, components=9, risk_free=True), "more than the 8"),
        (lambda: fp.ThreePass(RETURNS, FACTORS, components=0), "at least 1"),
        (
            lambda: fp.ThreePass(np.random.default_rng(0).normal(size=(60, 30)), FACTORS),
            "picks none.*components=",
        ),
        (lambda: fp.ThreePass(reference.with_gaps(RETURNS), FACTORS), "full panel"),
        (lambda: fp.ThreePass(RETURNS, FACTORS).fit().weak_factor_test("F0"), "Did you mean"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_summary_says_when_the_number_of_components_matters(french):
    res = fp.ThreePass(
        french.loc[:, "NoDur":], french[["MktRF", "Mom"]], excess_of=french["RF"], components=2
    ).fit()
    assert "'Mom' move by" in res.cautions["unstable_components"]


def test_giglio_xiu_errors_need_spare_assets_with_a_zero_beta_rate():
    with pytest.warns(fp.FactorPricingWarning, match='too small.*"robust"'):
        fp.ThreePass(RETURNS, FACTORS, risk_free=True, components=7).fit()
    with pytest.raises(fp.SpecificationError, match="too small"):
        fp.ThreePass(RETURNS, FACTORS, risk_free=True, components=8).fit("giglio-xiu")
    assert fp.ThreePass(RETURNS, FACTORS, risk_free=True, components=8).fit().cov_type == "robust"


def test_it_warns_if_the_rule_stops_short_of_a_factor(french):
    inputs = french.loc[:, "NoDur":], french[["MktRF", "Mom"]]
    with pytest.warns(fp.FactorPricingWarning, match="later components explain much of 'Mom'"):
        short = fp.ThreePass(*inputs).fit()
    longer = fp.ThreePass(*inputs, components=10).fit()
    assert (longer.rsquared_factors - short.rsquared_factors)["Mom"] > 0.3
    fp.ThreePass(*inputs, components=short.ncomponents)
