"""Measure coverage with gaps, and with a volatility that moves with a factor.

Usage: python stock_coverage.py [draws]
"""

import sys
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
from _designs import covers, simple_premia, stock_designs
from _tables import coverage_cell, show
from joblib import Parallel, delayed

import factorpricing as fp


def one_draw(draw, seed):
    """For each method, whether it covers each parameter."""
    warnings.simplefilter("ignore", fp.FactorPricingWarning)
    sample = draw(np.random.default_rng(np.random.SeedSequence(1, spawn_key=(seed,))))

    def fit(cls=fp.TwoPass, **options):
        return cls(sample.portfolios, sample.factors, risk_free=True, **options).fit()

    plain, split = fit(), fit(fp.RollingTwoPass, bias_correction="split-sample")
    tables = {"TwoPass: robust": plain.conf_int(), "TwoPass: conf_set": plain.conf_set()}
    advised = {"robust": "TwoPass: robust", "conf_set": "TwoPass: conf_set"}
    if (advice := plain.diagnose().advice) in advised:
        tables["The advice of diagnose()"] = tables[advised[advice]]
    elif advice is None and "unidentified" in plain.cautions:  # No value of a premium is excluded.
        tables["The advice of diagnose()"] = 0 * plain.conf_int() + [-np.inf, np.inf]
    else:  # Any other advice is wrong in these designs, and counts as a miss.
        tables["The advice of diagnose()"] = plain.conf_int() * np.nan
    methods = {
        "TwoPass, robust correction": lambda: fit(bias_correction="robust").conf_int(),
        "TwoPass, Litzenberger-Ramaswamy": lambda: fit(
            bias_correction="litzenberger-ramaswamy"
        ).conf_int(),
        "TwoPass, WLS: conf_set": lambda: fit(weighting="wls").conf_set(),
        "TwoPass, GLS: conf_set": lambda: fit(weighting="gls").conf_set(),
        "SimpleBetaCSR: conf_set": lambda: fit(fp.SimpleBetaCSR).conf_set(),
        "RollingTwoPass": lambda: fit(fp.RollingTwoPass).conf_int(),
        "RollingTwoPass, split-sample": split.conf_int,
        "RollingTwoPass, split-sample: two-way": lambda: split.model.fit("two-way").conf_int(),
    }
    for name, method in methods.items():
        with suppress(fp.DataError, fp.SpecificationError):  # It needs a full panel, or more T.
            tables[name] = method()
    return pd.concat(
        {
            name: covers(table, simple_premia(sample) if "Simple" in name else sample.premia)
            for name, table in tables.items()
        }
    )


def measure(draw, reps):
    """Each method's lowest coverage over the parameters."""
    found = pd.DataFrame(Parallel(-1)(delayed(one_draw)(draw, seed) for seed in range(reps)))
    return found.astype(float).mean().groupby(level=0, sort=False).min()


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    columns = {name: measure(draw, reps) for name, draw in stock_designs()}
    show("coverage-stocks", pd.concat(columns, axis=1, sort=False), coverage_cell)
