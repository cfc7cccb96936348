"""Measure how often an interval or a test is wrong, and nothing says so.

Usage: python silent_misses.py [draws]
"""

import sys
import warnings
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from _designs import (
    STRONG,
    Resampled,
    covers,
    premia_intervals,
    real_fits,
    simple_premia,
    stocks,
    stocks_with_gaps,
    tied_variance,
    useless,
)
from _tables import show
from joblib import Parallel, delayed

import factorpricing as fp
from factorpricing.simulation import (
    CalibratedDesign,
    MeasurementErrorDesign,
    OmittedFactorDesign,
    WeakFactorDesign,
)

SPLIT = partial(fp.RollingTwoPass, bias_correction="split-sample")
METHODS = {
    "TwoPass": (fp.TwoPass, None),
    "TwoPass, Fama-MacBeth errors": (fp.TwoPass, "fama-macbeth"),
    "TwoPass, GLS": (partial(fp.TwoPass, weighting="gls"), None),
    "TwoPass, robust correction": (partial(fp.TwoPass, bias_correction="robust"), None),
    "TwoPass, Litzenberger-Ramaswamy": (
        partial(fp.TwoPass, bias_correction="litzenberger-ramaswamy"),
        None,
    ),
    "SimpleBetaCSR": (fp.SimpleBetaCSR, None),
    "OLIVE": (fp.OLIVE, None),
    "FourSplit": (fp.FourSplit, None),
    "FourSplit, jackknife": (fp.FourSplit, "jackknife"),
    "ThreePass": (fp.ThreePass, None),
    "LinearSDF": (fp.LinearSDF, None),
    "LinearSDF, two stages": (partial(fp.LinearSDF, stages=2), None),
    "RollingTwoPass": (fp.RollingTwoPass, None),
    "RollingTwoPass, split-sample": (SPLIT, None),
}
ABOUT_BETAS = {"unidentified", "noisy_betas", "few_assets"}


def designs(fits):
    yield "strong", STRONG.draw
    yield "weak", WeakFactorDesign(25, 209, weakness=8, omitted_strength=0).draw
    yield "useless", useless
    yield "weak and omitted", WeakFactorDesign(25, 209, weakness=8, omitted_strength=5).draw
    if fits:
        fit = fits["25 portfolios, consumption"]
        yield "consumption", CalibratedDesign(fit).draw
        yield "real consumption", Resampled(fit, fit.nobs).draw
    yield "stocks", stocks
    yield "tied variance", tied_variance
    yield "gaps", partial(stocks_with_gaps, assets=400, periods=180)
    if fits:
        yield "real three factors", Resampled(fits["25 portfolios, three factors"], 360).draw
    yield "measurement error", MeasurementErrorDesign(46, 240).draw
    yield "priced and omitted", OmittedFactorDesign().draw


def one_draw(draw, seed, methods=METHODS):
    """For each method: its silent misses by parameter, and whether its betas got a caution."""
    warnings.simplefilter("ignore", fp.FactorPricingWarning)
    sample = draw(np.random.default_rng(np.random.SeedSequence(2, spawn_key=(seed,))))
    data, constant, found = (sample.portfolios, sample.factors), "risk_free" in sample.premia, {}
    for name, (make, cov_type) in methods.items():
        with suppress(fp.DataError, fp.SpecificationError):  # A refusal is not silent.
            res = make(*data, risk_free=constant).fit(cov_type)
            truth = simple_premia(sample) if make is fp.SimpleBetaCSR else sample.premia
            for parameter, hit in covers(premia_intervals(res), truth).items():
                found["silent", name, parameter] = not hit and not res.cautions
            found["betas", name, ""] = bool(ABOUT_BETAS & set(res.cautions))
    return found


def measure(draw, reps, methods=METHODS, n_jobs=-1):
    """Each method's highest share over the parameters."""
    rows = Parallel(n_jobs)(delayed(one_draw)(draw, seed, methods) for seed in range(reps))
    shares = pd.DataFrame(rows).astype(float).mean()
    shares.index = pd.MultiIndex.from_tuples(shares.index)
    return shares.groupby(level=[0, 1], sort=False).max()


def rejections(draw, seed):
    """Whether each test rejects its true hypothesis, and whether it does so without a warning."""
    rng = np.random.default_rng(np.random.SeedSequence(3, spawn_key=(seed,)))
    sample = draw(rng)
    returns, factors = sample.portfolios, sample.factors
    constant, more = (
        "risk_free" in sample.premia,
        factors.assign(noise=rng.normal(size=len(factors))),
    )
    with warnings.catch_warnings(action="ignore"):
        res, larger = (fp.TwoPass(returns, f, risk_free=constant).fit() for f in (factors, more))
        screening = fp.screen_factors(returns, more)
    tests = {
        "specification_test()": res.specification_test,
        "specification_test(), with a useless factor": larger.specification_test,
        "compare_rsquared, adding a useless factor": partial(fp.compare_rsquared, res, larger),
    }
    found = {}
    for name, test in tests.items():
        with warnings.catch_warnings(record=True, action="always") as caught:
            rejected = test().pvalue < 0.05
        found[name] = rejected, rejected and not caught
    kept = "noise" in screening.kept
    found["screen_factors keeps a useless factor"] = kept, kept and not screening.cautions
    return pd.DataFrame(found, ["all", "silent"]).T.astype(float)


def silent_cell(share):
    return f"{share:.2f}" if round(share, 2) <= 0.08 else f"**{share:.2f}**"


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    fits = real_fits()
    table = pd.DataFrame({name: measure(draw, reps) for name, draw in designs(fits)})
    show("silent-misses", table.loc["silent"].reindex(list(METHODS)), silent_cell)
    sound = table.loc["betas"].filter(["strong", "real three factors", "measurement error"])
    show("false-alarms", sound.reindex(list(METHODS)))
    chosen = {"strong": STRONG.draw}
    if fits:
        model = fits["25 portfolios, consumption"].model
        plain = fp.TwoPass(model.portfolios, model.factors).fit()
        chosen["real consumption"] = Resampled(plain, plain.nobs).draw
    columns = {
        name: sum(Parallel(-1)(delayed(rejections)(draw, seed) for seed in range(reps))) / reps
        for name, draw in chosen.items()
    }
    tests = pd.concat(columns, axis=1)
    show("silent-tests", tests.set_axis([", ".join(pair) for pair in tests], axis=1))
