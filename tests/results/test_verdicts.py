"""The verdict for each parameter, and the views that show it."""

import pickle
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import factorpricing as fp
from factorpricing.simulation import MeasurementErrorDesign

pytestmark = pytest.mark.filterwarnings("ignore::factorpricing.FactorPricingWarning")
RETURNS, FACTORS = reference.make_data(120, 14, 2, noise=2)
THREE = ["MktRF", "SMB", "HML"]
MODELS = [
    *(fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE, fp.LinearSDF),
    partial(fp.ThreePass, components=3),
    *(partial(fp.TwoPass, weighting=name) for name in ("gls", "wls")),
    *(partial(fp.TwoPass, bias_correction=name) for name in ("robust", "kim")),
    partial(fp.OLIVE, method="ols"),
    fp.RollingTwoPass,
    partial(fp.RollingTwoPass, bias_correction="split-sample"),
]


def words(shown):
    return " ".join(str(shown).split())


@pytest.fixture(scope="module")
def quarterly():
    data = fp.datasets.load_french("Q").join(fp.datasets.load_macro(), how="inner")
    returns = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    return {
        name: fp.TwoPass(returns, data[factors], risk_free=True).fit()
        for name, factors in {"FF3": THREE, "CCAPM": ["consumption"]}.items()
    }


def literal_shrinkage(returns, factors, gls=False):
    """Q with a zero-beta rate, one period at a time."""
    r, x = returns.to_numpy(), (factors - factors.mean()).to_numpy()
    (periods, assets), size = r.shape, x.shape[1]
    betas = np.linalg.lstsq(x, r, rcond=None)[0].T
    residuals, design = r - r.mean(axis=0) - x @ betas.T, np.c_[np.ones(assets), betas]
    w = np.linalg.inv(residuals.T @ residuals) if gls else np.eye(assets)
    h = np.linalg.inv(design.T @ w @ design)
    total = 0
    for row, e in zip(x, residuals, strict=True):
        g = np.linalg.solve(x.T @ x, row)
        s = e @ (w - w @ design @ h @ design.T @ w) @ e / (1 - 1 / periods - row @ g)
        total = total + s * np.outer(np.r_[0, g], np.r_[0, g])
    return h @ total * ((periods - size - 1) / (periods - size - assets - 2) if gls else 1)


def literal_bound(q, res, errors=None, shift=0):
    spread = np.sqrt(np.diag(q @ res.cov_params().to_numpy() @ q.T))
    return (np.abs(q @ res.params + shift) + 2 * spread) / (res.bse if errors is None else errors)


@pytest.mark.parametrize("lags", [0, 3])
@pytest.mark.parametrize(
    ("make", "gls", "basis"),
    [
        (fp.TwoPass, False, None),
        (fp.FourSplit, False, None),
        (partial(fp.TwoPass, weighting="gls"), True, None),
        (fp.SimpleBetaCSR, False, lambda cov: np.diag(np.diag(cov)) @ np.linalg.inv(cov)),
        (fp.LinearSDF, True, np.linalg.inv),
        (partial(fp.LinearSDF, weighting="identity"), False, np.linalg.inv),
    ],
)
def test_the_bound_equals_a_literal_loop(make, gls, basis, lags):
    res, a = make(RETURNS, FACTORS, risk_free=True).fit(bandwidth=lags), np.eye(3)
    if basis:
        a[1:, 1:] = basis(FACTORS.cov(ddof=0).to_numpy())
    q = a @ literal_shrinkage(RETURNS, FACTORS, gls) @ np.linalg.inv(a)
    assert_allclose(res.verdicts["bias_bound"], literal_bound(q, res))


def test_the_bound_of_olive_counts_its_distance_from_two_passes():
    res, plain = (cls(RETURNS, FACTORS, risk_free=True).fit() for cls in (fp.OLIVE, fp.TwoPass))
    q = literal_shrinkage(RETURNS, FACTORS)
    expected = literal_bound(q, plain, res.bse, plain.params - res.params)
    assert_allclose(res.verdicts["bias_bound"], expected)


def test_gross_returns_have_about_the_bounds_of_excess_returns():
    gross = fp.LinearSDF(1 + RETURNS / 100, FACTORS / 100, gross=True).fit().verdicts
    excess = fp.LinearSDF(RETURNS, FACTORS, risk_free=True).fit().verdicts
    assert_allclose(gross["bias_bound"][1:], excess["bias_bound"][1:], rtol=0.1)


def test_a_characteristic_that_never_changes_has_one_bound_in_both_forms():
    size = pd.Series(np.arange(14.0) % 5, RETURNS.columns)
    for cls in (fp.TwoPass, fp.SimpleBetaCSR):
        fixed, changing = (
            cls(RETURNS, FACTORS, characteristics={"size": x}).fit().verdicts["bias_bound"]
            for x in (size, 0 * RETURNS + size)
        )
        assert_allclose(changing, fixed, rtol=0.25)


@pytest.mark.parametrize(
    ("weighting", "bounds"),
    [("ols", [0.24680, 0.22097, 0.03350, 0.04070]), ("gls", [0.20937, 0.18784, 0.01424, 0.02105])],
)
def test_known_bounds(french, weighting, bounds):
    data = french.loc[:, "S1V1":"S5M5"], french[THREE]
    res = fp.TwoPass(*data, excess_of=french["RF"], risk_free=True, weighting=weighting).fit()
    assert_allclose(res.verdicts["bias_bound"], bounds, atol=6e-6)


@given(
    st.sampled_from(MODELS), st.integers(0, 99), st.sampled_from([0.5, 3, 8]), st.booleans(),
    st.integers(1, 5),
)  # fmt: skip
def test_the_views_agree(make, seed, noise, constant, factors):
    res = make(*reference.make_data(100, 16, factors, seed, noise), risk_free=constant).fit()
    verdicts, cautions = res.verdicts, res.cautions
    assert list(verdicts) == ["doubtful", "reasons", "bias_bound", "remedy"]
    assert verdicts.index.equals(res.params.index) and verdicts["doubtful"].dtype == bool
    assert {code for text in verdicts["reasons"] for code in text.split(", ") if code} == set(
        cautions
    )
    assert (verdicts["doubtful"] == (verdicts["remedy"] != "")).all()
    assert all(len(message.split()) <= 60 for message in cautions.values())
    marked = set(re.findall(r"^(\w+) \[[a-z,]+\]", str(res), re.MULTILINE))
    assert marked == set(verdicts.index[verdicts["doubtful"]])
    if hasattr(res, "diagnose"):
        found = res.diagnose()
        assert all(words(message) in found.verdict for message in cautions.values())
        assert ("No estimate of this fit is doubtful" in found.verdict) == (not cautions)
        assert cautions or not (found.flags["weak_factor"] or found.flags["finite_sample_bias"])
    if hasattr(res, "conf_set"):
        named = verdicts["remedy"].str.startswith("Report conf_set()")
        assert np.isfinite(res.conf_set()[named].iloc[:, :2]).all(axis=None)


@given(st.sampled_from(MODELS[:2] + MODELS[3:]), st.integers(0, 99))
def test_verdicts_ignore_the_units_and_the_order_of_the_assets(make, seed):
    returns, factors = reference.make_data(100, 12, 2, seed, 3)
    one, two = (
        make(*data).fit().verdicts
        for data in ((returns, factors), (returns.iloc[:, ::-1] / 100, factors / 100))
    )
    assert one["reasons"].equals(two["reasons"])
    assert_allclose(one["bias_bound"], two["bias_bound"], rtol=1e-6)


def test_the_order_of_many_assets_does_not_decide_on_measurement_error():
    rng = np.random.default_rng(0)
    f = rng.normal(0.5, 4, (240, 1))
    returns = f @ rng.normal(1, 0.4, (1, 500)) + rng.normal(0, 3, (240, 500))
    returns[:, ::5] += rng.normal(0, 1, (240, 1)) * rng.normal(size=100)
    observed = f - 0.5 + rng.normal(0, 3, f.shape)
    fits = (fp.TwoPass(r, observed).fit() for r in (returns, returns[:, ::-1]))
    assert next(fits).cautions == next(fits).cautions


@pytest.mark.parametrize("constant", [False, True])
def test_size_and_value_are_sound_on_the_25_portfolios(french_sample, constant):
    for start in ("1963", "1990", "2000"):
        data = (table.loc[start:] for table in french_sample)
        assert not fp.TwoPass(*data, risk_free=constant).fit().verdicts["doubtful"][-2:].any()


def test_only_the_market_and_the_constant_are_in_doubt(quarterly):
    res = quarterly["FF3"]
    assert res.verdicts["reasons"].tolist() == ["unidentified"] * 2 + [""] * 2
    assert_allclose(res.verdicts["bias_bound"], [0.60, 0.55, 0.15, 0.10], atol=0.005)
    assert "'MktRF' are nearly constant" in res.cautions["unidentified"]
    assert "useless" not in str(res) + str(res.diagnose())
    assert "unrelated" not in str(quarterly["CCAPM"]) + str(quarterly["CCAPM"].diagnose())


def test_a_table_marks_cells_and_tests_and_names_the_factors(quarterly):
    options = {"rows": ["specification_test"], "labels": {"MktRF": "Market"}, "stars": True}
    table, bare = (fp.compare(quarterly, cautions=flag, **options) for flag in (True, False))
    lines = {line.split()[0]: line for line in str(table).splitlines()[::-1] if line[0] != " "}
    marks = {name: lines[name].count("[") for name in ("risk_free", "Market", "SMB", "consumption")}
    assert marks == {"risk_free": 2, "Market": 1, "SMB": 0, "consumption": 1}
    assert lines["Specification"].count("[") == 2
    assert "Caution for column FF3: The betas on 'Market' are nearly constant" in words(table)
    assert "Caution for column CCAPM: 'consumption' may be useless" in words(table)
    assert "***<sup>a</sup>" in table.as_html() and r"^{***\,\mathrm{a}}" in table.as_latex()
    assert re.search(r"^Market,estimate,'[-\d.*]+,,\[a\]$", table.as_csv(), re.MULTILINE)
    assert not re.search(
        r"\[|<sup>|mathrm", str(bare) + bare.as_html() + bare.as_latex() + bare.as_csv()
    )
    assert table.to_frame().equals(bare.to_frame())
    assert pickle.loads(pickle.dumps(table)).as_latex() == table.as_latex()


@pytest.mark.parametrize("cls", [*MODELS[:6], fp.RollingTwoPass, fp.TradedFactorModel])
def test_a_caution_about_the_whole_fit_marks_every_row_and_the_heading(cls):
    returns, factors = reference.make_data(240, 14, 2, noise=0.5)
    res = cls(returns / 100, factors).fit()
    assert res.verdicts["reasons"].str.contains("units").all()
    assert "fit [a]" in str(fp.compare({"fit": res})).splitlines()[1]


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.SimpleBetaCSR, fp.LinearSDF])
def test_a_table_marks_a_test_that_assumes_strong_factors(cls):
    returns, factors = reference.make_data(240, 14, 2, noise=0.5)
    useless = factors.assign(noise=np.random.default_rng(0).normal(size=240))
    for data, marked in ((factors, False), (useless, True)):
        res = cls(returns, data).fit()
        test = "hj_test" if cls is fp.LinearSDF else "specification_test"
        line = next(x for x in str(fp.compare([res], rows=[test])).splitlines() if "p-value" in x)
        assert line.endswith("]") == marked
        assert ("Prob (FAR" in str(res)) == marked


def traded_index(seed):
    """The assets share an omitted factor whose loadings are their betas on a traded index."""
    rng = np.random.default_rng(seed)
    index, betas = rng.normal(1, 2, (300, 1)), np.linspace(0.3, 1.5, 8)[None]
    return (index + rng.normal(0, 2, (300, 1))) @ betas + rng.normal(0, 1, (300, 8)), index


def test_olive_is_not_advised_for_an_exactly_measured_return():
    rows = []
    for seed in range(40):
        plain, olive = (cls(*traded_index(seed)).fit() for cls in (fp.TwoPass, fp.OLIVE))
        advised = "olive" in (plain.diagnose().advice, olive.diagnose().advice)
        rows.append([advised, bool(plain.cautions), "invalid_instruments" not in olive.cautions])
    assert (np.mean(rows, axis=0) <= 0.2).all()


def test_advice_to_use_olive_states_its_assumption():
    sample = MeasurementErrorDesign(46, 240).draw(0)
    plain, olive = (cls(sample.portfolios, sample.factors).fit() for cls in (fp.TwoPass, fp.OLIVE))
    assert plain.diagnose().advice == olive.diagnose().advice == "olive" and not olive.cautions
    for text in (
        plain.verdicts["remedy"].iloc[0],
        plain.diagnose().verdict,
        olive.diagnose().verdict,
    ):
        assert "OLIVE, which assumes that the factor is not a return" in text
