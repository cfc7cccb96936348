"""Statistics of series that are out of step, stand still, or have another frequency."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from factorpricing._arrays import Array, demean
from factorpricing.data.checks._suspects import deviations

_MOST_ASSETS, _COMPONENTS = 60, 5


class Shift(NamedTuple):
    """A factor's best place in time. Each share is an adjusted R-squared on the components."""

    periods: int | None  # by which to shift the factor. None means that its order is reversed.
    share: float
    share_now: float
    pvalue: float  # allowing for the number of shifts


def best_shifts(returns: Array, factors: Array, most_now: float) -> dict[int, Shift]:
    """For each factor of which the returns' first components explain at most ``most_now``."""
    periods, assets = returns.shape
    if assets > _MOST_ASSETS:  # The choice does not depend on the order of the columns.
        totals = returns.sum(axis=0)
        absent = np.isnan(returns).sum(axis=0) if np.isnan(totals).any() else 0 * totals
        order = np.lexsort((np.nansum(returns, axis=0) if absent.any() else totals, absent))
        order = order[: max(_MOST_ASSETS, (absent == absent.min()).sum())]
        returns = returns[:, order[np.linspace(0, len(order) - 1, _MOST_ASSETS).astype(int)]]
    x, f = (_unit_length(table) for table in (deviations(returns)[0], demean(factors)))
    values, vectors = np.linalg.eigh(x.T @ x)
    kept = np.flatnonzero(values > 1e-10 * values[-1])[-max(min(_COMPONENTS, periods // 12), 1) :]
    components, spare = x @ vectors[:, kept] / np.sqrt(values[kept]), periods - len(kept) - 1

    def adjusted(share: float) -> float:
        return float(1 - (1 - share) * (periods - 1) / spare)

    found = {}
    for k, now in enumerate(((components.T @ f) ** 2).sum(axis=0)):
        if not len(kept) or adjusted(now) > most_now:
            continue
        ours, theirs = (np.fft.rfft(table, 2 * periods) for table in (components.T, f[:, k]))
        shares = (np.fft.irfft(ours * theirs.conj()) ** 2).sum(axis=0)
        shares[periods] = ((f[::-1, k] @ components) ** 2).sum()  # No shift overlaps so little.
        best = int(shares.argmax())
        moved = f[::-1, k] if best == periods else np.roll(f[:, k], best)
        if np.abs(moved @ f).max() < 0.7:  # Otherwise the model has that shift already.
            tail = betainc(spare / 2, len(kept) / 2, max(1 - shares[best], 0))
            shift = None if best == periods else best - 2 * periods * (best > periods)
            found[k] = Shift(shift, adjusted(shares[best]), adjusted(now), 2 * periods * tail)
    return found


def _unit_length(table: Array) -> Array:
    return np.asarray(table / np.maximum(np.linalg.norm(table, axis=0), 1e-300))


def longest_run(flags: Array) -> int:
    """The greatest number of true values in a row."""
    return int(np.diff(np.flatnonzero(np.r_[True, ~flags, True])).max() - 1)


def like_minus_a_rate(returns: Array) -> Array:
    """Which returns are small losses that hardly change, as a zero less a risk-free rate is."""
    sizes = np.nanstd(returns, axis=0)
    steady = np.abs(np.diff(returns, axis=0, prepend=returns[:1])) < 0.05 * sizes
    return np.asarray((returns <= 0) & (returns > -0.4 * sizes) & steady)


def spacing(flags: Array) -> int:
    """The usual step between the true values, if there are eight and no two are neighbours."""
    steps = np.diff(np.flatnonzero(flags))
    if len(steps) < 7 or steps.min() < 2:
        return 1
    usual = int(np.median(steps))
    return usual if (np.abs(steps - usual) <= usual // 5).mean() > 0.8 else 1
