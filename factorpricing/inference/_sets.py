"""Confidence sets that hold for weak and useless factors, by inverting a score test.

This is Fieller's method on the equations ``m - G g = 0`` of `CorrectedMoments`. For one parameter x
the others are solved for, so that ``g = l + a x``. The score ``a'm - a'Ga x`` then has an influence
series ``h0 + x h1``, and the set solves a quadratic inequality.
"""

from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array, demean
from factorpricing.estimators._corrected_moments import CorrectedMoments
from factorpricing.estimators._first_pass import FirstPass
from factorpricing.inference._long_run import Lags
from factorpricing.inference._ratios import Reference
from factorpricing.inference._short_samples import ShortSample


class Scores(NamedTuple):
    """For each parameter, the score ``level - slope x`` and its variance, a quadratic in x."""

    level: Array
    slope: Array
    level_variance: Array
    covariance: Array  # of the score's influence series at 0, and its change with x
    slope_variance: Array


def scores(moments: CorrectedMoments, lags: Lags, simple: bool = False) -> Scores:
    """With ``simple``, for the premia of simple betas. Every factor must then be priced."""
    first, size = moments.first, len(moments.gram)
    columns = moments.regressors.beta_columns
    basis = np.eye(size)  # Its columns are the multiple-beta premia of each parameter.
    if simple:
        basis[columns, columns] = first.factor_cov / first.factor_cov.diagonal()
    gram, target = basis.T @ moments.gram @ basis, moments.target @ basis
    directions, bases = _solve_for_others(gram, target)

    # The first L series are those of the scores at x = 0, and the others are their slopes in x.
    points = np.hstack([bases, directions])
    a = moments.embed(basis @ np.hstack([directions, directions]))
    series = moments.influence(a, moments.embed(-basis @ points, np.repeat([1.0, 0.0], size)))
    if simple:
        series -= _basis_influence(first, moments.exposures(a), points[columns])

    covariance = lags.covariance(series) / (len(series) - 1)
    variances = covariance.diagonal()
    slope = np.einsum("pk,pq,qk->k", directions, gram, directions)
    return Scores(
        target @ directions, slope, variances[:size], covariance.diagonal(size), variances[size:]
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


def _basis_influence(first: FirstPass, exposures: Array, premia: Array) -> Array:
    """How each period moves ``exposures' Vf D^-1 premia`` through Vf and its diagonal D."""
    variances = first.factor_cov.diagonal()[:, None]
    prices = premia / variances
    through_cov = (first.shocks @ exposures) * (first.shocks @ prices)
    through_diagonal = first.shocks**2 @ (first.factor_cov @ exposures * prices / variances)
    return demean(through_cov - through_diagonal)


def confidence_sets(parts: Scores, alpha: float, short: ShortSample) -> Array:
    """L x 4: the lower and upper end of each set, and of its gap, which is NaN if it has none."""
    critical = (short.reference if short.asked else Reference()).critical(alpha) ** 2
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
