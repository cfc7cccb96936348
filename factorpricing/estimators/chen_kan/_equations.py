"""The second pass's normal equations, with the bias that estimated betas give them.

In the notation of `_second_pass`, ``X'W (mean returns - X g)`` has mean ``-tau Omega g`` at the
true premia, where ``Omega = diag(0, Vf^-1)`` and tau is the noise in one beta's sum of squares.
This holds if the residuals' variance is constant, as the three published corrections assume.
"""

from functools import cached_property

import numpy as np

from factorpricing._arrays import Array, demean, invert, second_moment
from factorpricing.estimators._first_pass import LeastSquares, portfolio_residuals
from factorpricing.estimators._second_pass import Regressors, Terms
from factorpricing.estimators._weights import InverseResidualCovariance, Weights


class NormalEquations:
    """For multiple betas on a full panel, under OLS, GLS or a known covariance."""

    def __init__(self, first: LeastSquares, regressors: Regressors, weights: Weights) -> None:
        if weights.name == "gls":  # The premia are the same, and the algebra is shorter.
            weights = InverseResidualCovariance(first)
        self.first, self.regressors, self.weights = first, regressors, weights
        periods, factors = first.factors.shape
        self.df = periods - factors - 1
        self.design = regressors.design(first.slopes)
        self._columns = np.column_stack([self.design, first.mean_returns])
        self._holdings = weights.apply(self._columns)
        moments = self._holdings.T @ self.design
        self.gram, self.target = moments[:-1], moments[-1]  # X'WX, and X'W mean returns
        self.bread = invert(self.gram)[0]
        # The first-pass residuals of the portfolios W [X, mean returns].
        returns = (self._holdings.T @ first.returns.T).T
        self.payoffs = portfolio_residuals(first, self._holdings, returns)
        # K x L: puts what belongs to each priced factor in the place of its parameter.
        self.place = np.zeros((factors, len(self.gram)))
        self.place[regressors.priced, regressors.beta_columns] = np.eye(len(regressors.priced))
        self.omega = self.place.T @ first.precision @ self.place
        self.scores = first.shocks @ first.precision @ self.place  # (0, Vf^-1 f_t)

    @property
    def _noise(self) -> float:
        """tau: the residuals' squared length off the columns of X."""
        explained = float(np.vdot(self.bread, second_moment(self.payoffs[:, :-1])))
        # Weights that are fitted to the residuals make the residuals look smaller.
        lost = len(self.design) - len(self.gram) + 1 if self.weights.estimated else 0
        return max(self._total_noise - explained, 0) / max(self.df - lost, 1)

    @property
    def _total_noise(self) -> float:
        first = self.first
        if self.weights.diagonal:
            return float(self.weights.apply(first.residual_variances).sum())
        return float(np.sum(self.weights.whiten(first.residuals().T) ** 2) / len(first.returns))

    @cached_property
    def exposures(self) -> Array:
        """K x L: ``B'WX`` less its noise, which is how the factors' means move the equations."""
        first = self.first
        return first.slopes.T @ self._holdings[:, :-1] - self._noise * first.precision @ self.place

    def residual_influence(self, directions: Array, points: Array, terms: Terms) -> Array:
        """T x M: how each period's residuals move ``a'X'W (c mean returns - X g)``.

        ``directions`` has a column for each a, and ``points`` one for each ``(g, c)``. ``terms``
        is as in `SecondPass.influence`.
        """
        along = self.payoffs[:, :-1] @ directions
        if terms == Terms.RETURNS:
            return along * points[-1]
        series = along * (points[-1] - self.scores @ points[:-1])
        if terms == Terms.MISSPECIFICATION:
            signed = np.vstack([-points[:-1], points[-1]])
            series += (self.scores @ directions) * (self.payoffs @ signed)
            if self.weights.estimated:
                series += self.weights.influence(self.design @ directions, self._columns @ signed)
        return demean(series)
