"""Pickles as versioned plain data.

A pickle holds one call of ``factorpricing._restore`` with the format number, the public name of a
class, and builtins and arrays. It mentions no other private name and no pandas internals, so both
can change. A change to what a class stores needs a new `FORMAT` and a migration in `_upgrade`.
"""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

import pandas as pd

from factorpricing._members import hide_class_name
from factorpricing._messages import collect_warnings
from factorpricing.exceptions import DataError

# Format 1 held a time zone as an object. `_decode` takes that or a name, so it needs no migration.
# Format 3 adds the bias correction of `RollingTwoPass`, and a long panel's stamps and dummies.
# Format 4 adds the cautions of panels, summaries and screenings.
# Format 5 adds the marks, the unrounded numbers and the confidence sets of tables.
FORMAT = 5


class Stored:
    """Pickles through `_state` and `_from_state`, which by default use the attributes."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if _is_ours(cls):
            hide_class_name(cls)

    def _state(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def _upgrade(cls, state: dict[str, Any], version: int) -> None:
        """Bring a state that was stored in this format up to date."""

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        instance = cls.__new__(cls)
        vars(instance).update(state)
        return instance

    def __reduce__(self) -> tuple[Any, ...]:
        cls = type(self)
        name = cls.__name__ if _is_ours(cls) else cls  # A user's subclass pickles by reference.
        return _restore, (FORMAT, name, _encode(self._state()))


def _restore(version: int, name: Any, state: dict[str, Any]) -> Any:
    """Every pickle calls this as ``factorpricing._restore``, with these arguments."""
    if version > FORMAT:
        raise DataError(
            f"This pickle has format {version}, but this release of factorpricing reads only up to "
            f"format {FORMAT}. Upgrade factorpricing."
        )
    cls = name
    if isinstance(name, str):
        cls = next((c for c in _subclasses(Stored) if _is_ours(c) and c.__name__ == name), None)
    if cls is None:
        raise DataError(
            f"This pickle comes from a later release, because it holds the unknown class {name}. "
            "Upgrade factorpricing in the same way as you installed it."
        )
    state = _decode(state)
    with collect_warnings():  # They were shown when the object was made.
        cls._upgrade(state, version)
        return cls._from_state(state)


_restore.__module__ = "factorpricing"


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == "factorpricing"


def _subclasses(cls: type[Stored]) -> Iterator[type[Stored]]:
    for child in cls.__subclasses__():
        yield child
        yield from _subclasses(child)


def _encode(value: Any) -> Any:
    """Replace pandas objects by dicts that say what they were."""
    if isinstance(value, dict):
        return {key: _encode(item) for key, item in value.items()}
    if isinstance(value, pd.DataFrame):
        columns = [column.to_numpy() for _, column in value.items()]
        axes = {"rows": _encode(value.index), "columns": _encode(value.columns)}
        return {"__pandas__": "frame", "values": columns, **axes}
    if isinstance(value, pd.Series):
        return {"__pandas__": "series", "values": value.to_numpy(), "rows": _encode(value.index)}
    if not isinstance(value, pd.Index):
        return value
    stored: dict[str, Any] = {"__pandas__": "labels", "names": list(value.names)}
    if isinstance(value, pd.PeriodIndex):
        return stored | {"__pandas__": "periods", "values": value.asi8, "freq": value.freqstr}
    if isinstance(value, pd.DatetimeIndex):
        stamps = (value.tz_convert(None) if value.tz else value).to_numpy()
        return stored | {
            "__pandas__": "dates",
            "values": stamps,
            "freq": value.freqstr,
            "tz": _zone(value.tz),
        }
    return stored | {"values": value.tolist()}


def _zone(tz: datetime.tzinfo | None) -> Any:
    """A zone's name, or its fixed offset. pandas 2 uses pytz, which later ones do not install."""
    if tz is None or type(tz).__module__.startswith("dateutil"):
        return tz
    name = getattr(tz, "key", None) or getattr(tz, "zone", None)
    offset = tz.utcoffset(None)
    return name or (tz if offset is None else datetime.timezone(offset))


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    kind = value.get("__pandas__")
    if kind is None:
        return {key: _decode(item) for key, item in value.items()}
    if kind == "series":
        return pd.Series(value["values"], _decode(value["rows"]))
    if kind == "frame":
        frame = pd.DataFrame(dict(enumerate(value["values"])), index=_decode(value["rows"]))
        return frame.set_axis(_decode(value["columns"]), axis=1)
    if kind == "periods":
        index = pd.PeriodIndex.from_ordinals(value["values"], freq=value["freq"])
    elif kind == "dates":
        index = pd.DatetimeIndex(value["values"])
        index = index.tz_localize("UTC").tz_convert(value["tz"]) if value["tz"] else index
        with suppress(ValueError):  # A custom calendar has no name to be rebuilt from.
            index = pd.DatetimeIndex(index, freq=value["freq"])
    else:
        index = pd.Index(value["values"], tupleize_cols=len(value["names"]) > 1)
    return index.set_names(value["names"])
