"""Regenerate the GLS premium columns of Chen and Kan's Tables 2 to 7, for panel A at N = 25.

Under GLS they depend on the assets only through Table 1's signal-to-noise ratio, so any betas
with that ratio will do. Usage: python chen_kan_tables.py [draws]
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from _tables import show

import factorpricing as fp
from factorpricing.simulation import Sample, monte_carlo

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


def draw(periods, fat_tails, rng):
    factor = rng.normal(0, VARIANCE**0.5, (periods, 1))
    noise = rng.standard_normal((periods, 25))
    if fat_tails:
        factor, noise = (x * np.sqrt(3 / rng.chisquare(5, (periods, 1))) for x in (factor, noise))
    returns = pd.DataFrame((PREMIUM + factor) * BETAS + noise)
    return Sample(returns, pd.DataFrame(factor, columns=["f"]), pd.Series({"f": PREMIUM}))


def estimate(correction, steady, sample):
    """With mean returns at their expectation, the bias is the same and the noise far less."""
    returns = sample.portfolios
    if steady:
        returns = returns - returns.mean() + PREMIUM * BETAS
    options = {"risk_free": True, "weighting": "gls", "bias_correction": correction}
    return fp.TwoPass(returns, sample.factors, **options).fit("fm").params[["f"]]


def simulate(reps, periods, fat_tails, correction):
    """The bias in percent and the s.d., each with its simulation error."""
    design = partial(draw, periods, fat_tails)
    estimators = {
        "plain": partial(estimate, correction, False),
        "steady": partial(estimate, correction, True),
    }
    found = monte_carlo(design, estimators, reps, n_jobs=-1, progress=False).to_frame()
    bias, bias_se = 100 * found.loc[("steady", "f"), ["bias", "bias_se"]] / PREMIUM
    sd, sd_se = found.loc[("plain", "f"), ["sd", "sd_se"]]
    return [f"{bias:.1f} ({bias_se:.2f})", f"{sd:.3f} ({sd_se:.3f})"]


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
