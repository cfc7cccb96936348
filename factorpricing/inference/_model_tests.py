"""Finite-sample tests of a model. A factor may be among the test assets."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.linalg import eigh

from factorpricing._arrays import Array, blocks, cholesky, second_moment, whiten
from factorpricing.estimators._first_pass import (
    OLS,
    LeastSquares,
    redundant_asset,
    require_periods,
    residual_root,
)
from factorpricing.estimators._second_pass import Regressors
from factorpricing.exceptions import SpecificationError

First = TypeVar("First", bound=OLS)


class FStatistic(NamedTuple):
    value: float
    df: int
    df_denom: int


def weight_noise(size: int, periods: int, lags: float = 0) -> float:
    """How many s.d. a chi-square statistic gains by inverting an estimated matrix of this size.

    That inflates it by about size/T of its mean, against a spread of sqrt(2/size) of it. Bartlett
    lags in the matrix leave fewer periods in effect.
    """
    return float(size * (1 + 2 * lags / 3) / periods / (2 / size) ** 0.5)


def weights_are_noisy(assets: int, periods: int, lags: float = 0) -> bool:
    """Whether a test of the pricing errors in estimated weights has a size over about 0.1."""
    return weight_noise(assets, periods, lags) > 0.25


def _regress(design: Array, target: Array) -> tuple[Array, Array]:
    sizes = np.linalg.norm(design, axis=0)
    coefficients = (np.linalg.lstsq(design / sizes, target, rcond=None)[0].T / sizes).T
    return coefficients, target - design @ coefficients


def _root(covariance: Array, what: str) -> Array:
    """Of a covariance with the factors' part in it, so that a factor may be a test asset."""
    lower = cholesky(covariance)
    if lower is None:
        raise redundant_asset(what)
    return lower


def as_multiple_betas(
    first: First, regressors: Regressors, simple: bool
) -> tuple[First, Regressors]:
    """Simple betas on some factors span the same space as multiple betas on those alone."""
    if simple and len(regressors.priced) < first.factors.shape[1]:
        first = type(first)(first.returns, first.factors[:, regressors.priced])
        regressors = replace(regressors, priced=list(range(len(regressors.priced))))
    return first, regressors


def specification(first: LeastSquares, regressors: Regressors) -> FStatistic:
    """Shanken's (1985) test that the GLS pricing errors are zero."""
    periods, assets = first.returns.shape
    df = assets - len(regressors.names)
    if df < 1:
        raise SpecificationError(
            "With as many premia as assets, the model fits by construction. Add assets to test the "
            "model."
        )
    require_periods(first, "The specification test")
    noise = second_moment(first.residuals())
    design = regressors.design(first.slopes)
    # An unpriced factor's sample mean is noise in the pricing errors. A priced one's is absorbed.
    systematic = first.slopes @ first.factor_cov @ first.slopes.T
    inflation = 1.0
    for _ in range(2):
        root = _root(inflation * noise + systematic, "The specification test")
        params, errors = _regress(whiten(root, design), whiten(root, first.mean_returns))
        inflation = 1 + first.sharpe_squared(
            regressors.factor_premia(params, len(first.factor_cov))
        )
    df_denom = periods - len(regressors.priced) - df
    return FStatistic(float(errors @ errors) * df_denom / df, df, df_denom)


def without_factors(first: LeastSquares, what: str) -> LeastSquares:
    """Leave out the assets that are factors or portfolios of them, whose intercepts are zero."""
    exact = first.exact_fits
    if not exact.any():
        return first
    if exact.all() or first.without_rounding(first.intercepts)[exact].any():
        raise redundant_asset(what)
    return LeastSquares(first.returns[:, ~exact], first.factors)


def sharpe_gain(first: LeastSquares, what: str) -> float:
    """``a' S^-1 a``: what the assets add to the factors' squared Sharpe ratio."""
    intercepts = whiten(residual_root(first, what), first.intercepts)
    return float(intercepts @ intercepts)


def gibbons_ross_shanken(first: LeastSquares) -> FStatistic:
    first = without_factors(first, "The GRS test")
    periods, assets = first.returns.shape
    df_denom = periods - assets - len(first.factor_cov)
    ratio = sharpe_gain(first, "The GRS test") / (1 + first.sharpe_squared(first.factor_means))
    return FStatistic(ratio * df_denom / assets, assets, df_denom)


def pesaran_yamagata(first: LeastSquares) -> float:
    """The standardized sum of the intercepts' squared t-ratios, which is standard normal."""
    from scipy.special import ndtri

    first = without_factors(first, "The alpha test")
    (periods, assets), factors = first.returns.shape, len(first.factor_cov)
    n = periods - factors - 1
    if n <= 4:
        raise SpecificationError(
            f"The alpha test needs {factors + 6} periods, but there are only {periods}. Use a "
            "longer sample."
        )
    ratios = first.intercepts / first.standard_errors().intercepts
    dependence = 0.0  # (N - 1) times the pairs' mean squared correlation, if it is significant
    if assets > 1:
        unit = first.residuals() / np.sqrt(periods * first.residual_variances)
        threshold = ndtri(0.025 / (assets - 1)) ** 2 / n
        for part in blocks(assets, assets, 2**21):
            squares = np.triu(unit[:, part].T @ unit[:, part.start :], 1) ** 2
            dependence += 2 * squares[squares >= threshold].sum() / assets
    mean = n / (n - 2)
    spread = mean * np.sqrt(2 * assets * (n - 1) / (n - 4) * (1 + dependence))
    return float(np.sum(ratios**2 - mean) / spread)


def rank(first: LeastSquares, regressors: Regressors) -> FStatistic:
    """Test that the betas, net of the other regressors, have less than full column rank."""
    require_periods(first, "The rank test")
    slopes = first.slopes[:, regressors.priced]
    precision = first.precision[np.ix_(regressors.priced, regressors.priced)]
    systematic = slopes @ np.linalg.solve(precision, slopes.T)
    lower = _root(second_moment(first.residuals()) + systematic, "The rank test")
    others = np.delete(regressors.design(first.slopes), regressors.beta_columns, axis=1)
    betas = whiten(lower, slopes)
    if others.size:
        betas = _regress(whiten(lower, others), betas)[1]
    # The smallest squared canonical correlation. It is 1 if the assets include every factor.
    smallest = float(eigh(betas.T @ betas, precision, eigvals_only=True)[0])
    ratio = smallest / (1 - smallest) if smallest < 1 - 1e-12 else np.inf
    df = len(betas) - others.shape[1] - len(precision) + 1
    df_denom = len(first.returns) - len(first.factor_cov) - df
    return FStatistic(ratio * df_denom / df, df, df_denom)
