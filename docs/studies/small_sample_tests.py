"""Measure tests in short samples, with and without small_sample=True.

Usage: python small_sample_tests.py [draws]
"""

import sys
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from _designs import covers
from _tables import show
from joblib import Parallel, delayed
from scipy.signal import lfilter

import factorpricing as fp

PREMIA = pd.Series(0.5, ["a", "b", "c"])
# The periods, the AR(1) coefficient of the factors and the residuals, and the lags.
GRID = [
    (periods, *case)
    for periods, case in product(
        (50, 120, 240, 600), ((0, 0), (0, 6), (0, 12), (0.3, 6), (0.3, 12))
    )
]


def draw(rng, periods, rho, assets=25):
    """A true model with three traded factors, which have a standard deviation of 4."""
    shocks = rng.standard_normal((periods + 20, assets + 3))
    shocks = lfilter([(1 - rho**2) ** 0.5], [1, -rho], shocks, axis=0)[20:]
    factors = pd.DataFrame(PREMIA.to_numpy() + 4 * shocks[:, :3], columns=PREMIA.index)
    betas = rng.normal([1, 0, 0], [0.4, 0.6, 0.6], (assets, 3))
    return factors.to_numpy() @ betas.T + 2 * shocks[:, 3:], factors


def outcome(test):
    """Whether a test rejects, or NaN if there is no test, and whether it warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = test()
        except fp.SpecificationError:
            found = np.nan
    pvalue = getattr(found, "pvalue", None)
    return float(found if pvalue is None else np.nan if np.isnan(pvalue) else pvalue < 0.05), bool(
        caught
    )


def one_draw(periods, rho, lags, seed):
    rng = np.random.default_rng(np.random.SeedSequence(4, spawn_key=(seed,)))
    returns, factors = draw(rng, periods, rho)
    spanned = factors.assign(d=returns[:, 0], e=returns[:, 1])
    # These alphas give the GRS test about the same power at every T.
    alphas = rng.normal(0, 2.2 / periods**0.5, returns.shape[1])
    models = {
        "two-pass": fp.TwoPass(returns, factors),
        "SDF": fp.LinearSDF(returns, factors, weighting="identity"),
        "traded": fp.TradedFactorModel(returns, factors),
        "spanned": fp.TradedFactorModel(returns[:, 2:], spanned),
        "false": fp.TradedFactorModel(returns + alphas, factors),
    }
    found = {}
    for small in (False, True):
        fits, warned = {}, {}
        for name, model in models.items():
            with warnings.catch_warnings(record=True, action="always") as caught:
                fits[name] = model.fit(bandwidth=lags, small_sample=small)
            warned[name] = bool(caught)
        res, traded, truth = fits["two-pass"], fits["traded"], PREMIA / 16
        misses = {
            "interval": (1 - covers(res.conf_int(), PREMIA).mean(), warned["two-pass"]),
            "set": outcome(lambda res=res: 1 - covers(res.conf_set(), PREMIA).mean()),
            "SDF interval": (1 - covers(fits["SDF"].conf_int(), truth).mean(), warned["SDF"]),
            "alpha interval": ((traded.alpha_pvalues < 0.05).mean(), warned["traded"]),
            "Wald": outcome(partial(res.wald_test, (np.eye(3), PREMIA.to_numpy()))),
            "Sharpe": outcome(partial(fp.compare_sharpe, traded, fits["spanned"])),
            "two-pass J": outcome(partial(getattr, res, "j_statistic")),
            "J": outcome(partial(getattr, traded, "j_statistic")),
        }
        for name, (rate, said) in misses.items():
            found[name, small] = rate
            found[name, "silent"] = found.get((name, "silent"), 0 if said else rate)
    found["J power", True] = outcome(partial(getattr, fits["false"], "j_statistic"))[0]
    found["GRS", True] = outcome(traded.grs_test)[0]
    found["GRS power", True] = outcome(fits["false"].grs_test)[0]
    return found


def measure(case, reps, n_jobs=-1):
    rows = Parallel(n_jobs)(delayed(one_draw)(*case, seed) for seed in range(reps))
    return pd.DataFrame(rows).mean()


def summarize(rates):
    """A row of each table."""
    intervals = [
        name for name, kind in rates.index if kind is True and name.endswith(("val", "set"))
    ]
    row = {}
    for label, small in (("usual", False), ("small-sample", True)):
        row[f"coverage, {label}"] = 1 - max(rates[name, small] for name in intervals)
        row[f"Wald size, {label}"] = max(rates[name, small] for name in ("Wald", "Sharpe"))
    row["largest silent size"] = max(rate for (_, kind), rate in rates.items() if kind == "silent")
    tests = {
        "J size, usual": max(rates["J", False], rates["two-pass J", False]),
        "J size, small-sample": np.fmax(rates["J", True], rates["two-pass J", True]),
        "GRS size": rates["GRS", True],
        "J power, small-sample": rates["J power", True],
        "GRS power": rates["GRS power", True],
    }
    return row, tests


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    labels = [
        f"{periods}, {f'AR({rho})' if rho else 'i.i.d.'}, {lags}" for periods, rho, lags in GRID
    ]
    tables = zip(*(summarize(measure(case, reps)) for case in GRID), strict=True)
    for name, rows in zip(("small-sample", "small-sample-j"), tables, strict=True):
        show(name, pd.DataFrame(rows, labels), corner="T, data, lags")
