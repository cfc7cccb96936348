"""Long-run variances. Nothing here knows about a model."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import matmul_toeplitz

from factorpricing._arrays import Array

# Newey and West (1994): each kernel's order, its constant, and the growth of the pilot lags.
_RULES = {
    "bartlett": (1, 1.1447, 2 / 9),
    "parzen": (2, 2.6614, 4 / 25),
    "quadratic-spectral": (2, 1.3221, 2 / 25),
}
KERNELS = tuple(_RULES)
KERNEL_ALIASES = {
    "newey-west": "bartlett",
    "gallant": "parzen",
    "qs": "quadratic-spectral",
    "andrews": "quadratic-spectral",
}


class Lags(NamedTuple):
    """A kernel and its bandwidth. Every series passed in has T rows and mean zero."""

    kernel: str = "bartlett"
    bandwidth: float = 0

    def weights(self, periods: int) -> Array:
        """The weights of the lags from 0 to T - 1."""
        from linearmodels.iv.covariance import KERNEL_LOOKUP

        weights = np.zeros(periods)
        nonzero = KERNEL_LOOKUP[self.kernel](self.bandwidth, periods - 1)[:periods]
        weights[: len(nonzero)] = nonzero
        return weights

    def smooth(self, series: Array) -> Array:
        """Replace each row by the kernel-weighted sum of the rows around it."""
        if self.bandwidth == 0:
            return series
        return np.asarray(matmul_toeplitz(self.weights(len(series)), series, check_finite=False))

    def covariance(self, series: Array) -> Array:
        product = series.T @ self.smooth(series)
        return (product + product.T) / (2 * len(series))

    def variances(self, series: Array) -> Array:
        """The diagonal of the covariance alone."""
        if 0 < self.bandwidth <= 30 and self.kernel != "quadratic-spectral":  # A sum is quicker.
            weights, length = self.weights(len(series)), len(series)
            total = np.einsum("ti,ti->i", series, series)
            for lag in np.flatnonzero(weights)[1:]:
                total += 2 * weights[lag] * np.einsum("ti,ti->i", series[lag:], series[:-lag])
            return np.asarray(np.maximum(total, 0) / length)
        return np.maximum(np.einsum("ti,ti->i", series, self.smooth(series)), 0) / len(series)


def automatic_bandwidth(series: Array, kernel: str) -> int:
    """Newey and West's (1994) rule, applied to the columns' mean autocorrelations.

    Their own weighted sum of the columns would depend on the columns' signs and units.
    """
    order, constant, growth = _RULES[kernel]
    periods = len(series)
    varying = series[:, series.any(axis=0)]
    if varying.size == 0:
        return 0
    unit = varying / np.linalg.norm(varying, axis=0)
    lags = np.arange(1, min(int(np.ceil(4 * (periods / 100) ** growth)), periods - 1) + 1)
    correlations = np.array([np.vdot(unit[j:], unit[:-j]) for j in lags]) / unit.shape[1]
    slope, level = 2 * correlations @ lags**order, 1 + 2 * correlations.sum()
    ratio = (slope / max(abs(level), 1e-12)) ** 2
    return int(min(np.ceil(constant * (ratio * periods) ** (1 / (2 * order + 1))), periods - 1))


def first_autocorrelations(series: Array) -> tuple[Array, Array]:
    """Each column's, and its t-ratio, which allows for heteroskedasticity."""
    products, tiny = series[1:] * series[:-1], np.finfo(float).tiny
    sums = products.sum(axis=0)
    return (
        sums / np.maximum((series**2).sum(axis=0), tiny),
        sums / np.maximum(np.linalg.norm(products, axis=0), tiny),
    )
