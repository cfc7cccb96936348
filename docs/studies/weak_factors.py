"""Measure the mimicking premia, the FAR test and the rank test, with real factors and residuals.

Usage: python weak_factors.py [draws]
"""

import os
import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from _designs import covers
from _resampled import RealPeriods, quarterly, real_data
from _tables import show
from joblib import Parallel, delayed
from scipy.linalg import null_space

import factorpricing as fp


def mimicking_truth(design, given, constant, traits=None):
    """The last factor's population value: resampling makes the real data the population."""
    factors = (design.factors - design.factors.mean()).to_numpy()
    others = [np.ones(len(design.means))] * constant + ([] if traits is None else [traits])
    basis = null_space(np.array(others)) if others else np.eye(len(design.means))
    returns = (factors @ design.betas.to_numpy().T + design.residuals) @ basis
    whiten = np.linalg.inv(np.linalg.cholesky(returns.T @ returns / len(returns)))
    means, c = whiten @ (design.means @ basis), whiten @ returns.T @ factors / len(returns)
    x = c[:, :given]
    return c[:, -1] @ (means - x @ np.linalg.lstsq(x, means, rcond=None)[0])


def one_draw(case, seed):
    warnings.simplefilter("ignore", fp.FactorPricingWarning)
    design, lags, traits = case["design"], case.get("lags", 0), case.get("traits")
    draw = case.get("draw", design.draw)
    sample = draw(np.random.default_rng(np.random.SeedSequence(4, spawn_key=(seed,))))
    constant, names = "risk_free" in sample.premia, list(sample.factors)
    options = {} if traits is None else {"characteristics": {"trait": traits}}
    res = fp.TwoPass(sample.portfolios, sample.factors, risk_free=constant, **options).fit(
        bandwidth=lags
    )
    row = {}
    for label, given in {"mimicking covers": 0, "with given=": len(names) - 1}.items():
        with suppress(fp.SpecificationError):  # It refuses a weak factor in given.
            low, high = res.mimicking_premia(names[:given]).conf_int().iloc[-1]
            row[label] = low <= mimicking_truth(design, given, constant, traits) <= high
    row["FAR rejects"] = res.far_test().pvalue < 0.05
    row["its set covers"] = res.far_test({names[-1]: sample.premia.iloc[-1]}).pvalue >= 0.05
    row["the first factor's set covers"] = (
        res.far_test({names[0]: sample.premia[names[0]]}).pvalue >= 0.05
    )
    row["robust rank test rejects"] = res.rank_test(robust=True).pvalue < 0.05
    if not lags:
        row["published FAR rejects"] = res.far_test(robust=False).pvalue < 0.05
        row["published set covers"] = covers(res.far_set(robust=False), sample.premia).iloc[-1]
        row["F rank test rejects"] = res.rank_test().pvalue < 0.05
    return row


def smoothed(design, weight, rng):
    """The factors and the residuals are AR(1). Their covariances stay as they are."""
    from scipy.signal import lfilter

    sample, scale = design.draw(rng), (1 - weight**2) ** 0.5

    def smooth(table, mean):
        return mean + lfilter([scale], [1, -weight], table - mean, axis=0)

    returns = smooth(sample.portfolios.to_numpy(), design.means)
    factors = smooth(sample.factors.to_numpy(), design.factors.mean().to_numpy())
    factors = pd.DataFrame(factors, columns=design.factors.columns)
    return replace(sample, portfolios=pd.DataFrame(returns), factors=factors)


def cases():
    returns, factors = real_data()
    quarters, macro = quarterly(returns["size and value"], factors)
    monthly = partial(RealPeriods, returns["size and value"], factors[["Mkt-RF", "SMB", "HML"]])
    weak = partial(
        RealPeriods, quarters, macro[["Mkt-RF", "consumption"]], premia={"consumption": 0.3}
    )
    kinds = {"strong": monthly, "weak": weak, "useless": partial(weak, weaken={"consumption": 0})}
    main, more = {}, {}
    for periods, rate in ((200, None), (550, 0.0)):
        for kind, make in kinds.items():
            for wrong in (False, True):
                label = f"{kind}, {'wrong' if wrong else 'true'} model, T = {periods}"
                main[label] = {"design": make(periods, rate=rate, wrong=wrong)}
    for kind, make in kinds.items():
        more[f"{kind}, blocks of 8 periods, 4 lags"] = {"design": make(200, block=8), "lags": 4}
        design = make(300)
        for lags in (0, 6):
            case = {"design": design, "draw": partial(smoothed, design, 0.3), "lags": lags}
            more[f"{kind}, AR(0.3), {lags} lags"] = case
        more[f"{kind}, T = 60"] = {"design": make(60)}
    more["weak, a characteristic"] = {"design": weak(200, rate=0.0), "traits": np.arange(25.0) // 5}
    design = weak(200, premia={"consumption": 0.3})
    design.betas.iloc[0], design.residuals = [1, 0], design.residuals * (np.arange(25) > 0)
    design.means = (design.betas @ design.premia).to_numpy()
    more["weak, the market among the assets"] = {"design": design}
    design = RealPeriods(
        quarters, macro[["consumption", "income"]], 550, premia={"consumption": 0.3}
    )
    more["income given consumption, T = 550"] = {"design": design}
    return main, more


def measure(chosen, reps):
    with Parallel(-1) as parallel:
        rows = {
            name: pd.DataFrame(parallel(delayed(one_draw)(case, k) for k in range(reps)))
            for name, case in chosen.items()
        }
    return pd.DataFrame([table.astype(float).mean().rename(name) for name, table in rows.items()])


if __name__ == "__main__":
    if "FACTORPRICING_DATA" not in os.environ:
        print("FACTORPRICING_DATA is not set, and this study needs real data.")
        sys.exit()
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 600
    for name, chosen in zip(("weak-factors", "weak-factors-more"), cases(), strict=True):
        table = measure(chosen, reps)
        show(name, table if name == "weak-factors" else table.iloc[:, :6])
