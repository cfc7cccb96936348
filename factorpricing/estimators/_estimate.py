"""What an estimate can do. Each group of result members asks for one of these."""

from collections.abc import Sequence
from typing import Any, Protocol

from factorpricing._arrays import Array
from factorpricing.estimators._first_pass import FirstPass
from factorpricing.estimators._second_pass import Regressors
from factorpricing.estimators._weights import Weights


class Estimate(Protocol):
    params: Array  # L
    names: Sequence[Any]  # L
    periods_used: int


class ByPeriod(Estimate, Protocol):
    """It is the mean of one estimate for each period."""

    @property
    def period_params(self) -> Array:
        """T x L; NaN in a period that was skipped."""


class PeriodRegressions(ByPeriod, Protocol):
    """Each period has a regression with its own assets and regressors."""

    period_rsquared: Array  # T
    period_counts: Array  # T: the assets that each period had
    period_sizes: Array  # T: the parameters that each period had
    asset_counts: Array  # N: the regressions that each asset is in


class OnBetas(Estimate, Protocol):
    """Its parameters are the slopes of returns on betas and characteristics."""

    regressors: Regressors


class WithFirstPass(Estimate, Protocol):
    """It has one time-series regression for each asset."""

    @property
    def first(self) -> FirstPass: ...


class Priced(Estimate, Protocol):
    """It explains each asset's mean return."""

    mean_returns: Array  # N
    pricing_errors: Array  # N
    weights: Weights

    @property
    def spreads(self) -> Array:
        """N: the pricing errors of a constant alone, against which R2 is measured."""
