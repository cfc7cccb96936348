"""The premia of the factors' mimicking portfolios, which even a useless factor has.

With all its components, `ThreePasses` gives the returns r with unit covariance, their means mu, and
their covariances c with the factors. X is the part of c that belongs to the given factors. Off the
columns of X, mu leaves the pricing errors e and c leaves d. The premia are ``d'e``, less a bias.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from factorpricing._arrays import Array, demean
from factorpricing.estimators._three_pass import Components, ThreePasses
from factorpricing.inference._long_run import Lags


class Mimicking:
    """``given`` are the positions of the factors whose mimicking portfolios are taken out."""

    params: Array
    names: Sequence[Any]

    def __init__(
        self, returns: Array, factors: Array, names: Sequence[Any], given: list[int], lags: Lags
    ) -> None:
        components = Components(returns, returns.shape[1])
        full = ThreePasses(components, len(components.variances), factors, names, constant=False)
        others = [k for k in range(len(names)) if k not in given]
        self.names, self.periods_used = [names[k] for k in others], len(returns)
        r, periods, known = full.series, len(returns), full.shocks[:, given]
        x = full.eta[given].T
        inverse = np.linalg.pinv(x)
        theta, delta = inverse @ full.prices, inverse @ full.eta[others].T
        e, d = full.prices - x @ theta, full.eta[others].T - x @ delta
        y = 1 - known @ theta  # the discount factor of the given factors
        slack = np.maximum(1 - (1 + np.sum(r**2, axis=1)) / periods, 1e-8)
        eta = (full.shocks[:, others] - known @ delta - r @ d) / np.sqrt(slack)[:, None]

        # Period t moves e by `in_errors`, and each d by the same returns times its eta.
        spare = r - (r @ inverse.T) @ x.T
        in_errors = spare * y[:, None]
        smoothed = lags.smooth(in_errors)
        biases = eta.T @ np.sum(spare * smoothed, axis=1) / periods**2
        self.params = e @ d - biases
        through_d, through_e = demean(eta * (r @ e)[:, None]), demean((r @ d) * y[:, None])
        self.series = through_d + through_e

        # The product of the two errors is in the variances of both parts, so it is taken out once.
        noise = np.array([lags.variances(spare * own[:, None]).sum() for own in eta.T])
        twice = noise * np.vdot(in_errors, smoothed) / periods**2 / (r.shape[1] - len(given))
        twice = np.minimum(twice, np.minimum(*map(lags.variances, (through_d, through_e))))
        covariance = lags.covariance(self.series)
        variances = np.maximum(covariance.diagonal(), np.finfo(float).tiny)
        shrink = np.sqrt(np.maximum(1 - twice / variances, 0))
        self.covariance = covariance * np.outer(shrink, shrink) / periods
