"""Speed and memory, as ratios within one run: python tests/benchmarks/run.py [section ...]

Times are medians, from DataFrames to standard errors, with T = 600 and K = 3 unless stated. The
two sides of a ratio are timed in turns, so that a busy machine slows both.
"""

import statistics
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from operator import methodcaller
from pathlib import Path

import numpy as np
import pandas as pd
from figures import FITTING, report, save

import factorpricing as fp


def panel(assets, periods=600, missing=0.0, factors=3):
    rng = np.random.default_rng(0)
    f = rng.normal(0.005, 0.04, (periods, factors))
    r = f @ rng.normal(1, 0.5, (factors, assets))
    r += rng.normal(0, 0.03, r.shape)
    if missing:
        r[rng.random(r.shape) < missing] = np.nan
    dates = pd.period_range("1700-01", periods=periods, freq="M" if periods < 3000 else "D")
    return pd.DataFrame(r, dates).add_prefix("a"), pd.DataFrame(f, dates).add_prefix("f")


def medians(*calls, turns=5):
    """In each turn, each call is repeated for about a tenth of a second."""
    times = [[] for _ in calls]
    for call, own in [(call, []) for call in calls] + list(zip(calls, times, strict=True)) * turns:
        turn = []
        while sum(turn) < 0.1:
            start = time.perf_counter()
            call()
            turn.append(time.perf_counter() - start)
        own.append(statistics.median(turn))
    return [statistics.median(own) for own in times]


def peak(call):
    tracemalloc.start()
    call()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


def fit(cls, data, **options):
    return lambda: cls(*data, **options).fit().bse


def against_linearmodels():
    from linearmodels.asset_pricing import LinearFactorModel

    for assets, target in ((25, 20), (100, 100), (500, 1500)):
        data = panel(assets)
        theirs, ours = medians(
            lambda data=data: LinearFactorModel(*data).fit().risk_premia_se, fit(fp.TwoPass, data)
        )
        report(f"`LinearFactorModel` over `TwoPass`, N = {assets}", theirs / ours, ">=", target)


def formulas():
    for assets in (25, 100, 500):
        returns, factors = frames = panel(assets)
        formula, data = " + ".join(returns) + " ~ f0 + f1 + f2", returns.join(factors)
        ours, plain = medians(
            fit(fp.TwoPass.from_formula, (formula, data)), fit(fp.TwoPass, frames)
        )
        report(
            f"a fit from a formula of column names over a fit from DataFrames, N = {assets}",
            ours / plain,
            "<=",
            2,
        )


def daily_betas():
    returns, factors = panel(3000, 5000, missing=0.1, factors=1)
    returns.index = factors.index = pd.bdate_range("2000-01-03", periods=5000)
    market = factors["f0"]
    calls = {
        'window="12M"': (partial(fp.rolling_betas, returns, market, "12M"), 7),
        'window=252, freq="M"': (partial(fp.rolling_betas, returns, market, 252, freq="M"), 3),
    }

    def by_pandas():
        return returns.rolling(252, 168).cov(market).div(market.rolling(252).var(), axis=0)

    theirs, *times = medians(by_pandas, *(call for call, _ in calls.values()), turns=3)
    for (name, (call, target)), ours in zip(calls.items(), times, strict=True):
        work = f"pandas' rolling covariance over `rolling_betas({name})`, 5,000 days x 3,000 stocks"
        report(work, theirs / ours, ">=", target)
        report(
            "the extra memory of that call, over the size of the returns",
            peak(call) / (8 * returns.size),
            "<=",
            1.5,
        )


def dummies():
    data = long_panel(2_400_000)

    def regress(terms, **options):
        return lambda: fp.FamaMacBeth.from_formula(f"ret ~ {terms}", data, **options).fit().bse

    calls = (
        regress("1 + a + b + c + d + e + C(industry)"),
        regress("a + b + c + d + e", absorb="industry"),
    )
    ours, absorbed = medians(*calls, turns=3)
    report("`C(industry)` over `absorb=`, 49 groups, 2.4 million rows", ours / absorbed, "<=", 6)
    report("the extra memory of that fit", peak(calls[0]) / 1e9, "<=", 1.2, " GB")


def many_assets():
    data = panel(50_000)
    r, x = data[0].to_numpy(), np.column_stack([np.ones(600), data[1]])
    ours, product = medians(fit(fp.TwoPass, data), lambda: x.T @ r, turns=9)
    report("`TwoPass` over `X.T @ R`, N = 50,000", ours / product, "<=", 8)
    report(
        "the extra memory of that call, over the size of the returns",
        peak(fit(fp.TwoPass, data)) / r.nbytes,
        "<=",
        2.5,
    )
    data = panel(5000)
    base, four, olive = medians(
        *(fit(cls, data) for cls in (fp.TwoPass, fp.FourSplit, fp.OLIVE)), turns=9
    )
    report("`FourSplit` over `TwoPass`, N = 5,000", four / base, "<=", 3)
    report("robust `OLIVE` over `TwoPass`, N = 5,000", olive / base, "<=", 10)


def cautions():
    data = panel(5000)
    for cls, options in (
        *((cls, {}) for cls in (fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE)),
        (fp.ThreePass, {}),
        (fp.LinearSDF, {"weighting": "identity"}),
        (fp.RollingTwoPass, {}),
    ):
        both, one = medians(
            lambda cls=cls, options=options: cls(*data, **options).fit().cautions,
            fit(cls, data, **options),
        )
        report(f"`cautions` over a fit, `{cls.__name__}`, N = 5,000", both / one - 1, "<=", 5)


def reports():
    def over_fit(work, make, show, target):
        one, both = medians(make, lambda: show(make()), turns=3)
        report(f"{work} over a fit", both / one - 1, "<=", target)

    wide, long, gappy, few = panel(300, 900), panel(1000, 6000), panel(1000, 6000, 0.3), panel(25)
    over_fit(
        "Printing `ThreePass`, all components",
        lambda: fp.ThreePass(*wide, components="all").fit(),
        str,
        5,
    )
    options = {"bandwidth": 12, "small_sample": True}
    over_fit(
        "Printing alphas with gaps and lags",
        lambda: fp.TradedFactorModel(*gappy).fit(**options),
        str,
        5,
    )
    table, summary = medians(
        lambda: fp.compare([fp.TradedFactorModel(*long).fit()]),
        lambda: fp.TradedFactorModel(*long).fit().summary(),
        turns=3,
    )
    report("`compare` over `summary()`, 1,000 alphas", table / summary, "<=", 1)
    for name, target in {"mimicking_premia": 5, "far_test": 10, "far_set": 200}.items():
        over_fit(f"`{name}()`, N = 25,", lambda: fp.TwoPass(*few).fit(), methodcaller(name), target)


def placebo():
    for cls in (fp.TwoPass, fp.OLIVE):
        for assets in (25, 5000):
            data = panel(assets)
            one, shifts = medians(fit(cls, data), cls(*data).fit().placebo, turns=3)
            work = f"599 fits over `placebo()`, `{cls.__name__}`, N = {assets:,}"
            report(work, 599 * one / shifts, ">=", 10)


def rolling():
    from statsmodels.regression.rolling import RollingOLS

    returns, factors = data = panel(2000, missing=0.1)
    x = factors.assign(const=1.0)

    def loop():
        return [
            RollingOLS(y, x, 60, min_nobs=40).fit(params_only=True).params
            for _, y in returns.items()
        ]

    theirs, ours = medians(loop, fit(fp.RollingTwoPass, data), turns=3)
    report(
        "a `RollingOLS` loop over `RollingTwoPass`, N = 2,000, 10% gaps", theirs / ours, ">=", 40
    )


def scaling():
    def summarize(cls, data):
        return str(cls(*data).fit().summary())

    cases = [(cls, 0) for cls in (fp.TwoPass, fp.SimpleBetaCSR, fp.FourSplit, fp.OLIVE)]
    cases += [(cls, 0.1) for cls in (fp.TwoPass, fp.SimpleBetaCSR, fp.RollingTwoPass)]
    for cls, missing in cases:
        sizes = (1000, 600), (10_000, 600), (1000, 6000)
        calls = [partial(summarize, cls, panel(*size, missing)) for size in sizes]
        times, memory = medians(*calls), [peak(call) for call in calls]
        name = f"`{cls.__name__}`{', gaps' * bool(missing)}"
        for k, axis in ((1, "N"), (2, "T")):
            report(f"{name}: time at 10 times {axis}", times[k] / times[0], "<=", 12)
        report(f"{name}: memory at 10 times N or T", max(memory[1:]) / memory[0], "<=", 12)


def stocks(assets, periods):
    """Stocks that live for about a fifth of the sample."""
    rng = np.random.default_rng(0)
    f, r = rng.normal(0.005, 0.04, (periods, 3)), np.full((assets, periods), np.nan)
    for row, start in zip(r, rng.integers(-0.1 * periods, 0.9 * periods, assets), strict=True):
        life = slice(max(start, 0), start + int(0.21 * periods))
        row[life] = f[life] @ rng.normal(1, 0.5, 3) + rng.normal(0, 0.1, len(f[life]))
    return pd.DataFrame(r.T, copy=False), pd.DataFrame(f)


STOCKS = """
import resource, sys, factorpricing as fp
sys.path.insert(0, {folder!r})
from run import stocks
data = stocks(25_000, 1200)
str(fp.{name}(*data, risk_free=True, bias_correction={correction!r}).fit().summary())
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def python(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout


def stock_panel():
    for name, correction in (
        ("TwoPass", None),
        ("TwoPass", "robust"),
        ("RollingTwoPass", None),
        ("RollingTwoPass", "split-sample"),
    ):
        code = STOCKS.format(folder=str(Path(__file__).parent), name=name, correction=correction)
        size = int(python(code)) * (1 if sys.platform == "darwin" else 1024)
        work = f"`{name}`, {correction or 'plain'}, 25,000 x 1,200, 80% missing: the whole process"
        report(work, size / 1e9, "<=", 2, " GB")


def robust_correction():
    data = stocks(10_000, 720)

    def corrected():
        res = fp.TwoPass(*data, risk_free=True, bias_correction="robust").fit()
        return res.bse, res.conf_set()

    ours, plain = medians(corrected, fit(fp.TwoPass, data, risk_free=True))
    report("the robust fit and its sets over the plain fit, 10,000 x 720", ours / plain, "<=", 3)


def importing():
    ours, theirs = medians(
        *(
            partial(python, f"import {names}")
            for names in ("factorpricing", "pandas, patsy, scipy.linalg")
        ),
        turns=9,
    )
    report(
        "`import factorpricing` over `import pandas, patsy, scipy.linalg`", ours / theirs, "<=", 1.5
    )


def bootstrap():
    data = panel(25)
    for cls, options in (
        (fp.TwoPass, {}),
        (fp.TwoPass, {"weighting": "gls"}),
        (fp.SimpleBetaCSR, {"weighting": "wls"}),
        (fp.OLIVE, {}),
    ):
        draws, one = medians(
            partial(cls(*data, **options).fit, "bootstrap"), fit(cls, data, **options)
        )
        report(
            f"a bootstrap draw over a fit, `{cls.__name__}` {options.get('weighting', '').upper()}, N = 25".replace(
                " ,", ","
            ),
            draws / 1000 / one,
            "<=",
            0.2,
        )


def finite_sample():
    rng = np.random.default_rng(0)
    for factors in (1, 3):
        betas = rng.normal(1, 0.3, (100, factors))
        fs = fp.FiniteSample(betas, np.eye(100), np.eye(factors), np.full(factors, 0.2), 600)

        def simulate_and_fit(betas=betas):
            f = rng.normal(0.2, 1, (600, betas.shape[1]))
            return (
                fp.TwoPass(
                    f @ betas.T + rng.standard_normal((600, 100)),
                    f,
                    weighting="gls",
                    risk_free=True,
                )
                .fit("fm")
                .params
            )

        panels, draws = medians(simulate_and_fit, partial(fs.sample, 100_000, "gls"))
        report(
            f"simulating and fitting a panel over a GLS draw, N = 100, K = {factors}",
            panels / draws * 100_000,
            ">=",
            500,
        )


def long_panel(rows, periods=500):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(rows, 6)), columns=["ret", *"abcde"])
    dates = pd.date_range("1970-01-31", periods=periods, freq="ME")
    index = pd.MultiIndex.from_product([range(rows // periods), dates], names=["firm", "month"])
    return data.assign(industry=rng.integers(49, size=rows)).set_axis(index)


def fama_macbeth():
    import linearmodels

    def regress(cls, data, **options):
        return lambda: (
            cls.from_formula("ret ~ 1 + a + b + c + d + e", data, **options).fit().pvalues
        )

    data, tenth = long_panel(2_000_000), long_panel(200_000)
    calls = regress(linearmodels.FamaMacBeth, data), regress(fp.FamaMacBeth, data)
    others = regress(fp.FamaMacBeth, data, absorb="industry"), regress(fp.FamaMacBeth, tenth)
    theirs, ours, absorbed, small = medians(*calls, *others, turns=3)
    report("linearmodels' `FamaMacBeth` over ours, 2 million rows", theirs / ours, ">=", 6)
    report(
        "the memory of our `FamaMacBeth` over that of linearmodels",
        peak(calls[1]) / peak(calls[0]),
        "<=",
        0.5,
    )
    report("`FamaMacBeth` with 49 absorbed groups over no groups", absorbed / ours, "<=", 2)
    report("`FamaMacBeth`: time at 10 times the rows", ours / small, "<=", 12)


def transforms():
    ordered = long_panel(2_000_000)
    for name, data in {
        "sorted": ordered,
        "shuffled": ordered.sample(frac=1, random_state=0),
    }.items():
        formulas = ("a + b + c + d + e", "lag(a) + zscore(b) + zscore(lag(c)) + d + e")
        plain, ours = medians(
            *(fit(fp.FamaMacBeth.from_formula, (f"ret ~ 1 + {terms}", data)) for terms in formulas),
            turns=3,
        )
        work = f"two lags and two z-scores over none, `FamaMacBeth`, 2 million {name} rows"
        report(work, ours / plain, "<=", 2)


def traded_factors():
    import linearmodels

    def regress(cls):
        res = cls(*data).fit()
        return (res.alpha_se, res.beta_se) if cls is fp.TradedFactorModel else res.std_errors

    data = panel(500)
    classes = linearmodels.TradedFactorModel, fp.TradedFactorModel
    theirs, ours = medians(*(partial(regress, cls) for cls in classes), turns=3)
    report(
        "linearmodels' `TradedFactorModel` over ours without J, N = 500", theirs / ours, ">=", 100
    )


def three_pass():
    data = panel(5000)
    r = data[0].to_numpy()
    ours, bare = medians(fit(fp.ThreePass, data), lambda: np.linalg.eigvalsh(r @ r.T), turns=9)
    report("`ThreePass` over `R @ R.T` and its eigenvalues, N = 5,000", ours / bare, "<=", 2)
    report(
        "the extra memory of that call, over the size of the returns",
        peak(fit(fp.ThreePass, data)) / r.nbytes,
        "<=",
        2.5,
    )


SECTIONS = [
    stock_panel,
    robust_correction,
    against_linearmodels,
    formulas,
    daily_betas,
    fama_macbeth,
    transforms,
    dummies,
    traded_factors,
    many_assets,
    three_pass,
    cautions,
    reports,
    placebo,
    rolling,
    scaling,
    importing,
    bootstrap,
    finite_sample,
]

if __name__ == "__main__":
    warnings.simplefilter("ignore", fp.FactorPricingWarning)
    sections = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"No section {unknown}. Choose from {', '.join(sections)}.")
    print("| work | measured | target |\n|---|---|---|")
    for name in sys.argv[1:] or sections:
        sections[name]()
    save("speed", FITTING)
