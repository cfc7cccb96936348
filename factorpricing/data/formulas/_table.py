"""The user's data as a formula sees them: columns found by name, with their real types."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import listing, suggestion
from factorpricing.data.formulas._transforms import Transforms
from factorpricing.data.tables._labels import plain, replace_quoted, require_distinct
from factorpricing.data.tables._libraries import to_pandas
from factorpricing.data.tables._numbers import has_numbers, is_boolean, to_floats
from factorpricing.exceptions import DataError, SpecificationError


class Column(NamedTuple):
    """Text such as "40", booleans and numbered categories can be read in two ways."""

    usual: pd.Series  # numbers, if the column can be read as numbers
    written: pd.Series | None = None  # its own type, if that is different

    def changed(self, change: Callable[[pd.Series], pd.Series]) -> "Column":
        return Column(change(self.usual), None if self.written is None else change(self.written))


def read_data(data: Any, row: str) -> pd.DataFrame:
    data = to_pandas(data, "data")
    if not isinstance(data, pd.DataFrame) or data.empty:
        raise DataError(f"data must be a DataFrame with one row per {row}, and must not be empty.")
    require_distinct(data.columns, "data")
    return data


class Table:
    """The user's data, with stand-in identifiers for awkward names.

    ``order`` is the order in which a formula sees the rows, if it is not their own. ``long`` is
    given for long data, where the dummies of ``C(k)`` are labelled 20 and not 20.0.
    """

    def __init__(
        self, frame: pd.DataFrame, order: Array | None = None, long: Transforms | None = None
    ) -> None:
        self.frame, self.order, self._integer_labels = frame, order, long is not None
        self.rows = frame.index if order is None else frame.index[order]
        self.transforms = long or Transforms(self.rows, self.rows, np.arange(len(frame)))
        self.labels = {plain(label): label for label in frame.columns.tolist()}
        self.aliases: dict[str, str] = {}
        self._identifiers: dict[str, str] = {}
        self.used: set[str] = set()

    def alias(self, name: str) -> str:
        identifier = self._identifiers.setdefault(name, f"_column{len(self._identifiers)}_")
        self.aliases[identifier] = name
        return identifier

    def sides(self, formula: str) -> list[str]:
        """Split at each ``~`` outside brackets, with stand-ins for quoted names."""
        text = replace_quoted(formula, self.alias)
        sides, depth, start = [], 0, 0
        for mark in re.finditer(r"[~()]", text):
            depth += {"(": 1, ")": -1, "~": 0}[mark[0]]
            if mark[0] == "~" and depth == 0:
                sides.append(text[start : mark.start()])
                start = mark.end()
        return [*sides, text[start:]]

    def restore(self, text: str) -> str:
        return re.sub(r"_column\d+_", lambda match: self.aliases.get(match[0], match[0]), text)

    def label(self, name: Any) -> Any:
        key = plain(self.aliases.get(name, name))
        if key not in self.labels:
            raise SpecificationError(
                f"{key!r} is not a column of data.{suggestion(key, self.labels)} The columns are "
                f"{listing(self.labels, 12)}. Put names with spaces or signs in backticks."
            )
        self.used.add(key)
        return self.labels[key]

    def numbers(self, name: str) -> pd.Series:
        column = self._in_order(name)
        return pd.Series(to_floats(column, "data"), column.index, name=column.name, copy=False)

    def column(self, name: str, as_labels: bool, in_dummies: bool) -> Column:
        """``as_labels`` says that the formula compares the values, or makes groups of them."""
        column = self._in_order(name)
        dtype = column.dtype
        integers = in_dummies and isinstance(dtype, np.dtype) and dtype.kind in "iu"
        if dtype == np.float64 or (integers and self._integer_labels):
            return Column(column)
        categories = isinstance(dtype, pd.CategoricalDtype)
        dates = dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype)
        try:
            numbers = self.numbers(name)
        except DataError:
            # Words among numbers are mistakes, unless the formula takes the values as labels.
            if not (as_labels or categories) and (dates or has_numbers(column)):
                raise
            plain_text = not (categories or dates)
            return Column(column.astype(object).where(column.notna()) if plain_text else column)
        if categories:
            return Column(numbers, column)
        if is_boolean(column) or pd.api.types.infer_dtype(column.dropna()) == "string":
            return Column(numbers, column.astype(object).where(numbers.notna()))
        return Column(numbers)

    def _in_order(self, name: str) -> pd.Series:
        column = self.frame[self.label(name)]
        return column if self.order is None else column.iloc[self.order]
