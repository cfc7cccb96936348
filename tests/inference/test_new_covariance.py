"""Follow the recipe for a new covariance in docs/architecture.md."""

from functools import partial

import pytest
import reference
from numpy.testing import assert_allclose

import factorpricing as fp
from factorpricing.estimators._second_pass import Terms
from factorpricing.inference._cov_types import COV_TYPES, CovType, Formula

RETURNS, FACTORS = reference.make_data(240, 12, 2, noise=0.5)


@pytest.fixture
def offer(monkeypatch):
    def with_line(model, line):
        monkeypatch.setitem(COV_TYPES, "mine", line)
        monkeypatch.setattr(type(model), "_cov_types", (*model._cov_types, "mine"))
        return model

    return with_line


@pytest.mark.parametrize("name", ["fama-macbeth", "shanken", "jagannathan-wang", "robust"])
def test_the_record_alone_decides_every_error(offer, name):
    model = offer(fp.TwoPass(RETURNS, FACTORS), COV_TYPES[name]._replace(label="mine"))
    new, old = model.fit("mine", bandwidth=2), model.fit(name, bandwidth=2)
    for member in ("bse", "alpha_se", "beta_se", "intercept_se"):
        assert_allclose(getattr(new, member), getattr(old, member), err_msg=member)
    assert new.traded_factor_test().statistic == old.traded_factor_test().statistic
    assert "mine" in new.cov_comparison() and "mine" in str(new)


@pytest.mark.parametrize(
    ("make", "formula"),
    [
        (fp.FourSplit, Formula.SERIES),
        (fp.ThreePass, Formula.SERIES),
        (fp.RollingTwoPass, Formula.SERIES),
        (fp.TradedFactorModel, Formula.SERIES),
        (partial(fp.OLIVE, method="liml"), Formula.SERIES),
        (fp.TwoPass, Formula.ELLIPTICAL),
        (fp.TwoPass, Formula.JACKKNIFE),
        (fp.LinearSDF, Formula.SHANKEN),
    ],
)
def test_a_model_refuses_a_recipe_that_it_lacks(offer, make, formula):
    line = CovType(formula, Terms.BETAS, "mine", "estimated betas", "Fit TwoPass.")
    with pytest.raises(fp.SpecificationError, match="cannot compute cov_type='mine'"):
        offer(make(RETURNS, FACTORS), line).fit("mine")
