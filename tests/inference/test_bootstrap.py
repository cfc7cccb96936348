"""The bootstrap against refits of the resampled data, and against the robust errors."""

import pickle
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import factorpricing as fp

R, F = reference.make_data(60, 8, 2)
SIZE = np.random.default_rng(0).normal(size=R.shape)
MODELS = [
    *(
        partial(cls, weighting=w, risk_free=True)
        for cls in (fp.TwoPass, fp.SimpleBetaCSR)
        for w in ("ols", "gls", "wls")
    ),
    partial(fp.TwoPass, sigma=R.cov().to_numpy(), priced="factor.1", characteristics=SIZE[0]),
    *(partial(fp.OLIVE, constant=c, risk_free=True) for c in ("partial", "instrument", "none")),
    partial(fp.OLIVE, method="liml"),
]


def boot(model, **keywords):
    return model.fit("bootstrap", cov_kwds=keywords)


def resamples(draws, periods, length, seed):
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,)))
    starts = rng.integers(periods, size=(draws, -(-periods // length)))
    return [[(s + j) % periods for s in row for j in range(length)][:periods] for row in starts]


@pytest.mark.parametrize("make", MODELS)
@pytest.mark.parametrize("length", [1, 7])
def test_each_draw_is_a_refit(make, length):
    r, f = R.to_numpy(), F.to_numpy()
    res = boot(make(r, f), reps=6, block_length=length, seed=4)
    refits = pd.DataFrame(
        make(r[rows], f[rows]).fit("fm").params for rows in resamples(6, 60, length, 4)
    )
    assert_allclose(res.bootstrap_params, refits, rtol=1e-7)
    assert_allclose(res.cov_params(), refits.cov(), rtol=1e-6)
    assert_allclose(res.conf_int(0.4).T, refits.quantile([0.2, 0.8]), rtol=1e-6)


def test_corrected_draws_are_refits_moved_to_the_estimate():
    r, f, make = R.to_numpy(), F.to_numpy(), partial(fp.TwoPass, bias_correction="kim")
    with pytest.warns(fp.FactorPricingWarning, match="cannot reproduce a bias correction"):
        res = boot(make(r, f), reps=6)
    refits = pd.DataFrame(make(r[rows], f[rows]).fit().params for rows in resamples(6, 60, 1, 0))
    assert_allclose(res.bootstrap_params, refits - refits.median() + res.params)
    assert_allclose(res.cov_params(), refits.cov())


def test_gaps_and_characteristics_are_resampled_with_their_periods():
    r, f = reference.with_gaps(R, 0.05).to_numpy(), F.to_numpy()
    res = boot(fp.TwoPass(r, f, characteristics={"size": SIZE}), reps=5)
    refits = [
        fp.TwoPass(r[k], f[k], characteristics={"size": SIZE[k]}).fit("fm").params
        for k in resamples(5, 60, 1, 0)
    ]
    assert_allclose(res.bootstrap_params, refits)


@pytest.mark.parametrize("make", [fp.TwoPass, partial(fp.SimpleBetaCSR, weighting="gls"), fp.OLIVE])
def test_agrees_with_robust_errors_in_large_samples(make):
    model = make(*reference.make_data(3000, 10, 2, alpha=1), risk_free=True)
    assert_allclose(boot(model, reps=2000).bse, model.fit().bse, rtol=0.06)


def test_blocks_capture_serial_correlation():
    returns, factors = (
        part.rolling(4).mean().dropna() for part in reference.make_data(3000, 10, 2)
    )
    model = fp.TwoPass(returns, factors)
    assert_allclose(
        boot(model, reps=2000, block_length=20).bse, model.fit(bandwidth=19).bse, rtol=0.06
    )


def test_seeded_at_any_n_jobs_and_kept_in_pickles(capsys):
    model = fp.TwoPass(R, F)
    res = boot(model, reps=600)
    assert capsys.readouterr().err == ""
    assert_array_equal(
        boot(model, reps=600, n_jobs=2, progress=True).bootstrap_params, res.bootstrap_params
    )
    assert "600/600" in capsys.readouterr().err
    assert (boot(model, reps=600, seed=1).bse != res.bse).all()
    assert res.bootstrap_params.iloc[:, 0].is_unique
    assert_array_equal(pickle.loads(pickle.dumps(res)).conf_int(), res.conf_int())
    assert "bootstrap has 600 draws" in str(res.summary())


def test_draws_without_an_estimate():
    event = F.assign(f1=(np.arange(60) < 4) * 1.0)
    with pytest.warns(fp.FactorPricingWarning, match="had no estimate"):
        assert 950 < len(boot(fp.TwoPass(R, event)).bootstrap_params) < 1000
    with pytest.raises(fp.DataError, match="too few for GLS"):
        boot(fp.TwoPass(*reference.make_data(60, 40), weighting="gls"), reps=50)
    with pytest.raises(fp.SpecificationError, match="at most 30"):
        boot(fp.TwoPass(R, F), block_length=31)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_multiprocessing_backend_gives_the_same_numbers(n_jobs):
    def run(n_jobs):
        model = fp.TwoPass(*reference.make_data())
        res = model.fit("bootstrap", cov_kwds={"reps": 300, "n_jobs": n_jobs})
        estimators = {"a": lambda s: fp.TwoPass(s.portfolios, s.factors).fit()}
        design = fp.simulation.MeasurementErrorDesign(5, 30)
        outcome = fp.simulation.monte_carlo(design, estimators, 4, n_jobs=n_jobs, progress=False)
        return np.r_[res.bse, outcome.draws["estimate"]].tolist()

    with joblib.parallel_config(backend="multiprocessing"):
        found = run(n_jobs)
    assert found == run(1)
