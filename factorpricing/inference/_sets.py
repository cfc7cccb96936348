"""Confidence sets that hold for weak and useless factors, by inverting a score test.

This is Fieller's method on the equations ``m - G g = 0``, with ``G = X'WX - tau Omega``. For one
parameter x the others are solved for, so that ``g = l + a x``. The score ``a'm - a'Ga x`` then has
an influence series ``h0 + x h1``, and the set solves a quadratic inequality.
"""

from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array, demean
from factorpricing.estimators._equations import NormalEquations
from factorpricing.inference._long_run import Lags


class Scores(NamedTuple):
    """For each parameter, the score ``level - slope x`` and its variance, a quadratic in x."""

    level: Array
    slope: Array
    level_variance: Array
    covariance: Array  # of the score's influence series at 0, and its change with x
    slope_variance: Array

    @property
    def strength(self) -> Array:
        """The t-ratio of the betas' true spread. A set is bounded if it is significant."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.slope / np.sqrt(self.slope_variance)


def scores(equations: NormalEquations, lags: Lags, simple: bool = False) -> Scores:
    """With ``simple``, for the premia of simple betas. Every factor must then be priced."""
    first, size = equations.first, len(equations.gram)
    basis = np.eye(size)  # Its columns are the multiple-beta premia of each parameter.
    if simple:
        columns = equations.regressors.beta_columns
        basis[columns, columns] = first.factor_cov / first.factor_cov.diagonal()
    gram = basis.T @ (equations.gram - equations.noise() * equations.omega) @ basis
    target = equations.target @ basis
    directions, bases = _solve_for_others(gram, target)

    both = np.hstack([directions, directions])
    points = np.block([[bases, directions], [np.ones(size), np.zeros(size)]])
    own = points[:-1].copy()
    points[:-1] = basis @ own
    series = equations.residual_influence(basis @ both, points, 3) * equations.inflation
    exposures = equations.exposures @ basis @ both
    series += first.shocks @ exposures * points[-1]
    if simple:
        series -= _basis_influence(equations, exposures, equations.place @ own)

    moments = lags.covariance(series) / equations.df
    variances = moments.diagonal()
    slope = np.einsum("pk,pq,qk->k", directions, gram, directions)
    return Scores(
        target @ directions, slope, variances[:size], moments.diagonal(size), variances[size:]
    )


def _solve_for_others(gram: Array, target: Array) -> tuple[Array, Array]:
    """a and l, with a column for each parameter."""
    size = len(target)
    directions, bases = np.eye(size), np.zeros((size, size))
    for k in range(size):
        others = np.delete(np.arange(size), k)
        right = np.column_stack([-gram[others, k], target[others]])
        directions[others, k], bases[others, k] = np.linalg.solve(
            gram[np.ix_(others, others)], right
        ).T
    return directions, bases


def _basis_influence(equations: NormalEquations, exposures: Array, premia: Array) -> Array:
    """How each period moves ``exposures' Vf D^-1 premia`` through Vf and its diagonal D."""
    first = equations.first
    variances = first.factor_cov.diagonal()[:, None]
    prices = premia / variances
    through_cov = (first.shocks @ exposures) * (first.shocks @ prices)
    through_diagonal = first.shocks**2 @ (first.factor_cov @ exposures * prices / variances)
    return demean(through_cov - through_diagonal)


def confidence_sets(parts: Scores, alpha: float) -> Array:
    """L x 4: the lower and upper end of each set, and of its gap, which is NaN if it has none."""
    from scipy.special import chdtri

    critical = chdtri(1, alpha)
    sets = np.tile([-np.inf, np.inf, np.nan, np.nan], (len(parts.level), 1))
    for row, (level, slope, v00, v01, v11) in zip(sets, zip(*parts, strict=True), strict=True):
        # The set is where square x^2 - 2 half x + constant <= 0.
        square = slope**2 - critical * v11
        half = level * slope + critical * v01
        constant = level**2 - critical * v00
        discriminant = half**2 - square * constant
        if slope <= 0 or square == 0 or (square < 0 and discriminant <= 0):
            continue
        ends = np.sort((half + np.array([-1, 1]) * np.sqrt(max(discriminant, 0))) / square)
        row[slice(0, 2) if square > 0 else slice(2, 4)] = ends
    return sets
