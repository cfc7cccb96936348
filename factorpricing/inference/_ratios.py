"""P-values and intervals from t-ratios. Without degrees of freedom they are normal."""

import numpy as np

from factorpricing._arrays import Array


def two_sided(ratios: Array, df: Array | int | None) -> Array:
    from scipy.special import ndtr, stdtr

    return np.asarray(2 * (ndtr(-np.abs(ratios)) if df is None else stdtr(df, -np.abs(ratios))))


def intervals(estimates: Array, errors: Array, alpha: float, df: Array | int | None) -> Array:
    from scipy.special import ndtri, stdtrit

    reach = errors * (ndtri(1 - alpha / 2) if df is None else stdtrit(df, 1 - alpha / 2))
    return np.column_stack([estimates - reach, estimates + reach])
