"""All that a model hands to its results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Literal, Protocol, Self, TypeVar

import pandas as pd

from factorpricing._arrays import Array
from factorpricing.estimators._estimate import Estimate
from factorpricing.inference._request import Covariance, Request, cov_name

Fault = Literal["weak_factor", "omitted_factor", "measurement_error", "finite_sample_bias"]


class Data(Protocol):
    """What every kind of panel says of itself."""

    dates: pd.Index
    assets: pd.Index

    def describe(self) -> tuple[dict[str, str], list[str]]:
        """A summary's lines about the size of the data, beyond T and N, and its notes on them."""


E = TypeVar("E", bound=Estimate, covariant=True)
P = TypeVar("P", bound=Data, covariant=True)


@dataclass(frozen=True)
class Record(Generic[E, P]):
    """One fit. A group of result members states the kinds of estimate and panel that it needs."""

    model: object  # only to hand back to the user
    name: str
    estimate: E
    panel: P
    params: Array  # the estimate's, or exactly those of a pickle
    dates: pd.Index  # the periods that are explained: the panel's last ones, or all
    lines: Mapping[str, str]  # how a summary describes the estimator
    notes: Sequence[str]
    remedies: frozenset[Fault]
    covariance: Covariance
    cov_types: Sequence[str]  # the default first
    covariance_for: Callable[[Request], Covariance]

    def under(self, cov_type: str) -> Self:
        """The same estimate under another covariance, with the same lags if it takes any."""
        name = cov_name(cov_type, self.cov_types)
        if name == self.covariance.request.cov_type:
            return self
        return replace(self, covariance=self.covariance_for(self.covariance.request_for(name)))
