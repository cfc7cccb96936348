"""Tests that allow for a kernel covariance being too small and too noisy in a short sample.

With Kw the T x T kernel weights and ``M = I - 11'/T``, the covariance of i.i.d. data is a quadratic
form in ``A = M Kw M``. It has the mean and variance of ``mu`` times a chi-square over its degrees
of freedom ``nu``, for ``mu = tr(A) / (T - 1)`` and ``nu = tr(A)^2 / tr(A^2)``.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array
from factorpricing.inference._long_run import Lags
from factorpricing.inference._ratios import Reference

# A test is too liberal if it rejects a true hypothesis over this many times as often as it should.
LIBERAL = 2


@lru_cache(4096)
def kernel_moments(lags: Lags, periods: int) -> tuple[float, float]:
    """mu and nu, without a T x T matrix."""
    if not lags.bandwidth:
        return 1.0, periods - 1.0
    weights = lags.weights(periods)
    sums = np.cumsum(weights)
    rows = sums + sums[::-1] - 1  # Kw 1
    mean = rows.sum() / periods
    squares = 2 * weights**2 @ np.arange(periods, 0, -1) - periods
    trace = periods - mean
    return trace / (periods - 1), trace**2 / (squares - 2 * rows @ rows / periods + mean**2)


class ShortSample(NamedTuple):
    """What one covariance is worth. ``asked``: the user wants the tests to allow for that."""

    lags: Lags
    periods: int
    mu: float
    nu: float
    asked: bool

    @property
    def reference(self) -> Reference:
        return Reference(self.nu, self.mu)

    def f_form(self, statistic: float, restrictions: int) -> tuple[float, float]:
        """A Wald statistic as an F statistic, and its second degrees of freedom, perhaps <= 0."""
        df = self.nu - restrictions + 1
        return statistic * self.mu * df / (self.nu * restrictions), df

    def size(self, critical: float, restrictions: int = 1) -> float:
        """How often a Wald statistic of a true hypothesis is over this value."""
        from scipy.special import fdtrc

        value, df = self.f_form(critical, restrictions)
        return float(fdtrc(restrictions, df, value)) if df > 0 else 1.0


def short_sample(
    lags: Lags, periods: int, debiased: bool, asked: bool, lost: int = 1
) -> ShortSample:
    """Without ``debiased``, the covariance was divided by T and not by T less ``lost``."""
    mu, nu = kernel_moments(lags, periods)
    return ShortSample(lags, periods, mu if debiased else mu * (1 - lost / periods), nu, asked)


def asset_reference(lags: Lags, counts: Array, debiased: bool, lost: int) -> Reference:
    """For each asset, from its own number of periods, which are taken as consecutive."""
    sizes, positions = np.unique(np.maximum(counts, lost + 1).astype(int), return_inverse=True)
    own = [short_sample(lags, int(size), debiased, True, lost) for size in sizes]
    return Reference(*np.array([(one.nu, one.mu) for one in own])[positions].T)


# The area under each kernel, and what linearmodels adds to the bandwidth to scale the kernel.
_AREAS = {"bartlett": (1.0, 1), "parzen": (0.75, 1), "quadratic-spectral": (1.25, 0)}


def periods_needed(lags: Lags, debiased: bool, coefficients: int) -> int:
    """The fewest periods for the robust errors of a regression with this many coefficients.

    Fitted residuals make these errors smaller still than mu says, so they have their own limit.
    It is where, in simulations with normal data, a 5% test rejects about 10% of the time.
    """
    area, offset = _AREAS[lags.kernel]
    width = max(area * (lags.bandwidth + offset), 1) + (0 if debiased else coefficients / 2)
    return math.ceil(6 * (width + 2)) + coefficients
