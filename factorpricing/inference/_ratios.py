"""P-values and intervals from t-ratios."""

from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array


class Reference(NamedTuple):
    """A t-ratio times ``sqrt(mu)`` is Student's t with ``df``, or normal if that is None."""

    df: Array | float | None = None
    mu: Array | float = 1.0

    def pvalues(self, ratios: Array | float) -> Array:
        from scipy.special import ndtr, stdtr

        lower = -np.abs(ratios) * np.sqrt(self.mu)
        return np.asarray(2 * (ndtr(lower) if self.df is None else stdtr(self.df, lower)))

    def critical(self, alpha: float) -> Array:
        """The absolute t-ratio at which a two-sided test rejects."""
        from scipy.special import ndtri, stdtrit

        quantile = ndtri(1 - alpha / 2) if self.df is None else stdtrit(self.df, 1 - alpha / 2)
        return np.asarray(quantile / np.sqrt(self.mu))

    def intervals(self, estimates: Array, errors: Array, alpha: float) -> Array:
        reach = errors * self.critical(alpha)
        return np.column_stack([estimates - reach, estimates + reach])
