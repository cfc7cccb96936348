"""Bad input gets an error that names the cause."""

import numpy as np
import pandas as pd
import pytest
import reference

import factorpricing as fp

R, F = reference.make_data(60, 10, 2)
CLASSES = [fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE]
NOISE = np.random.default_rng(0).normal(size=60)


def poke(frame, value, column):
    frame = frame.astype({column: object}) if isinstance(value, str) else frame.copy()
    frame.loc[frame.index[5], column] = value
    return frame


@pytest.mark.parametrize("cls", CLASSES)
@pytest.mark.parametrize(
    ("returns", "factors", "message"),
    [
        (poke(R, np.inf, "p3"), F, "inf in column 'p3' at 1970-06"),
        (R, poke(F, -np.inf, "f1"), "-inf in column 'f1' at 1970-06"),
        (poke(R, "C", "p3"), F, "'C' in column 'p3' at 1970-06"),
        (R, F.assign(const=1.0), "'const' is constant"),
        (R, F.assign(const=0.1), "'const' is constant"),
        (R, F.assign(both=F.f0 + F.f1), "'f0', 'f1', 'both' are collinear"),
        (R, F.assign(twin=F.f1 + 1e-7 * NOISE), "factors 'f1', 'twin' are collinear"),
        (R, F.assign(empty=np.nan), "'empty' has no values"),
        (R.iloc[:, :1], F, "asset"),
        (R.iloc[:3], F, "3 periods"),
        (R.iloc[:0], F, "empty"),
        (np.ones((2, 3, 4)), F, "3 dimensions"),
        (None, F, "NoneType"),
        (R.to_numpy() + 1j, F, "not a number"),
        (R.to_numpy()[1:], F.to_numpy(), "59 rows and factors has 60"),
        (R.to_numpy().T, F, "10"),
        (R.reset_index(drop=True), F.reset_index(drop=True)[1:].reset_index(drop=True), "60 rows"),
        (R, F.reset_index(drop=True), "only one of the two is labelled with dates"),
        (R, F.set_axis(F.index + 100), "no dates in common"),
        (pd.concat([R, R.iloc[[7]]]), F, "calendar period: '1970-08'"),
        (R, pd.concat([F, F.iloc[[7]]]), "factors has more than one row"),
        (R.rename(columns={"p1": "p0"}), F, "same name more than once: 'p0'"),
        ({"a": [1.0, 2], "b": [1.0]}, F, "do not form a table"),
        (R * np.nan, F, "excess_of=rate"),
        (R.stack(), F, "to_wide"),
    ],
)
def test_bad_data(cls, returns, factors, message):
    with pytest.raises(fp.DataError, match=message):
        cls(returns, factors)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.TwoPass(R, F, weighting="gmm"), "'ols', 'gls', 'wls'"),
        (lambda: fp.TwoPass(R, F, missing="drop"), "'drop-periods'"),
        (lambda: fp.TwoPass(R, F, risk_free=F.f0), "excess_of"),
        (lambda: fp.TwoPass(R, F, excess_of="RF"), "from_formula"),
        (lambda: fp.TwoPass(". ~ f0", R), "from_formula"),
        (lambda: fp.TwoPass(R, F, priced="f9"), "not among 'f0', 'f1'"),
        (lambda: fp.TwoPass(R, F, priced=[]), "at least one"),
        (lambda: fp.TwoPass(R, F, weighting="gls", sigma=np.eye(10)), "only one of these options"),
        (lambda: fp.TwoPass(R.iloc[:11], F, weighting="gls"), "10 assets.*11"),
        (lambda: fp.TwoPass(R, F, min_obs=2), "at least 4"),
        (lambda: fp.TwoPass(R, F, min_obs=61), "60 periods"),
        (lambda: fp.TwoPass(R, F, min_obs=20, missing="raise"), "only with"),
        (lambda: fp.FourSplit(R, F, omitted_factors=3), "0 to 2"),
        (lambda: fp.FourSplit(R, F, proxy="mean"), "'average', 'standardized', 'f0'"),
        (lambda: fp.FourSplit(R, F, proxy=["f0", "f1"]), "omitted_factors=1"),
        (lambda: fp.FourSplit(R, F, proxy=[0, 0]), "independent"),
        (lambda: fp.OLIVE(R, F, method="3sls"), "'joint-gmm'"),
        (lambda: fp.OLIVE(R, F, fuller_alpha=4), "only with"),
        (lambda: fp.OLIVE(R, F, constant="none").fit().intercepts, "no intercepts"),
        (lambda: fp.OLIVE(R, F, method="liml").fit("robust"), "'shanken', 'fama-macbeth'"),
        (lambda: fp.FourSplit(R, F).fit("robust"), "'four-split', 'jackknife'"),
        (lambda: fp.TwoPass(R, F).fit("elliptical"), "'robust', 'fama-macbeth'"),
        (lambda: fp.TwoPass(R, F).fit("newey-west"), "bandwidth=6"),
        (lambda: fp.TwoPass(R, F).fit(bandwidth=-1), "at least 0"),
        (lambda: fp.TwoPass(R, F).fit(bandwidth=60), "too large"),
        (lambda: fp.TwoPass(R, F).fit(bandwidth=2.5), "whole number"),
        (lambda: fp.TwoPass(R, F).fit(bandwidth="nw"), '"auto"'),
        (lambda: fp.TwoPass(R, F).fit(kernel="flat"), "'parzen'"),
        (lambda: fp.TwoPass(R, F).fit("robust", 6), "True or False"),
        (lambda: fp.TwoPass(R, F).fit(cov_kwds={"reps": 9}), "only 'maxlags'"),
        (
            lambda: fp.TwoPass(R, F).fit(bandwidth=2, cov_kwds={"maxlags": 3}),
            "only one of these options",
        ),
        (lambda: fp.SimpleBetaCSR(R, F).fit("elliptical", bandwidth=2), "no kernel"),
        (lambda: fp.TwoPass(R, F).fit().conf_int(95), "alpha=0.05"),
        (lambda: fp.TwoPass(R, F).fit().conf_int(0.95), "alpha=0.05"),
        (lambda: fp.TwoPass(R, F).fit().wald_test("f0 = 0, f0 = 1"), "contradict"),
        (lambda: fp.TwoPass(R, F).fit().wald_test("f7 = 0"), "parameters are 'f0', 'f1'"),
        (lambda: fp.TwoPass(R, F).fit().wald_test(np.eye(3)), "column for each"),
        (lambda: fp.TwoPass(R, F).fit().wald_test(""), "Cannot read"),
        (lambda: fp.TwoPass(R, F).fit().t_test([0, 0]), "zero coefficient on every parameter"),
    ],
)
def test_bad_specification(call, message):
    with pytest.raises(fp.SpecificationError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.TwoPass(R, F, sigma=np.eye(9)), "10 x 10"),
        (lambda: fp.TwoPass(R, F, sigma=np.ones((10, 10))), "positive definite"),
        (lambda: fp.TwoPass(R, F, sigma=np.tri(10)), "symmetric"),
        (lambda: fp.TwoPass(R, F, sigma=R.add_prefix("x").cov()), "nothing labelled 'p0'"),
        (lambda: fp.TwoPass(R.assign(again=R.p0), F, weighting="gls"), "repeated"),
        (lambda: fp.TwoPass(R.assign(market=F.f0), F, weighting="wls"), "'market' exactly"),
        (
            lambda: fp.TwoPass(R, F.rename(columns={"f0": "risk_free"}), risk_free=True),
            "also the label of the zero-beta",
        ),
        (lambda: fp.TwoPass(R, F, characteristics={"f0": R.mean()}), "more than once: 'f0'"),
        (lambda: fp.TwoPass(R[["p0"] * 4].to_numpy(), F), "'f0', 'f1' are collinear across"),
        (lambda: fp.FourSplit(R, F, proxy=[[1, 2], [3]]), "differ in length"),
        (lambda: fp.FourSplit(R, F, proxy={"f0": 0.5}), "nothing labelled 'f1'"),
        (lambda: fp.FourSplit(R.iloc[:15], F), "blocks of 3.*16 periods"),
        (lambda: fp.FourSplit(R, F.assign(f1=F.f1 * (F.index.year > 1971))), "'f1'.*block 1"),
        (lambda: fp.OLIVE(R.assign(again=R.p0), F, method="2sls"), "collinear"),
        (lambda: fp.TwoPass(R, F).fit().predict(np.ones((2, 3))), "3 columns"),
    ],
)
def test_data_that_do_not_suit_the_model(call, message):
    with pytest.raises(fp.DataError, match=message):
        call()


def test_a_misspelt_argument_is_not_ignored():
    with pytest.raises(TypeError, match="covtype"):
        fp.TwoPass(R, F).fit(covtype="shanken")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.TwoPass(R, F).params, r"fit\(\)\.params"),
        (lambda: fp.TwoPass(R, F).fit().std_errors, "Use bse"),
        (lambda: fp.RollingTwoPass(R, F, window=24).fit().diagnose(), "fit TwoPass"),
    ],
)
def test_common_slips_say_what_to_type(call, message):
    with pytest.raises(AttributeError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: fp.TwoPass(R, F, cov_type="fm"), r"\.fit\(cov_type=\.\.\.\)"),
        (lambda: fp.OLIVE(R, F, lags=6), r"\.fit\(bandwidth=\.\.\.\)"),
        (lambda: fp.TwoPass(returns=R, factors=F), "Use portfolios="),
        (lambda: fp.FourSplit(R, F, intercept=True), "Use risk_free="),
        (lambda: fp.RollingTwoPass(R, F, windw=12), "Did you mean 'window'"),
        (lambda: fp.TwoPass(R, F).fit(lags=6), "Use bandwidth="),
        (lambda: fp.TwoPass(R, F).fit(weighting="gls"), r"TwoPass\(\.\.\., weighting="),
        (lambda: fp.TwoPass(R, F).fit("bootstrap", reps=9), 'cov_kwds={"reps"'),
    ],
)
def test_misplaced_keywords_say_what_to_type(call, advice):
    with pytest.raises(TypeError, match=advice):
        call()
