"""The right side of a formula: patsy's terms, on columns that may have awkward names and gaps."""

import ast
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from keyword import iskeyword
from typing import Any

import numpy as np
import pandas as pd
import patsy
from pandas.api.types import infer_dtype

from factorpricing._arrays import Array
from factorpricing._messages import collect_warnings, listing
from factorpricing.data.formulas._behaviour import judge_term
from factorpricing.data.formulas._design import Design, Variable
from factorpricing.data.formulas._expressions import Expression, unboxed
from factorpricing.data.formulas._table import Column, Table
from factorpricing.data.tables._labels import replace_bare
from factorpricing.data.tables._numbers import is_boolean, to_floats
from factorpricing.exceptions import DataError, SpecificationError

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")


class Terms:
    """``constant`` is True for ``1 +``, False for ``0 +`` or ``- 1``, and otherwise None."""

    def __init__(self, right: str, table: Table, namespace: Mapping[str, Any]) -> None:
        self._table, self._namespace = table, namespace
        self._text, self.constant = _take_constant(_quote_awkward_names(right, table), table)
        with self._explained():
            terms = patsy.ModelDesc.from_formula(self._text).rhs_termlist
            self._terms = [[factor.code for factor in term.factors] for term in terms]
            codes = (code for term in self._terms for code in term)
            self.expressions = {code: self._expression(code) for code in codes}
        self.variables: dict[str, Variable] = {}
        self.need_sample: list[str] = []  # the codes that use demean or zscore

    def _expression(self, code: str) -> Expression:
        expression = Expression(code, self._namespace, self._table.transforms)
        if found := expression.foreign_lag({*self._table.labels, *self._table.aliases}):
            theirs, ours = map(self._table.restore, found)
            raise SpecificationError(f"A formula has no {theirs}. For a lag, write {ours}.")
        if "innovations" in expression.unknown_functions:
            raise SpecificationError(
                "A formula has no innovations(x). Compute the innovations first, as in "
                'data["news"] = factorpricing.innovations(data["x"]), and then name that column.'
            )
        return expression

    def design(self, intercept: bool, sample: Array | None = None) -> Design:
        """The value of each variable. It may share memory with the data.

        Call it again with the ``sample`` of rows that the fit uses, if there is a need for that.
        """
        transforms = self._table.transforms
        for code in self.expressions if sample is None else self.need_sample:
            expression, name = self.expressions[code], self._table.restore(code)
            transforms.sample, transforms.need_sample = sample, False
            columns = self._columns(expression)
            self.variables[name] = self._variable(expression, columns)
            if sample is None and transforms.need_sample:
                self.need_sample.append(code)
            if sample is None and columns and not expression.is_elementwise:
                inputs = pd.DataFrame({key: c.usual for key, c in columns.items()}, copy=False)
                trial = partial(self._try, expression, columns)
                judge_term(name, trial, inputs, transforms, expression.hiding)
        terms = [[*map(self._table.restore, term)] for term in self._terms if term or intercept]
        return Design(dict(self.variables), terms, len(self._table.rows))

    def _try(self, expression: Expression, columns: dict[str, Column], rows: Array) -> Variable:
        part = {name: column.changed(lambda x: x.iloc[rows]) for name, column in columns.items()}
        self._table.transforms.idle = True
        try:
            with collect_warnings():
                return self._variable(expression, part)
        finally:
            self._table.transforms.idle = False

    def lagged(self) -> list[str]:
        """The variables that are known a period ahead: they do not need their own row's data."""
        found = []
        for code, expression in self.expressions.items():
            name = self._table.restore(code)
            if expression.calls and len(known := np.flatnonzero(~self.variables[name].missing)):
                with collect_warnings(), suppress(DataError, SpecificationError):
                    if self._ignores_row(expression, self.variables[name], known[-1]):
                        found.append(name)
        return found

    def _ignores_row(self, expression: Expression, variable: Variable, row: int) -> bool:
        """A term that only fills gaps survives a missing value, so other values are tried too."""
        own = np.arange(len(self._table.rows)) == row

        def changed(sign: float, x: pd.Series) -> pd.Series:
            if not sign or x.dtype.kind not in "fiu":
                return x.mask(own)
            return x.astype(float).mask(own, x.mean() + sign * 2 * (x.max() - x.min()))

        for sign in (0, 1, -1):
            columns = self._columns(expression).items()
            other = self._variable(
                expression, {k: c.changed(partial(changed, sign)) for k, c in columns}
            )
            # A mean over all the rows, as in demean(lag(x)), may move every value a little.
            moves = np.abs(other.columns - variable.columns.astype(float))
            usual = np.nanmedian(moves) + 0.01 * np.nanstd(variable.columns)
            if other.missing[row] or moves[:, row].max() > 5 * usual:
                return False
        return True

    def differences(self) -> Iterator[tuple[str, Array, Array]]:
        """For each ``a - b`` that is found in a term: the text of b, and the values of a and b."""
        for expression in self.expressions.values():
            codes, rows = expression.difference(), len(self._table.rows)
            with suppress(SpecificationError, DataError):  # They are not two columns.
                with self._explained(), np.errstate(all="ignore"):
                    parts = (
                        x.evaluate(self._columns(x), rows) for x in map(self._expression, codes)
                    )
                    first, second = (np.asarray(value, float) for value, _ in parts)
                if first.shape == (rows,):
                    yield self._table.restore(codes[1]), first, second

    def _columns(self, expression: Expression) -> dict[str, Column]:
        table, dummies = self._table, "C" in expression.called
        wanted = expression.columns(table.labels)
        return {name: table.column(name, labels, dummies) for name, labels in wanted.items()}

    def _variable(self, expression: Expression, columns: dict[str, Column]) -> Variable:
        rows = next((column.usual.index for column in columns.values()), self._table.rows)
        whole = {name: c for name, c in columns.items() if c.usual.dtype.kind in "iu"}
        with self._explained(), np.errstate(all="ignore"):  # The panel names any NaN or inf.
            value, unknown = expression.evaluate(columns, len(rows))
            if whole and (len(expression.calls) > 1 or ast.BinOp in map(type, expression.nodes)):
                floats = {name: Column(c.usual.astype(float)) for name, c in whole.items()}
                with suppress(TypeError):  # Whole numbers give better labels, but can overflow.
                    other = expression.evaluate(columns | floats, len(rows))[0]
                    one, two = (np.asarray(unboxed(x)) for x in (value, other))
                    value = other if one.dtype.kind in "biu" and (one != two).any() else value
            _require_rows(unboxed(value), rows)
            return _variable(value, unknown)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (DataError, SpecificationError):
            raise
        except Exception as error:  # A formula can call anything.
            cause = error.message if isinstance(error, patsy.PatsyError) else repr(error)
            restore = self._table.restore
            raise SpecificationError(
                f"Cannot evaluate {restore(self._text).strip()!r} in the formula: {restore(cause)}."
            ) from error


def _variable(value: Any, unknown: Array) -> Variable:
    """Numbers stay numbers. Text, booleans, categories and ``C(...)`` become groups."""
    data = unboxed(value)
    data = data if hasattr(data, "dtype") else np.asarray(data)
    if not hasattr(value, "contrast") and data.dtype == object and infer_dtype(data) in _NUMBERS:
        data = to_floats(pd.Series(data), "data")
    if not hasattr(value, "contrast") and data.dtype.kind in "fiu":
        numbers = np.asarray(data, dtype=float)
        return Variable(np.where(unknown, np.nan, numbers.T).T if unknown.any() else numbers)
    column, wanted = pd.Series(data), getattr(value, "levels", None)
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, levels = column.cat.codes.to_numpy(), column.cat.categories
    elif is_boolean(column):
        codes, levels = np.nan_to_num(to_floats(column, "data"), nan=-1), pd.Index([False, True])
    else:
        codes, levels = pd.factorize(column, sort=True)
        if not hasattr(value, "contrast") and len(levels) > 12:
            numeric = pd.to_numeric(levels.astype(str), errors="coerce").notna()
            if 0.8 < numeric.mean() < 1:  # These are numbers with mistakes, which this names.
                to_floats(column, "data")
    codes, names = codes.astype(np.min_scalar_type(-len(levels) - 1)), levels.tolist()
    if wanted is not None:
        names = list(wanted)
        positions = np.r_[pd.Index(names, dtype=object).get_indexer(levels.astype(object)), -1]
        if (stray := (positions[codes] < 0) & (codes >= 0)).any():
            raise ValueError(f"{levels[codes[stray.argmax()]]!r} is not among levels={wanted}")
        codes = positions[codes]
    return Variable(np.where(unknown, -1, codes), names, getattr(value, "contrast", None))


def _require_rows(value: Any, rows: pd.Index) -> None:
    labelled = isinstance(value, pd.Series | pd.DataFrame)
    if np.shape(value)[:1] != (len(rows),) or (labelled and not value.index.equals(rows)):
        raise SpecificationError(
            "A function in the formula must keep one row for each date, but it dropped or "
            "reordered rows. Compute the column in your data first, and then use its name."
        )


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

    names = [
        name
        for name in table.labels  # Python would change a name such as one with a micro sign.
        if not (name.isidentifier() and unicodedata.is_normalized("NFKC", name)) or iskeyword(name)
    ]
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
            f"Cannot read {table.restore(right).strip()!r} in the formula: {error.message}. Check "
            "that each operator has a name on both sides, and that each bracket is closed."
        ) from error
    if len(set(said)) > 1:
        raise SpecificationError(
            'The formula both adds and removes the constant. Keep either "1 +" or "0 +".'
        )
    return f"{right} + 1" if False in said else right, said[0] if said else None


def _is_arithmetic(node: Any) -> bool:
    """Whether this is ``a / b``, ``a ** 2`` or ``a * a``, which patsy would read as terms."""
    leaves = [child.token.extra for child in node.args if child.type == "PYTHON_EXPR"]
    repeated = node.type in ("*", ":") and len(leaves) == 2 and leaves[0] == leaves[1]
    return node.type == "/" or repeated or (node.type == "**" and bool(leaves))
