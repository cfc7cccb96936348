"""Measure how often 95% intervals and sets cover the truth.

Usage: python coverage_study.py [draws] [words]

With words, only the methods whose names contain one of them are run.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from _designs import (
    STRONG,
    consumption,
    covers,
    dependent,
    misspecified,
    premia_intervals,
    simple_premia,
    stocks,
    useless,
)
from _tables import coverage_cell, show
from joblib import Parallel, delayed

import factorpricing as fp
from factorpricing.simulation import MeasurementErrorDesign, OmittedFactorDesign, WeakFactorDesign

TIME_SERIES = ["fama-macbeth", "shanken", "jagannathan-wang", "robust", "bootstrap"]
FOUR_SPLIT = ["four-split", "jackknife"]
MODELS = {
    "TwoPass": (fp.TwoPass, [*TIME_SERIES, "conf_set"]),
    "TwoPass, GLS": (partial(fp.TwoPass, weighting="gls"), ["robust", "conf_set"]),
    "TwoPass, WLS": (partial(fp.TwoPass, weighting="wls"), ["robust", "conf_set"]),
    "TwoPass, robust correction": (partial(fp.TwoPass, bias_correction="robust"), ["robust"]),
    "TwoPass, Chen-Kan": (partial(fp.TwoPass, bias_correction="chen-kan"), ["robust"]),
    "TwoPass, Litzenberger-Ramaswamy": (
        partial(fp.TwoPass, bias_correction="litzenberger-ramaswamy"),
        ["robust"],
    ),
    "TwoPass, Kim": (partial(fp.TwoPass, bias_correction="kim"), ["robust"]),
    "SimpleBetaCSR": (fp.SimpleBetaCSR, ["shanken", "elliptical", "robust", "conf_set"]),
    "OLIVE": (fp.OLIVE, ["fama-macbeth", "robust", "bootstrap"]),
    "FourSplit": (fp.FourSplit, FOUR_SPLIT),
    "FourSplit, the zero-beta rate": (partial(fp.FourSplit, risk_free=True), FOUR_SPLIT),
    "ThreePass": (fp.ThreePass, ["giglio-xiu", "robust"]),
    "LinearSDF": (fp.LinearSDF, ["robust"]),
    "LinearSDF, two stages": (partial(fp.LinearSDF, stages=2), ["correct-model"]),
    "LinearSDF, two stages, 12 lags": (
        partial(fp.LinearSDF, stages=2, weight_lags=12),
        ["correct-model"],
    ),
    "RollingTwoPass": (fp.RollingTwoPass, ["fama-macbeth"]),
    "RollingTwoPass, split-sample": (
        partial(fp.RollingTwoPass, bias_correction="split-sample"),
        ["fama-macbeth"],
    ),
}
SETS = {
    name: (make, ["robust", "conf_set"])
    for name, (make, kinds) in MODELS.items()
    if "conf_set" in kinds
}


def designs():
    yield "strong", STRONG.draw
    yield "weak", WeakFactorDesign(25, 209, weakness=8, omitted_strength=0).draw
    yield "useless", useless
    yield "weak and omitted", WeakFactorDesign(25, 209, weakness=8, omitted_strength=5).draw
    yield "the same, larger", WeakFactorDesign(100, 836, weakness=4, omitted_strength=5).draw
    yield "priced and omitted", OmittedFactorDesign().draw
    if design := consumption():
        yield "consumption", design.draw
    yield "stocks", stocks
    yield "measurement error", MeasurementErrorDesign(46, 240).draw
    yield "misspecified", misspecified


DEPENDENT = {
    "strong": dependent,
    "weak": partial(dependent, spread=0.03),
    "500 assets": partial(dependent, spread=0.1, assets=500),
}


def one_draw(draw, models, lags, seed):
    """Whether each method covers the last factor's premium, and any true zero-beta rate."""
    warnings.simplefilter("ignore", fp.FactorPricingWarning)
    sample = draw(np.random.default_rng(np.random.SeedSequence(0, spawn_key=(seed,))))
    options = {"risk_free": True} if "risk_free" in sample.premia else {}
    found, judged = {}, ["premium", "rate"] if options else ["premium"]
    for name, (make, kinds) in models.items():
        try:
            model = make(sample.portfolios, sample.factors, **options)
        except fp.SpecificationError:  # It cannot be fitted at this N and T.
            continue
        except fp.DataError:  # It has no estimate in this draw, which counts as a miss.
            found |= {(f"{name}: {kind}", p): False for kind in kinds for p in judged}
            continue
        truth = simple_premia(sample) if make is fp.SimpleBetaCSR else sample.premia
        for kind in kinds:
            if kind == "bootstrap":
                table = model.fit(kind, cov_kwds={"reps": 399}).conf_int()
            elif kind == "conf_set":
                res = model.fit(bandwidth=lags)
                table = res.conf_set()
                lengths = [np.ptp(t.to_numpy()[-1, :2]) for t in (table, res.conf_int())]
                found[f"{name}: length", "premium"] = lengths[0] / lengths[1]
            elif name.startswith("LinearSDF"):
                table = premia_intervals(model.fit(kind))
            else:
                table = model.fit(kind, bandwidth=lags).conf_int()
            hits = covers(table, truth)
            found[f"{name}: {kind}", "premium"] = hits.iloc[0 if "zero-beta" in name else -1]
            if options:
                found[f"{name}: {kind}", "rate"] = hits.iloc[0]
    return found


def measure(draw, models, reps, lags=0, n_jobs=-1):
    """Each method's lower coverage, and each set's median length over its robust interval's."""
    jobs = (delayed(one_draw)(draw, models, lags, seed) for seed in range(reps))
    table = pd.DataFrame(Parallel(n_jobs)(jobs)).astype(float)
    lengths = table.filter(like="length")
    values = pd.concat([table.drop(columns=lengths.columns).mean(), lengths.median()])
    return values.groupby([method for method, _ in values.index], sort=False).min()


def chosen(words):
    def wanted(method):
        return not words or any(word in method for word in words)

    kept = {
        name: (make, [kind for kind in kinds if wanted(f"{name}: {kind}")])
        for name, (make, kinds) in MODELS.items()
    }
    return {name: pair for name, pair in kept.items() if pair[1]}


def report(name, columns):
    table = pd.DataFrame(columns).reindex(next(iter(columns.values())).index)
    lengths = table.filter(like="length", axis=0)
    show(name, table.drop(lengths.index), coverage_cell)
    return lengths.rename(lambda label: label.removesuffix(": length"))


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    columns = {name: measure(draw, chosen(sys.argv[2:]), reps) for name, draw in designs()}
    show("set-lengths", report("coverage", columns))
    report(
        "coverage-serial",
        {
            f"{name}, {lags} lags": measure(draw, SETS, reps, lags)
            for name, draw in DEPENDENT.items()
            for lags in (0, 8)
        },
    )
