"""The cross-sectional regression that multiple, simple and OLIVE betas share.

X is the design, W its weights, ``H = (X'WX)^-1``, ``A = HX'W``, g the premia with factor part g1,
and e the pricing errors. With dB and dW the influence of period t on the betas and weights, and
r its demeaned returns, the influence on g is::

    A r   -   A dB g1   +   H (dX' W e + X' dW e)

These are the Fama-MacBeth, beta-error and misspecification terms of Kan and Robotti.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from factorpricing._arrays import Array, collinear, demean, invert
from factorpricing._messages import count, listing
from factorpricing.estimators._first_pass import FirstPass, portfolio_residuals
from factorpricing.estimators._weights import Weights
from factorpricing.exceptions import DataError


class Terms(IntEnum):
    """How much of the influence series to use. Each includes those before it."""

    RETURNS = 1
    BETAS = 2
    MISSPECIFICATION = 3


@dataclass(frozen=True)
class Regressors:
    """The L columns of X: a constant if asked for, the priced betas, then the characteristics."""

    names: Sequence[Any]
    constant: bool
    priced: Sequence[int]
    characteristics: Sequence[Array] = ()

    @property
    def beta_columns(self) -> slice:
        return slice(int(self.constant), self.constant + len(self.priced))

    def design(self, betas: Array) -> Array:
        """N x L. A characteristic that changes over time is left at zero."""
        design = np.ones((len(betas), len(self.names)))
        design[:, self.beta_columns] = betas[:, self.priced]
        for column, values in enumerate(self.characteristics, self.beta_columns.stop):
            design[:, column] = values if values.ndim == 1 else 0
        return design

    def factor_premia(self, params: Array, factors: int) -> Array:
        """g1 for all K factors, with zeros for those that are not priced."""
        premia = np.zeros(factors)
        premia[self.priced] = params[self.beta_columns]
        return premia

    def require_assets(self, assets: int) -> None:
        if assets < len(self.names):
            raise DataError(
                f"{count(assets, 'asset')} cannot identify {len(self.names)} second-pass "
                f"parameters ({listing(self.names)}). Add assets or remove regressors. Also check "
                "the order of the arguments: the returns come first, with a column for each asset, "
                "and then the factors."
            )

    def collinearity_error(self, gram: Array) -> DataError:
        return DataError(
            f"The second-pass regressors {listing(collinear(gram, self.names))} are collinear "
            "across the assets, so their premia cannot be estimated separately. Remove one of "
            "these regressors, or use assets whose betas differ more."
        )


class SecondPass:
    """A regression across the assets on one set of betas. Subclasses estimate it."""

    params: Array  # L
    pricing_errors: Array  # N

    def __init__(self, first: FirstPass, regressors: Regressors, weights: Weights) -> None:
        self.first, self.regressors, self.weights = first, regressors, weights
        self.names = regressors.names
        self.mean_returns = first.mean_returns
        self.periods_used = len(first.returns)

    def influence(self, terms: Terms) -> Array:
        """T x L: the influence series, up to these terms."""
        raise NotImplementedError

    def residual_payoffs(self) -> Array:
        """T x L: the part of the first term that comes from the first-pass residuals."""
        raise NotImplementedError

    @cached_property
    def period_params(self) -> Array:
        """T x L estimates from single periods, whose mean is ``params``; NaN if skipped."""
        return self.influence(Terms.RETURNS) + self.params

    @cached_property
    def spreads(self) -> Array:
        return self.weights.centre(self.mean_returns)


class CrossSection(SecondPass):
    """The regression of mean returns on a design that is the same in every period."""

    def __init__(self, first: FirstPass, regressors: Regressors, weights: Weights) -> None:
        super().__init__(first, regressors, weights)
        self.design = regressors.design(first.betas)
        weighted = weights.apply(self.design)
        gram = self.design.T @ weighted
        self.bread, regular = invert(gram)  # H
        if not regular:
            raise regressors.collinearity_error(gram)
        self.holdings = weighted @ self.bread  # A', the portfolios that earn the premia
        self.params = self.mean_returns @ self.holdings
        self.pricing_errors = self.mean_returns - self.design @ self.params
        self.factor_premia = regressors.factor_premia(self.params, first.factors.shape[1])

    @cached_property
    def portfolios(self) -> tuple[Array, Array]:
        """The holdings ``[A', We]`` and their demeaned returns ``[A r, u]``."""
        holdings = np.column_stack([self.holdings, self.weights.apply(self.pricing_errors)])
        return holdings, demean((holdings.T @ self.first.returns.T).T)

    def influence(self, terms: Terms) -> Array:
        holdings, payoffs = self.portfolios
        series = payoffs[:, :-1]
        if terms == Terms.RETURNS:
            return series
        beta_shifts = self.first.portfolio_influence(holdings, payoffs)
        series = series - beta_shifts[:, :-1] @ self.factor_premia
        if terms == Terms.MISSPECIFICATION:
            regressors = self.regressors
            series += beta_shifts[:, -1, regressors.priced] @ self.bread[regressors.beta_columns]
            if self.weights.estimated:
                errors = self.pricing_errors[:, None]
                series += self.weights.influence(self.design @ self.bread, errors)
        return series

    def residual_payoffs(self) -> Array:
        return portfolio_residuals(self.first, self.holdings, self.influence(Terms.RETURNS))

    def error_influence(self, terms: Terms) -> Array:
        """T x N influence series of the pricing errors."""
        series = self.first.returns - self.mean_returns
        series -= self.influence(terms) @ self.design.T
        if terms > Terms.RETURNS:
            series -= self.first.beta_influence(self.factor_premia)
        return series
