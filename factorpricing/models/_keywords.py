"""Say what to type when a keyword is misplaced, or is another library's."""

import inspect
from collections.abc import Callable, Collection
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from factorpricing._messages import listing, suggestion
from factorpricing.exceptions import SpecificationError

P = ParamSpec("P")
T = TypeVar("T")

_OF_FIT = ("cov_type", "debiased", "kernel", "bandwidth", "cov_kwds", "small_sample")
_OF_BOOTSTRAP = ("reps", "block_length", "seed", "n_jobs", "progress")
_SYNONYMS = {
    "portfolios": ("returns", "assets", "test_assets", "endog", "y"),
    "factors": ("exog", "x", "X"),
    "risk_free": ("intercept", "const", "constant", "add_constant", "fit_intercept", "zero_beta"),
    "excess_of": ("rf", "rate", "risk_free_rate"),
    "weighting": ("weights", "method", "gls"),
    "bandwidth": ("lags", "lag", "maxlags", "nlags", "n_lags", "nw_lags", "newey_west"),
    "date": ("time", "time_col", "date_col"),
    "asset": ("entity", "id", "firm", "permno"),
    "cov_type": ("cov", "se", "vcov", "covariance"),
}
_EXPLAINED = {
    "risk_free": "Use risk_free=True, which adds a constant to the cross-sectional regression. "
    "That constant is the zero-beta rate. The rate that you subtract has the option excess_of=.",
}


@lru_cache(64)
def options_of(function: Callable[..., Any]) -> tuple[str, ...]:
    names = inspect.signature(function).parameters
    return tuple(name for name in names if name not in ("self", "cls"))


def advice(name: str, model: type, here: Collection[str]) -> str:
    """What to type in place of the keyword ``name``, where those ``here`` are taken."""
    of_model = options_of(model)
    meant = [name, *(ours for ours, theirs in _SYNONYMS.items() if name in theirs)]
    for ours in meant:
        if ours in here:
            return _EXPLAINED.get(ours, f"Use {ours}=.")
    for ours in meant:
        if ours in _OF_FIT:
            return f"The covariance is chosen in fit(): use .fit({ours}=...)."
        if ours in of_model:
            return (
                "This option changes the estimate, so it belongs to the model: use "
                f"{model.__name__}(..., {ours}=...)."
            )
    if name in ("date", "asset"):
        return "For data with one row per asset and date, use FamaMacBeth.from_formula."
    if name in _OF_BOOTSTRAP:
        return f'Use .fit("bootstrap", cov_kwds={{"{name}": ...}}).'
    return f"{suggestion(name, here)} The options are {listing(here, 20)}.".strip()


def check_options(model: type, options: Collection[str]) -> None:
    """Check what ``from_formula`` is to pass on to the constructor."""
    known = options_of(model)[2:]
    for name in options:
        if known and name not in known:
            raise SpecificationError(
                f"{model.__name__} has no option {name!r}. {advice(name, model, known)}"
            )


def explains_keywords(method: Callable[P, T]) -> Callable[P, T]:
    """For a model's method: an unknown keyword's TypeError gives `advice`."""
    known = options_of(method)

    @wraps(method)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        for name in keywords:
            if name not in known:
                model = arguments[0] if isinstance(arguments[0], type) else type(arguments[0])
                call = model.__name__ if method.__name__ == "__init__" else method.__name__
                raise TypeError(
                    f"{call}() got an unexpected keyword argument {name!r}. "
                    + advice(name, model, known)
                )
        return method(*arguments, **keywords)

    return checked
