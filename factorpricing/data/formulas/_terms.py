"""The right side of a formula: patsy's terms, on columns that may have awkward names and gaps."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from keyword import iskeyword
from typing import Any

import numpy as np
import pandas as pd
import patsy

from factorpricing._arrays import Array
from factorpricing._messages import listing, suggestion
from factorpricing.data.formulas._expressions import Expression, unboxed
from factorpricing.data.tables._labels import plain, replace_bare, replace_quoted, require_distinct
from factorpricing.data.tables._libraries import to_pandas
from factorpricing.data.tables._numbers import to_floats
from factorpricing.exceptions import DataError, SpecificationError


def read_data(data: Any, row: str) -> pd.DataFrame:
    data = to_pandas(data, "data")
    if not isinstance(data, pd.DataFrame) or data.empty:
        raise DataError(f"data must be a DataFrame with one row per {row}, and not empty.")
    require_distinct(data.columns, "data")
    return data


class Table:
    """The user's data, with stand-in identifiers for awkward names.

    ``order`` is the order in which a formula sees the rows, if it is not their own. With
    ``own_types``, a categorical column gives dummies, and integers in ``C(k)`` keep their labels.
    """

    def __init__(
        self, frame: pd.DataFrame, order: Array | None = None, own_types: bool = False
    ) -> None:
        self.own_types = own_types
        self.frame, self.order = frame, order
        self.rows = frame.index if order is None else frame.index[order]
        self.labels = {plain(label): label for label in frame.columns}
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

    def series(self, name: str, categories: bool = False) -> pd.Series:
        """One column as floats or, if ``categories`` are allowed and it has text, as it is."""
        column = self.frame[self.label(name)]
        integers = categories and isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu"
        if self.own_types and (integers or isinstance(column.dtype, pd.CategoricalDtype)):
            return column
        try:
            column = pd.Series(
                to_floats(column, "data"), column.index, name=column.name, copy=False
            )
        except DataError:
            if not categories or _mostly_numbers(column):
                raise
            if not isinstance(column.dtype, pd.CategoricalDtype):
                column = column.astype(object).where(column.notna(), np.nan)
        return column if self.order is None else column.iloc[self.order]


def _mostly_numbers(column: pd.Series) -> bool:
    """Many numbers and a few words are numbers with mistakes, and no categories."""
    distinct = pd.Series(column.dropna().unique()).astype(str)
    return len(distinct) > 12 and pd.to_numeric(distinct, errors="coerce").notna().mean() > 0.8


class Terms:
    """``constant`` is True for ``1 +``, False for ``0 +`` or ``- 1``, and otherwise None."""

    def __init__(self, right: str, table: Table, namespace: Mapping[str, Any]) -> None:
        self._table = table
        self._text, self.constant = _take_constant(_quote_awkward_names(right, table), table)
        with self._explained():
            terms = patsy.ModelDesc.from_formula(self._text).rhs_termlist
            self._terms = [[factor.code for factor in term.factors] for term in terms]
            codes = (code for term in self._terms for code in term)
            self.expressions = {code: Expression(code, namespace) for code in codes}

    def columns(self, intercept: bool) -> dict[str, Array]:
        """The design, with NaN where a term is not known. It may share memory with the data."""
        table, rows = self._table, self._table.rows
        values, unknown = {}, np.zeros(len(rows), dtype=bool)
        for code, expression in self.expressions.items():
            wanted = expression.columns(table.labels)
            columns = {name: table.series(name, text) for name, text in wanted.items()}
            with self._explained(), np.errstate(all="ignore"):  # The panel names any NaN or inf.
                values[code], undecided = expression.evaluate(columns, len(rows))
            _require_rows(unboxed(values[code]), rows)
            unknown |= undecided
        terms = [term for term in self._terms if term or intercept]
        numeric = all(isinstance(v, pd.Series) and v.dtype == float for v in values.values())
        if numeric and not unknown.any():  # patsy would only copy them, which is slow.
            return {
                table.restore(":".join(term) or "Intercept"): _product(
                    [values[code] for code in term], len(rows)
                )
                for term in sorted(terms, key=bool)
            }
        gaps = _Gaps()
        with self._explained():
            model = patsy.ModelDesc(
                [], [patsy.Term(map(patsy.LookupFactor, term)) for term in terms]
            )
            design = patsy.dmatrix(model, values, NA_action=gaps)
        matrix = np.asarray(design)
        matrix[unknown | gaps.rows] = np.nan
        return dict(zip(map(table.restore, design.design_info.column_names), matrix.T, strict=True))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # A formula can call anything.
            cause = error.message if isinstance(error, patsy.PatsyError) else repr(error)
            restore = self._table.restore
            raise SpecificationError(
                f"Cannot evaluate {restore(self._text).strip()!r} in the formula: {restore(cause)}."
            ) from error


class _Gaps(patsy.NAAction):
    """Keeps every row. A missing category stands in as the first, and its row is noted."""

    rows: Any = False

    def is_numerical_NA(self, values: Array) -> Array:
        return np.zeros(len(values), dtype=bool)

    def handle_NA(
        self, values: list[Array], is_NAs: list[Array], origins: list[Any]
    ) -> list[Array]:
        for position, missing in enumerate(is_NAs):
            if missing.any():
                values[position] = np.where(missing, 0, values[position])
                self.rows = self.rows | missing
        return values


def _product(columns: list[pd.Series], rows: int) -> Array:
    if not columns:
        return np.broadcast_to(1.0, rows)
    return reduce(np.multiply, (column.to_numpy() for column in columns))


def _require_rows(value: Any, rows: pd.Index) -> None:
    labelled = isinstance(value, pd.Series | pd.DataFrame)
    if np.shape(value)[:1] != (len(rows),) or (labelled and not value.index.equals(rows)):
        raise SpecificationError("A function in the formula must keep one row for each date.")


def _quote_awkward_names(right: str, table: Table) -> str:
    """Read a bare ``Mkt-RF`` or ``10001`` as the column of that name."""

    def alias(name: str) -> str:
        parts = re.findall(r"[\w.]+", name)
        if len(parts) > 1 and all(part in table.labels for part in parts):
            raise SpecificationError(
                f"{name} could be the column of that name or a calculation from {listing(parts)}. "
                f"Write `{name}` for the column, or put spaces around the sign inside I(...)."
            )
        return table.alias(name)

    names = [name for name in table.labels if not name.isidentifier() or iskeyword(name)]
    numbers = {name for name in names if re.fullmatch(r"[-+\d.]+", name)}
    right = replace_bare(right, set(names) - numbers, alias)

    def number(match: re.Match[str]) -> str:
        """A number is a column only as a term of its own; 0 and 1 always mean the constant."""
        before = right[: match.start()]
        inside = sum(map(before.count, "([")) > sum(map(before.count, ")]"))
        term = (
            match[0] in numbers - {"0", "1"} and not inside and not before.rstrip().endswith("**")
        )
        return table.alias(match[0]) if term else match[0]

    return re.sub(r"(?<![\w.])\d+(?![\w.])", number, right)


def _take_constant(right: str, table: Table) -> tuple[str, bool | None]:
    """Remove ``1 +``, ``0 +`` or ``- 1``, and refuse what only looks like arithmetic."""
    said: list[bool] = []

    def visit(node: Any) -> None:
        if node.type in ("ONE", "ZERO"):
            said.append(node.type == "ONE")
        elif node.type == "-":
            if node.args[-1].type != "ONE":
                text = table.restore(node.origin.relevant_code())
                raise SpecificationError(
                    f"In a formula, {text!r} would remove a term, not subtract it. Write I(a - b) "
                    "for a difference, or backticks around a column name such as `Mkt-RF`."
                )
            said.append(False)
        elif _is_arithmetic(node):
            text = table.restore(node.origin.relevant_code())
            raise SpecificationError(
                f"In a formula, {text!r} combines terms and does no arithmetic. Write I({text})."
            )
        for child in node.args[:-1] if node.type in ("-", "**") else node.args:
            visit(child)

    try:
        visit(patsy.parse_formula.parse_formula(right))
    except patsy.PatsyError as error:
        raise SpecificationError(
            f"Cannot read {table.restore(right).strip()!r} in the formula: {error.message}."
        ) from error
    if len(set(said)) > 1:
        raise SpecificationError("The formula both adds and removes the constant. Keep one.")
    return f"{right} + 1" if False in said else right, said[0] if said else None


def _is_arithmetic(node: Any) -> bool:
    """Whether this is ``a / b``, ``a ** 2`` or ``a * a``, which patsy would read as terms."""
    leaves = [child.token.extra for child in node.args if child.type == "PYTHON_EXPR"]
    repeated = node.type in ("*", ":") and len(leaves) == 2 and leaves[0] == leaves[1]
    return node.type == "/" or repeated or (node.type == "**" and bool(leaves))
