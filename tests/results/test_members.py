"""Notebook tools can look at every object, and errors name nothing private."""

import inspect
import pickle
import re

import numpy as np
import pytest
import reference

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(120, 14, 2)
GAPPY = RETURNS.mask(np.random.default_rng(0).random(RETURNS.shape) < 0.1)
LONG = (
    RETURNS.stack()
    .swaplevel()
    .to_frame("ret")
    .assign(x=lambda d: np.sin(d["ret"]), g=lambda d: d["x"] > 0)
)
MODELS = {
    "plain": lambda: fp.TwoPass(RETURNS, FACTORS),
    "gaps": lambda: fp.TwoPass(GAPPY, FACTORS),
    "robust correction": lambda: fp.TwoPass(GAPPY, FACTORS, bias_correction="robust"),
    "Chen-Kan": lambda: fp.TwoPass(RETURNS, FACTORS, bias_correction="chen-kan"),
    "as many assets as premia": lambda: fp.TwoPass(RETURNS.iloc[:, :2], FACTORS),
    "simple": lambda: fp.SimpleBetaCSR(GAPPY, FACTORS),
    "four-split": lambda: fp.FourSplit(RETURNS, FACTORS),
    "no constant": lambda: fp.OLIVE(RETURNS, FACTORS, constant="none"),
    "LIML": lambda: fp.OLIVE(RETURNS, FACTORS, method="liml"),
    "GMM": lambda: fp.OLIVE(RETURNS, FACTORS, method="gmm"),
    "three-pass": lambda: fp.ThreePass(RETURNS, FACTORS),
    "SDF": lambda: fp.LinearSDF(RETURNS, FACTORS),
    "rolling": lambda: fp.RollingTwoPass(RETURNS, FACTORS),
    "split": lambda: fp.RollingTwoPass(RETURNS, FACTORS, bias_correction="split-sample"),
    "traded": lambda: fp.TradedFactorModel(GAPPY, FACTORS),
    "absorbed": lambda: fp.FamaMacBeth.from_formula("ret ~ x", LONG, absorb="g"),
}


@pytest.mark.filterwarnings("ignore:.*the J test rejects")
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.filterwarnings("ignore:.*the p-values are too small")
def test_getmembers_works(name):
    model = MODELS[name]()
    assert "fit" in dict(inspect.getmembers(model))
    assert "params" in dict(inspect.getmembers(model.fit()))


def test_an_unavailable_member_keeps_its_reason_and_its_old_types():
    res = MODELS["plain"]().fit()
    assert not hasattr(res, "bootstrap_params")
    with pytest.raises(fp.SpecificationError, match='cov_type="bootstrap"'):
        _ = res.bootstrap_params
    with pytest.raises(AttributeError, match="FourSplit does not offer"):
        _ = MODELS["four-split"]().fit().bootstrap_params
    with pytest.raises(fp.DataError, match="full panel"):
        _ = MODELS["gaps"]().fit().rsquared_se


@pytest.mark.parametrize("name", MODELS)
def test_a_wrong_call_names_no_private_class(name):
    model = MODELS[name]()
    for owner in (model, model.fit()):
        for member, _ in inspect.getmembers(type(owner), callable):
            if not member.startswith("_"):
                with pytest.raises(TypeError) as error:
                    getattr(owner, member)(*range(20))
                assert not re.search(r"\w\.\w+\(", str(error.value))


def test_methods_still_pickle():
    assert pickle.loads(pickle.dumps(fp.TwoPass.fit)) is fp.TwoPass.fit


def test_options_are_spelled_as_in_the_manual():
    fits = [MODELS["plain"]().fit()]
    with pytest.raises(fp.SpecificationError, match="'conf_set'"):
        fp.compare(fits, stats="p")
    with pytest.raises(fp.SpecificationError, match="'mean_abs_alpha'.*'grs_test'"):
        fp.compare(fits, rows="none")
    with pytest.raises(fp.SpecificationError, match="'M', 'Q'"):
        fp.compound(RETURNS, "H")
