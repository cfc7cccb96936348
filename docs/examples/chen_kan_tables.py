"""Regenerate the GLS premium columns of Chen and Kan's Tables 2 to 7, for panel A at N = 25.

Under GLS they depend on the assets only through Table 1's signal-to-noise ratio, so any betas
with that ratio will do. Usage: python chen_kan_tables.py [draws]
"""

import sys

import numpy as np
import pandas as pd
from _designs import show
from joblib import Parallel, delayed

import factorpricing as fp

VARIANCE, PREMIUM, RATIO = 4.092**2, 0.6, 0.01728
SPREAD = np.linspace(-1, 1, 25)
BETAS = 1 + SPREAD * np.sqrt(RATIO * 24 / VARIANCE / (SPREAD @ SPREAD))
LENGTHS = (60, 120, 240, 600)
PRINTED = {
    "2: bias, %": (-48.9, -31.7, -18.5, -8.2),
    "3: asymptotic s.d.": (0.983, 0.695, 0.492, 0.311),
    "3: exact s.d.": (0.828, 0.603, 0.451, 0.299),
    "4: bias with t(5) data, %": (-43.0, -28.6, -17.2, -7.9),
    "5: s.d. with t(5) data": (0.787, 0.584, 0.440, 0.296),
    "6: corrected bias, %": (17.2, 5.7, 1.0, 0.2),
    "7: corrected s.d.": (2.266, 0.995, 0.566, 0.327),
}


def one_draw(periods, fat_tails, correction, seed):
    """The estimate, and the same with mean returns at their expectation.

    By symmetry the second has the same bias, and it has far less noise.
    """
    rng = np.random.default_rng(seed)
    factor = rng.normal(0, VARIANCE**0.5, (periods, 1))
    noise = rng.standard_normal((periods, 25))
    if fat_tails:
        factor, noise = (x * np.sqrt(3 / rng.chisquare(5, (periods, 1))) for x in (factor, noise))
    surprises = factor * BETAS + noise
    options = {"risk_free": True, "weighting": "gls", "bias_correction": correction}
    return [
        fp.TwoPass(PREMIUM * BETAS + x, factor, **options).fit("fm").params.iloc[1]
        for x in (surprises, surprises - surprises.mean(axis=0))
    ]


def simulate(reps, *design):
    """The bias in percent and the s.d., each with its simulation error."""
    draws = Parallel(n_jobs=-1)(delayed(one_draw)(*design, seed) for seed in range(reps))
    estimates, steadier = np.transpose(draws)
    biases, squares = 100 * (steadier / PREMIUM - 1), (estimates - estimates.mean()) ** 2
    sd = squares.mean() ** 0.5
    return [
        f"{biases.mean():.1f} ({biases.std() / reps**0.5:.2f})",
        f"{sd:.3f} ({squares.std() / reps**0.5 / 2 / sd:.3f})",
    ]


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
    table = pd.DataFrame(index=list(PRINTED))
    for k, periods in enumerate(LENGTHS):
        theory = fp.FiniteSample(BETAS, np.eye(25), VARIANCE, PREMIUM, periods)
        exact = theory.moments("gls").iloc[1]
        found = [f"{100 * exact['bias'] / PREMIUM:.1f}"]
        found += [f"{exact[name]:.3f}" for name in ("asymptotic_sd", "sd")]
        found += simulate(reps, periods, True, None) + simulate(reps, periods, False, "chen-kan")
        table[f"T = {periods}"] = [
            f"{printed[k]:.{1 if '%' in name else 3}f} / {ours}"
            for (name, printed), ours in zip(PRINTED.items(), found, strict=True)
        ]
    show(table, str)
