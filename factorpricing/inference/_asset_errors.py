"""Standard errors of each asset's betas and pricing error, and linearmodels' J statistic."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import null_space

from factorpricing._arrays import Array, cholesky, second_moment
from factorpricing.estimators._first_pass import (
    OLS,
    FirstPass,
    LeastSquares,
    require_periods,
)
from factorpricing.estimators._four_split import FourSplitIV
from factorpricing.estimators._olive import Olive
from factorpricing.estimators._period_pass import PeriodCrossSections
from factorpricing.estimators._second_pass import CrossSection, SecondPass, Terms
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._cov_types import Formula
from factorpricing.inference._covariance import cross_sectional_part, divisor
from factorpricing.inference._ratios import Reference
from factorpricing.inference._request import Covariance
from factorpricing.inference._short_samples import ShortSample, asset_reference


def _variances(first: FirstPass, covariance: Covariance, series: Callable[[slice], Array]) -> Array:
    return np.concatenate([covariance.lags.variances(series(b)) for b in first.asset_blocks()])


def first_pass_errors(first: FirstPass, covariance: Covariance, of_betas: bool) -> Array:
    """Of the N x K betas or the N intercepts.

    They are robust where the covariance of the premia is, for least-squares betas; else classical.
    """
    request = covariance.request
    periods, factors = first.factors.shape
    if not (isinstance(first, OLS) and request.kind.robust_betas):
        plain = request.kind.formula is Formula.CLASSICAL and not request.debiased
        shrink, errors = np.sqrt(1 - plain * (factors + 1) / first.counts), first.standard_errors()
        return np.asarray(
            errors.betas * shrink[:, None] if of_betas else errors.intercepts * shrink
        )
    lost = ((1 if first.simple and of_betas else factors) + 1) * request.debiased
    scale = first.counts / periods / (first.counts - lost)
    if not of_betas:
        return np.sqrt(_variances(first, covariance, first.intercept_influence) * scale)
    series = (partial(first.beta_influence, k) for k in np.eye(factors))
    return np.sqrt([_variances(first, covariance, own) * scale for own in series]).T


def first_pass_reference(first: FirstPass, covariance: Covariance) -> Reference:
    """The distribution of each asset's t-ratios under `first_pass_errors`."""
    request, lost = covariance.request, first.factors.shape[1] + 1
    if not request.small_sample:
        return Reference(None if covariance.df is None else first.counts - lost)
    if isinstance(first, OLS) and request.kind.robust_betas:
        return asset_reference(covariance.lags, first.counts, request.debiased, lost)
    plain = request.kind.formula is Formula.CLASSICAL and not request.debiased
    return Reference(first.counts - lost, 1 - plain * lost / first.counts)


def intercept_sample(first: FirstPass, covariance: Covariance, periods: int) -> ShortSample:
    """For a joint test of intercepts. Classical errors then give Hotelling's exact F."""
    lost = first.factors.shape[1] + 1
    short = covariance.short_sample(periods, lost)
    return (
        short._replace(nu=periods - lost)
        if covariance.request.kind.formula is Formula.CLASSICAL
        else short
    )


def intercept_covariance(first: OLS, covariance: Covariance, assets: Array) -> Array:
    """Of some assets' intercepts. Its diagonal is that of `first_pass_errors`."""
    periods, factors = first.factors.shape
    counts = first.counts[assets]
    if covariance.request.kind.formula is Formula.CLASSICAL:
        present = 1.0 - np.isnan(first.returns[:, assets])
        overlap = np.maximum(second_moment(present), 1 / periods)
        matrix = second_moment(first.residuals(assets)) / overlap
        matrix *= second_moment(first.intercept_weights(assets))
    else:
        matrix = covariance.lags.covariance(first.intercept_influence(assets))
    scale = np.sqrt(counts / (counts - (factors + 1) * covariance.request.debiased) / periods)
    return np.asarray(matrix * np.outer(scale, scale))


def pricing_error_errors(second: SecondPass, covariance: Covariance) -> Array:
    first = second.first
    kind, debiased = covariance.request.kind, covariance.request.debiased
    periods, factors = first.factors.shape
    if isinstance(second, FourSplitIV):
        # The factors' means cancel from a pricing error; the assets' own noise and the
        # cross-sectional error of the premia remain.
        design = second.regressors.design(first.betas)
        shared = np.einsum(
            "ip,ip->i", design @ cross_sectional_part(second, covariance.request), design
        )
        inflation = 1 + first.sharpe_squared(second.params[second.regressors.beta_columns])
        return np.sqrt(inflation * first.residual_variances / periods + shared)
    if isinstance(second, PeriodCrossSections) and kind.recipe is Terms.RETURNS:
        series = second.error_influence()
        counts = np.where(second.counts > 1, second.counts, np.nan)
        variances = _variances(first, covariance, lambda b: series[:, b])
        return np.sqrt(variances * counts / periods / (counts - 1 if debiased else counts))
    if isinstance(second, PeriodCrossSections):
        raise SpecificationError(
            'With gaps or time-varying characteristics, alpha_se needs cov_type="fama-macbeth".'
        )
    if not isinstance(second, CrossSection):
        raise SpecificationError(
            "alpha_se is not derived for corrected premia. Fit without bias_correction."
        )
    lost = kind.lost(factors)
    if kind.formula is Formula.SHANKEN or (
        lost > 1 and not isinstance(first, LeastSquares | Olive)
    ):
        return np.sqrt(_shanken_error_variances(second) / divisor(periods, lost, debiased))
    series = second.error_influence(kind.terms)
    variances = _variances(first, covariance, lambda b: series[:, b])
    return np.sqrt(variances / divisor(periods, lost, debiased))


def _shanken_error_variances(second: CrossSection) -> Array:
    first = second.first
    projected = second.residual_payoffs()
    noise = (first.residuals() - projected @ second.design.T).var(axis=0)
    return (
        second.error_influence(Terms.RETURNS).var(axis=0)
        + first.sharpe_squared(second.factor_premia) * noise
    )


def j_statistic(second: CrossSection, covariance: Covariance) -> float:
    """The Wald statistic of the pricing errors under their robust covariance."""
    periods, assets = second.first.returns.shape
    free = assets - len(second.params)
    if not 0 < free < periods:
        remedy = "Use fewer assets." if free > 0 else "Add assets or remove a factor."
        raise SpecificationError(
            "The J statistic needs more assets than premia, and the difference must be below the "
            f"number of periods. The numbers here are {assets:,} assets, {len(second.params)} "
            f"premia and {periods:,} periods. {remedy}"
        )
    basis = null_space((second.holdings / np.linalg.norm(second.holdings, axis=0)).T)
    matrix = covariance.lags.covariance(second.error_influence(Terms.MISSPECIFICATION) @ basis)
    return _wald(second.pricing_errors @ basis, matrix, second.first, covariance)


def intercept_statistic(first: LeastSquares, covariance: Covariance) -> float:
    """The Wald statistic of the first-pass intercepts."""
    require_periods(first, "J")
    if covariance.request.kind.formula is Formula.CLASSICAL:
        matrix = second_moment(first.residuals()) * (1 + first.sharpe_squared(first.factor_means))
    else:
        matrix = covariance.lags.covariance(first.intercept_influence())
    return _wald(first.intercepts, matrix, first, covariance)


def _wald(errors: Array, long_run: Array, first: FirstPass, covariance: Covariance) -> float:
    lower = cholesky(long_run)
    if lower is None:
        raise SpecificationError(
            "The pricing errors have a singular covariance. Drop redundant assets."
        )
    standardized = np.linalg.solve(lower, errors)
    periods, factors = first.factors.shape
    return float(standardized @ standardized) * divisor(
        periods, factors + 1, covariance.request.debiased
    )
