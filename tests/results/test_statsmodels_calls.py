"""Calls that users know from statsmodels and linearmodels give those libraries' numbers."""

from functools import partial

import linearmodels
import numpy as np
import pandas as pd
import pytest
import reference
import statsmodels.api as sm
from numpy.testing import assert_allclose

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(240, 14, 2)


@pytest.mark.parametrize("correction", [True, False])
def test_hac_equals_statsmodels(correction):
    options = {"cov_type": "HAC", "cov_kwds": {"maxlags": 6, "use_correction": correction}}
    theirs = sm.OLS(RETURNS.iloc[:, 0], sm.add_constant(FACTORS)).fit(**options)
    ours = fp.TradedFactorModel(RETURNS.iloc[:, 0], FACTORS).fit(**options)
    assert_allclose([*ours.alpha_se, *ours.beta_se.iloc[0]], theirs.bse)


@pytest.mark.parametrize(
    "cls",
    [fp.TwoPass, fp.OLIVE, partial(fp.ThreePass, components=2), fp.LinearSDF, fp.RollingTwoPass],
)
def test_hac_is_the_robust_covariance_with_lags(cls):
    model, name = cls(RETURNS, FACTORS), "fama-macbeth" if cls is fp.RollingTwoPass else "robust"
    res = model.fit(cov_type="HAC", cov_kwds={"maxlags": 2})
    assert res.bse.equals(model.fit(name, bandwidth=2).bse)


def test_hac_is_refused_where_it_would_mean_something_else():
    with pytest.raises(fp.SpecificationError, match="bandwidth=6"):
        fp.FourSplit(RETURNS, FACTORS, proxy="standardized").fit("HAC", cov_kwds={"maxlags": 6})
    with pytest.raises(fp.SpecificationError, match="contradicts"):
        fp.TwoPass(RETURNS, FACTORS).fit("HAC", False, cov_kwds={"use_correction": True})


def test_every_spelling_of_a_restriction():
    res, matrix = fp.TwoPass(RETURNS, FACTORS).fit(), np.array([[1.0, -1]])
    for test in (res.wald_test, res.t_test):
        expected = test("f0 - f1 = 0.1")
        for found in (
            test(r="f0 - f1 = 0.1"),
            test(formula=["f0 - f1 = 0.1"]),
            test(r_matrix=(matrix, [0.1])),
            test(restriction=matrix, value=[0.1]),
            test(matrix, np.array([0.1])),
        ):
            assert (found.stat, found.pval) == (expected.statistic, expected.pvalue)
        for wrong in ({}, {"r": "f0", "formula": "f1"}, {"formula": "f0", "value": 1}):
            with pytest.raises(fp.SpecificationError):
                test(**wrong)
    assert res.wald_test("f0", scalar=False).statistic.shape == (1, 1)
    assert isinstance(res.wald_test("f0", scalar=True).statistic, float)
    assert isinstance(res.t_test("f0", scalar=True).pvalue, float)
    assert res.t_test("f0", use_t=True).pvalue == pytest.approx(
        res.wald_test("f0", use_f=True).pvalue
    )


def test_use_f_equals_statsmodels():
    theirs = sm.OLS(FACTORS["f0"], np.ones(240)).fit().wald_test([1], use_f=True, scalar=True)
    ours = fp.TradedFactorModel(RETURNS, FACTORS).fit().wald_test("f0 = 0", use_f=True)
    assert_allclose([ours.fvalue, ours.pvalue, ours.df_denom], [theirs.fvalue, theirs.pvalue, 239])


@pytest.mark.parametrize("formula", ["ret ~ 1 + x + z", "ret ~ 0 + x + z"])
def test_fama_macbeth_has_linearmodels_members(formula):
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(20), pd.date_range("2000", periods=15, freq="MS")])
    data = pd.DataFrame(rng.normal(0.5, 1, (300, 3)), index, ["ret", "x", "z"])
    data = data.sample(270, random_state=0).sort_index()
    ours = fp.FamaMacBeth.from_formula(formula, data).fit()
    theirs = linearmodels.FamaMacBeth.from_formula(formula, data).fit()
    for name in (
        "all_params",
        "cov",
        "resids",
        "fitted_values",
        "avg_rsquared",
        "avg_adj_rsquared",
    ):
        if hasattr(theirs, name):  # Older releases lack the last two.
            assert_allclose(getattr(ours, name), getattr(theirs, name), err_msg=name)
    assert ours.resids.index.equals(data.index)
    apart = fp.FamaMacBeth(data["ret"].iloc[5:], data[["x"]].iloc[::-1]).fit()
    assert apart.resids.index.equals(data.index[5:])
    found, expected = (fit.wald_test(formula="x = 0, z = 0") for fit in (ours, theirs))
    assert_allclose([found.stat, found.pval, found.df], [expected.stat, expected.pval, expected.df])
