"""Say what to type when a keyword is misplaced, or is another library's."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from factorpricing._messages import listing, suggestion
from factorpricing.exceptions import SpecificationError

P = ParamSpec("P")
T = TypeVar("T")

_OF_FIT = ("cov_type", "debiased", "kernel", "bandwidth", "cov_kwds")
_OF_BOOTSTRAP = ("reps", "block_length", "seed", "n_jobs", "progress")
_SYNONYMS = {
    "portfolios": ("returns", "assets", "test_assets", "endog", "y"),
    "factors": ("exog", "x", "X"),
    "risk_free": ("intercept", "const", "constant", "add_constant", "fit_intercept", "zero_beta"),
    "excess_of": ("rf", "rate", "risk_free_rate"),
    "weighting": ("weights", "method", "gls"),
    "bandwidth": ("lags", "lag", "maxlags", "nlags", "n_lags", "nw_lags", "newey_west"),
    "cov_type": ("cov", "se", "vcov", "covariance"),
}


def options_of(function: Callable[..., Any]) -> list[str]:
    return [name for name in inspect.signature(function).parameters if name != "self"]


def advice(name: str, model: type, in_fit: bool) -> str:
    """What to type in place of the keyword ``name``, given to the constructor or to ``fit``."""
    of_model = options_of(model)
    here: Collection[str] = _OF_FIT if in_fit else of_model
    meant = [name, *(ours for ours, theirs in _SYNONYMS.items() if name in theirs)]
    for ours in meant:
        if ours in here:
            return f"Use {ours}=."
    for ours in meant:
        if ours in _OF_FIT:
            return f"The covariance is chosen in fit(): use .fit({ours}=...)."
        if ours in of_model:
            return f"It changes the estimate: use {model.__name__}(..., {ours}=...)."
    if name in _OF_BOOTSTRAP:
        return f'Use .fit("bootstrap", cov_kwds={{"{name}": ...}}).'
    return f"{suggestion(name, here)} It takes {listing(here, 20)}.".strip()


def check_options(model: type, options: Collection[str]) -> None:
    """Check what ``from_formula`` is to pass on to the constructor."""
    known = options_of(model)[2:]
    for name in options:
        if known and name not in known:
            raise SpecificationError(
                f"{model.__name__} has no option {name!r}. {advice(name, model, in_fit=False)}"
            )


def explains_keywords(method: Callable[P, T]) -> Callable[P, T]:
    """For a model's ``__init__`` or ``fit``: an unknown keyword's TypeError gives `advice`."""
    known, in_fit = set(options_of(method)), method.__name__ == "fit"

    @wraps(method)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        for name in keywords:
            if name not in known:
                model = type(arguments[0])
                call = "fit" if in_fit else model.__name__
                raise TypeError(
                    f"{call}() got an unexpected keyword argument {name!r}. "
                    + advice(name, model, in_fit)
                )
        return method(*arguments, **keywords)

    return checked
