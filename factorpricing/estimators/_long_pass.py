"""Fama and MacBeth's regressions on long data, whose rows are sorted by period."""

from collections.abc import Iterator, Sequence
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from factorpricing._arrays import Array, collinear, demean, invert
from factorpricing._messages import count, listing
from factorpricing.estimators._second_pass import Regressors
from factorpricing.exceptions import DataError

# The position of the first dummy among the regressors, each dummy's value for each level, and
# each row's level.
Dummies = tuple[int, Array, Array]


class Rows(NamedTuple):
    """n rows. Those of period t run from ``starts[t]`` to ``starts[t + 1]``."""

    table: Array  # the regressors other than ``dummies``, and then the returns, each as a row
    starts: Array
    members: Array  # each row's asset
    weights: Array | None
    groups: Array | None  # each row's group, which gets its own constant in each period
    dummies: Sequence[Dummies]

    def columns(self, start: int = 0, stop: int | None = None) -> Array:
        """(L + 1) x rows. The dummies of all the rows would take far more memory than the rest."""
        part = self.table[:, start:stop]
        for position, values, levels in self.dummies:
            own = values.take(levels[start:stop], axis=1)
            part = np.vstack([part[:position], own, part[position:]])
        return part

    def periods(self) -> Iterator[tuple[int, slice, Array]]:
        """The number, the rows and the columns of each period that has rows."""
        for t, (start, stop) in enumerate(pairwise(self.starts)):
            if start < stop:
                yield t, slice(start, stop), self.columns(start, stop)


class LongRegressions:
    """Where there is a constant or groups, each period is solved in deviations from their means."""

    def __init__(self, rows: Rows, names: Sequence[Any], assets: int) -> None:
        self.names, size = names, len(names)
        periods = len(rows.starts) - 1
        first = rows.columns(0, 1)[:-1, 0]
        spans = list(np.ptp(rows.table[:-1], axis=1))
        for position, values, _ in rows.dummies:
            spans[position:position] = np.ptp(values, axis=1)
        constants = np.flatnonzero(np.equal(spans, 0) & (first != 0))
        constant = constants[0] if len(constants) and rows.groups is None else None
        self.has_constant = constant is not None or rows.groups is not None or _full_dummies(rows)
        leading = bool(constant == 0 and first[0] == 1)
        self.regressors = Regressors(names, leading, list(range(size - leading)))
        self.period_counts = np.diff(rows.starts)
        self.period_sizes = np.full(periods, size)  # with the groups' constants

        moments, means = np.zeros((periods, size + 1, size + 1)), np.zeros((periods, size + 1))
        totals, raw = np.zeros(periods), np.zeros((periods, size + 1))
        for t, own, part in rows.periods():
            weights = np.ones(part.shape[1]) if rows.weights is None else rows.weights[own]
            weights = weights / weights.sum()
            means[t] = part @ weights
            centred = part - means[t, :, None]
            totals[t], raw[t] = centred[-1] ** 2 @ weights, part**2 @ weights
            if rows.groups is not None:
                self.period_sizes[t] += _absorb(centred, rows.groups[own], weights)
            elif constant is None:
                centred = part
            moments[t] = centred * weights @ centred.T

        free = np.arange(size) if constant is None else np.delete(np.arange(size), constant)
        # What the means leave of a regressor may be rounding error, which has full rank.
        varies = moments.diagonal(0, 1, 2)[:, free] > 1e-22 * raw[:, free]
        grams = moments[:, free[:, None], free] * varies[:, :, None] * varies[:, None]
        inverses, regular = invert(grams) if len(free) else (grams, self.period_counts > 0)
        regular &= self.period_counts >= self.period_sizes
        if regular.sum() < 2:
            raise self._no_period_error(
                grams.sum(axis=0), [names[k] for k in free.tolist()], regular.sum()
            )

        cross = moments[:, free, -1]
        slopes = np.einsum("tpq,tq->tp", inverses, cross)
        params = np.zeros((periods, size))
        params[:, free] = slopes
        if constant is not None:
            level = means[:, -1] - np.einsum("tp,tp->t", params, means[:, :-1])
            params[:, constant] = level / first[constant]
        self.period_params = np.where(regular[:, None], params, np.nan)
        self.params, self.periods_used = params[regular].mean(axis=0), int(regular.sum())
        unexplained = moments[:, -1, -1] - np.einsum("tp,tp->t", slopes, cross)
        self.period_rsquared = 1 - unexplained / np.where(regular & (totals > 0), totals, np.nan)
        squares = np.where(regular & (raw[:, -1] > 0), raw[:, -1], np.nan)
        self.uncentred_rsquared = 1 - unexplained / squares
        used = np.repeat(regular, self.period_counts)
        self.asset_counts = np.bincount(rows.members[used], minlength=assets)

    def _no_period_error(self, gram: Array, names: list[Any], used: int) -> DataError:
        enough = (self.period_counts >= self.period_sizes).sum()
        if enough >= 2 and len(names) and not invert(gram)[1]:
            flat = list(compress(names, gram.diagonal() == 0))
            common = (
                " A macro series does not differ between the assets, so it needs a product with a "
                "characteristic, and demean(x) and zscore(x) remove it entirely."
            )
            return DataError(
                f"The regressors {listing(flat or collinear(gram, names))} are collinear within "
                "each period. A regressor is a combination of the other regressors, the constant "
                f"or the absorbed groups. Remove one of these regressors.{common * bool(flat)}"
            )
        return DataError(
            f"The regression can run in {count(used, 'period')}, but at least two periods are "
            f"needed. Each period needs at least {self.period_sizes.max()} rows, one for each "
            "parameter, and regressors that are not collinear. Check date= and asset=, or remove "
            "regressors."
        )

    def influence(self) -> Array:
        """Of the periods that have an estimate, so that lags count only those."""
        return demean(self.period_params[~np.isnan(self.period_params[:, 0])])


def _full_dummies(rows: Rows) -> bool:
    """Whether the dummies among the regressors leave no row without a constant."""
    sums = [row for row in rows.table[:-1] if _is_dummy(row)]
    for _, values, levels in rows.dummies:
        sums.append(values[list(map(_is_dummy, values))].sum(axis=0)[levels])
    return bool(np.min(sum(sums)) >= 1)


def _is_dummy(values: Array) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def _absorb(columns: Array, groups: Array, weights: Array) -> int:
    """Subtract each group's means in place, and return the number of groups."""
    sizes = np.bincount(groups, weights)
    shares = weights / sizes[groups]
    for column in columns:
        column -= np.bincount(groups, column * shares)[groups]
    return int(np.count_nonzero(sizes))
