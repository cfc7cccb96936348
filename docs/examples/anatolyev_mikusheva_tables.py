"""Anatolyev and Mikusheva's Tables 1c and 1d, and one column of 1a and 1b, for the weak factor.

The paper leaves parameters out, so these give its pattern and not its digits.
Usage: python anatolyev_mikusheva_tables.py [draws]
"""

import sys

import numpy as np
import pandas as pd
from _designs import papers_shanken_errors
from _tables import show
from joblib import Parallel, delayed

import factorpricing as fp

# By the sample's multiple m, HML's weakness and the omitted factor's strength p: the printed bias,
# s.d. and coverage of two-pass, and then of the four-split.
PRINTED = {
    (4, 4, 5): (-0.43, 1.08, 0.60, -0.15, 0.66, 0.77),
    (4, 8, 10): (-1.05, 3.25, 0.28, -0.38, 1.05, 0.69),
    (8, 8, 10): (-0.78, 2.42, 0.25, -0.18, 0.69, 0.66),
    (16, 8, 10): (-0.57, 1.67, 0.25, -0.07, 0.46, 0.65),
    (32, 8, 10): (-0.38, 1.08, 0.28, -0.04, 0.33, 0.61),
}
COLUMNS = [f"{name} {x}" for name in ("two-pass", "four-split") for x in ("bias", "s.d.", "covers")]


def one_draw(design, seed):
    """HML's two errors, and then the standard errors: the paper's, Shanken's, the four-split's."""
    sample = design.draw(seed)
    two = fp.TwoPass(sample.portfolios, sample.factors).fit("shanken")
    four = fp.FourSplit(sample.portfolios, sample.factors).fit()
    errors = [res.params["HML"] - sample.premia["HML"] for res in (two, four)]
    return [*errors, papers_shanken_errors(two)[-1], two.bse["HML"], four.bse["HML"]]


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    rows = {}
    for (m, weakness, strength), printed in PRINTED.items():
        design = fp.simulation.WeakFactorDesign(25 * m, 209 * m, weakness, strength)
        draws = Parallel(n_jobs=-1)(delayed(one_draw)(design, seed) for seed in range(reps))
        two, four, papers, shanken, own = np.transpose(draws)
        found = [
            value
            for errors, bse in ((two, papers), (four, own))
            for value in (errors.mean(), errors.std(ddof=1), np.mean(np.abs(errors) < 1.96 * bse))
        ]
        cells = [f"{theirs:.2f} / {ours:.2f}" for theirs, ours in zip(printed, found, strict=True)]
        rows[f"m = {m}, p = {strength}"] = [*cells, f"{np.mean(np.abs(two) < 1.96 * shanken):.2f}"]
    show(pd.DataFrame(rows, [*COLUMNS, "Shanken's errors cover"]).T, str)
