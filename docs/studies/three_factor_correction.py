"""Measure what the Chen-Kan correction does with three factors, 25 assets and 120 periods.

Usage: python three_factor_correction.py [draws]
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from _tables import show

import factorpricing as fp

NAMES = ["f1", "f2", "f3"]
TRUTH = pd.Series([0.2, 0.6, 0.3, 0.4], ["risk_free", *NAMES])
BETAS = [1, 0.5, 0.3] + np.random.default_rng(0).normal(size=(25, 3)) * [0.15, 0.2, 0.2]


def design(rng):
    shocks = rng.normal(size=(120, 3)) * [4.5, 3, 3]
    returns = (
        TRUTH["risk_free"]
        + (shocks + TRUTH[NAMES].to_numpy()) @ BETAS.T
        + rng.normal(0, 4, (120, 25))
    )
    return fp.simulation.Sample(pd.DataFrame(returns), pd.DataFrame(shocks, columns=NAMES), TRUTH)


def estimate(sample, **options):
    return fp.TwoPass(sample.portfolios, sample.factors, risk_free=True, **options).fit()


if __name__ == "__main__":
    estimators = {
        f"{weighting.upper()}, {correction or 'uncorrected'}": partial(
            estimate, weighting=weighting, bias_correction=correction
        )
        for weighting in ("ols", "gls")
        for correction in (None, "chen-kan")
    }
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    table = fp.simulation.monte_carlo(design, estimators, reps, n_jobs=-1).to_frame()
    table.index = table.index.map(": ".join)
    show(
        "three-factor-correction",
        table[["true", "bias", "bias_se", "rmse", "coverage"]],
        "{:.3f}".format,
    )
