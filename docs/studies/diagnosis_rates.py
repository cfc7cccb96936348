"""Measure what diagnose() flags and advises, and whether its advice covers.

Usage: python diagnosis_rates.py [draws]
"""

import sys
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from _designs import Resampled, consumption, covers, real_fits, sample_of, stocks
from _tables import show
from joblib import Parallel, delayed

import factorpricing as fp
from factorpricing.simulation import MeasurementErrorDesign, OmittedFactorDesign, WeakFactorDesign


def independent(rng, periods=600, assets=25, spread=0.4, omitted=0, error=0, alpha=0):
    """Two factors with s.d. 4 and premia 0.5, betas with s.d. 0.4, and noise with s.d. 3."""
    betas = [1, 0] + rng.normal(size=(assets, 2)) * [0.4, spread]
    f = rng.normal(0.5, 4, (periods, 2))
    basis = np.linalg.qr(np.column_stack([np.ones(assets), betas]))[0]
    errors = rng.normal(0, alpha, assets)
    r = f @ betas.T + rng.normal(0, 3, (periods, assets)) + errors - basis @ (basis.T @ errors)
    r += np.outer(rng.normal(0, omitted, periods), rng.normal(size=assets))
    observed = f + [0, error] * rng.normal(size=f.shape)
    return sample_of(r, observed, pd.Series({"first": 0.5, "second": 0.5}), betas, 16 * np.eye(2))


def market_alone(design, rng):
    sample = design.draw(rng)
    return replace(sample, factors=sample.factors[["Mkt-RF"]])


def designs():
    """Each design, and whether a factor in it is mismeasured."""
    faults = {
        "clean": {},
        "weak factor": {"spread": 0.05},
        "useless factor": {"spread": 0},
        "omitted factor": {"omitted": 2},
        "measurement error": {"error": 3},
        "short sample (12, 60)": {"periods": 60, "assets": 12, "spread": 0.15},
        "pricing errors": {"alpha": 0.2},
        "many assets (300, 600)": {"assets": 300},
    }
    for name, fault in faults.items():
        yield name, partial(independent, **fault), "error" in fault
    yield "weak and omitted (25, 209)", WeakFactorDesign(25, 209, 8, 5).draw, False
    yield "priced and omitted (100, 480)", OmittedFactorDesign().draw, False
    yield (
        "priced and omitted (25, 240)",
        OmittedFactorDesign(25, 240, omitted_premium=0.5).draw,
        False,
    )
    yield "Meng, Hu and Bai's (46, 240)", MeasurementErrorDesign(46, 240).draw, True
    yield "stocks in industries (1,000, 60)", stocks, False
    fits = real_fits()
    for name, res in fits.items():
        yield name, Resampled(res, res.nobs).draw, False
    if fits:
        yield "consumption, normal", consumption().draw, False
        for name in ("49 industries, three factors", "355 stocks, CAPM"):
            yield f"{name}, T = 60", Resampled(fits[name], 60).draw, False
        for assets in ("25 portfolios", "49 industries"):
            design = Resampled(fits[f"{assets}, three factors"], 600)
            yield f"{assets}, SMB and HML left out", partial(market_alone, design), False
        name = "25 portfolios, three factors"
        yield f"{name}, error in HML", Resampled(fits[name], fits[name].nobs, error=1).draw, True


def follow_the_advice(draw, mismeasured, seed):
    warnings.simplefilter("ignore", fp.FactorPricingWarning)
    sample = draw(np.random.default_rng(seed))
    data = sample.portfolios, sample.factors
    res = fp.TwoPass(*data, risk_free=True).fit()
    found = res.diagnose()
    advice = None if mismeasured and "as measured" in found.verdict else found.advice
    methods = {
        "robust": res.conf_int,
        "conf_set": res.conf_set,
        "olive": lambda: fp.OLIVE(*data, risk_free=True).fit().conf_int(),
        "three-pass": lambda: fp.ThreePass(*data, risk_free=True).fit().conf_int(),
    }
    row = {name: bool(flag) for name, flag in found.flags.items()}
    row |= {str(name): advice == name for name in [*methods, None]}
    plain = covers(res.conf_int(), sample.premia)
    return row, plain, covers(methods[advice](), sample.premia) if advice else plain * np.nan


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    rows = {}
    for name, draw, mismeasured in designs():
        jobs = (delayed(follow_the_advice)(draw, mismeasured, seed) for seed in range(reps))
        flags, plain, advised = map(pd.DataFrame, zip(*Parallel(n_jobs=-1)(jobs), strict=True))
        rows[name] = flags.mean()
        rows[name]["robust covers"] = plain.mean().min()
        rows[name]["advice covers"] = advised.astype(float).mean().min()
    table = pd.DataFrame(rows).T
    show("diagnosis-flags", table.iloc[:, :6])
    show("diagnosis-advice", table.iloc[:, 6:])
