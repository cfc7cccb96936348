"""All that a model hands to its results, and the checks that judge it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, Generic, Literal, NamedTuple, Protocol, Self, TypeVar

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import warn
from factorpricing.estimators._estimate import Estimate
from factorpricing.inference._cov_types import cov_name
from factorpricing.inference._ratios import Reference
from factorpricing.inference._request import Covariance, Request
from factorpricing.inference._short_samples import ShortSample


class Data(Protocol):
    """What every kind of panel says of itself."""

    dates: pd.Index
    assets: pd.Index
    notes: list[str]
    cautions: dict[str, str]

    def describe(self) -> dict[str, str]:
        """A summary's lines about the size of the data, beyond T and N."""


E = TypeVar("E", bound=Estimate, covariant=True)
P = TypeVar("P", bound=Data, covariant=True)
T = TypeVar("T")
Stage = Literal["model", "fit"]
Finder = Callable[[Any], Iterator[Any]]


class Check(NamedTuple):
    """A function of a `Record` that yields a `Finding` for each problem that it sees."""

    find: Finder
    warns: Stage | None = None  # when it also warns. "model" gives it only an `Estimation`.
    is_note: bool = False  # It yields text that only describes the fit.
    bounds: Callable[[Any], Array] | None = None  # of the parameters' biases, if it measures them
    of_data: bool = False  # It judges only the panel, so it holds for any estimate from that panel.


def check(warns: Stage | None = None) -> Callable[[Finder], Check]:
    return lambda find: Check(find, warns)


def note(warns: Stage | None = None) -> Callable[[Finder], Check]:
    return lambda find: Check(find, warns, is_note=True)


@dataclass(frozen=True)
class Estimation(Generic[E, P]):
    """What is known of a fit before it has a covariance."""

    estimate: E
    panel: P
    options: Mapping[str, Any]
    checks: Sequence[Check]

    def warn(self, stage: Stage) -> None:
        for one in self.checks:
            if one.warns == stage:
                for found in one.find(self):
                    warn(str(found))


@dataclass(frozen=True)
class Record(Estimation[E, P]):
    """One fit. A group of result members states the kinds of estimate and panel that it needs."""

    model: object  # only to hand back to the user
    name: str
    params: Array  # the estimate's, or exactly those of a pickle
    dates: pd.Index  # the periods that are explained: the panel's last ones, or all
    lines: Mapping[str, str]  # how a summary describes the estimator
    covariance: Covariance
    cov_types: Sequence[str]  # the default first
    covariance_for: Callable[[Request], Covariance]
    estimate_for: Callable[[Any, Any], E]  # from another panel, and the options
    memory: dict[Any, Any] = field(default_factory=dict, init=False)  # for `remembered`

    @property
    def errors(self) -> Array:
        """The standard errors of `params`."""
        return np.asarray(np.sqrt(np.maximum(self.covariance.matrix.diagonal(), 0)))

    @property
    def short_sample(self) -> ShortSample:
        return self.covariance.short_sample(self.estimate.periods_used)

    @property
    def reference(self) -> Reference:
        return self.covariance.reference(self.estimate.periods_used)

    def under(self, cov_type: str) -> Self:
        """The same estimate under another covariance, with the same lags if it takes any."""
        name = cov_name(cov_type, self.cov_types)
        if name == self.covariance.request.cov_type:
            return self
        other = replace(self, covariance=self.covariance_for(self.covariance.request_for(name)))
        other.warn("fit")
        return other


def remembered(function: Callable[[Any], T]) -> Callable[[Any], T]:
    """Compute a function of a record only once."""

    @wraps(function)
    def recall(record: Record[Estimate, Data]) -> T:
        if function not in record.memory:
            record.memory[function] = function(record)
        value: T = record.memory[function]
        return value

    return recall


def notes_of(record: Record[Estimate, Data]) -> list[str]:
    return [text for one in record.checks if one.is_note for text in one.find(record)]
