"""Measure errors and warnings in short samples. Usage: python short_samples.py [draws]"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from _designs import real_fits
from _tables import show
from scipy import stats

import factorpricing as fp

# N, T, the model's options, and the options of fit().
DISCOUNT_FACTORS = [
    (25, 240, {"stages": 2, "weight_lags": 12}, {}),
    (25, 600, {"stages": 2, "weight_lags": 12}, {}),
    (25, 240, {"stages": 2, "weight_lags": 3, "gross": True}, {}),
    (25, 600, {"stages": 2, "weight_lags": 3}, {}),
    (25, 260, {"stages": 2, "risk_free": True}, {}),
    (25, 240, {"stages": 2}, {}),
    (25, 240, {}, {"bandwidth": 12}),
    (25, 60, {}, {}),
    (25, 60, {"gross": True}, {}),
    (25, 120, {"risk_free": True}, {}),
    (25, 120, {"risk_free": True}, {"cov_type": "correct-model"}),
    (25, 60, {"gross": True, "weighting": "identity"}, {}),
    (25, 60, {"weighting": "identity"}, {"bandwidth": 12, "kernel": "qs"}),
    (300, 60, {"risk_free": True, "weighting": "identity"}, {}),
]
# The periods of each fund, and the options of fit().
FUNDS = [
    (12, {"bandwidth": 12}),
    (36, {"bandwidth": 12}),
    (120, {"bandwidth": 12}),
    (600, {"bandwidth": 12}),
    (60, {"bandwidth": 6}),
    (60, {"bandwidth": 12, "kernel": "parzen"}),
    (60, {"bandwidth": 12, "kernel": "qs"}),
    (36, {"bandwidth": "auto"}),
    (12, {}),
    (24, {}),
    (12, {"cov_type": "homoskedastic"}),
]


def normal(rng, assets, periods, moving=False):
    """Returns, three factors, and the factors' mean and covariance. The model is true."""
    factors = rng.normal(0.005, 0.04, (periods, 3))
    noise = rng.normal(0, 0.03, (periods, assets))
    if moving:  # Half of the residual variance moves with the square of the first factor.
        noise *= np.sqrt(0.5 + 0.5 * (factors[:, :1] / 0.04) ** 2)
    betas = rng.normal([1, 0, 0], [0.4, 0.6, 0.6], (assets, 3))
    return factors @ betas.T + noise, factors, betas, np.full(3, 0.005), 0.04**2 * np.eye(3)


def resampled(fits):
    """Months of real factors and residuals, drawn together: 25 portfolios, or else stocks."""
    parts = [
        (fit.residuals.to_numpy() / 100, fit.model.factors.to_numpy() / 100, fit.betas.to_numpy())
        for fit in (fits["25 portfolios, three factors"], fits["355 stocks, three factors"])
    ]

    def draw(rng, assets, periods):
        noise, factors, betas = parts[assets > 25]
        rows = rng.integers(len(factors), size=periods)
        returns = factors[rows] @ betas[:assets].T + noise[rows, :assets]
        return returns, factors[rows], betas[:assets], factors.mean(0), np.cov(factors.T, ddof=0)

    return draw


def fitted(model, options):
    """The results, and whether fit() warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return model.fit(**options), bool(caught)


def coverage(design, rng, draws, assets, periods, options, fit_options):
    """The lowest coverage among the coefficients and premia, and the share of warnings."""
    rows = []
    for _ in range(draws):
        returns, factors, _, mean, cov = design(rng, assets, periods)
        prices, gross = np.linalg.solve(cov, mean), options.get("gross", False)
        rate = [0] * options.get("risk_free", False)
        truth = np.r_[rate, prices, rate, mean]
        if gross:
            truth = np.r_[1 + prices @ mean, -prices, 1, mean]
        res, warned = fitted(fp.LinearSDF(gross + returns, factors, **options), fit_options)
        errors = np.r_[res.params, res.risk_premia] - truth
        rows.append([*(np.abs(errors) < 1.96 * np.r_[res.bse, res.risk_premia_se]), warned])
    rates = np.mean(rows, axis=0)
    return {"coverage": rates[:-1].min(), "warned": rates[-1]}


def rejections(design, rng, draws, life, fit_options):
    """24 funds with no alpha start at random dates, beside one fund that has every period."""
    rows, periods = [], max(life, 240)
    for _ in range(draws):
        returns, factors, betas, *_ = design(rng, 25, periods)
        age = np.arange(periods)[:, None] - rng.integers(periods - life + 1, size=24)
        returns[:, 1:][(age < 0) | (age >= life)] = np.nan
        res, warned = fitted(fp.TradedFactorModel(returns, factors), fit_options)
        ratios = ((res.betas - betas) / res.beta_se).to_numpy()[1:, 0]
        limit = 1.96 if res.cov_type == "robust" else stats.t.isf(0.025, life - 4)
        alphas = res.intercept_pvalues.to_numpy()[1:] < 0.05
        rows.append([alphas.mean(), np.mean(np.abs(ratios) > limit), warned])
    return dict(zip(("alpha", "beta", "warned"), np.mean(rows, axis=0), strict=True))


def table(measure, cases, designs, draws):
    """A row for each case. The share of warnings is the mean over the designs."""
    rows = {}
    for case in cases:
        sizes = ", ".join(str(part) for part in case if isinstance(part, int))
        typed = [f"`{k}={v!r}`" for part in case if isinstance(part, dict) for k, v in part.items()]
        rng = np.random.default_rng(0)
        rates = pd.DataFrame({name: measure(d, rng, draws, *case) for name, d in designs.items()})
        row = {f"{k}, {name}": rates.at[k, name] for k in rates.index[:-1] for name in designs}
        rows[", ".join([sizes, *typed]).replace("'", '"')] = row | {"warned": rates.iloc[-1].mean()}
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    draws = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    designs = {"normal": normal, "moving": partial(normal, moving=True)}
    if fits := real_fits():
        designs["real"] = resampled(fits)
    show("short-sdf", table(coverage, DISCOUNT_FACTORS, designs, draws), corner="N, T, options")
    funds = table(rejections, FUNDS, designs, max(draws // 4, 1))
    show("short-funds", funds, corner="Months, options")
