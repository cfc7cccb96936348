"""Designs that resample whole periods of real factors and residuals, around known betas."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _designs import sample_of

import factorpricing as fp


class RealPeriods:
    """The true betas are the estimates, less the share of their variation that is noise.

    ``weaken`` multiplies a factor's betas by a number, and leaves its premium as it is. The true
    premia are the factors' means, unless ``premia`` gives others. ``error`` is the standard
    deviation of measurement error in the last factor, over that of the factor. ``gaps`` is the
    share of its periods that the average asset lacks. ``wrong`` keeps the real pricing errors.
    A draw takes ``block`` consecutive periods at a time.
    """

    def __init__(
        self,
        returns,
        factors,
        nobs,
        *,
        rate=None,
        weaken=(),
        premia=(),
        error=0,
        block=1,
        gaps=0,
        wrong=False,
    ):
        with warnings.catch_warnings(action="ignore"):
            res = fp.TwoPass(returns, factors, risk_free=rate is not None).fit()
            betas, noise = res.betas, (res.beta_se**2).mean()
        signal = np.sqrt(np.maximum(1 - noise / betas.var(), 0.1))
        betas = betas.mean() + (betas - betas.mean()) * signal
        self.betas = betas * [dict(weaken).get(name, 1) for name in betas]
        self.factors, self.residuals = res.model.factors, res.residuals.to_numpy(copy=True)
        self.premia = pd.Series(self.factors.mean().to_dict() | dict(premia))
        self.means = (self.betas @ self.premia + (rate or 0) + wrong * res.alphas).to_numpy()
        if rate is not None:
            self.premia = pd.concat([pd.Series({"risk_free": rate}), self.premia])
        if error:
            self.premia.attrs["error"] = error**2 * self.factors.iloc[:, -1].var(ddof=0)
        self.nobs, self.error, self.block, self.gaps = nobs, error, block, gaps

    def rows(self, rng):
        starts = rng.integers(len(self.factors), size=(-(-self.nobs // self.block), 1))
        return (starts + np.arange(self.block)).ravel()[: self.nobs] % len(self.factors)

    def draw(self, rng):
        rows, cov = self.rows(rng), self.factors.cov(ddof=0).to_numpy()
        factors = self.factors.to_numpy()[rows]
        shocks = factors - self.factors.mean().to_numpy()
        returns = self.means + shocks @ self.betas.to_numpy().T + self.residuals[rows]
        factors[:, -1] += rng.normal(0, self.error * cov[-1, -1] ** 0.5, self.nobs)
        if self.gaps:  # Each asset lacks one stretch of periods.
            lengths = rng.uniform(0, 2 * self.gaps * self.nobs, len(self.betas))
            starts = rng.integers(self.nobs, size=len(self.betas))
            returns[(np.arange(self.nobs)[:, None] - starts) % self.nobs < lengths] = np.nan
        return sample_of(returns, factors, self.premia, self.betas.to_numpy(), cov)


def real_data():
    """Sets of excess returns and a table of factors, monthly and in percent, 1963 to 2015."""
    folder = Path(os.environ["FACTORPRICING_DATA"])

    def read(name):
        return fp.read_returns(folder / name).loc["1963-07":"2015-06"]

    factors = read("french_2015/F-F_Research_Data_5_Factors_2x3.CSV")
    factors["Mom"] = read("french_2015/F-F_Momentum_Factor.CSV").iloc[:, 0]
    rate = factors.pop("RF")
    returns = {
        "size and value": read("french_2015/25_Portfolios_5x5.CSV"),
        "size and beta": read("layouts/25_Portfolios_ME_BETA_5x5.txt"),
        "industries": read("french_2015/49_Industry_Portfolios.CSV").dropna(axis=1),
        "bundled": 100 * fp.datasets.load_french().loc["1963-07":"2015-06", "NoDur":],
        "stocks": 100 * read("other/stocks_1963_1992.csv.gz").dropna(axis=1).iloc[:, :75],
    }
    return {name: table.sub(rate[table.index], axis=0) for name, table in returns.items()}, factors


def quarterly(returns, factors):
    """Sums over quarters, with the macro series among the factors."""
    macro = 100 * fp.datasets.load_macro()[["consumption", "income", "gdp"]]
    factors = fp.compound(factors, "Q", how="sum").join(macro, how="inner")
    return fp.compound(returns, "Q", how="sum").align(factors, "inner", axis=0)


def side_by_side(*tables):
    joined = pd.concat(tables, axis=1).dropna()
    return joined.set_axis(range(joined.shape[1]), axis=1)
