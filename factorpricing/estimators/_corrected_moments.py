"""The second pass's moments, less what the noise in the first pass adds to them.

Row i of the table Y holds asset i's mean return, its K betas, then any constant and
characteristics. The x columns are the regressors. In the notation of `_beta_noise`, the moments are
``A = Y'WY - U + L``. U is the noise in Y, and L is the part of it that lies along the regressors,
where it does no harm. The premia solve ``G g = m``, with ``G = A[x, x]`` and ``m = A[x, 0]``.

The robust correction, the confidence sets and the diagnosis all start from these moments.
"""

import numpy as np

from factorpricing._arrays import Array, demean, invert
from factorpricing.estimators._beta_noise import (
    full_panel_sums,
    gappy_sums,
    outer,
    sample_shares,
    time_series_design,
)
from factorpricing.estimators._first_pass import OLS, LeastSquares
from factorpricing.estimators._second_pass import Regressors
from factorpricing.estimators._weights import InverseResidualCovariance, Weights


class CorrectedMoments:
    """For multiple betas and fixed characteristics. Diagonal weights cost O(NT)."""

    def __init__(self, first: OLS, regressors: Regressors, weights: Weights) -> None:
        self.first, self.regressors = first, regressors
        self.size = size = first.slopes.shape[1] + 1  # P
        design = regressors.design(first.slopes)
        is_beta = np.zeros(design.shape[1], dtype=bool)
        is_beta[regressors.beta_columns] = True
        # With gaps, this is the mean return that the asset would have had in the whole sample.
        means = first.intercepts + first.slopes @ first.factor_means
        self.table = np.column_stack([means, first.slopes, design[:, ~is_beta]])
        self.x = np.empty(len(is_beta), dtype=int)
        self.x[is_beta] = np.add(regressors.priced, 1)
        self.x[~is_beta] = np.arange(size, self.table.shape[1])

        if isinstance(first, LeastSquares):
            if weights.name == "gls":  # The premia are the same, and the algebra is shorter.
                weights = InverseResidualCovariance(first)
            sums = full_panel_sums(first, self.table, weights)
        else:
            weights = weights.times(sample_shares(first))
            sums = gappy_sums(first, self.table, weights.apply(np.ones(len(design))))
        self.weights, self.cross = weights, sums.cross
        self.raw = self.table.T @ weights.apply(self.table)
        self._total_noise = sums.squares.sum(axis=0)

        along = self._along(self.x)
        noise = self._total_noise - along.sum(axis=0)
        self._inflation = _inflation(first, weights, noise, len(self.x))
        self.corrected = self.raw - self._padded(noise)
        self.gram, self.target = self.corrected[np.ix_(self.x, self.x)], self.corrected[self.x, 0]

        # S_t is J_t less what period t adds to it through the period's own errors.
        z = time_series_design(first.shocks)
        g = np.linalg.solve(z.T @ z, z.T).T
        own = sums.squares - sums.absorbed - along + outer(g, z @ along.sum(axis=0))
        self._shifts = sums.cross.copy()
        self._shifts[:, :size] -= own
        self._shifts = self._shifts @ self._inflation

    def _along(self, columns: Array) -> Array:
        """T x P x P: L_t, for these columns of Y as the regressors."""
        cross = self.cross[:, columns]
        bread = invert(self.raw[np.ix_(columns, columns)])[0] if len(columns) else np.eye(0)
        return cross.swapaxes(1, 2) @ bread @ cross

    def _padded(self, noise: Array) -> Array:
        padded = np.zeros_like(self.raw)
        padded[: self.size, : self.size] = noise @ self._inflation
        return padded

    def noise(self, columns: Array) -> Array:
        """M x M: the noise in ``Y'WY`` that does not lie along these columns of Y."""
        return self._padded(self._total_noise - self._along(columns).sum(axis=0))

    def regressor_noise(self) -> Array:
        """L x L: the noise in the regressors, so that ``X'WX`` less this is about `gram`.

        Under GLS the inflation is that of a constant variance, which is always finite.
        """
        noise = self.noise(self.x)
        if self.weights.estimated and not self.weights.diagonal:
            periods, assets = self.first.returns.shape
            free = periods - self.size
            own = self._total_noise - self._along(self.x).sum(axis=0)
            noise[: self.size, : self.size] = own * free / max(free - assets - 1, 1)
        return noise[np.ix_(self.x, self.x)]

    def embed(self, values: Array, first: Array | float = 0.0) -> Array:
        """M x J: the L x J ``values`` in the regressors' places, and ``first`` in the first row."""
        full = np.zeros((len(self.raw), values.shape[1]))
        full[0], full[self.x] = first, values
        return full

    def solve(self, moments: Array) -> Array:
        """The premia that these moments give: ``raw`` or ``corrected``."""
        return np.linalg.solve(moments[np.ix_(self.x, self.x)], moments[self.x, 0])

    def influence(self, a: Array, c: Array) -> Array:
        """T x J: the series of ``a'Ac``, for each of the J columns of a and c.

        The variance of ``a'Ac`` is the long-run variance of its series divided by T - 1.
        """
        first, size = self.first, self.size
        periods = len(first.shocks)
        series = np.einsum("tpj,pj->tj", self._shifts.swapaxes(1, 2) @ a, c[:size])
        series += np.einsum("tpj,pj->tj", self._shifts.swapaxes(1, 2) @ c, a[:size])
        series *= np.sqrt(periods * (periods - 1))
        if self.weights.estimated:
            shifts = self.weights.influence(self.table @ a, self.table @ c)
            inflation = self._inflation.trace() / size
            series += shifts * inflation * np.sqrt((periods - 1) / (periods - size))
        return demean(series) + first.shocks @ self.exposures(a) * c[0]

    def exposures(self, a: Array) -> Array:
        """K x J: how the factors' means move ``a'A[:, 0]``."""
        return self.corrected[1 : self.size] @ a

    @property
    def bias(self) -> Array:
        """L: how far the noise moves the premia. Without a correction they solve ``raw``."""
        return np.asarray(self.solve(self.raw) - self.solve(self.corrected))

    def premia_influence(self, moments: Array) -> Array:
        """T x L: the series of ``solve(moments)``."""
        a = self.embed(np.linalg.inv(moments[np.ix_(self.x, self.x)]))
        c = self.embed(-self.solve(moments)[:, None], 1)
        return self.influence(a, np.broadcast_to(c, a.shape))


def _inflation(first: OLS, weights: Weights, noise: Array, parameters: int) -> Array:
    """P x P: weights that are fitted to the residuals make the noise look smaller by this factor.

    With constant variance the factor is ``n / (n - 2)`` under WLS and ``n / (n - N + L - 1)`` under
    GLS, for ``n = T - P``. GLS shrinks the residuals of volatile periods most, and Woodbury's
    formula gives that case: the true noise is ``(noise^-1 - Z'Z / T)^-1``.
    """
    (periods, assets), size = first.returns.shape, len(noise)
    if not weights.estimated:
        return np.eye(size)
    if weights.diagonal:
        df = first.counts - size
        return np.eye(size) * np.mean(df / np.maximum(df - 2, 1))
    z = time_series_design(first.shocks)
    root = np.linalg.cholesky(z.T @ z / periods)
    shares, axes = np.linalg.eigh(root.T @ noise @ root * (1 + 1 / max(assets - parameters, 1)))
    axes = root @ axes
    return np.asarray(axes / np.maximum(1 - shares, 1 / (periods - size)) @ np.linalg.inv(axes))
