"""Fama and MacBeth's (1973) procedure: each period's returns on betas from earlier periods."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array
from factorpricing.estimators._period_pass import (
    fill_characteristics,
    mean_influence,
    no_period_error,
    regress_periods,
)
from factorpricing.estimators._second_pass import Regressors
from factorpricing.estimators._window_betas import rolling_betas
from factorpricing.exceptions import DataError


class _Block(NamedTuple):
    """The regressions of B consecutive periods."""

    rows: slice
    returns: Array  # B x N
    design: Array  # B x L x N
    present: Array  # B x N
    weights: Array | None
    differences: Array | None  # B x K x N, with split samples


class RollingCrossSections:
    """``weights`` is None, N or T x N. An asset with no weight in a period is left out of it.

    ``odd`` marks the odd periods, and asks for betas from split samples. With X1 and X2 the designs
    from the odd and the even periods, the regressions then use their mean X. With D half of their
    difference, ``(X1'W X2 + X2'W X1) / 2`` is ``X'WX - D'WD``, and ``D'WD`` is the noise in X.
    """

    def __init__(
        self,
        returns: Array,
        factors: Array,
        regressors: Regressors,
        weights: Array | None,
        starts: Array,
        min_obs: int,
        odd: Array | None = None,
    ) -> None:
        self.regressors, self.names = regressors, regressors.names
        self._inputs, self._min_obs, self._odd = (returns, factors, starts), min_obs, odd
        self._weights = weights
        (periods, assets), size = returns.shape, len(regressors.names)
        self.period_params = np.full((periods, size), np.nan)
        self.period_rsquared = np.full(periods, np.nan)
        self.period_counts = np.zeros(periods, dtype=int)
        self.period_sizes = np.full(periods, size)
        self.asset_counts = np.zeros(assets, dtype=int)
        # Each period's X'WX and D'WD, for weights that sum to 1.
        grams, noise = np.zeros((2, periods, size, size))
        columns = regressors.beta_columns
        for rows, y, design, present, w, differences in self._blocks():
            block = regress_periods(y, design, present, w)
            self.period_params[rows] = np.where(block.regular[:, None], block.params, np.nan)
            shares = np.where(present, 1.0 if w is None else w, 0)
            self.period_rsquared[rows] = _rsquared(block.returns, block.residuals, shares)
            self.period_counts[rows] = present.sum(axis=1)
            self.asset_counts += block.present.sum(axis=0)
            totals = np.maximum(shares.sum(axis=1), np.finfo(float).tiny)[:, None, None]
            grams[rows] = block.gram / totals
            if differences is not None:
                d = np.where(present[:, None], differences, 0)
                noise[rows, columns, columns] = d * shares[:, None] @ d.swapaxes(1, 2) / totals
        used = np.flatnonzero(~np.isnan(self.period_params[:, 0]))
        if len(used) < 2:
            raise no_period_error(
                regressors, len(used), self.period_counts.max(), grams.sum(axis=0)
            )
        self.periods_used = len(used)
        self.rows = slice(np.argmax(self.period_counts >= size), periods)  # after the warm-up
        self.gram, self.noise = grams[used].mean(axis=0), noise[used].mean(axis=0)
        if odd is not None:
            self.period_params[used] = _pooled(grams[used], noise[used], self.period_params[used])
        self.params = self.period_params[used].mean(axis=0)

    def _blocks(self) -> Iterator[_Block]:
        regressors, weights = self.regressors, self._weights
        for rows, betas, differences in self._betas_and_noise():
            y = np.ascontiguousarray(self._inputs[0][rows])
            present = ~(np.isnan(y) | np.isnan(betas[:, 0]))
            design = np.ones((len(y), len(self.names), y.shape[1]))
            design[:, regressors.beta_columns] = betas
            fill_characteristics(design, present, regressors, rows)
            w = weights if weights is None or weights.ndim == 1 else weights[rows]
            if w is not None:
                present &= w > 0
            yield _Block(rows, y, design, present, w, differences)

    def _betas_and_noise(self) -> Iterator[tuple[slice, Array, Array | None]]:
        if self._odd is None:
            for rows, betas in rolling_betas(*self._inputs, self._min_obs):
                yield rows, betas, None
            return
        halves = (
            rolling_betas(*self._inputs, self._min_obs // 2, kept)
            for kept in (self._odd, ~self._odd)
        )
        for (rows, one), (_, other) in zip(*halves, strict=True):
            yield rows, (one + other) / 2, (one - other) / 2

    def betas(self) -> Iterator[tuple[slice, Array]]:
        return ((rows, betas) for rows, betas, _ in self._betas_and_noise())

    def split_sample(self, odd: Array) -> "RollingCrossSections | None":
        """The split-sample fit to about 500 assets a period, which is enough to measure noise."""
        returns, factors, starts = self._inputs
        some = slice(None, None, max(int(np.median(self.period_counts[self.rows])) // 500, 1))
        traits = [values[..., some] for values in self.regressors.characteristics]
        regressors = replace(self.regressors, characteristics=traits)
        weights = None if self._weights is None else self._weights[..., some]
        least = max(self._min_obs, 2 * (factors.shape[1] + 2))
        try:
            return RollingCrossSections(
                returns[:, some], factors, regressors, weights, starts, least, odd
            )
        except DataError:
            return None

    def influence(self) -> Array:
        return mean_influence(self.period_params[self.rows])

    @cached_property
    def asset_covariance(self) -> Array:
        """What clustering by asset adds to the Fama-MacBeth covariance of a split-sample fit.

        An error in an asset's betas stays for a whole window, so it moves many periods together.
        """
        columns, size = self.regressors.beta_columns, len(self.names)
        bread = np.linalg.inv(self.gram - self.noise) / self.periods_used
        totals, own = np.zeros((size, len(self.asset_counts))), np.zeros((size, size))
        for rows, y, design, present, w, differences in self._blocks():
            assert differences is not None
            present = present & ~np.isnan(self.period_params[rows, :1])
            shares = np.where(present, 1.0 if w is None else w, 0)
            shares /= np.maximum(shares.sum(axis=1, keepdims=True), np.finfo(float).tiny)
            x, d = (np.where(present[:, None], part, 0) for part in (design, differences))
            scores = x * (np.where(present, y, 0) - self.params @ x)[:, None]
            scores[:, columns] += d * (self.params[columns] @ d)[:, None]
            scores = bread @ (scores * shares[:, None])
            totals += scores.sum(axis=0)
            own += (scores @ scores.swapaxes(1, 2)).sum(axis=0)
        # Only the positive part counts. The scaling makes that part free of units.
        scale = np.sqrt(np.maximum(own.diagonal(), np.finfo(float).tiny))
        values, vectors = np.linalg.eigh((totals @ totals.T - own) / scale / scale[:, None])
        vectors *= scale[:, None]
        return np.asarray(vectors * np.maximum(values, 0) @ vectors.T)


def _pooled(grams: Array, noise: Array, slopes: Array) -> Array:
    """The series whose mean solves the corrected equations of all the periods together.

    One period's corrected equations are often close to singular, so none is solved on its own.
    """
    targets, corrected = np.einsum("tpq,tq->tp", grams, slopes), grams - noise
    bread = np.linalg.inv(corrected.mean(axis=0))
    params = bread @ targets.mean(axis=0)
    return np.asarray(params + (targets - corrected @ params) @ bread)


def _rsquared(returns: Array, residuals: Array, weights: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):  # A skipped period gets NaN.
        means = np.einsum("ti,ti->t", returns, weights) / weights.sum(axis=1)
        total = np.einsum("ti,ti->t", (returns - means[:, None]) ** 2, weights)
        return np.where(total > 0, 1 - np.einsum("ti,ti->t", residuals**2, weights) / total, np.nan)
