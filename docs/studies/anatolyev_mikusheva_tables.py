"""Compare Anatolyev and Mikusheva's Tables 1a to 1d with the same estimators on our design.

The paper leaves out some parameters of its design, so only the pattern can agree.
Usage: python anatolyev_mikusheva_tables.py [draws]
"""

import sys

import numpy as np
import pandas as pd
from _designs import papers_shanken_errors
from _tables import show
from joblib import Parallel, delayed

import factorpricing as fp

FACTORS = ["Market", "SMB", "HML"]
# By the sample's multiple m, HML's weakness and the omitted factor's strength p: the printed bias
# and s.d. of each factor, and then the printed coverage of each factor.
WEAKENING = {
    (1, 1, 5): {
        "two-pass": (0.01, 0.89, 0.12, 0.88, -0.37, 1.24, 0.87, 0.83, 0.81),
        "four-split2": (0.01, 0.72, 0.06, 0.68, -0.25, 0.92),
        "four-split": (-0.05, 0.67, 0.11, 0.57, -0.11, 0.74, 0.95, 0.94, 0.94),
    },
    (2, 2, 5): {
        "two-pass": (0.02, 0.60, 0.06, 0.524, -0.40, 1.13, 0.87, 0.86, 0.71),
        "four-split2": (0.02, 0.50, 0.03, 0.46, -0.27, 0.87),
        "four-split": (-0.01, 0.47, 0.05, 0.40, -0.12, 0.69, 0.94, 0.93, 0.88),
    },
    (4, 4, 5): {
        "two-pass": (0.03, 0.41, 0.03, 0.31, -0.43, 1.08, 0.87, 0.89, 0.60),
        "four-split2": (0.02, 0.36, 0.01, 0.32, -0.28, 0.85),
        "four-split": (0.01, 0.33, 0.02, 0.27, -0.15, 0.66, 0.94, 0.91, 0.77),
    },
    (8, 8, 5): {
        "two-pass": (0.03, 0.29, 0.01, 0.19, -0.45, 1.06, 0.86, 0.90, 0.47),
        "four-split2": (0.02, 0.25, 0.00, 0.22, -0.29, 0.83),
        "four-split": (0.01, 0.24, 0.01, 0.20, -0.16, 0.65, 0.93, 0.88, 0.62),
    },
}
GROWING = {
    (4, 8, 10): {
        "two-pass": (0.05, 0.57, 0.05, 0.55, -1.05, 3.25, 0.78, 0.76, 0.28),
        "four-split": (0.03, 0.34, 0.02, 0.28, -0.38, 1.05, 0.94, 0.93, 0.69),
    },
    (8, 8, 10): {
        "two-pass": (0.04, 0.43, 0.03, 0.37, -0.78, 2.42, 0.76, 0.74, 0.25),
        "four-split": (0.01, 0.24, 0.01, 0.20, -0.18, 0.69, 0.93, 0.90, 0.66),
    },
    (16, 8, 10): {
        "two-pass": (0.03, 0.30, 0.01, 0.23, -0.57, 1.67, 0.73, 0.76, 0.25),
        "four-split": (0.00, 0.17, 0.01, 0.14, -0.07, 0.46, 0.93, 0.89, 0.65),
    },
    (32, 8, 10): {
        "two-pass": (0.02, 0.22, 0.01, 0.14, -0.38, 1.08, 0.71, 0.78, 0.28),
        "four-split": (0.00, 0.12, 0.00, 0.10, -0.04, 0.33, 0.92, 0.87, 0.61),
    },
}
SHANKEN = "two-pass, Shanken's errors"


def one_draw(design, seed):
    """By estimator, each factor's estimation error and standard error."""
    sample = design.draw(seed)
    data = sample.portfolios, sample.factors
    two = fp.TwoPass(*data).fit("shanken")
    fits = {
        SHANKEN: two,
        "four-split2": fp.FourSplit(*data, proxy="SMB").fit(),
        "four-split": fp.FourSplit(*data).fit(),
    }
    found = {name: [res.params - sample.premia, res.bse] for name, res in fits.items()}
    return found | {"two-pass": [two.params - sample.premia, papers_shanken_errors(two)]}


def pairs(printed, obtained):
    return [f"{theirs:z.2f} / {ours:z.2f}" for theirs, ours in zip(printed, obtained, strict=True)]


def tables(cases, reps):
    moments, coverage = {}, {}
    for (m, weakness, strength), rows in cases.items():
        design = fp.simulation.WeakFactorDesign(25 * m, 209 * m, weakness, strength)
        draws = Parallel(n_jobs=-1)(delayed(one_draw)(design, seed) for seed in range(reps))
        for name, printed in {**rows, SHANKEN: ()}.items():
            errors, bse = np.swapaxes([draw[name] for draw in draws], 0, 1)
            label, covered = f"m = {m}: {name}", np.mean(np.abs(errors) < 1.96 * bse, axis=0)
            if not printed:
                coverage[label] = [f"{share:.2f}" for share in covered]
                continue
            found = np.column_stack([errors.mean(axis=0), errors.std(axis=0, ddof=1)])
            moments[label] = pairs(printed[:6], found.flat)
            if printed[6:]:
                coverage[label] = pairs(printed[6:], covered)
    columns = [f"{factor} {what}" for factor in FACTORS for what in ("bias", "s.d.")]
    return pd.DataFrame(moments, columns).T, pd.DataFrame(coverage, FACTORS).T


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    for letter, table in zip("abcd", tables(WEAKENING, reps) + tables(GROWING, reps), strict=True):
        show(f"anatolyev-mikusheva-1{letter}", table, str)
