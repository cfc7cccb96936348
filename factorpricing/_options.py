"""Checks of single options. Each returns the option in its canonical form."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

from factorpricing._messages import listing, suggestion
from factorpricing.exceptions import SpecificationError

P = ParamSpec("P")
T = TypeVar("T")
Word = TypeVar("Word", bound=str)


def spelling(value: Any) -> str:
    """Option names ignore case and treat ``_`` as ``-``."""
    return str(value).strip().lower().replace("_", "-")


def choice(
    name: str, value: Any, choices: Collection[Word], aliases: Mapping[str, str] | None = None
) -> Word:
    word = spelling(value) if isinstance(value, str) else ""
    word = (aliases or {}).get(word, word)
    for known in choices:
        if known == word or spelling(known) == word:
            return known
    raise SpecificationError(
        f"{name}={value!r} is not available here. Choose from {listing(choices, 20)}."
    )


def flag(name: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_ | int) and value in (0, 1):
        return bool(value)
    hint = " To subtract a rate from the returns, use excess_of." if name == "risk_free" else ""
    got = repr(value) if np.isscalar(value) or value is None else f"a {type(value).__name__}"
    raise SpecificationError(f"{name} must be True or False, not {got}.{hint}")


def number(name: str, value: Any, least: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise SpecificationError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < least:
        raise SpecificationError(f"{name} must be at least {least:g}, not {value}.")
    return float(value)


def integer(name: str, value: Any, least: float = -math.inf) -> int:
    if not number(name, value, least).is_integer():
        raise SpecificationError(f"{name} must be a whole number, not {value}.")
    return int(value)


def scale(value: Any) -> float:
    if number("scale", value) <= 0:
        raise SpecificationError(f"scale must be positive, not {value}.")
    return float(value)


def significance(alpha: Any) -> float:
    """The ``alpha`` of a confidence interval.

    Values above a half are refused: linearmodels' ``conf_int`` takes the level, 0.95, in this
    position, and a 5% interval would look plausible.
    """
    if not 0 < number("alpha", alpha) <= 0.5:
        raise SpecificationError(
            f"alpha is the significance level, so it must be above 0 and at most 0.5, not {alpha}. "
            "For a 95% interval use alpha=0.05."
        )
    return float(alpha)


def suggests_keywords(function: Callable[P, T]) -> Callable[P, T]:
    """For a public function: the TypeError of an unknown keyword names the nearest option."""
    known = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        for name in keywords.keys() - known:
            raise TypeError(
                f"{function.__name__}() got an unexpected keyword argument {name!r}."
                f"{suggestion(name, known)} The options are {listing(known, 20)}."
            )
        return function(*arguments, **keywords)

    return checked
