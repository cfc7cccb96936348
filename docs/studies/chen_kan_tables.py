"""Reproduce the GLS columns of Chen and Kan's Tables 2 to 7, for panel A at N = 25.

The GLS premium depends on the assets only through the signal-to-noise ratio of Table 1, so any
betas with that ratio will do.

Usage: python chen_kan_tables.py [draws]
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


ZERO_BETA = {
    "Table 2: bias, % of the premium": (49.1, 31.8, 18.6, 8.3),
    "Table 3: asymptotic s.d.": (0.834, 0.590, 0.417, 0.264),
    "Table 3: exact s.d.": (0.830, 0.563, 0.402, 0.259),
}


def zero_beta_rate():
    """Two cells at T = 60 give the mean beta and the residual variance. The other cells follow."""
    mean_beta = 49.1 / 48.9
    asymptotic = 60 * 0.834**2 / (1 + PREMIUM**2 / VARIANCE)
    noise = 25 * (asymptotic - mean_beta**2 * VARIANCE / (24 * RATIO))
    betas, table = mean_beta + (BETAS - 1) * noise**0.5, pd.DataFrame(index=list(ZERO_BETA))
    for k, periods in enumerate(LENGTHS):
        theory = fp.FiniteSample(betas, noise * np.eye(25), VARIANCE, PREMIUM, periods)
        exact = theory.moments("gls").loc["risk_free"]
        found = [100 * exact["bias"] / PREMIUM, exact["asymptotic_sd"], exact["sd"]]
        table[f"T = {periods}"] = [
            f"{printed[k]:.{digits}f} / {ours:.{digits}f}"
            for printed, ours, digits in zip(ZERO_BETA.values(), found, (1, 3, 3), strict=True)
        ]
    return table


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
    show("chen-kan-premium", table.rename("Table {}".format), str)
    show("chen-kan-zero-beta", zero_beta_rate(), str)
