"""What the residuals have in common: omitted factors and measurement error."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from factorpricing._arrays import Array, second_moment, whiten
from factorpricing.estimators._first_pass import OLS, LeastSquares
from factorpricing.estimators._three_pass import Components, ThreePasses
from factorpricing.estimators._weights import Diagonal, Weights
from factorpricing.inference._components import principal_components, spectrum


def as_full_panel(first: OLS) -> tuple[LeastSquares, Weights]:
    """A panel without gaps whose betas are the same and as noisy, and each asset's presence."""
    if isinstance(first, LeastSquares):
        return first, Weights()
    periods, factors = first.factors.shape
    presence = first.counts / periods
    returns = first.residuals()
    returns *= np.sqrt((periods - factors - 1) / (first.counts - factors - 1) / presence)
    returns += first.intercepts + first.factors @ first.slopes.T
    return LeastSquares(returns, first.factors), Diagonal(presence)


class Residuals(NamedTuple):
    """The principal components of the standardized residuals."""

    shares: Array  # of their variance
    holdings: Array  # N x M: the portfolios of those that count as omitted factors


def omitted_factors(first: OLS) -> Residuals:
    """Up to three components that are well above what independent noise would give.

    The first is over twice the Marchenko-Pastur edge, and each is over 1.5 times it. The last also
    explains a fifth of the residuals or, after Ahn and Horenstein (2013), is 2.5 times the next.
    """
    noisy = ~first.exact_fits
    residuals = first.residuals()[:, noisy]
    sizes = np.sqrt((residuals**2).mean(axis=0))
    values, vectors = principal_components(residuals / sizes, 3)
    shares = values / values.sum()
    edge = _edge(len(sizes), first.counts.mean())
    large = (values[:-1] > 1.5 * edge) & (values[0] > 2 * edge)
    strong = np.flatnonzero((large & ((shares[:-1] > 0.2) | (values[:-1] > 2.5 * values[1:])))[:3])
    number = strong[-1] + 1 if len(strong) else 0
    holdings = np.zeros((len(noisy), number))
    holdings[noisy] = (residuals / sizes**2).T @ vectors[:, :number]
    return Residuals(shares, holdings)


def _edge(assets: int, periods: float) -> float:
    """The largest eigenvalue that the correlations of independent series reach."""
    return float((1 + np.sqrt(assets / periods)) ** 2)


def three_pass_distortion(first: LeastSquares, constant: bool, omitted: Array) -> float:
    """How far three-pass would be off if the factors and these portfolios priced everything.

    It is the most that one premium moves, beyond what it should, with a unit of another, both in
    standard deviations. It is near zero if the leading components span all their betas.
    """
    components = Components(first.returns, 10)
    number, size = components.choose(), first.factors.shape[1]
    if not 0 < number < len(first.slopes) - size:
        return np.inf
    factors = np.column_stack([first.factors, first.residuals() @ omitted])
    factors /= factors.std(axis=0)
    estimate = ThreePasses(components, number, factors[:, :size], range(size + constant), constant)
    betas = LeastSquares(first.returns, factors).slopes
    response = estimate.response(betas)[-size:]
    return float(np.abs(response - np.eye(*response.shape)).max())


class CommonError(NamedTuple):
    """What the residuals have in common along the betas, read as error in the factors."""

    shares: Array  # of each factor's variance
    significant: bool
    alone: bool  # whether the residuals have nothing else in common


def measurement_error(first: OLS) -> CommonError | None:
    """Error in the factors leaves residuals of covariance ``B C B' + D``, with D diagonal.

    The true factors' covariance is then ``Vf (C + Vf)^-1 Vf``. An omitted factor whose loadings
    are near the betas does the same, but then the residuals have more in common than that. The
    result is None if there are too few assets, or if a factor is one of them.
    """
    if len(first.slopes) < 2 * first.slopes.shape[1] + 2 or first.exact_fits.any():
        return None
    residuals, betas = first.residuals(), first.slopes
    periods, assets = residuals.shape
    if not isinstance(first, LeastSquares):
        residuals *= periods / first.counts
    own = total = (residuals**2).mean(axis=0)
    for _ in range(4):
        expected = np.linalg.inv(betas.T / own @ betas)
        holdings = betas @ expected / own[:, None]
        common = residuals @ holdings
        leftovers = residuals - common @ betas.T
        slack = np.maximum(1 - np.einsum("ik,ik->i", holdings, betas), 0.05)
        scaled = leftovers / np.sqrt(own)
        own = np.maximum((leftovers**2).mean(axis=0) / slack, 1e-6 * total)
    found = second_moment(common)
    ratios, axes = eigh(found, expected)
    roots = expected @ axes
    excess = roots * np.maximum(ratios - 1, 0) @ roots.T
    true_cov = first.factor_cov @ np.linalg.solve(excess + first.factor_cov, first.factor_cov)
    length = first.counts.mean()
    # The error in the betas, times the common part, is one more common part of the leftovers. It
    # adds C (F'F)^-1 C' to their covariance over time, with C for `common`. This takes it out.
    root = np.linalg.cholesky(first.factor_cov * periods)
    paths, sizes, _ = np.linalg.svd(whiten(root, common.T).T, full_matrices=False)
    scaled -= paths * (1 - 1 / np.hypot(1, sizes)) @ (paths.T @ scaled)
    return CommonError(
        np.clip(1 - true_cov.diagonal() / first.factor_cov.diagonal(), 0, 1),
        significant=ratios[-1] > _edge(len(ratios), length) + 3 * np.sqrt(2 / length),
        alone=spectrum(scaled)[0] < 1.3 * _edge(assets, length),
    )
