"""Measure the verdicts' silent misses and false alarms, and follow each remedy.

The thresholds were chosen on other designs than those here.

Usage: python verdicts.py [draws]
"""

import os
import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from _designs import (
    STRONG,
    Resampled,
    covers,
    premia_intervals,
    simple_premia,
    stocks,
    stocks_with_gaps,
    tied_variance,
    useless,
)
from _resampled import RealPeriods, quarterly, real_data, side_by_side
from _tables import show
from joblib import Parallel, delayed

import factorpricing as fp
from factorpricing.simulation import MeasurementErrorDesign, OmittedFactorDesign, WeakFactorDesign

SPLIT = partial(fp.RollingTwoPass, bias_correction="split-sample")
CLASSES = {
    "TwoPass": (fp.TwoPass, {}),
    "TwoPass, GLS": (partial(fp.TwoPass, weighting="gls"), {}),
    "TwoPass, robust correction": (partial(fp.TwoPass, bias_correction="robust"), {}),
    "SimpleBetaCSR": (fp.SimpleBetaCSR, {}),
    "LinearSDF": (fp.LinearSDF, {}),
    "OLIVE": (fp.OLIVE, {}),
    "FourSplit": (fp.FourSplit, {}),
    "FourSplit, jackknife": (fp.FourSplit, {"cov_type": "jackknife"}),
    "ThreePass": (fp.ThreePass, {}),
    "RollingTwoPass": (fp.RollingTwoPass, {}),
    "RollingTwoPass, split-sample": (SPLIT, {"cov_type": "two-way"}),
}
THREE = ["Mkt-RF", "SMB", "HML"]


def as_measured(sample):
    """With error in a factor, OLS betas belong to the premium of the factor as measured."""
    if "error" not in sample.premia.attrs:
        return sample.premia
    premia, cov = sample.premia.copy(), sample.factor_cov
    prices = np.linalg.solve(cov, premia[cov.index])
    premia.iloc[-1] += sample.premia.attrs["error"] * prices[-1]
    return premia


def truth_for(make, sample):
    if make in (fp.OLIVE, fp.ThreePass):
        return sample.premia
    if make is not fp.SimpleBetaCSR:
        return as_measured(sample)
    truth, cov = simple_premia(sample), sample.factor_cov
    truth.iloc[-1] *= 1 + sample.premia.attrs.get("error", 0) / cov.iloc[-1, -1]
    return truth


def real_designs():
    """The usual designs and the harder designs, each with a name."""
    returns, factors = real_data()
    few = returns["size and value"].loc["1985":]
    many = side_by_side(returns["size and value"], returns["stocks"])
    usual, harder = {}, {}
    for assets, periods, rate in (
        (few, 200, None),
        (few, 550, 0.0),
        (many, 200, 0.0),
        (many, 550, None),
    ):
        make = partial(RealPeriods, assets, nobs=periods, rate=rate)
        designs = {
            "three": make(factors[THREE]),
            "four": make(factors[[*THREE, "Mom"]]),
            "weak": make(factors[THREE], weaken={"SMB": 0.1}, premia={"SMB": 0.8}),
            "two weak": make(factors[THREE], weaken={"SMB": 0.2, "HML": 0.3}),
            "useless": make(factors[THREE], weaken={"HML": 0}),
            "error": make(factors[["Mkt-RF", "SMB"]], error=0.5),
        }
        if assets is few:
            quarters, macro = quarterly(returns["size and value"], factors)
            designs["income"] = RealPeriods(
                quarters, macro[["Mkt-RF", "income"]], periods, rate=rate
            )
        usual |= {f"{k}, {assets.shape[1]}, {periods}": x.draw for k, x in designs.items()}
    for periods, rate in ((120, None), (360, 0.0)):
        make = partial(RealPeriods, returns["size and beta"], nobs=periods, rate=rate)
        designs = {
            "five": make(factors.drop(columns="Mom")),
            "large premium": make(factors[THREE], weaken={"SMB": 0.15}, premia={"SMB": 2.0}),
            "industries": RealPeriods(returns["industries"], factors[THREE], periods, rate=rate),
        }
        harder |= {f"{k}, {periods}": x.draw for k, x in designs.items()}
    return usual, harder


def with_characteristic(draw, changing, rng):
    """It is not priced, but it is correlated with the true betas, so it can take their premium."""
    sample = draw(rng)
    own = sample.betas.iloc[:, 1] / sample.betas.iloc[:, 1].std()
    values = own + np.random.default_rng(0).normal(0, 0.5, len(own))
    if changing:
        values = pd.DataFrame(values.to_numpy() + rng.normal(0, 0.3, sample.portfolios.shape))
    return replace(sample, characteristics={"trait": values})


def option_designs():
    """For each option: the model, the options of its fit, and the designs."""
    returns, factors = real_data()
    few = returns["size and value"].loc["1985":]
    many = side_by_side(returns["size and value"], returns["stocks"])

    def draws(**options):
        return [
            RealPeriods(assets, factors[THREE], 300, rate=0.0, weaken={"SMB": size}, **options).draw
            for assets, size in ((few, 1), (few, 0.1), (many, 1))
        ]

    def traits(changing):
        return [partial(with_characteristic, draw, changing) for draw in draws()]

    unpriced = draws(premia={"HML": 0})
    return {
        "gaps": (fp.TwoPass, {}, draws(gaps=0.3)),
        "gaps, SimpleBetaCSR": (fp.SimpleBetaCSR, {}, draws(gaps=0.3)),
        "gaps, RollingTwoPass": (fp.RollingTwoPass, {}, draws(gaps=0.3)),
        "WLS": (partial(fp.TwoPass, weighting="wls"), {}, draws()),
        "WLS with gaps": (partial(fp.TwoPass, weighting="wls"), {}, draws(gaps=0.3)),
        "Fama-MacBeth errors": (fp.TwoPass, {"cov_type": "fama-macbeth"}, draws()),
        "6 lags, blocks of 12 periods": (fp.TwoPass, {"bandwidth": 6}, draws(block=12)),
        "priced=": (partial(fp.TwoPass, priced=THREE[:2]), {}, unpriced),
        "a fixed characteristic": (fp.TwoPass, {}, traits(False)),
        "a changing characteristic": (fp.TwoPass, {}, traits(True)),
        "Kim's correction": (partial(fp.TwoPass, bias_correction="kim"), {}, draws()),
    }


def simulated_designs():
    return {
        "strong": STRONG.draw,
        "weak": WeakFactorDesign(25, 209, weakness=8, omitted_strength=0).draw,
        "useless": useless,
        "weak and omitted": WeakFactorDesign(25, 209, weakness=8, omitted_strength=5).draw,
        "stocks": partial(stocks, assets=500),
        "tied variance": partial(tied_variance, assets=200, periods=360),
        "gaps": partial(stocks_with_gaps, assets=300, periods=150),
        "measurement error": MeasurementErrorDesign(46, 240).draw,
        "priced and omitted": OmittedFactorDesign().draw,
    }


def remedies(res, sample, constant):
    """Words of each remedy that leads to other intervals, and how to get them with their truth."""
    data, premia = (sample.portfolios, sample.factors), as_measured(sample)
    options = {"risk_free": constant, "characteristics": sample.characteristics}
    gls = partial(fp.SimpleBetaCSR, *data, weighting="gls", **options)
    own = truth_for(type(res.model), sample)
    return {
        "Report conf_set()": lambda: (res.conf_set(), own),
        "conf_set() of TwoPass": lambda: (fp.TwoPass(*data, **options).fit().conf_set(), premia),
        "conf_set() of SimpleBetaCSR": lambda: (
            gls().fit().conf_set(),
            truth_for(fp.SimpleBetaCSR, sample),
        ),
        "Report TwoPass": lambda: (fp.TwoPass(*data, **options).fit().conf_int(), premia),
        "split-sample": lambda: (SPLIT(*data, **options).fit("two-way").conf_int(), premia),
        "jackknife": lambda: (res.model.fit("jackknife").conf_int(), own),
        "Drop the zero-beta rate": lambda: (fp.TwoPass(*data).fit().conf_int(), premia),
        "Report OLIVE": lambda: (
            fp.OLIVE(*data, risk_free=constant).fit().conf_int(),
            sample.premia,
        ),
        "report its mean": lambda: (fp.TradedFactorModel(*data).fit().conf_int(), sample.premia),
    }


def one_draw(draw, seed, methods):
    """A row for each method and parameter."""
    warnings.simplefilter("ignore", fp.FactorPricingWarning)
    sample = draw(np.random.default_rng(np.random.SeedSequence(2, spawn_key=(seed,))))
    constant, rows = "risk_free" in sample.premia, []
    traits = {"characteristics": sample.characteristics} if sample.characteristics else {}
    for method, (make, options) in methods.items():
        with suppress(fp.DataError, fp.SpecificationError):  # A refusal is not silent.
            res = make(sample.portfolios, sample.factors, risk_free=constant, **traits).fit(
                **options
            )
            hits, verdicts = covers(premia_intervals(res), truth_for(make, sample)), res.verdicts
            actions, followed = remedies(res, sample, constant), {}
            for name, doubtful, text in verdicts[["doubtful", "remedy"]].itertuples():
                remedy = next((words for words in actions if words in text), None)
                if remedy and remedy not in followed:
                    followed[remedy] = covers(*actions[remedy]())
                after = followed[remedy].get(name, np.nan) if remedy else np.nan
                rows.append((method, name, hits[name], doubtful, remedy, float(after)))
    return rows


def measure(designs, reps, methods=CLASSES, n_jobs=-1):
    """One row for each design, draw, method and parameter."""
    columns = ["design", "method", "parameter", "covers", "marked", "remedy", "then covers"]
    rows = []
    with Parallel(n_jobs) as parallel:
        for name, draw in designs.items():
            draws = parallel(delayed(one_draw)(draw, seed, methods) for seed in range(reps))
            rows += [(name, *row) for own in draws for row in own]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(silent=~table["covers"] & ~table["marked"])


def by_case(table):
    keys = ["method", "design", "parameter"]
    return table.groupby(keys, sort=False)[["covers", "marked", "silent"]].mean()


def is_useless(table):
    """A mark on a useless factor is always right, although its wide interval can cover."""
    return table["design"].astype(str).str.startswith("useless") & (table["parameter"] == "HML")


def rates(table):
    """False alarms are the marks in the cases whose usual interval covers at least 0.92."""
    cases, sound = by_case(table), by_case(table[~is_useless(table)])
    return pd.DataFrame(
        {
            "false alarms": sound.query("covers >= 0.92")["marked"].groupby("method").mean(),
            "worst silent miss": cases["silent"].groupby("method").max(),
        }
    ).reindex(table["method"].unique())


def rejections(draw, seed):
    """Whether each test rejects its true hypothesis, and whether it does so without a warning."""
    rng = np.random.default_rng(np.random.SeedSequence(3, spawn_key=(seed,)))
    sample = draw(rng)
    returns, factors, constant = sample.portfolios, sample.factors, "risk_free" in sample.premia
    more = factors.assign(noise=rng.normal(size=len(factors)))
    with warnings.catch_warnings(action="ignore"):
        res, larger = (fp.TwoPass(returns, f, risk_free=constant).fit() for f in (factors, more))
        screening = fp.screen_factors(returns, more)
    tests = {
        "specification_test()": res.specification_test,
        "specification_test(), with a useless factor": larger.specification_test,
        "compare_rsquared, adding a useless factor": partial(fp.compare_rsquared, res, larger),
    }
    found = {}
    for name, test in tests.items():
        with warnings.catch_warnings(record=True, action="always") as caught:
            rejected = test().pvalue < 0.05
        found[name] = rejected, rejected and not caught
    kept = "noise" in screening.kept
    found["screen_factors keeps a useless factor"] = kept, kept and not screening.cautions
    return pd.DataFrame(found, ["all", "silent"]).T.astype(float)


def show_tests(reps):
    chosen = {"strong": STRONG.draw}
    if "FACTORPRICING_DATA" in os.environ:
        returns, factors = real_data()
        returns, factors = quarterly(returns["size and value"], factors)
        chosen["real consumption"] = Resampled(
            fp.TwoPass(returns, factors["consumption"]).fit(), 185
        ).draw
    columns = {
        name: sum(Parallel(-1)(delayed(rejections)(draw, seed) for seed in range(reps))) / reps
        for name, draw in chosen.items()
    }
    tests = pd.concat(columns, axis=1)
    show("silent-tests", tests.set_axis([", ".join(pair) for pair in tests], axis=1))


def show_real(reps):
    usual, harder = (measure(designs, reps) for designs in real_designs())
    table = rates(usual).join(rates(harder).add_prefix("harder: "))
    marks = usual[is_useless(usual)]
    table.insert(2, "useless factor marked", marks.groupby("method")["marked"].mean())
    show("verdicts", table)
    options = pd.concat(
        measure(dict(enumerate(draws)), reps, {name: (make, fit)})
        for name, (make, fit, draws) in option_designs().items()
    )
    show("verdicts-options", rates(options))
    return [usual, harder, options]


def silent_cell(share):
    return f"{share:.2f}" if round(share, 2) <= 0.1 else f"**{share:.2f}**"


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    tables = show_real(reps) if "FACTORPRICING_DATA" in os.environ else []
    simulated = measure(simulated_designs(), reps)
    worst = by_case(simulated)["silent"].groupby(["method", "design"], sort=False).max()
    show("silent-misses", worst.unstack(sort=False), silent_cell)
    marked = pd.concat([*tables, simulated.query("design != 'priced and omitted'")]).dropna()
    followed = marked.groupby("remedy").agg(
        **{"usual interval covers": ("covers", "mean"), "remedy covers": ("then covers", "mean")}
    )
    show("remedies", followed, corner="The remedy says")
    show_tests(reps)
