"""Errors that the members of public classes raise."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from factorpricing.exceptions import DataError, NotAvailableError, SpecificationError

T = TypeVar("T")


def no_attribute(owner: Any, name: str, hint: str | None, kind: str = "") -> AttributeError:
    """The usual error, with what to type if the name is a common slip."""
    message = f"{kind or type(owner).__name__!r} object has no attribute {name!r}"
    return AttributeError(f"{message}. {hint}" if hint else message, name=name, obj=owner)


def may_be_unavailable(getter: Callable[[Any], T]) -> Callable[[Any], T]:
    """For a property that some fits refuse. ``hasattr`` and notebooks expect an AttributeError."""

    @wraps(getter)
    def get(self: Any) -> T:
        try:
            return getter(self)
        except (DataError, SpecificationError) as error:
            raise NotAvailableError(str(error)) from None

    return get


def hide_class_name(cls: type) -> None:
    """Python names the defining class in the TypeError of a wrong call, and it may be private."""
    for name, member in list(vars(cls).items()):
        function = member.__func__ if isinstance(member, classmethod) else member
        if inspect.isfunction(function) and not name.startswith("_"):
            outer = _renamed(function)
            setattr(cls, name, outer if function is member else classmethod(outer))


def _renamed(function: Callable[..., T]) -> Callable[..., T]:
    code = inspect.unwrap(function).__code__
    takes_alpha = "alpha" in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]

    @wraps(function)  # This keeps the full name, by which pickle finds a function.
    def call(*arguments: Any, **keywords: Any) -> T:
        if takes_alpha and "level" in keywords:  # This is linearmodels' spelling.
            raise TypeError(
                f"{function.__name__}() has no argument 'level'. Use alpha, which is 1 minus the "
                "level. For example, alpha=0.1 gives 90%."
            )
        return function(*arguments, **keywords)

    inspect.unwrap(function).__qualname__ = function.__name__
    return call
