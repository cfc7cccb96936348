"""Wording shared by errors and warnings, and the way warnings are issued."""

import difflib
import inspect
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from types import FrameType
from typing import Any, ParamSpec, TypeVar

from factorpricing.exceptions import FactorPricingWarning

P = ParamSpec("P")
T = TypeVar("T")

_OURS = ("factorpricing", "functools")  # A cached property puts a frame of functools among ours.
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_found: ContextVar[dict[str, str] | None] = ContextVar("found", default=None)


_FILTERS = threading.RLock()


def warn(message: str) -> None:
    """Issue a warning that points at the user's own line."""
    collected = _collected.get()
    if collected is not None:
        collected.append(message)
        return
    warnings.warn(message, FactorPricingWarning, stacklevel=users_frame()[1])


def caution(code: str, message: str) -> None:
    """Warn of data that put the numbers in doubt. A model that is being made keeps the message."""
    found = _found.get()
    if found is not None:
        add_caution(found, code, message)
    warn(message)


def add_caution(cautions: dict[str, str], code: str, message: str) -> None:
    """Each message of a code has its own line, and none is repeated."""
    if message not in (earlier := cautions.get(code, "")):
        cautions[code] = f"{earlier}\n{message}".lstrip()


def keeps_cautions(function: Callable[P, T]) -> Callable[P, T]:
    """Gather the messages of `caution` during this call, but not those of such a call within it."""

    @wraps(function)
    def keep(*arguments: P.args, **keywords: P.kwargs) -> T:
        token = _found.set({})
        try:
            return function(*arguments, **keywords)
        finally:
            _found.reset(token)

    return keep


def found_cautions() -> dict[str, str]:
    """The dict that the running call of `keeps_cautions` fills, by code."""
    found = _found.get()
    return {} if found is None else found


def users_frame() -> tuple[FrameType | None, int]:
    """The nearest frame outside this package, and how many of ours lie on the way to it."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS:
        frame, level = frame.f_back, level + 1
    return frame, level


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather our warnings in a list. Unlike ``catch_warnings``, this is safe in threads."""
    messages: list[str] = []
    token, outer = _collected.set(messages), _found.set(None)
    try:
        yield messages
    finally:
        _found.reset(outer)
        _collected.reset(token)


@contextmanager
def silenced(**which: Any) -> Iterator[None]:
    """Ignore another library's warnings. Threads take turns, so each restores its own list."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", **which)
        yield


def listing(items: Iterable[Any], most: int = 6) -> str:
    """Quote the first few items and count the rest."""
    values = list(items)
    shown = ", ".join(repr(str(v)) if isinstance(v, str) else str(v) for v in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def enumeration(items: Iterable[Any], most: int = 3) -> str:
    """`listing` for the middle of a sentence: 'a', 'b' and 'c'."""
    values = list(items)
    if 1 < len(values) <= most:
        return f"{listing(values[:-1])} and {listing(values[-1:])}"
    return listing(values, most)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(word: Any, known: Iterable[Any]) -> str:
    """A sentence offering the closest known name, or nothing."""
    names = {str(name).lower(): str(name) for name in known}
    close = difflib.get_close_matches(str(word).lower(), names, n=1)
    return f" Did you mean {names[close[0]]!r}?" if close else ""
