"""Choose, for each operation in a formula, between a column's numbers and its text."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from factorpricing._messages import caution
from factorpricing.data.formulas._table import Column
from factorpricing.data.tables._numbers import has_numbers, to_floats
from factorpricing.exceptions import DataError

# These match a column against values, so the values say which reading is meant.
COMPARING = {"isin", "eq", "ne", "lt", "le", "gt", "ge", "between", "equal", "not_equal"}
MATCHING = {*COMPARING, "map", "replace", "fillna", "astype", "where", "mask"}
GROUPING = {"C", "groupby", "Categorical", "factorize"}


class Readings:
    """A formula gets each column as numbers if it can be read so. Text is there on request."""

    def __init__(self, columns: Iterable[Column]) -> None:
        self._columns = {id(c.usual): c for c in columns if c.written is not None}

    def written(self, value: Any) -> Any:
        return self._columns[id(value)].written if id(value) in self._columns else value

    def compared(self, operands: list[Any]) -> list[Any]:
        """Text meets text, and numbers meet numbers. Otherwise no value would ever be equal."""
        if not any(map(_is_text, operands)):
            return operands
        operands = list(map(self.written, operands))
        for number in filter(_is_number, operands):
            text = next(filter(_is_text, operands))
            if isinstance(text, pd.Series) and has_numbers(text):
                to_floats(text, "data")  # This names the cell that is not a number.
            raise DataError(
                f"The formula compares numbers ({_name(number)}) with text ({_name(text)}), and a "
                "number never equals a text. Write both as numbers, or both as text in quotes."
            )
        return operands

    def call(
        self, name: str, find: Callable[[Any], Any], inputs: list[Any], keywords: dict[str, Any]
    ) -> Any:
        """Call a function. ``inputs`` are its owner and its arguments; ``find`` takes the owner."""

        def run(values: Iterable[Any]) -> Any:
            owner, *arguments = values
            return find(owner)(*arguments, **keywords)

        as_written = list(map(self.written, inputs))
        if name in COMPARING:
            return run(self.compared(inputs))
        if not any(id(value) in self._columns for value in inputs):
            return run(inputs)
        if name == "C":
            return run(
                [None, self._levels(inputs[1], [*inputs[2:], *keywords.values()]), *inputs[2:]]
            )
        if name in GROUPING:
            return run([inputs[0], *as_written[1:]])
        if name in MATCHING and any(map(_is_text, inputs)) and _asks_for_text(name, inputs):
            return run(as_written)
        if name in ("shift", "lag", "to_numpy", "asarray", "array", "values"):
            moved = Column(run(inputs), run(as_written))
            self._columns[id(moved.usual)] = moved
            return moved.usual
        if any(map(_is_users, [find(inputs[0]), *inputs[1:]])):
            return _either(name, lambda: run(inputs), lambda: run(as_written))
        return run(inputs)

    def _levels(self, numbers: Any, options: list[Any]) -> Any:
        """The groups of ``C(...)``: labelled as written, and in the order of their numbers."""
        written = self.written(numbers)
        if infer_dtype(written) != "string":
            return written
        codes, texts = pd.factorize(written)
        values = to_floats(pd.Series(texts), "data")
        by_number = any(_is_number(getattr(x, "reference", getattr(x, "omit", x))) for x in options)
        if by_number and len(set(values)) == len(texts):  # As in C(code, Treatment(20)).
            return numbers
        groups = pd.Categorical.from_codes(codes, texts)
        return pd.Series(
            groups.reorder_categories(texts[np.lexsort((texts, values))]), numbers.index
        )


def _either(name: str, on_numbers: Callable[[], Any], on_text: Callable[[], Any]) -> Any:
    """The user's own function cannot be asked what it wants, so it is tried with both."""
    try:
        result = on_numbers()
    except Exception:
        return on_text()
    with suppress(Exception):  # Text that the function cannot take was not meant.
        other = on_text()
        if len(pd.unique(np.ravel(result))) == 1:
            return other
        if other.dtype == bool and 0 < other.sum() < len(other) and (other != result).any():
            caution(
                "formula",
                f"{name}() in the formula gets a column of text as numbers, and would answer "
                "differently for the text. Write column.astype(str) to pass the text, or "
                "column.astype(float) to pass the numbers.",
            )
    return result


def _asks_for_text(name: str, inputs: list[Any]) -> bool:
    return name != "astype" or inputs[1] in (str, object, "str", "string", "object", "category")


def _is_users(value: Any) -> bool:
    package = str(getattr(value, "__module__", "numpy")).partition(".")[0]
    return callable(value) and package not in (
        "numpy",
        "pandas",
        "patsy",
        "builtins",
        "scipy",
        __package__.partition(".")[0],
    )


def _kind(value: Any) -> str:
    """What a value, a column, a list or the keys of a mapping hold."""
    if isinstance(value, Mapping | set | frozenset | tuple | range):
        value = list(value)
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        value = value.dtype.categories
    if isinstance(value, str | Number):
        value = [value]
    return infer_dtype(value) if isinstance(value, list | pd.Series | pd.Index | np.ndarray) else ""


def _is_text(value: Any) -> bool:
    return value is str or value is object or _kind(value) == "string"


def _is_number(value: Any) -> bool:
    return _kind(value) in ("integer", "floating", "mixed-integer-float", "boolean")


def _name(value: Any) -> str:
    return f"the column {value.name!r}" if isinstance(value, pd.Series) else f"{value!r:.60}"
