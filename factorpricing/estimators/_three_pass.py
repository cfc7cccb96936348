"""Giglio and Xiu's (2021) three-pass estimator.

The returns' first p principal components v, with unit variance, have loadings b. Mean returns on
``X = [1, b]`` give the components' premia g1, the factors on v give eta, and the premia are
``eta g1``.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import eigh

from factorpricing._arrays import Array, demean, invert
from factorpricing.estimators._weights import Weights
from factorpricing.exceptions import DataError, SpecificationError


class Components:
    """The leading principal components, from the shorter side of the returns.

    There are fewer than ``most`` if the returns have a lower rank.
    """

    def __init__(self, returns: Array, most: int) -> None:
        self.returns = returns
        periods, assets = returns.shape
        if assets > periods:
            gram = demean(demean(returns @ returns.T).T)
        else:
            deviations = demean(returns)
            gram = deviations.T @ deviations
        size = len(gram)
        self.total = gram.trace() / periods
        values, vectors = eigh(
            gram, subset_by_index=(max(size - most, 0), size - 1), check_finite=False
        )
        real = np.flatnonzero(values > 1e-12 * values[-1])[::-1]
        self.variances, vectors = values[real] / periods, vectors[:, real]
        if assets > periods:
            self.series = vectors * np.sqrt(periods)  # v
        else:
            self.series = deviations @ vectors / np.sqrt(self.variances)

    def choose(self) -> int:
        """Giglio and Xiu's rule, among the components at hand. It can be 0."""
        periods, assets = self.returns.shape
        if not len(self.variances):
            return 0
        sizes = self.variances / assets
        penalty = np.median(sizes) / 2 * np.log(assets * periods) * (assets**-0.5 + periods**-0.5)
        return int(np.argmin(sizes + penalty * np.arange(len(sizes))))


class ThreePasses:
    def __init__(
        self,
        components: Components,
        number: int,
        factors: Array,
        names: Sequence[Any],
        constant: bool,
    ) -> None:
        returns = components.returns
        periods, assets = returns.shape
        most = min(len(components.variances), assets - 1 if constant else assets, periods - 2)
        if number > most:
            raise SpecificationError(
                f"components={number} is more than the {most} that {assets:,} assets and "
                f"{periods:,} periods allow here. Use fewer components."
            )
        self.components, self.number, self.constant = components, number, constant
        self.names, self.periods_used, self.weights = names, periods, Weights()
        self.series, self.shocks = components.series[:, :number], demean(factors)
        moments = np.column_stack([np.ones(periods), self.series]).T @ returns / periods
        self.mean_returns, self.loadings = moments[0], moments[1:].T
        self.design = (
            np.column_stack([np.ones(assets), self.loadings]) if constant else self.loadings
        )
        self.bread, regular = invert(self.design.T @ self.design)
        if not regular:
            raise DataError(
                "The components' loadings are collinear with the constant, so the zero-beta rate "
                "and the premia cannot be estimated separately. Use another number of components, "
                "or risk_free=False."
            )
        self.prices = self.bread @ (self.mean_returns @ self.design)  # g
        self.pricing_errors = self.mean_returns - self.design @ self.prices
        self.eta = self.shocks.T @ self.series / periods
        self.noise = self.shocks - self.series @ self.eta.T  # z
        self._own = slice(1 if constant else 0, None)  # past the zero-beta rate
        self.jacobian = np.eye(len(names), len(self.prices))  # J, from g to the parameters
        self.jacobian[self._own, self._own] = self.eta
        self.params = self.jacobian @ self.prices

    @property
    def mimicking_weights(self) -> Array:
        """N x K: the portfolios whose mean returns are the premia."""
        return np.asarray(self.design @ (self.jacobian @ self.bread)[self._own].T)

    def response(self, means: Array) -> Array:
        """The parameters that these mean returns would give, for each of their N x M columns."""
        return np.asarray(self.jacobian @ self.bread @ (self.design.T @ means))

    def by_number(self, fewest: int = 1) -> Iterator["ThreePasses"]:
        """The fits with each number of components, as far as the components at hand allow."""
        with suppress(DataError, SpecificationError):
            for number in range(fewest, len(self.components.variances) + 1):
                yield ThreePasses(self.components, number, self.shocks, self.names, self.constant)

    @property
    def later_shares(self) -> Array:
        """How much of each factor's variance the unused components explain, beyond chance."""
        later, periods = self.components.series[:, self.number :], self.periods_used
        explained = ((later.T @ self.shocks / periods) ** 2).sum(axis=0)
        chance = 2 * later.shape[1] / periods
        return explained / (self.shocks**2).mean(axis=0) - chance

    @cached_property
    def spreads(self) -> Array:
        return self.weights.centre(self.mean_returns)

    @property
    def rsquared_factors(self) -> Array:
        return np.asarray((self.eta**2).sum(axis=1) / (self.shocks**2).mean(axis=0))

    def influence(self) -> Array:
        """Giglio and Xiu's T x L series, which takes the components as known."""
        series = self._through_eta()
        series[:, self._own] += self.series @ self.eta.T
        return series

    def _through_eta(self) -> Array:
        series = np.zeros((self.periods_used, len(self.params)))
        series[:, self._own] = self.noise * (self.series @ self.prices[self._own])[:, None]
        return series

    def cross_sectional_part(self) -> Array:
        """What pricing errors that are random across assets add, if there is a zero-beta rate."""
        if not self.constant:
            return np.zeros((len(self.params), len(self.params)))
        variance = self.pricing_errors @ self.pricing_errors / (len(self.design) - 1)
        return np.asarray(variance * self.jacobian @ self.bread @ self.jacobian.T)

    def robust_influence(self) -> Array:
        """The derivative in the period weights, with the components' own error.

        Rotations among the p components change nothing. Period t tilts the j-th loadings towards
        the others by ``v_tj l_j sum_k u_k u_k' r_t / (l_j - l_k)``, with l the variances and u the
        eigenvectors.
        """
        returns, number = self.components.returns, self.number
        everything = Components(returns, min(returns.shape))
        variances, rest = everything.variances, everything.series[:, number:]
        if rest.size and variances[number] > (1 - 1e-8) * variances[number - 1]:
            raise SpecificationError(
                f"Components {number} and {number + 1} are equally large, so the robust covariance "
                'does not exist. Use another number of components, or cov_type="giglio-xiu".'
            )
        covariances = returns.T @ self.shocks / len(returns)
        holdings = np.column_stack([np.ones(len(self.design)), self.pricing_errors, covariances])
        coordinates = rest.T @ (returns @ holdings) / len(returns)
        series, scores = self._through_eta(), demean(returns @ self.design)
        for j, price in enumerate(self.prices[self._own]):
            gaps = variances[j] - variances[number:]
            tilts = self.series[:, [j]] * (rest @ (coordinates * (variances[j] / gaps)[:, None]))
            if self.constant:
                scores[:, 0] -= tilts[:, 0] * price
            scores[:, self._own.start + j] += tilts[:, 1]
            series[:, self._own] += tilts[:, 2:] * (price / variances[j])
        return series + scores @ self.bread @ self.jacobian.T
