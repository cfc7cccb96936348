"""Watch the comparisons, calls and logical operations in a formula while it runs."""

import ast
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.data.formulas._readings import Readings
from factorpricing.data.tables._numbers import is_boolean, to_floats

# These say something true of a missing value, or hand their argument on.
_ABOUT_GAPS = {"isna", "notna", "isnull", "notnull", "isnan", "isfinite", "I", "C", "where"}
ACCESSORS = {"str", "cat", "dt", "values"}
_VALUES = pd.Series | pd.DataFrame | np.ndarray
_MOST_STATES = 20
_LOGIC = ast.BitAnd | ast.BitOr | ast.BitXor


class Hooks:
    """Each comparison, call and logical operation runs through here, with a number of its own."""

    def __init__(self, readings: Readings, rows: int) -> None:
        self.readings, self._rows = readings, rows
        self.answer: Callable[[int], bool | float] | None = None
        self.open_questions: set[int] = set()

    def _watched(self, number: int, result: Any, operands: list[Any]) -> Any:
        unknown = _unknown(result, operands, self._rows)
        if not unknown.any():
            return result
        self.open_questions.add(number)
        if self.answer is None:
            return result
        if np.isnan(answer := self.answer(number)):
            return result + np.where(unknown, np.nan, 0)
        return result | unknown if answer else result & ~unknown

    def compare(self, number: int, comparison: Callable[..., Any], *operands: Any) -> Any:
        return self._watched(number, comparison(*self.readings.compared([*operands])), [*operands])

    def call(
        self, number: int, name: str, find: Callable[[Any], Any], /, *inputs: Any, **keywords: Any
    ) -> Any:
        if name == "groupby" and "level" in keywords:
            raise ValueError("a formula sees no index levels, so group by a column")

        def run(k: int = -1, column: Any = None) -> Any:
            given = [column if j == k else x for j, x in enumerate(inputs)]
            return self.readings.call(name, find, given, keywords)

        if name in _ABOUT_GAPS:
            return run()
        gappy = [k for k, x in enumerate(inputs) if _is_column(x, self._rows) and pd.isna(x).any()]
        result = _around_gaps(partial(run, *gappy), inputs[gappy[0]]) if len(gappy) == 1 else run()
        return self._watched(number, result, [*inputs])

    def truth(self, number: int, value: Any) -> Any:
        """Booleans that have become numbers or objects, as booleans again."""
        if not isinstance(value, pd.Series) or value.dtype.kind not in "fO":
            return value
        numbers = to_floats(value, "data") if is_boolean(value) else value.to_numpy()
        if not (pd.isna(numbers) | (numbers == 0) | (numbers == 1)).all():
            return value
        return self._watched(number, pd.Series(numbers == 1, value.index), [value])

    def accessor(self, _: int, name: str, value: Any) -> Any:
        if name == "values":
            return self.readings.call(name, lambda owner: lambda: owner.values, [value], {})
        written = self.readings.written(value)
        return getattr(written.astype(object) if name == "str" else written, name)


def _around_gaps(run: Callable[[Any], Any], column: Any) -> Any:
    """A function of a column with missing values. Those neither spoil it nor become a state."""
    result, absent = run(column), np.asarray(pd.isna(column))
    if not isinstance(result, _VALUES) or result.shape[:1] != absent.shape or absent.all():
        return result
    if np.asarray(pd.isna(result)).all():  # as after a spline
        padded = np.full(result.shape, np.nan)
        with suppress(ValueError, IndexError):  # It may need all the rows.
            padded[~absent] = run(column[~absent])
        return padded
    if result.ndim > 1 or result.dtype == bool or column.dtype.kind != "f":
        return result
    known, given = pd.Series(result[~absent]), pd.Series(result[absent])
    if not (given.notna().all() and given.nunique() == 1 < known.nunique() <= _MOST_STATES):
        return result
    filled = (known.to_numpy(object) == np.asarray(column)[~absent]).all()  # as by fillna
    if filled or not given.isin(known).all():
        return result
    for value in (np.nanmin(column), np.nanmax(column)):
        other = column.copy()
        other[absent] = value
        if (np.asarray(run(other))[absent] != given.to_numpy()).all():
            return pd.Series(result, getattr(column, "index", None)).mask(absent)
    return result


def name_of(node: ast.AST) -> str:
    """The name of the function that is called, or of the attribute that is taken."""
    node = node.func if isinstance(node, ast.Call) else node
    return node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", "")


class Watch(ast.NodeTransformer):
    """Rewrite an expression so that it calls the methods of `Hooks`."""

    def __init__(self, called: Container[str]) -> None:
        self.number, self._called = 0, called

    def _hook(self, name: str, *arguments: ast.expr) -> ast.Call:
        self.number += 1
        hook = ast.parse(f"_hooks_.{name}", mode="eval").body
        return ast.Call(hook, [ast.Constant(self.number), *arguments], [])

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        operands = [node.left, *node.comparators]
        names: list[ast.expr] = [ast.Name(f"_{k}", ast.Load()) for k in range(len(operands))]
        comparison = _function(names, ast.Compare(names[0], node.ops, names[1:]))
        return self._hook("compare", comparison, *operands)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = name_of(node)
        self.generic_visit(node)
        if name in ("where", "mask") and node.args:
            node.args[0] = self._hook("truth", node.args[0])
        function, stand_in = node.func, ast.Name("_0", ast.Load())
        owner: ast.expr = ast.Constant(None)
        if isinstance(function, ast.Attribute):
            owner, function = function.value, ast.Attribute(stand_in, function.attr, ast.Load())
        elif name in self._called:
            function = ast.Name(f"_call_{name}", ast.Load())
        find = _function([stand_in], function)
        hook = self._hook("call", ast.Constant(name), find, owner, *node.args)
        hook.keywords = node.keywords
        return hook

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        self.generic_visit(node)
        if node.attr not in ACCESSORS:
            return node
        return self._hook("accessor", ast.Constant(node.attr), node.value)

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, _LOGIC):
            node.left, node.right = self._hook("truth", node.left), self._hook("truth", node.right)
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Invert):
            node.operand = self._hook("truth", node.operand)
        return node


def _function(names: Sequence[ast.expr], body: ast.expr) -> ast.expr:
    arguments = ", ".join(map(ast.unparse, names))
    return ast.parse(f"lambda {arguments}: {ast.unparse(body)}", mode="eval").body


def _unknown(result: Any, operands: list[Any], rows: int) -> Array:
    """Where a column of yes and no was computed from a missing value."""
    unknown = np.zeros(rows, dtype=bool)
    if _is_column(result, rows) and result.dtype == bool:
        for operand in operands:
            if _is_column(operand, rows):
                unknown |= np.asarray(pd.isna(operand))
    return unknown


def _is_column(value: Any, rows: int) -> bool:
    return isinstance(value, pd.Series | np.ndarray) and value.shape == (rows,)
