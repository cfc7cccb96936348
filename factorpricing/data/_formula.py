"""Formulas: the left side picks the returns, and patsy evaluates the right side."""

import ast
import builtins
import re
from collections.abc import Mapping
from dataclasses import dataclass
from keyword import iskeyword
from typing import Any

import numpy as np
import pandas as pd
import patsy

from factorpricing._messages import listing, suggestion, warn
from factorpricing.data._calendar import time_order
from factorpricing.data._foreign import to_pandas
from factorpricing.data._frames import has_numbers, index_by_date, to_floats
from factorpricing.data._labels import plain, replace_bare, replace_quoted, require_distinct
from factorpricing.data._long_form import refuse_long
from factorpricing.data._slips import factors_as_assets, known_factors
from factorpricing.exceptions import DataError, SpecificationError


@dataclass(frozen=True)
class Inputs:
    """What a formula asks for. ``constant`` is None if it does not say."""

    portfolios: Any
    factors: pd.DataFrame
    excess_of: Any
    constant: bool | None


def evaluate(
    formula: str, data: Any, portfolios: Any, excess_of: Any, namespace: Mapping[str, Any]
) -> Inputs:
    if not isinstance(formula, str):
        raise SpecificationError('The formula comes first, as text: "a + b + c ~ f1 + f2".')
    table = _Table(data)
    portfolios, excess_of = to_pandas(portfolios, "portfolios"), to_pandas(excess_of, "excess_of")
    left, _, right = replace_quoted(formula, table.alias).rpartition("~")
    if "~" in left or not right.strip() or bool(left.strip()) == (portfolios is not None):
        raise SpecificationError(
            f'Cannot read the formula {formula!r}. Write either "a + b + c ~ f1 + f2", or '
            '"f1 + f2" together with portfolios=.'
        )
    factors, constant = _right_side(right, table, namespace)
    if isinstance(excess_of, str):
        excess_of = table.series(excess_of)
    elif isinstance(excess_of, pd.Series | pd.DataFrame):  # A dot must not make it an asset.
        table.used.update(map(plain, pd.DataFrame(excess_of).columns))
    if portfolios is None:
        portfolios = _left_side(left, table)
    elif isinstance(portfolios, list | tuple | pd.Index) and np.ndim(portfolios) == 1:
        portfolios = table.frame[[table.label(name) for name in portfolios]]
    return Inputs(table.dated(portfolios), factors, table.dated(excess_of), constant)


class _Table:
    """The user's data in their own row order, with stand-in identifiers for awkward names."""

    def __init__(self, data: Any) -> None:
        data = to_pandas(data, "data")
        if not isinstance(data, pd.DataFrame) or data.empty:
            raise DataError("data must be a DataFrame with one row per date, and not empty.")
        require_distinct(data.columns, "data")
        refuse_long(data, "data")
        self.original_rows = data.index
        self.frame = index_by_date(data, "data")
        self.order = time_order(self.frame.index, "data")
        self.labels = {plain(label): label for label in self.frame.columns}
        self.aliases: dict[str, str] = {}
        self.used: set[str] = set()

    def alias(self, name: str) -> str:
        identifier = f"_column{len(self.aliases)}_"
        known = {typed: alias for alias, typed in self.aliases.items()}
        self.aliases.setdefault(known.get(name, identifier), name)
        return known.get(name, identifier)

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

    def series(self, name: str) -> pd.Series:
        """One column as floats, sorted by date."""
        column = self.frame[self.label(name)]
        floats = pd.Series(to_floats(column, "data"), index=column.index, name=column.name)
        return floats if self.order is None else floats.iloc[self.order]

    def dated(self, values: Any) -> Any:
        """Give an array, or a selection from the data, the dates of the rows beside it."""
        rows = self.frame.index
        if isinstance(values, np.ndarray) and values.ndim in (1, 2) and len(values) == len(rows):
            return pd.DataFrame(values, index=rows).add_prefix("portfolio.")
        if isinstance(values, pd.DataFrame):
            values = index_by_date(values, "portfolios")  # Its own dates come first.
        if isinstance(values, pd.DataFrame | pd.Series) and values.index.equals(self.original_rows):
            return values.set_axis(rows)
        return values


def _left_side(left: str, table: _Table) -> pd.DataFrame:
    """Resolved here, because patsy cannot parse a sum of more than a few hundred terms."""
    terms = [term.strip() for term in left.split("+")]
    for term in terms:
        if term not in table.labels and re.search(r"[-*/()]", term):
            raise SpecificationError(
                f"The left side takes column names joined by +, or a dot, but has "
                f'{table.restore(term)!r}. To subtract a rate, pass excess_of="RF"; compute '
                "anything else in data first."
            )
    labels = [table.label(term) for term in terms if term != "."]
    if "." in terms:
        floats = {plain(name) for name, dtype in table.frame.dtypes.items() if dtype.kind in "fiu"}
        labels += [
            label
            for key, label in table.labels.items()
            if key not in table.used and (key in floats or has_numbers(table.frame[label]))
        ]
        suspects = [label for label in known_factors(labels) if plain(label) not in terms]
        # With the rate among them, the panel gives this warning.
        if suspects and "rf" not in (plain(label).lower() for label in suspects):
            warn(factors_as_assets("The dot in the formula", suspects))
    return table.frame[labels]


def _right_side(
    right: str, table: _Table, namespace: Mapping[str, Any]
) -> tuple[pd.DataFrame, bool | None]:
    right, constant = _take_constant(_quote_awkward_names(right, table), table)
    variables = {"np": np, **namespace, **_TRANSFORMS}
    try:
        terms = patsy.ModelDesc.from_formula(right).rhs_termlist
        codes = [factor.code for term in terms for factor in term.factors]
        columns = {name: table.series(name) for name in _columns_in(codes, table, variables)}
        if not columns:
            raise SpecificationError("The right side of the formula names no factor. Add one.")
        with np.errstate(all="ignore"):  # The panel names any NaN or inf that results.
            design = patsy.dmatrix(
                patsy.ModelDesc([], terms),
                columns,
                patsy.EvalEnvironment([variables]),
                NA_action=patsy.NAAction(NA_types=[]),
                return_type="dataframe",
            )
    except (patsy.PatsyError, SyntaxError) as error:
        cause = table.restore(str(getattr(error, "message", error)))
        raise SpecificationError(
            f"Cannot evaluate {table.restore(right).strip()!r} in the formula: {cause}."
        ) from error
    if not design.index.equals(next(iter(columns.values())).index):
        raise SpecificationError("A function in the formula must keep one row for each date.")
    return design.iloc[:, 1:].rename(columns=table.restore), constant


def _quote_awkward_names(right: str, table: _Table) -> str:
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


def _take_constant(right: str, table: _Table) -> tuple[str, bool | None]:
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


def _columns_in(codes: list[str], table: _Table, variables: Mapping[str, Any]) -> list[str]:
    """The columns that the code reads. The caller may lend functions and constants, not data."""
    names = []
    for code in codes:
        tree = ast.parse(code, mode="eval")
        nodes = list(ast.walk(tree))
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
        for node in nodes:
            if not isinstance(node, ast.Name) or node in called or node.id in bound:
                continue
            value = variables.get(node.id, getattr(builtins, node.id, ()))
            lent = node is not tree.body and not pd.api.types.is_list_like(value)
            if node.id in table.labels or not lent:
                names.append(node.id)
    return list(dict.fromkeys(names))


def _center(values: Any) -> Any:
    return values - np.nanmean(values, axis=0)


def _standardize(values: Any, ddof: int = 0) -> Any:
    return _center(values) / np.nanstd(values, axis=0, ddof=ddof)


# patsy's own versions turn a whole column to NaN if it has one, as every lag does.
_TRANSFORMS = {"center": _center, "standardize": _standardize, "scale": _standardize}
