"""The mimicking premia, the FAR test and the robust rank test."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from linearmodels.iv import IVLIML
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import eigh, null_space, sqrtm

import factorpricing as fp
from factorpricing.inference._far import _ends

RETURNS, FACTORS = reference.make_data(120, 9, 2, noise=2, alpha=0.1)
THREE = ["MktRF", "SMB", "HML"]
FIVE = [
    fp.TwoPass,
    fp.SimpleBetaCSR,
    partial(fp.FourSplit, proxy="standardized"),
    fp.OLIVE,
    fp.LinearSDF,
]


def words(shown):
    return " ".join(str(shown).split())


@pytest.fixture(scope="module")
def fit():
    data = 100 * fp.datasets.load_french("Q").join(fp.datasets.load_macro(), how="inner")
    returns = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    return lambda names, cls=fp.TwoPass, **options: cls(returns, data[names], **options).fit()


def test_known_values(fit):
    close = partial(assert_allclose, rtol=5e-5)
    macro, three = fit(["consumption"]), fit(THREE)
    added = fit([*THREE, "consumption"]).mimicking_premia(THREE)
    close([added.params, added.bse], [[-0.0095995], [0.035619]])
    close([macro.mimicking_premia().params, macro.mimicking_premia().bse], [[0.034827], [0.039429]])
    close(three.mimicking_premia().params, [1.6057, 0.58803, 1.3266])
    close(three.mimicking_premia().bse, [0.61752, 0.38479, 0.37682])
    for res, expected in (
        (macro, [1.1708, 1.1414, 0.097623, 0.43894, 0.10094, 0.45873]),
        (three, [6.1102, 97.215, 0.33252, 1.6035e-10, 0.89504, 3.2167e-53]),
    ):
        model, rank = res.far_test(), res.rank_test(robust=True)
        published = [res.far_test(robust=False).stat, res.rank_test().stat]
        close([*published, model.stat, model.pval, rank.stat, rank.pval], expected)
    close(macro.far_set(robust=False).iloc[0], [-np.inf, np.inf, -3.0579, 1.7019])
    close(macro.far_set().iloc[0], [-np.inf, np.inf, -2.6058, 1.3404])
    assert three.far_set().isna().all(axis=None) and three.far_set(robust=False).isna().all(
        axis=None
    )


def plain_premium(w, r, f):
    """The alpha of the last factor's projection, on the projection of the first factor."""
    cov = reference.covariance(w, np.c_[r, f])
    weights = np.linalg.solve(cov[:-2, :-2], cov[:-2, -2:])
    means, moments = w @ r @ weights / w.sum(), weights.T @ cov[:-2, :-2] @ weights
    return means[1:] - moments[0, 1] / moments[0, 0] * means[0]


def test_in_a_long_sample_the_error_is_that_of_the_numerical_derivative():
    """The corrections are of the order N/T, which is 0.003 here."""
    returns, factors = reference.make_data(1500, 4, 2)
    r, f = returns.to_numpy(), factors.to_numpy()
    series = reference.influence(partial(plain_premium, r=r, f=f), 1500)
    for lags in (0, 4):
        res = fp.TwoPass(returns, factors).fit(bandwidth=lags).mimicking_premia("f0")
        assert abs(res.params - plain_premium(np.ones(1500), r, f)).max() < 0.02 * res.bse.max()
        assert_allclose(res.bse**2, reference.bartlett(series, lags)[0], rtol=0.01)


@pytest.mark.parametrize("lags", [0, 3])
def test_the_corrections_equal_a_literal_loop(lags):
    r, f = ((x - x.mean()).to_numpy() for x in (RETURNS, FACTORS))
    root = np.linalg.inv(sqrtm(r.T @ r / 120).real)
    r, mu = r @ root, root @ RETURNS.mean().to_numpy()
    x, c = (r.T @ f / 120).T
    theta, delta = x @ mu / (x @ x), x @ c / (x @ x)
    e, d, off = mu - x * theta, c - x * delta, np.eye(9) - np.outer(x, x) / (x @ x)
    y = 1 - theta * f[:, 0]
    eta = (f[:, 1] - delta * f[:, 0] - r @ d) / np.sqrt(1 - (1 + (r**2).sum(axis=1)) / 120)
    kernel = np.maximum(1 - abs(np.subtract.outer(range(120), range(120))) / (lags + 1), 0)
    pairs = kernel * (r @ off @ r.T) / 120
    a, b = (part - part.mean() for part in (r @ e * eta, r @ d * y))
    twice = (eta @ pairs @ eta) * (y @ pairs @ y) / (120 * 8)
    whole, *parts = (s @ kernel @ s / 120 for s in (a + b, a, b))
    res = fp.TwoPass(RETURNS, FACTORS).fit(bandwidth=lags).mimicking_premia("f0")
    assert_allclose(res.params, d @ e - eta @ pairs @ y / 120)
    assert_allclose(res.bse**2, (whole - min(twice, *parts)) / 120)


def test_a_factor_among_the_assets_has_its_mean_as_its_mimicking_premium():
    res = fp.TwoPass(RETURNS.assign(own=FACTORS["f0"]), FACTORS).fit().mimicking_premia()
    assert_allclose(res.params["f0"], FACTORS["f0"].mean())
    assert_allclose(res.bse["f0"], FACTORS["f0"].std(ddof=0) / 120**0.5)


def test_the_published_test_of_all_the_premia_is_grs_on_shifted_factors():
    premia = pd.Series({"f1": 0.2, "f0": -0.4})
    test = fp.TwoPass(RETURNS, FACTORS).fit().far_test(premia, robust=False)
    grs = fp.TradedFactorModel(RETURNS, FACTORS - FACTORS.mean() + premia).fit().grs_test()
    assert_allclose([test.stat, test.pval], [grs.stat, grs.pval], rtol=1e-6)
    assert test.distribution == grs.distribution


def test_the_published_test_of_the_model_has_the_liml_root():
    kappa = IVLIML(np.ones(120), None, FACTORS.to_numpy(), RETURNS.to_numpy()).fit().kappa
    test = fp.TwoPass(RETURNS, FACTORS).fit().far_test(robust=False)
    assert_allclose(test.stat * test.df / test.df_denom, kappa - 1, rtol=1e-6)


def literal_robust_test(r, f, span):
    periods = len(r)
    f = (f - f.mean(axis=0)) / f.std(axis=0)
    z = np.c_[np.ones(periods), f]
    q = z.T @ z / periods
    g = z @ np.linalg.inv(q)
    theta = r.T @ g / periods
    residuals = r - z @ theta.T
    root = np.linalg.inv(sqrtm(residuals.T @ residuals / periods).real)
    theta, residuals, h = root @ theta, residuals @ root, (z * g).sum(axis=1) / periods
    w = (residuals**2).sum(axis=1) / (1 - h)
    omega = (g.T * w) @ g / w.sum()
    c = span @ eigh(span.T @ theta.T @ theta @ span, span.T @ omega @ span)[1][:, 0]
    y, e = g @ c, theta @ c
    s = y @ y
    theta = theta - periods * np.outer(e, np.linalg.solve(q, c)) / s
    basis = null_space((theta @ span).T, 1e-9)
    a = (residuals + periods * np.outer(y, e) / s) @ basis
    b = c[0] * f @ theta[:, 1:].T @ basis
    x = (a * y[:, None] + b) @ np.linalg.inv(sqrtm(s * a.T @ a + periods * b.T @ b).real)
    sizes = (x**2).sum(axis=1)
    m = (sizes / (1 - h + y**2 / s)).sum()
    v = 2 * (((x.T @ x) ** 2).sum() - sizes @ sizes) * (m / sizes.sum()) ** 2
    rho, nu = (x.sum(axis=0) ** 2).sum(), m * (1 - m) / v - 1
    return rho, stats.beta.sf(rho, m * nu, (1 - m) * nu)


def test_the_robust_tests_equal_a_literal_version():
    res = fp.TwoPass(RETURNS, FACTORS, risk_free=True).fit()
    spreads = RETURNS.iloc[:, 1:].sub(RETURNS.iloc[:, 0], axis=0).to_numpy()
    for test, span in ((res.far_test(), np.eye(3)), (res.rank_test(robust=True), np.eye(3)[:, 1:])):
        expected = literal_robust_test(spreads, FACTORS.to_numpy(), span)
        assert_allclose([test.stat, test.pval], expected, rtol=1e-5)


@given(st.integers(0, 999), st.sampled_from([1, 4, 9]), st.booleans(), st.booleans())
def test_a_set_holds_the_premia_that_the_test_does_not_reject(seed, noise, constant, robust):
    res = fp.TwoPass(*reference.make_data(80, 8, 2, seed, noise), risk_free=constant).fit()
    lower, upper, gap_lower, gap_upper = ends = res.far_set(0.1, robust=robust).loc["f1"]
    for end in ends[np.isfinite(ends)]:
        assert_allclose(res.far_test({"f1": end}, robust=robust).pvalue, 0.1, atol=1e-5)
    for value in (-30, -1, 0, 0.5, 2, 30):
        inside = lower <= value <= upper and not gap_lower < value < gap_upper
        assert inside == (res.far_test({"f1": value}, robust=robust).pvalue >= 0.1)


def test_a_set_with_more_pieces_keeps_its_widest_gap():
    assert _ends([(-np.inf, -4), (-3, 0), (2, np.inf)]) == [-np.inf, np.inf, 0, 2]


def answers(res):
    premia = res.mimicking_premia()
    tests = res.far_test(), res.far_test({"f0": 0}), res.rank_test(robust=True)
    return np.r_[premia.tvalues, [test.pvalue for test in tests]]


@pytest.mark.parametrize("constant", [False, True])
def test_five_classes_and_any_order_or_units_give_one_answer(constant):
    expected = answers(fp.TwoPass(RETURNS, FACTORS, risk_free=constant).fit())
    for make in FIVE:
        res = make(RETURNS.iloc[:, ::-1] * 3, FACTORS * 2 + 5, risk_free=constant).fit()
        assert_allclose(answers(res), expected, rtol=1e-6)
        measured = ["as measured" in words(x) for x in (res.far_test(), res.mimicking_premia())]
        assert measured == [make is fp.OLIVE] * 2
    if constant:
        gross = fp.LinearSDF(1 + RETURNS / 100, FACTORS / 100, gross=True).fit()
        assert_allclose(answers(gross), expected, rtol=1e-6)


def test_a_characteristic_and_an_unpriced_factor_are_part_of_the_model():
    size = pd.Series(np.arange(9.0), RETURNS.columns)
    one, two = (
        fp.TwoPass(r, FACTORS, characteristics={"size": size}).fit()
        for r in (RETURNS, RETURNS + size)
    )
    assert_allclose(answers(one), answers(two), rtol=1e-6)
    some, both = (fp.TwoPass(RETURNS, FACTORS, priced=x).fit() for x in ("f1", None))
    assert some.far_test().stat == both.far_test({"f0": 0}).stat
    assert list(some.far_set().index) == ["f1"]


def test_a_factor_that_is_a_portfolio_of_the_assets_is_a_limit():
    noise = np.random.default_rng(0).normal(size=120)
    exact, near = (
        fp.TwoPass(RETURNS, FACTORS.assign(f0=RETURNS.mean(axis=1) + size * noise)).fit()
        for size in (0, 1e-3)
    )
    assert_allclose(answers(exact), answers(near), rtol=0.02, atol=1e-3)
    assert_allclose(exact.far_set(), near.far_set(), rtol=0.02)


def test_lags_correct_the_tests_for_serial_correlation():
    rng, rejected = np.random.default_rng(0), []
    betas = rng.normal(1, 0.5, (1, 10))
    for _ in range(150):
        draws = rng.normal(size=(241, 11))
        f, noise = np.split(draws[1:] + 0.6 * draws[:-1], [1], axis=1)
        model = fp.TwoPass((0.3 + f) @ betas + noise, f)
        rejected.append([model.fit(bandwidth=lags).far_test().pvalue < 0.05 for lags in (0, 3)])
    without, with_lags = np.mean(rejected, axis=0)
    assert without > 0.3 and with_lags <= 0.1


def test_small_samples_and_cautions_reach_the_mimicking_premia():
    model = fp.TwoPass(RETURNS, FACTORS)
    usual, small = (
        model.fit(bandwidth=4, small_sample=x).mimicking_premia() for x in (False, True)
    )
    assert usual.bse.equals(small.bse) and (small.pvalues > usual.pvalues).all()
    blocks = model.fit("bootstrap", cov_kwds={"block_length": 5, "reps": 20}).mimicking_premia()
    assert blocks.bse.equals(usual.bse) and not usual.verdicts["doubtful"].any()
    with pytest.warns(fp.FactorPricingWarning, match="look like"):
        assert "units" in fp.TwoPass(RETURNS / 100, FACTORS).fit().mimicking_premia().cautions


@pytest.mark.parametrize("call", ["mimicking_premia", "far_test", "far_set", "rank_test"])
def test_refusals_name_the_cause(call):
    def run(*data, **options):
        res = fp.TwoPass(*data, **options).fit()
        return res.rank_test(robust=True) if call == "rank_test" else getattr(res, call)()

    with pytest.raises(fp.DataError, match="full panel.*drop-periods"):
        run(reference.with_gaps(RETURNS), FACTORS)
    with pytest.raises(fp.SpecificationError, match="constant over time"):
        run(RETURNS, FACTORS, characteristics={"x": RETURNS**2})
    with pytest.raises(fp.SpecificationError, match="at least 21 periods.*fewer assets"):
        run(RETURNS[:20], FACTORS[:20])
    assert run(RETURNS[:21], FACTORS[:21]) is not None


def test_wrong_requests(fit):
    res = fit(["MktRF", "consumption", "income"], risk_free=True)
    for call, message in (
        (lambda: res.mimicking_premia("consumption"), "must be strong.*Remove the weak factor"),
        (lambda: res.mimicking_premia(["MktRF", "consumption", "income"]), "no factor is left"),
        (lambda: res.mimicking_premia("Mkt"), "Did you mean 'MktRF'"),
        (lambda: res.far_test({"risk_free": 0}), "not among"),
        (lambda: res.far_test([0, 0, 0]), "must be a dict"),
        (lambda: res.far_test({"income": np.nan}), "finite number"),
        (lambda: res.model.fit(bandwidth=2).far_set(robust=False), "cannot use this fit's lags"),
        (lambda: fit(THREE, fp.ThreePass, components=3).far_test(), "Fit TwoPass"),
        (lambda: fp.TwoPass(RETURNS.iloc[:, :2], FACTORS).fit().far_test(), "by construction"),
        (
            lambda: fp.TwoPass(RETURNS.assign(x=RETURNS["p0"]), FACTORS).fit().far_test(),
            "Drop that",
        ),
    ):
        with pytest.raises(fp.SpecificationError, match=message):
            call()


def test_the_limit_for_a_strong_given_factor():
    seen = set()
    for seed in range(30):
        returns, factors = reference.make_data(80, 8, 2, seed, 7)
        weak = fp.TwoPass(returns, factors["f0"]).fit().rank_test(robust=True).pvalue > 0.001
        res = fp.TwoPass(returns, factors).fit()
        if weak:
            with pytest.raises(fp.SpecificationError, match="must be strong"):
                res.mimicking_premia("f0")
        else:
            assert list(res.mimicking_premia("f0").params.index) == ["f1"]
        seen.add(weak)
    assert seen == {True, False}


def test_the_usual_rank_test_warns_if_the_robust_test_disagrees():
    seen = set()
    for seed in range(30):
        res = fp.TwoPass(
            *reference.tied_variance(np.random.default_rng(seed), 20, spread=0), risk_free=True
        ).fit()
        with warnings.catch_warnings(record=True, action="always") as caught:
            rejects = res.rank_test().pvalue < 0.05
        disagree = rejects and res.rank_test(robust=True).pvalue >= 0.05
        assert len(caught) == disagree
        seen.add(disagree)
    assert seen == {True, False}


def test_a_printed_test_says_when_passing_is_no_evidence(fit):
    weak, strong = fit(["consumption"]).far_test(), fit(THREE).far_test()
    assert "Rank test: p = 0.4587" in str(weak) and "no evidence" in words(weak)
    assert "Rank test: p = 0.0000" in str(strong) and strong.caution is None
    assert repr(pickle.loads(pickle.dumps(weak))) == repr(weak)


@pytest.mark.parametrize("cls", [*FIVE, partial(fp.ThreePass, components=3), fp.RollingTwoPass])
def test_the_verdicts_lead_to_what_can_be_reported(fit, cls):
    res = fit(["MktRF", "consumption"], cls)
    assert "mimicking_premia()" in res.verdicts.loc["consumption", "remedy"]
    assert "conf_set" not in res.verdicts.loc["consumption", "remedy"]
    if hasattr(res, "diagnose"):
        assert "mimicking_premia()" in res.diagnose().verdict and "FAR test" in words(
            res.diagnose()
        )
    if cls in (fp.TwoPass, fp.SimpleBetaCSR, fp.LinearSDF):
        assert f"Prob (FAR test): {res.far_test().pvalue:.3g} [b]" in words(res)
        assert "Prob (F)" not in str(res) and "FAR" not in str(fit(THREE, cls))


def test_no_remedy_names_a_method_that_would_refuse():
    useless = FACTORS.assign(noise=np.random.default_rng(0).normal(size=120))
    assert "mimicking" not in str(fp.TwoPass(reference.with_gaps(RETURNS), useless).fit())


def test_a_table_for_a_referee(fit):
    macro = fit(["consumption"])
    premia = pickle.loads(pickle.dumps(macro.mimicking_premia()))
    fits = {
        "FF3": fit(THREE, risk_free=True),
        "CCAPM": macro,
        "SDF": fit(["consumption"], fp.LinearSDF),
        "Mim": premia,
    }
    table = fp.compare(fits, stats="far_set", rows=["far_test", "rank_test", "robust_rank_test"])
    text, frame = words(table), table.to_frame()
    assert "empty" in text and text.count("below -2.606 or above 1.340") == 2
    assert "[-0.042, 0.112]" in text and "Their scale is not that of the other columns" in text
    assert "no evidence" in text and "no confidence set" in text
    assert frame.loc[("FAR test p-value", ""), "CCAPM"] == macro.far_test().pvalue
    assert frame.loc[("consumption", "estimate"), "Mim"] == macro.mimicking_premia().params.iloc[0]
    with pytest.raises(fp.SpecificationError, match="has no far_set"):
        fp.compare([fit(THREE, fp.RollingTwoPass)], stats="far_set")


@pytest.mark.filterwarnings("ignore::factorpricing.FactorPricingWarning")
@pytest.mark.parametrize(
    "kind", ["FF25", "US_bonds", "Sov_bonds", "Options", "CDS", "Commod", "FX"]
)
def test_a_finite_interval_in_each_asset_class(data_folder, kind):
    data = fp.read_returns(data_folder / "other/He_Kelly_Manela_Factors_And_Test_Assets.csv")
    returns = data.filter(regex=f"^{kind}").dropna()
    factors = data[["mkt_rf", "intermediary_capital_risk_factor"]]
    res = fp.TwoPass(returns, factors, excess_of=data["rf"], risk_free=True).fit()
    assert np.isfinite(res.mimicking_premia().conf_int()).all(axis=None)
