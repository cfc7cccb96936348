"""The four-split estimator of Anatolyev and Mikusheva, section 5.2."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array, collinear, demean, invert, second_moment
from factorpricing._messages import listing
from factorpricing.estimators._first_pass import FirstPass
from factorpricing.estimators._second_pass import Regressors, SecondPass, Terms
from factorpricing.estimators._weights import Weights
from factorpricing.exceptions import DataError


class _Rotation(NamedTuple):
    """One two-stage least squares regression across the assets."""

    regressors: Array
    fitted: Array
    basis: Array  # orthonormal columns that span the instruments
    holdings: Array  # coefficients = mean returns @ holdings
    residuals: Array


def split_blocks(periods: int) -> list[slice]:
    """Four consecutive blocks; the last takes the remainder."""
    edges = [j * (periods // 4) for j in range(4)] + [periods]
    return [slice(start, stop) for start, stop in pairwise(edges)]


class FourSplitIV(SecondPass):
    """``proxy`` is the k_v x K matrix A, or four of them. ``first`` has the full-sample betas."""

    def __init__(self, first: FirstPass, regressors: Regressors, proxy: Array) -> None:
        super().__init__(first, regressors, Weights())
        self.split_betas = [self._block_betas(j) for j in range(4)]
        self.rotations = [self._rotate(j, proxy if proxy.ndim == 2 else proxy[j]) for j in range(4)]
        size = len(regressors.names)
        self._holdings = [rotation.holdings[:, :size] for rotation in self.rotations]
        self.split_params = np.array([self.mean_returns @ part for part in self._holdings])
        self.params = self.split_params.mean(axis=0)
        self.pricing_errors = self.mean_returns - regressors.design(first.betas) @ self.params

    def _block_betas(self, block: int) -> Array:
        first = self.first
        rows = split_blocks(len(first.returns))[block]
        shocks = demean(first.factors[rows])
        gram = second_moment(shocks)
        flat = gram.diagonal() <= 1e-20 * first.factor_cov.diagonal()
        gram = gram * np.outer(~flat, ~flat)
        precision, regular = invert(gram)
        if not regular:
            names = listing(collinear(gram, self.regressors.names[self.regressors.beta_columns]))
            raise DataError(
                f"The factors {names} are constant or collinear within block {block + 1} of the "
                "four blocks, so that block has no betas. Remove one of these factors, or use "
                "TwoPass."
            )
        return ((shocks @ (precision / len(shocks))).T @ first.returns[rows]).T

    def _rotate(self, start: int, proxy: Array) -> _Rotation:
        one, two, three, four = (self.split_betas[(start + j) % 4] for j in range(4))
        regressors = np.hstack([self.regressors.design(one), (one - two) @ proxy.T])
        instruments = np.hstack([self.regressors.design(three), three - four])
        # Differences that are rounding error would pass a scale-free rank check.
        sizes = np.einsum("ik,ik->k", three, three)
        differ = (((three - four) ** 2).sum(axis=0) > 1e-20 * sizes).all()
        if differ and invert(instruments.T @ instruments)[1]:
            basis = np.linalg.qr(instruments)[0]
            fitted = basis @ (basis.T @ regressors)
            bread, regular = invert(fitted.T @ fitted)
            if regular:
                holdings = fitted @ bread
                residuals = self.mean_returns - regressors @ (self.mean_returns @ holdings)
                return _Rotation(regressors, fitted, basis, holdings, residuals)
        raise DataError(
            "The four blocks' betas are collinear across the assets, so the instrumented "
            "regression has no solution. Check for repeated assets, or add more assets."
        )

    def omitted_loadings(self, number: int) -> Array:
        """N x ``number``: the main directions in which the betas differ between the blocks."""
        scaled = np.array(self.split_betas) * np.sqrt(self.first.factor_cov.diagonal())
        differences = np.hstack(list(scaled - scaled.mean(axis=0)))
        return differences @ np.linalg.eigh(differences.T @ differences)[1][:, -number:]

    @cached_property
    def period_params(self) -> Array:
        return self.first.returns @ np.mean(self._holdings, axis=0)

    def influence(self, terms: Terms = Terms.RETURNS) -> Array:
        """The time-series part: the premia inherit the error in the factors' means."""
        series = np.zeros((len(self.first.returns), len(self.params)))
        series[:, self.regressors.beta_columns] = self.first.shocks
        return series

    @cached_property
    def sandwich(self) -> Array:
        """The cross-sectional covariance ``R' G^-1 Sigma_0 G^-1 R / N`` of step 5."""
        pairs = zip(self._holdings, self.rotations, strict=True)
        scores = np.mean([part * rotation.residuals[:, None] for part, rotation in pairs], axis=0)
        return scores.T @ scores

    @cached_property
    def jackknife(self) -> Array:
        """The cross-sectional covariance from deleting one asset at a time."""
        size = len(self.params)
        shifts = np.mean([_deletions(rotation)[:, :size] for rotation in self.rotations], axis=0)
        return second_moment(demean(shifts)) * (len(shifts) - 1)


def _deletions(rotation: _Rotation) -> Array:
    """How the coefficients change when each asset is left out.

    ``X'PX = X'X - X'MX``, and deleting row i takes ``x_i x_i'`` from the first and
    ``m_i m_i' / (1 - h_i)`` from the second, for first-stage residual m_i and leverage h_i.
    """
    x, fitted, basis, _, residuals = rotation
    slack = 1 - np.einsum("ip,ip->i", basis, basis)
    if slack.min() < 1e-10:
        raise DataError(
            "One asset alone determines an instrument, so the jackknife cannot leave that asset "
            'out. Add assets, or use cov_type="four-split".'
        )
    missed = x - fitted
    scaled = missed / slack[:, None]
    grams = fitted.T @ fitted - x[:, :, None] * x[:, None] + scaled[:, :, None] * missed[:, None]
    unexplained = residuals - basis @ (basis.T @ residuals)
    scores = scaled * unexplained[:, None] - x * residuals[:, None]
    return np.linalg.solve(grams, scores[:, :, None])[:, :, 0]
