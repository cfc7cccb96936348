"""Every model says when its numbers cannot be trusted, and is silent on sound data."""

import pickle
import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference

import factorpricing as fp
from factorpricing.results.verdicts import _residuals
from factorpricing.results.verdicts._problems import PROBLEMS
from factorpricing.simulation import MeasurementErrorDesign, WeakFactorDesign

ROOT = Path(__file__).parents[2]
RETURNS, FACTORS = reference.make_data(240, 14, 2, noise=0.5)
USELESS = FACTORS.assign(noise=np.random.default_rng(0).normal(size=240))
ROBUST = partial(fp.TwoPass, bias_correction="robust")
SPLIT = partial(fp.RollingTwoPass, bias_correction="split-sample")
CLASSES = [fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE, fp.ThreePass, fp.LinearSDF]
PREMIA = [
    *CLASSES,
    fp.RollingTwoPass,
    ROBUST,
    SPLIT,
    partial(fp.TwoPass, weighting="gls"),
    partial(fp.TwoPass, weighting="wls"),
    partial(fp.TwoPass, bias_correction="kim"),
    partial(fp.OLIVE, method="ols"),
    partial(fp.OLIVE, method="liml"),
    partial(fp.LinearSDF, weighting="identity"),
]
ABOUT_BETAS = {"unidentified", "noisy_betas", "few_assets"}


def words(shown):
    return " ".join(str(shown).split())


def quiet_fit(make, *data, **options):
    with warnings.catch_warnings(action="ignore", category=fp.FactorPricingWarning):
        return make(*data, **options).fit()


@pytest.mark.parametrize("make", PREMIA)
@pytest.mark.parametrize("constant", [False, True])
def test_a_useless_factor_is_named_once_everywhere(make, constant):
    res = quiet_fit(make, RETURNS, USELESS, risk_free=constant)
    message = res.cautions["unidentified"]
    assert "'noise'" in message and "conf_set()" not in message
    assert res.verdicts.loc["noise", "doubtful"]
    summary = res.summary()
    assert words(summary).count(message) == 1
    for text in (summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert text.count("Caution (unidentified)") == 1
    assert pickle.loads(pickle.dumps(res)).cautions == res.cautions


def test_gross_returns_are_judged_too():
    res = fp.LinearSDF(1 + RETURNS / 100, USELESS / 100, gross=True).fit()
    assert "'noise'" in res.cautions["unidentified"]


@pytest.mark.parametrize("cls", CLASSES)
@pytest.mark.parametrize("names", [["Mkt-RF"], ["Mkt-RF", "SMB", "HML"]])
@pytest.mark.parametrize("constant", [False, True])
def test_the_textbook_models_have_no_caution(french_sample, cls, names, constant):
    returns, factors = french_sample
    verdicts = cls(returns, factors[names], risk_free=constant).fit().verdicts
    # With a zero-beta rate, these three estimators disagree with TwoPass about the market.
    fragile = constant and cls in (fp.ThreePass, fp.OLIVE, fp.LinearSDF)
    assert set(verdicts.index[verdicts["doubtful"]]) <= (
        {"risk_free", "Mkt-RF"} if fragile else set()
    )


def test_the_readme_has_no_caution(french):
    model = fp.TwoPass.from_formula(". ~ MktRF + SMB + HML + Mom", french, excess_of="RF")
    assert model.fit("shanken").cautions == model.fit().cautions == {}
    assert "Caution" not in str(fp.compare([model.fit()]))


def test_noise_is_a_caution_only_for_estimators_that_it_biases():
    rng = np.random.default_rng(0)
    factor = rng.normal(0.8, 4.5, (120, 1))
    returns = factor @ rng.normal(1, 0.4, (1, 600)) + rng.normal(0, 10, (120, 600))
    for make in (fp.TwoPass, fp.SimpleBetaCSR, fp.OLIVE, fp.ThreePass, fp.RollingTwoPass):
        assert list(make(returns, factor, risk_free=True).fit().cautions) == ["noisy_betas"]
    sdf = fp.LinearSDF(returns, factor, risk_free=True, weighting="identity").fit()
    assert list(sdf.cautions) == ["noisy_betas"]
    for make in (fp.FourSplit, ROBUST, SPLIT):
        assert not ABOUT_BETAS & set(make(returns, factor, risk_free=True).fit().cautions)
    few = fp.FourSplit(returns[:, :60], factor, risk_free=True)
    assert "few_assets" in few.fit().cautions and "few_assets" not in few.fit("jackknife").cautions
    assert "few assets" not in words(fp.compare([few.fit()], cov_types=["jackknife"]))
    assert "few assets" in words(fp.compare([few.fit("jackknife")], cov_types=["four-split"]))


def test_four_split_is_not_cautioned_for_the_omitted_factor_that_it_allows_for():
    samples = [WeakFactorDesign().draw(seed) for seed in range(20)]
    fits = [fp.FourSplit(s.portfolios, s.factors).fit() for s in samples]
    assert sum("unidentified" in fit.cautions for fit in fits) <= 2


def test_gls_needs_no_betas_if_the_factors_are_test_assets():
    res = fp.TwoPass(RETURNS.join(USELESS), USELESS, weighting="gls").fit()
    assert res.cautions == {} and np.allclose(res.params, USELESS.mean())


def test_measurement_error_is_a_caution_unless_the_estimator_allows_for_it():
    sample = MeasurementErrorDesign(300, 240).draw(0)
    data = sample.portfolios, sample.factors
    for make in (fp.TwoPass, fp.FourSplit, partial(fp.OLIVE, method="ols")):
        assert "measurement_error" in make(*data).fit().cautions
    assert fp.OLIVE(*data).fit().cautions == {}
    assert "If the rest is priced" in fp.ThreePass(*data).fit().cautions["unexplained_factor"]


def test_olive_with_a_strong_factor_beside_an_omitted_one(french):
    res = fp.OLIVE(french.loc[:, "S1V1":"S5M5"], french["SMB"], excess_of=french["RF"]).fit()
    assert list(res.cautions) == ["invalid_instruments"]


def test_three_pass_misses_momentum_on_size_and_value_portfolios(french):
    data = french.loc[:, "S1V1":"S5V5"], french[["MktRF", "Mom"]]
    res = fp.ThreePass(*data, excess_of=french["RF"], components=3).fit()
    message = res.cautions["unexplained_factor"]
    assert (
        f"'Mom' (as little as {res.rsquared_factors['Mom']:.0%}" in message
        and "MktRF" not in message
    )


def test_a_classical_correction_with_tied_variance():
    data = reference.tied_variance(np.random.default_rng(0), 1000)
    res = fp.TwoPass(*data, risk_free=True, bias_correction="litzenberger-ramaswamy").fit()
    assert list(res.cautions) == ["incomplete_correction"]


def test_a_negative_rsquared_of_four_split_is_explained():
    fits = [fp.FourSplit(*reference.make_data(60, 12, 2, seed, 4)).fit() for seed in range(8)]
    explained = ["R-squared is negative" in words(fit) for fit in fits]
    assert explained == [fit.rsquared < 0 for fit in fits] and len(set(explained)) == 2


def long_form(returns):
    long = returns.stack().rename("ret").rename_axis(["date", "asset"]).reset_index()
    return long.assign(x=np.random.default_rng(0).normal(size=len(long)))


def fama_macbeth(formula, returns=RETURNS):
    return fp.FamaMacBeth.from_formula(formula, long_form(returns), date="date", asset="asset")


RATE = pd.Series(np.linspace(3, 9, 240), RETURNS.index, name="RF")
SLIPS = {
    "units": lambda cls: cls(RETURNS / 100, FACTORS),
    "units, a rate": lambda cls: cls(RETURNS, FACTORS, excess_of=RATE),
    "units, a formula": lambda cls: cls.from_formula(
        ". ~ f0 + I(f1 * 2)", (RETURNS / 100).join(FACTORS)
    ),
    "missing_codes": lambda cls: cls(RETURNS.mask(RETURNS.eq(RETURNS.iloc[3, 0]), -99.99), FACTORS),
    "suspect_columns": lambda cls: cls(RETURNS, FACTORS.rename(columns={"f1": "RF"})),
    "dates": lambda cls: cls(
        RETURNS.set_axis(pd.date_range("2001-01-05", periods=240, freq="W-FRI")),
        FACTORS.set_axis(pd.date_range("2001-01-03", periods=240, freq="W-WED")),
    ),
}
SHORT = reference.make_data(30, 14, 2)
EVENT = FACTORS.assign(event=np.arange(240) % 60 == 0).astype(float)
WARNED = {
    **{
        f"{slip}, {cls.__name__}": (partial(make, cls), {})
        for slip, make in SLIPS.items()
        for cls in (*CLASSES, fp.RollingTwoPass, fp.TradedFactorModel)
    },
    "formula, no constant": (partial(fama_macbeth, "ret ~ x"), {}),
    "formula, pooled": (partial(fama_macbeth, "ret ~ 1 + x.rank()"), {}),
    "units, long": (partial(fama_macbeth, "ret ~ 1 + x", 1 + RETURNS / 100), {}),
    "proxy_scale": (partial(fp.FourSplit, RETURNS, FACTORS * [1, 0.01]), {}),
    "noisy_weights": (partial(fp.LinearSDF, *SHORT, risk_free=True), {}),
    "short_sample": (partial(fp.TradedFactorModel, RETURNS[:12], FACTORS[:12]), {}),
    "many_components": (partial(fp.ThreePass, RETURNS, FACTORS, risk_free=True, components=9), {}),
    "bootstrap": (partial(fp.TwoPass, RETURNS, EVENT), {"cov_type": "bootstrap"}),
    "bootstrap, corrected": (
        partial(fp.TwoPass, RETURNS, FACTORS, bias_correction="kim"),
        {"cov_type": "bootstrap", "cov_kwds": {"reps": 20}},
    ),
    "unidentified": (partial(SPLIT, RETURNS, USELESS), {}),
}


@pytest.mark.parametrize("case", WARNED)
def test_a_warning_is_also_a_caution_and_survives_a_pickle(case):
    make, options = WARNED[case]
    with pytest.warns(fp.FactorPricingWarning) as caught:
        res = make().fit(**options)
    again = pickle.loads(pickle.dumps(res))
    assert case.split(",")[0] in again.cautions and again.cautions == res.cautions
    assert all(len(line.split()) <= 60 for x in res.cautions.values() for line in x.splitlines())
    for warning in caught:
        assert str(warning.message) in " ".join(again.cautions.values())
        assert words(again).count(words(warning.message)) == 1
        assert warning.filename == __file__


def test_one_model_does_not_get_the_cautions_of_another():
    with pytest.warns(fp.FactorPricingWarning):
        fp.TwoPass(RETURNS / 100, FACTORS)
    res = fp.TwoPass(RETURNS, FACTORS).fit()
    res.cautions["changed"] = ""
    assert res.cautions == {} and type(res.cautions) is dict


@pytest.mark.filterwarnings("ignore::factorpricing.FactorPricingWarning")
@pytest.mark.parametrize("outer", ["wide", "long"])
@pytest.mark.parametrize(
    "inner",
    [
        lambda: fp.TwoPass(RETURNS / 100, FACTORS),
        lambda: fp.OLIVE.from_formula(". ~ f0 + I(f1 * 2)", (RETURNS / 100).join(FACTORS)),
        lambda: fama_macbeth("ret ~ 1 + x", 1 + RETURNS / 100),
    ],
)
def test_a_model_that_a_formula_builds_keeps_its_own_cautions(outer, inner):
    made = []

    def same(x):
        made.append(inner())
        return x

    if outer == "wide":
        model = fp.TwoPass.from_formula(". ~ f0 + same(f1)", RETURNS.join(FACTORS))
    else:
        long = long_form(RETURNS)
        model = fp.FamaMacBeth.from_formula("ret ~ same(x)", long, date="date", asset="asset")
    assert list(model.fit().cautions) == ["formula"] * (outer == "long")
    assert all(list(one.fit().cautions) == ["units"] for one in made)


def test_the_checks_wait_for_the_first_reader_and_do_not_diagnose(monkeypatch):
    monkeypatch.setattr(_residuals.Omitted, "__init__", None)
    res = fp.TwoPass(RETURNS, USELESS).fit()
    assert not res._record.memory
    assert res.cautions and res._record.memory


def test_the_footnotes_of_a_table_name_their_columns():
    fits = {
        "sound": fp.TwoPass(RETURNS, FACTORS).fit(),
        "a<b": fp.TwoPass(RETURNS, USELESS).fit(),
        "50%": fp.OLIVE(RETURNS, USELESS).fit(),
    }
    table = fp.compare(fits)
    footnote = PROBLEMS["useless"].footnote.format(names="'noise'")
    assert (
        f"Caution for columns a<b and 50%: {footnote}" in words(table)
        and words(table).count(footnote) == 1
    )
    assert "Caution for columns a&lt;b and 50%" in table.as_html() and footnote in table.as_csv()
    assert r"Caution for columns a\textless{}b and 50\%" in table.as_latex()
    assert pickle.loads(pickle.dumps(table)).as_html() == table.as_html()
    bare = fp.compare(fits, cautions=False)
    assert "Caution" not in str(bare) + bare.as_html() + bare.as_latex() + bare.as_csv()


def test_every_problem_can_be_found_and_its_code_is_in_the_manual():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("factorpricing/**/*.py"))
    assert all(source.count(f'"{name}"') > 1 for name in PROBLEMS)
    assert set(re.findall(r'\b(?:Finding|caution)\(\s*"(\w+)"', source)) <= set(PROBLEMS)
    page = (ROOT / "docs/codes.md").read_text("utf-8")
    codes = {problem.code or name for name, problem in PROBLEMS.items()}
    assert (
        set(re.findall(r"^\| `([a-z_]+)` \|", page.partition("## The rows")[0], re.MULTILINE))
        == codes
    )


@pytest.mark.parametrize(
    "test",
    [
        lambda f: fp.TwoPass(RETURNS, f).fit().specification_test(),
        lambda f: fp.OLIVE(RETURNS, f).fit().specification_test(),
        lambda f: fp.TwoPass(RETURNS, f).fit().j_statistic,
        lambda f: fp.TwoPass(RETURNS, f).fit().rsquared_test(1),
        lambda f: fp.TwoPass(RETURNS, f, risk_free=True).fit().rsquared_test(0),
        lambda f: quiet_fit(ROBUST, RETURNS, f).traded_factor_test(),
        lambda f: fp.FourSplit(RETURNS, f).fit().traded_factor_test(),
        lambda f: fp.LinearSDF(RETURNS, f).fit().hj_test(),
        lambda f: fp.LinearSDF(RETURNS, f).fit().j_statistic,
        lambda f: fp.compare_rsquared(*(fp.TwoPass(RETURNS, g).fit() for g in (f["f0"], f))),
    ],
)
def test_tests_that_assume_strong_factors_warn(test):
    assert 0 <= test(FACTORS).pvalue <= 1
    with pytest.warns(fp.FactorPricingWarning, match="assumes strong factors.*'noise'"):
        test(USELESS)


def test_screening_judges_the_factors_that_it_drops():
    assert fp.screen_factors(RETURNS, FACTORS).cautions == {}
    found = pickle.loads(pickle.dumps(fp.screen_factors(RETURNS, USELESS)))
    assert "dropped 'noise'" in found.cautions["unidentified"] in words(found)
    with pytest.warns(fp.FactorPricingWarning, match="look like"):
        assert "units" in fp.screen_factors(RETURNS / 100, FACTORS).cautions


@pytest.mark.parametrize("cls", [fp.OLIVE, fp.FourSplit])
def test_a_missing_conf_set_is_explained(cls):
    res = cls(RETURNS, FACTORS).fit()
    assert not hasattr(res, "conf_set")
    with pytest.raises(fp.NotAvailableError, match=f"{cls.__name__} has no confidence sets"):
        res.conf_set()


def test_diagnose_advises_olive_with_many_more_assets_than_periods():
    samples = (MeasurementErrorDesign(600, 60).draw(seed) for seed in range(60))
    advice = [fp.TwoPass(s.portfolios, s.factors).fit().diagnose().advice for s in samples]
    assert np.mean(np.equal(advice, "olive")) >= 0.9


@pytest.mark.slow
def test_few_silent_misses_and_few_false_alarms(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/studies")
    import verdicts as study

    methods = {cls.__name__: (cls, {}) for cls in (*CLASSES, fp.RollingTwoPass)}
    designs = study.simulated_designs()

    def cases(name, draws, chosen=methods):
        return study.by_case(study.measure({name: designs[name]}, draws, chosen, 1))

    for name in ("weak", "useless", "stocks"):
        assert cases(name, 200)["silent"].max() <= 0.1, name
    # ThreePass misses the true premia of this design too often, and rolling betas are noisy.
    strong = cases("strong", 200)["marked"]
    assert strong.drop(["ThreePass", "RollingTwoPass"], level="method").max() <= 0.1
    assert strong["RollingTwoPass"].mean() <= 0.1
    assert cases("measurement error", 100, {"OLIVE": methods["OLIVE"]})["marked"].max() <= 0.1


@pytest.mark.parametrize(
    ("term", "doubted"), [("ret", True), ("zscore(ret)", True), ("lag(ret)", False)]
)
def test_a_return_that_explains_itself(french, term, doubted):
    wide = french.loc["2010":, "S1V1":"S5M5"]
    long = wide.melt(ignore_index=False, value_name="ret").reset_index()
    model = fp.FamaMacBeth.from_formula(f"ret ~ 1 + {term}", long, date="date", asset="variable")
    assert ("formula" in model.fit().cautions) == doubted


def test_advice_fits_the_class(french):
    data = french.loc[:, "S1V1":"S5M5"].sub(french["RF"], axis=0), french[["MktRF", "HML"]]
    for cls, name in ((fp.TwoPass, "jagannathan-wang"), (fp.LinearSDF, "correct-model")):
        with pytest.raises(fp.SpecificationError, match=f'textbook are "{name}", which'):
            cls(*data).fit("gmm")
        assert cls(*data).fit(name).cov_type == name
    res = fp.TwoPass(*data).fit()
    assert "no test" in " ".join(str(res.placebo(draws=10)).split())
    with pytest.raises(fp.SpecificationError, match="draws=200"):
        res.placebo(200)
