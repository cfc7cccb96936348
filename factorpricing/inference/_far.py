"""Kleibergen and Zhan's (2020) FAR test of a model, its premia or its rank, and a robust form.

The factors f are standardized, ``z = (1, f)``, ``Q = mean(z z')`` and ``g = Q^-1 z``. Theta holds
the mean returns and the betas, and E the residuals, both whitened by the residual covariance. Each
hypothesis says that ``Theta c = 0`` for some c in the span of a matrix P. For a model,
``c = (1, -premia)``.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from factorpricing._arrays import Array, cholesky, demean, second_moment, whiten
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._long_run import Lags
from factorpricing.inference._model_tests import FStatistic

# This share of the returns' covariance is added to that of the residuals. A factor can then be a
# portfolio of the assets: the statistics are within rounding of their limits.
_RIDGE = 1e-9
_ANGLES = 61


class Hypothesis(NamedTuple):
    span: Array  # P
    fixed: Sequence[int] = ()  # the columns of Theta whose premia it fixes


class BetaStatistic(NamedTuple):
    """rho, and the mean and the sum of the parameters of its beta distribution."""

    value: float
    mean: float
    size: float

    @property
    def parameters(self) -> tuple[float, float]:
        return self.mean * self.size, (1 - self.mean) * self.size

    @property
    def pvalue(self) -> float:
        from scipy.special import betainc

        a, b = self.parameters
        return float(betainc(b, a, max(1 - self.value, 0))) if min(a, b) > 0 else 1.0


class Far:
    """``unpriced`` factors have a premium of zero in every hypothesis."""

    def __init__(self, returns: Array, factors: Array, unpriced: Sequence[int], lags: Lags) -> None:
        self.scales, self._lags = factors.std(axis=0), lags
        first = LeastSquares(returns, demean(factors) / self.scales)
        total, residuals = second_moment(demean(returns)), first.residuals()
        if cholesky(total) is None:
            raise SpecificationError(
                "This test cannot invert the covariance of the returns, because an asset is a "
                "combination of the other assets. Drop that asset."
            )
        root = np.linalg.cholesky(second_moment(residuals) + _RIDGE * total)
        self._theta = whiten(root, np.column_stack([first.mean_returns, first.slopes]))
        self._residuals, self._f = whiten(root, residuals.T).T, first.shocks
        z = np.column_stack([np.ones(len(returns)), self._f])
        self._q, self._a = second_moment(z), self._theta.T @ self._theta
        self._inverse = np.linalg.inv(self._q)
        self._g = z @ self._inverse
        self._slack = np.maximum(1 - np.sum(z * self._g, axis=1) / len(z), 1e-8)  # 1 - h
        self._unpriced = dict.fromkeys(unpriced, 0.0)
        self._block = max(round(2 * lags.weights(len(z)).sum() - 1), 1) if lags.bandwidth else 1

    def model(self, premia: Mapping[int, float]) -> Hypothesis:
        """The model holds with these premia, by factor, and with any values for the others."""
        premia = self._unpriced | dict(premia)
        span, fixed = np.eye(len(self._q)), [k + 1 for k in premia]
        span[fixed, 0] = [-value / self.scales[k] for k, value in premia.items()]
        return Hypothesis(np.delete(span, fixed, axis=1), fixed)

    def rank(self) -> Hypothesis:
        return Hypothesis(self.model({}).span[:, 1:])

    def _at_angle(self, k: int, angle: float) -> Hypothesis:
        """The premium of factor k is its standard deviation times the tangent of the angle."""
        span, fixed = self.model({k: 0})
        span[[0, k + 1], 0] = np.cos(angle), -np.sin(angle)
        return Hypothesis(span, fixed)

    def df(self, hypothesis: Hypothesis) -> int:
        return len(self._theta) - hypothesis.span.shape[1] + 1

    def published(self, hypothesis: Hypothesis) -> FStatistic:
        span, df = hypothesis.span, self.df(hypothesis)
        root = eigh(span.T @ self._a @ span, span.T @ self._inverse @ span, eigvals_only=True)[0]
        df_denom = len(self._f) - self._f.shape[1] - df
        return FStatistic(float(max(root, 0) * df_denom / df), df, df_denom)

    @cached_property
    def _omega(self) -> Array:
        """The covariance of the errors in one row of Theta, averaged over the rows."""
        scaled = self._residuals / np.sqrt(self._slack)[:, None]
        moves = scaled[:, :, None] * self._g[:, None, :]
        smoothed = self._lags.smooth(moves.reshape(len(moves), -1)).reshape(moves.shape)
        omega = np.tensordot(moves, smoothed, ((0, 1), (0, 1))) / np.sum(scaled**2)
        return np.asarray((omega + omega.T) / 2)

    def _closest(self, hypothesis: Hypothesis) -> Array:
        """The c that fits best. The means of factors with fixed premia count as noise too."""
        (span, fixed), a, weight = hypothesis, self._a, 1.0
        metric = span.T @ self._omega @ span
        for _ in range(3 if fixed else 1):
            if fixed:
                noise, own = weight * self._q[fixed][:, fixed], self._a[fixed]
                a = self._a - own.T @ np.linalg.solve(
                    np.eye(len(own)) + noise @ own[:, fixed], noise @ own
                )
            c = span @ eigh(span.T @ a @ span, metric, check_finite=False)[1][:, 0]
            weight = c[0] ** 2
        return np.asarray(c)

    def robust(self, hypothesis: Hypothesis) -> BetaStatistic:
        """It allows for a variance that moves with the factors, and for error in their means."""
        span, periods, c = hypothesis.span, len(self._f), self._closest(hypothesis)
        y, e = self._g @ c, self._theta @ c
        s = y @ y
        theta = self._theta - np.outer(e, self._inverse @ c) * (periods / s)  # under the hypothesis
        basis = np.linalg.svd(theta @ span)[0][:, span.shape[1] - 1 :]
        a = self._residuals @ basis + np.outer(y * (periods / s), e @ basis)
        b = self._f @ (c[0] * theta[:, 1:].T @ basis)
        root = np.linalg.cholesky(s * a.T @ a + periods * b.T @ b)
        x = whiten(root, (a * y[:, None] + b).T).T
        total = x.sum(axis=0)
        mean, variance = _null_moments(x, np.sqrt(self._slack + y**2 / s), self._block)
        return BetaStatistic(float(total @ total), mean, mean * (1 - mean) / variance - 1)

    def published_set(self, k: int, alpha: float) -> list[float]:
        """The four ends. The other premia are solved for, which leaves a quadratic."""
        from scipy.special import fdtri

        hypothesis, own = self.model({k: 0}), [0, k + 1]
        _, df, df_denom = self.published(hypothesis)
        form = self._a - fdtri(df, df_denom, 1 - alpha) * df / df_denom * self._inverse
        others = hypothesis.span[:, 1:]
        inner, cross = others.T @ form @ others, form[own] @ others
        if inner.size and np.linalg.eigvalsh(inner)[0] <= 0:
            return _ends([(-np.inf, np.inf)])
        (constant, half), (_, square) = form[np.ix_(own, own)] - cross @ np.linalg.solve(
            inner, cross.T
        )
        if (discriminant := half**2 - square * constant) < 0:
            return _ends([] if square > 0 else [(-np.inf, np.inf)])
        low, high = np.sort(
            (half + np.array([-1, 1]) * discriminant**0.5) / square * self.scales[k]
        )
        return _ends([(low, high)] if square > 0 else [(-np.inf, low), (high, np.inf)])

    def robust_set(self, k: int, alpha: float) -> list[float]:
        """The four ends, from a scan of the angles. The first and the last angle are one point."""
        from scipy.optimize import brentq

        def excess(angle: float) -> float:
            return self.robust(self._at_angle(k, angle)).pvalue - alpha

        c = self._closest(self.model({}))
        best = (np.arctan2(-c[k + 1], c[0]) + np.pi / 2) % np.pi - np.pi / 2
        angles = np.sort(np.r_[np.linspace(-np.pi / 2, np.pi / 2, _ANGLES), best])
        inside = [excess(angle) >= 0 for angle in angles[:-1]]
        crossings = [
            self.scales[k] * np.tan(brentq(excess, *pair, xtol=1e-8))
            for pair, (one, two) in zip(
                pairwise(angles), pairwise([*inside, inside[0]]), strict=True
            )
            if one != two
        ]
        edges = [-np.inf, *crossings, np.inf] if inside[0] else crossings
        return _ends(list(zip(edges[::2], edges[1::2], strict=True)))


def _null_moments(x: Array, slack: Array, block: int) -> tuple[float, float]:
    """The mean and the variance of ``|sum x|^2``, if blocks of periods have independent signs.

    Blocks give the lags Bartlett's weights, which are too small. With many restrictions, that bias
    matters. So the mean combines two lengths, and gives full weight to the lags within one block.
    """

    def mean_for(length: int) -> float:
        return float(np.sum(_block_sums(x / slack[:, None], length) ** 2) / length)

    length = block if block == 1 else 2 * block
    mean = mean_for(1) if block == 1 else max(2 * mean_for(length) - mean_for(block), 1e-12)
    sums = _block_sums(x, length)
    squares, cross = np.sum(sums**2, axis=2), sums.swapaxes(1, 2) @ sums
    spread = 2 * (np.sum(cross**2) - np.sum(squares**2)) * length / squares.sum() ** 2
    return mean, float(spread) * mean**2


def _block_sums(series: Array, length: int) -> Array:
    """length x blocks x columns: sums over adjacent blocks, for each place of the first cut."""
    if length == 1:
        return series[None]
    blocks = -(-len(series) // length) + 1
    totals = np.zeros((length * (blocks + 1), series.shape[1]))
    totals[length : length + len(series)] = series
    return np.diff(totals.cumsum(axis=0).reshape(blocks + 1, length, -1), axis=0).swapaxes(0, 1)


def _ends(pieces: Sequence[tuple[float, float]]) -> list[float]:
    """The smallest set with at most one gap that contains these intervals, which are in order."""
    if not pieces:
        return [np.nan] * 4
    gaps = [(one[1], two[0]) for one, two in pairwise(pieces)] or [(np.nan, np.nan)]
    return [pieces[0][0], pieces[-1][1], *max(gaps, key=lambda gap: gap[1] - gap[0])]
