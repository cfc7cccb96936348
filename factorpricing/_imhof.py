"""The distribution of a weighted sum of chi-square variables (Imhof 1961)."""

import numpy as np

from factorpricing._arrays import Array, blocks


def upper_tail(x: float, weights: Array, noncentralities: Array | float = 0.0) -> float:
    """``P(sum_j w_j chi2(1, d_j) > x)``. Unless x is 0, the weights must be positive and d zero.

    This is Imhof's inversion of the moment generating function M,
    ``integral of M(s) exp(-s x) / s ds / (2 pi i)``, moved to a path through the saddle point
    that leans towards decay. There the integrand hardly oscillates, so the trapezoid rule is
    accurate with any number of terms and far into the tails.
    """
    from scipy.optimize import brentq

    scale = np.abs(weights).max(initial=0)
    kept = np.abs(weights) > 1e-14 * scale
    w, d = weights[kept] / scale, np.broadcast_to(noncentralities, weights.shape)[kept]
    if x >= 0 and not (w > 0).any():
        return 0.0
    if x <= 0 and not (w < 0).any():
        return 1.0
    x /= scale

    def slope(s: float) -> float:
        room = 1 - 2 * w * s
        return float(np.sum(w / room + d * w / room**2) - x - 1 / s)

    # To the right of zero the integral is the upper tail, and to the left minus the lower one.
    upper = x >= w @ (1 + d)
    nearest_pole = w.max() if upper else min(w.min(), 0)
    edge = 0.5 / nearest_pole if nearest_pole else -(len(w) + 4) / x
    saddle = edge * np.exp(brentq(lambda u: slope(edge * np.exp(u)), -200, -1e-15, xtol=1e-15))
    room = 1 - 2 * w * saddle
    width = (np.sum(2 * (w / room) ** 2 * (1 + 2 * d / room)) + saddle**-2) ** -0.5
    step = 0.05
    offsets = width * np.exp(np.arange(-30, 60, step) + 1j * np.pi * (0.375 if x else 0.5))
    total = 0.0
    for part in blocks(len(offsets), len(w)):
        s = saddle + offsets[part]
        rooms = 1 - 2 * np.outer(s, w)
        log_mgf = (d * (1 / rooms - 1) - np.log(rooms)).sum(axis=1) / 2
        total += np.sum(np.exp(log_mgf - s * x) * offsets[part] / s).imag * step / np.pi
    return float(np.clip(total if upper else 1 + total, 0, 1))
