"""One cross-sectional regression per period, for gaps and for regressors that change over time.

The premia are the mean of the period estimates ``g_s = H_s X_s' W r_s``. With e_s that period's
residuals, a change in asset i's beta k moves ``g_s`` by ``w_i (H_s[:, k] e_is - H_s x_is g_sk)``.
Averaged over s, the two parts give the misspecification and beta-error terms.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array, blocks, demean, invert
from factorpricing._messages import count
from factorpricing.estimators._first_pass import FirstPass
from factorpricing.estimators._second_pass import Regressors, SecondPass, Terms
from factorpricing.estimators._weights import InverseSampleCovariance, Weights
from factorpricing.exceptions import DataError


class Periods(NamedTuple):
    """The regressions of a block of B periods. Absent assets and skipped periods hold zeros."""

    present: Array  # B x N
    returns: Array  # B x N
    design: Array  # B x L x N
    gram: Array  # B x L x L
    bread: Array  # B x L x L
    regular: Array  # B
    params: Array  # B x L
    residuals: Array  # B x N


def regress_periods(
    returns: Array, design: Array, present: Array, weights: Array | Weights | None
) -> Periods:
    """Regress B x N returns on a B x L x N design, which is overwritten."""
    np.copyto(design, 0, where=~present[:, None, :])
    returns = np.where(present, returns, 0)
    if isinstance(weights, Weights):
        weighted = weights.apply(design.reshape(-1, design.shape[2]).T).T.reshape(design.shape)
    else:
        weighted = design if weights is None else design * np.where(present, weights, 0)[:, None]
    gram = weighted @ design.swapaxes(1, 2)
    bread, regular = invert(gram)
    params = (bread @ (weighted @ returns[:, :, None]))[:, :, 0]
    present = present & regular[:, None]
    returns *= present
    residuals = returns - (params[:, None, :] @ design)[:, 0]
    return Periods(present, returns, design, gram, bread, regular, params, residuals)


def fill_characteristics(
    design: Array, present: Array, regressors: Regressors, rows: slice
) -> None:
    """Write a block's characteristics into its design, and mark assets without them absent."""
    for column, values in enumerate(regressors.characteristics, regressors.beta_columns.stop):
        design[:, column] = values if values.ndim == 1 else values[rows]
        present &= ~np.isnan(design[:, column])


def no_period_error(regressors: Regressors, used: int, most_assets: int, gram: Array) -> DataError:
    if most_assets >= len(regressors.names) and not invert(gram)[1]:
        return regressors.collinearity_error(gram)
    return DataError(
        f"The second pass can run in {count(used, 'period')}, but at least two periods are needed. "
        f"Each period needs {len(regressors.names)} usable assets whose regressors are not "
        f"collinear, and no period has more than {most_assets}. A usable asset has a return, betas "
        "and every characteristic. Add assets, lower min_obs, or check the characteristics for "
        "NaN."
    )


def mean_influence(period_params: Array) -> Array:
    """The influence series of the mean of the rows that are not NaN."""
    used = ~np.isnan(period_params[:, 0])
    series = np.zeros_like(period_params)
    series[used] = demean(period_params[used]) * (len(used) / used.sum())
    return series


class PeriodCrossSections(SecondPass):
    """Fama and MacBeth's regressions on full-sample betas.

    An asset's pricing error and mean return are averages over the regressions that it is in.
    Its ``spread`` is its pricing error from regressions on a constant alone, the benchmark of R2.
    Against its own raw mean, the dates of its listing would count as explained.
    """

    def __init__(self, first: FirstPass, regressors: Regressors, weights: Weights) -> None:
        super().__init__(first, regressors, weights)
        periods, assets = first.returns.shape
        self.period_params = np.empty((periods, len(regressors.names)))
        totals, unit_weights = np.zeros((4, assets)), weights.apply(np.ones(assets))
        grams, most = 0, 0
        for rows, block in self.regressions():
            self.period_params[rows] = np.where(block.regular[:, None], block.params, np.nan)
            sizes = np.where(block.regular, block.present @ unit_weights, 1)
            spreads = (
                block.returns - block.present * (block.returns @ unit_weights / sizes)[:, None]
            )
            totals += [
                part.sum(axis=0)
                for part in (block.present, block.returns, block.residuals, spreads)
            ]
            grams = grams + block.gram.sum(axis=0)
            most = max(most, block.design.any(axis=1).sum(axis=1).max())
        used = ~np.isnan(self.period_params[:, 0])
        if used.sum() < 2:
            raise no_period_error(regressors, used.sum(), most, np.asarray(grams))
        self.periods_used = int(used.sum())
        self.params = self.period_params[used].mean(axis=0)
        self.counts, self.gram = totals[0], np.asarray(grams) / periods  # the mean of X'WX
        means = totals[1:] / np.where(self.counts > 0, self.counts, np.nan)
        self.mean_returns, self.pricing_errors, self.spreads = means

    def regressions(self) -> Iterator[tuple[slice, Periods]]:
        returns = self.first.returns
        constant_part = np.ascontiguousarray(self.regressors.design(self.first.betas).T)
        for rows in blocks(len(returns), constant_part.size, 2**19):
            present = ~np.isnan(returns[rows], order="C")
            design = np.repeat(constant_part[None], len(present), axis=0)
            fill_characteristics(design, present, self.regressors, rows)
            yield rows, regress_periods(returns[rows], design, present, self.weights)

    def influence(self, terms: Terms) -> Array:
        series = mean_influence(self.period_params)
        if terms == Terms.RETURNS:
            return series
        first, columns = self.first, self.regressors.beta_columns
        size, assets = len(self.params), first.returns.shape[1]
        # Sums over periods, before the weights: what a beta does to g, and what a weight does.
        on_betas = np.zeros((len(self.regressors.priced), size, assets))
        on_weights = np.zeros((size, assets))
        for _, block in self.regressions():
            projections = block.bread @ block.design
            on_betas -= np.tensordot(block.params[:, columns], projections, (0, 0))
            if terms == Terms.BETAS:
                continue
            on_betas += np.tensordot(block.bread[:, columns], block.residuals, (0, 0))
            if isinstance(self.weights, InverseSampleCovariance):
                for column in range(size):
                    shifts = self.weights.influence(projections[:, column].T, block.residuals.T)
                    series[:, column] += shifts.sum(axis=1) / self.periods_used
            elif self.weights.estimated:
                on_weights += np.einsum("sli,si->li", projections, block.residuals)
        if terms == Terms.MISSPECIFICATION and self.weights.estimated and self.weights.diagonal:
            series += self.weights.influence(on_weights.T / self.periods_used, np.ones((assets, 1)))
        directions = np.eye(first.factors.shape[1])[self.regressors.priced]
        for direction, effects in zip(directions, on_betas, strict=True):
            loadings = self.weights.apply(effects.T) / self.periods_used
            for part in first.asset_blocks():
                series += first.beta_influence(direction, part) @ loadings[part]
        return series

    def error_influence(self) -> Array:
        """T x N influence series of the pricing errors, taking each period's fit as given."""
        series = np.empty(self.first.returns.shape)
        for rows, block in self.regressions():
            series[rows] = (block.residuals - self.pricing_errors) * block.present
        series *= len(series) / np.maximum(self.counts, 1)
        return series
