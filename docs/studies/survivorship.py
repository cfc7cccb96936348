"""Measure what min_obs does when stocks leave after losses.

Usage: python survivorship.py [draws]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from _designs import covers, leaving_stocks
from _tables import show
from joblib import Parallel, delayed

import factorpricing as fp


def one_draw(seed, after_losses):
    """Whether the truth of 0 for the volatility's slope is covered, and whether a caution comes."""
    warnings.simplefilter("ignore", fp.FactorPricingWarning)
    sample = leaving_stocks(np.random.default_rng(seed), after_losses=after_losses)
    data = sample.portfolios, sample.factors
    options = {"risk_free": True, "characteristics": sample.characteristics}
    found = {}
    for least in (5, 12, 36, 60):
        res = fp.TwoPass(*data, **options, min_obs=least, bias_correction="robust").fit()
        found[f"`conf_set()` with `min_obs={least}`"] = res.conf_set(), res
    res = fp.RollingTwoPass(*data, **options, bias_correction="split-sample").fit("two-way")
    found["Split samples, two-way errors"] = res.conf_int(), res
    rows = {
        name: [covers(table, sample.premia)["volatility"], "survivorship" in res.cautions]
        for name, (table, res) in found.items()
    }
    return pd.DataFrame(rows, ["coverage", "caution"]).T.astype(float)


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    parts = [
        sum(Parallel(-1)(delayed(one_draw)(seed, losses) for seed in range(reps))).add_prefix(name)
        for name, losses in {"exits after losses: ": True, "random exits: ": False}.items()
    ]
    show("survivorship", pd.concat(parts, axis=1) / reps)
