"""Designs that the studies here share. Those on real residuals need FACTORPRICING_DATA."""

import os
import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import factorpricing as fp
from factorpricing.simulation import CalibratedDesign, Sample, WeakFactorDesign

STRONG = WeakFactorDesign(25, 209, weakness=0.25, omitted_strength=0)


def sample_of(returns, factors, premia, betas, factor_cov):
    names = list(premia.index.drop("risk_free", errors="ignore"))
    return Sample(
        pd.DataFrame(returns),
        pd.DataFrame(factors, columns=names),
        premia,
        pd.DataFrame(betas, columns=names),
        pd.DataFrame(factor_cov, names, names),
    )


def misspecified(rng):
    """Pricing errors that are orthogonal to the betas leave the true premia as they were."""
    sample = STRONG.draw(rng)
    basis = np.linalg.qr(np.column_stack([np.ones(25), sample.betas]))[0]
    errors = rng.normal(0, 2, 25)
    return replace(sample, portfolios=sample.portfolios + errors - basis @ (basis.T @ errors))


def useless(rng):
    """The strong design less HML's betas. Any premium is then true of it; we take 1.96."""
    sample = STRONG.draw(rng)
    surprises = sample.factors["HML"] - 0.85 + sample.premia["HML"]
    returns = sample.portfolios - np.outer(surprises, sample.betas["HML"])
    return replace(sample, portfolios=returns, betas=sample.betas.assign(HML=0.0))


def stocks(rng, assets=1000, periods=60):
    """Market betas with s.d. 0.4, a zero-beta rate, 20 industries, t(5) noise of s.d. 5-15."""
    betas, shocks = rng.normal(1, 0.4, (assets, 1)), rng.normal(0, 4.5, (periods, 1))
    industries = rng.normal(0, 2.5, (periods, 20))[:, rng.integers(20, size=assets)]
    noise = rng.standard_t(5, (periods, assets)) * 0.6**0.5 * rng.uniform(5, 15, assets)
    returns = 0.2 + (0.8 + shocks) @ betas.T + industries + noise
    premia = pd.Series({"risk_free": 0.2, "Market": 0.8})
    return sample_of(returns, shocks, premia, betas, [[4.5**2]])


def tied_variance(rng, assets=500, periods=120, spread=0.4):
    """The residuals' s.d. rises when the last factor falls, and when it moves far either way."""
    shocks = rng.standard_normal((periods, 2))
    betas = [1, 0] + rng.normal(size=(assets, 2)) * [0.4, spread]
    scale = np.exp(-0.3 * shocks[:, 1:]) * np.sqrt(0.5 + 0.5 * shocks[:, 1:] ** 2)
    noise = scale * rng.standard_normal((periods, assets)) * rng.uniform(4, 12, assets)
    premia = pd.Series({"risk_free": 0.2, "first": 0.6, "second": 0.8 if spread else 0})
    returns = 0.2 + (premia.to_numpy()[1:] + 4 * shocks) @ betas.T + noise
    return sample_of(returns, 4 * shocks, premia, betas, 16 * np.eye(2))


def stocks_with_gaps(rng, assets=2000, periods=240, drift=0.0):
    """Three factors, stocks that live ten years on average, and volatility tied to the market.

    With ``drift``, this share of each beta's variance is an AR(1) with a half-life of six years.
    """
    deviations, premia = np.array([4.5, 3, 3]), np.array([0.8, 0.3, 0.5])
    shocks, spreads = rng.standard_normal((periods, 3)), np.array([0.4, 0.6, 0.5])
    betas = [1, 0.6, 0.2] + rng.normal(size=(assets, 3)) * spreads * np.sqrt(1 - drift)
    returns = 0.2 + (premia + deviations * shocks) @ betas.T
    if drift:
        moving = rng.standard_normal((assets, 3))
        for row, paid in zip(returns, premia + deviations * shocks, strict=True):
            moving = 0.99 * moving + np.sqrt(1 - 0.99**2) * rng.standard_normal((assets, 3))
            row += moving @ (paid * spreads * np.sqrt(drift))
    noise = rng.standard_t(5, returns.shape) * 0.6**0.5 * rng.uniform(6, 18, assets)
    noise += rng.normal(0, 2.5, (periods, 20))[:, rng.integers(20, size=assets)]
    returns += noise * np.exp(-0.15 * shocks[:, :1]) * np.sqrt(0.7 + 0.3 * shocks[:, :1] ** 2)
    lives = 24 + rng.exponential(96, assets)
    ages = np.arange(periods)[:, None] - rng.uniform(24 - lives, periods - 24)
    returns[(ages < 0) | (ages >= lives)] = np.nan
    truth = pd.Series([0.2, *premia], ["risk_free", "Market", "SMB", "HML"])
    return sample_of(returns, deviations * shocks, truth, betas, np.diag(deviations**2))


def leaving_stocks(rng, assets=1500, periods=180, after_losses=True):
    """One factor. A stock leaves once it has lost 70%, and that last return is in the data.

    Its volatility is a characteristic that is not priced. Without ``after_losses``, the same
    lengths of life go to the stocks at random.
    """
    betas, volatility = rng.normal(1, 0.4, (assets, 1)), rng.uniform(5, 22, assets)
    shocks = rng.normal(0, 4.5, (periods, 1))
    returns = 0.2 + (0.8 + shocks) @ betas.T + rng.standard_normal((periods, assets)) * volatility
    ages = np.arange(periods)[:, None] - rng.integers(periods - 60, size=assets)
    worth = np.cumprod(np.where(ages < 0, 1, 1 + returns / 100), axis=0)
    lost = (worth < 0.3).cumsum(axis=0).cumsum(axis=0) > 1  # from the next period on
    lives = ((ages >= 0) & ~lost).sum(axis=0)
    if not after_losses:
        lives = rng.permutation(np.where(lost.any(axis=0), lives, periods))
    returns[(ages < 0) | (ages >= lives)] = np.nan
    premia = pd.Series({"risk_free": 0.2, "Market": 0.8})
    sample = sample_of(returns, shocks, premia, betas, [[4.5**2]])
    return replace(sample, characteristics=pd.DataFrame({"volatility": volatility}))


class RealStocks:
    """The gaps, factors and residuals of 1,168 real stocks, with premia that we choose.

    The true betas are the estimates, shrunk towards their mean. With ``resample``, a draw takes
    periods at random, so it keeps the residuals' skewness. Otherwise every period stays in its
    place, its residuals get one random sign, and the factors' means get a normal sampling error.
    """

    def __init__(self, resample):
        folder = Path(os.environ["FACTORPRICING_DATA"])
        factors = fp.read_returns(folder / "french_2015/F-F_Research_Data_Factors.CSV")
        returns, rate = fp.read_returns(folder / "other/stocks_1963_1992.csv.gz"), factors.pop("RF")
        res = fp.TwoPass(100 * returns, factors, excess_of=rate).fit()
        with warnings.catch_warnings():  # Rough errors are enough for shrinking the betas.
            warnings.simplefilter("ignore", fp.FactorPricingWarning)
            kept = 0.16 / (0.16 + res.beta_se**2)
        self.betas = (kept * res.betas + (1 - kept) * res.betas.mean()).to_numpy()
        self.shocks = (res.model.factors - res.model.factors.mean()).to_numpy()
        self.residuals, self.resample = res.residuals.to_numpy(), resample
        self.premia = pd.Series([0.2, 0.8, 0.3, 0.5], ["risk_free", *factors])

    def draw(self, rng):
        periods, cov = len(self.shocks), np.cov(self.shocks.T, ddof=0)
        if self.resample:
            rows = rng.integers(periods, size=periods)
            shocks, noise = self.shocks[rows], self.residuals[rows]
        else:
            shocks = self.shocks + rng.multivariate_normal(np.zeros(3), cov / periods)
            noise = self.residuals * rng.choice([-1, 1], (periods, 1))
        returns = 0.2 + (self.premia.to_numpy()[1:] + shocks) @ self.betas.T + noise
        return sample_of(returns, shocks, self.premia, self.betas, cov)


def stock_designs():
    """The designs in which volatility moves with a factor, or the returns have gaps."""
    yield "tied variance", tied_variance
    yield "tied, useless", partial(tied_variance, spread=0)
    yield "tied, 25 assets", partial(tied_variance, assets=25, periods=240)
    yield "gaps", stocks_with_gaps
    yield "gaps, drifting betas", partial(stocks_with_gaps, drift=0.5)
    if "FACTORPRICING_DATA" in os.environ:
        yield "real gaps", RealStocks(resample=False).draw
        yield "real gaps, resampled", RealStocks(resample=True).draw


def dependent(rng, spread=0.4, assets=25, periods=480):
    """Factors and residuals are AR(1) with 0.3, and share a persistent volatility."""
    draws = rng.standard_normal((periods + 50, assets + 3))
    for t in range(1, len(draws)):
        draws[t, 0] = 0.9 * draws[t - 1, 0] + 0.19**0.5 * draws[t, 0]
        scale = np.exp(0.4 * draws[t, 0] - 0.16)
        draws[t, 1:] = 0.3 * draws[t - 1, 1:] + 0.91**0.5 * scale * draws[t, 1:]
    shocks, noise = 4 * draws[50:, 1:3], 3 * draws[50:, 3:]
    betas = [1, 0] + rng.normal(size=(assets, 2)) * [0.4, spread]
    premia = pd.Series({"first": 0.6, "second": 0.8})
    returns = (premia.to_numpy() + shocks) @ betas.T + noise
    return sample_of(returns, shocks, premia, betas, 16 * np.eye(2))


@dataclass
class Resampled:
    """Periods of real factors and residuals, drawn together, with a fit's premia as the truth."""

    res: fp.TwoPassResults
    nobs: int
    error: float = 0  # the s.d. of measurement error in the last factor, over the factor's own

    def draw(self, rng):
        returns, factors = self.res.model.portfolios, self.res.model.factors
        rows = rng.integers(len(factors), size=self.nobs)
        priced = (returns - self.res.alphas).to_numpy()[rows]
        truth = self.res.params, self.res.betas.to_numpy(), factors.cov(ddof=0).to_numpy()
        observed = factors.to_numpy()[rows]
        observed[:, -1] += rng.normal(0, self.error * observed[:, -1].std(), self.nobs)
        return sample_of(priced, observed, *truth)


def consumption_growth():
    """Quarterly, real, a head and in percent, from FRED as shipped with statsmodels."""
    macro = macrodata.load_pandas().data
    growth = 100 * np.log(macro["realcons"] / macro["pop"]).diff().rename("consumption")
    growth.index = pd.period_range("1959Q1", periods=len(growth), freq="Q")
    return growth


def real_fits():
    """Two-pass fits with a zero-beta rate on public data, in percent; none without the data."""
    if "FACTORPRICING_DATA" not in os.environ:
        print("FACTORPRICING_DATA is not set, so the designs on real data are left out.")
        return {}
    folder = Path(os.environ["FACTORPRICING_DATA"])
    factors = fp.read_returns(folder / "french_2022/F-F_Research_Data_Factors.CSV")
    rate = factors.pop("RF")

    def excess(name, scale=1):
        returns = scale * fp.read_returns(folder / name).loc["1963-01":"2019-12"]
        return returns.sub(rate[returns.index], axis=0).dropna(axis=1, thresh=0.85 * len(returns))

    portfolios = excess("french_2022/25_Portfolios_5x5.CSV")
    industries = excess("french_2015/49_Industry_Portfolios.CSV").dropna()
    survivors = excess("other/stocks_1963_1992.csv.gz", 100).dropna(axis=1)
    growth = consumption_growth()
    data = {
        "25 portfolios, three factors": (portfolios, factors),
        "25 portfolios, CAPM": (portfolios, factors["Mkt-RF"]),
        "25 portfolios, consumption": (fp.compound(portfolios, "Q", percent=True), growth),
        "49 industries, three factors": (industries, factors),
        "49 industries, CAPM": (industries, factors["Mkt-RF"]),
        "355 stocks, three factors": (survivors, factors),
        "355 stocks, CAPM": (survivors, factors["Mkt-RF"]),
    }
    return {name: fp.TwoPass(*pair, risk_free=True).fit() for name, pair in data.items()}


def consumption():
    """Normal data with the moments of quarterly consumption growth and the 25 portfolios."""
    fits = real_fits()
    return CalibratedDesign(fits["25 portfolios, consumption"]) if fits else None


def covers(table, truth):
    """Whether each interval or set holds the truth."""
    limits, truth = table.to_numpy(), truth.reindex(table.index, fill_value=0.0).to_numpy()
    inside = (limits[:, 0] <= truth) & (truth <= limits[:, 1])
    if limits.shape[1] == 4:
        inside &= ~((limits[:, 2] < truth) & (truth < limits[:, 3]))
    return pd.Series(inside, table.index)


def premia_intervals(res):
    """The 95% intervals of a fit's premia. The params of LinearSDF are not its premia."""
    return res.risk_premia_conf_int() if isinstance(res, fp.LinearSDFResults) else res.conf_int()


def simple_premia(sample):
    """The true premia of simple betas."""
    cov, premia = sample.factor_cov, sample.premia.copy()
    premia[cov.index] = np.diag(cov) * np.linalg.solve(cov, sample.premia[cov.index])
    return premia


def papers_shanken_errors(res):
    """Anatolyev and Mikusheva's "Shanken" errors, which take the assets as independent."""
    factor_cov, holdings = res.model.factors.cov(ddof=0), np.linalg.pinv(res.betas)
    inflation = 1 + res.params @ np.linalg.solve(factor_cov, res.params)
    return np.sqrt(inflation * holdings**2 @ res.alphas**2 + np.diag(factor_cov) / res.nobs)
