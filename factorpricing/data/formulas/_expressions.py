"""Evaluate the Python inside one term of a formula, so that what is missing stays missing."""

import ast
import builtins
import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins

from factorpricing._arrays import Array

# These say something true of a missing value, or hand their argument on.
_ABOUT_GAPS = {"isna", "notna", "isnull", "notnull", "isnan", "isfinite", "I", "C", "where"}
_FOR_CATEGORIES = {"C", "isin", "eq", "ne", "map", "startswith", "endswith", "contains"}


def _center(values: Any) -> Any:
    return values - np.nanmean(values, axis=0)


def _standardize(values: Any, ddof: int = 0) -> Any:
    return _center(values) / np.nanstd(values, axis=0, ddof=ddof)


_PATSY = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
# patsy's own transforms turn a whole column to NaN if it has one, as every lag does.
_OURS = _PATSY | {"np": np, "center": _center, "standardize": _standardize, "scale": _standardize}


class Expression:
    """One factor of a patsy term. The caller may lend it functions and constants, not data."""

    def __init__(self, code: str, namespace: Mapping[str, Any]) -> None:
        self.tree = ast.parse(code, mode="eval")
        self.calls = [node for node in ast.walk(self.tree) if isinstance(node, ast.Call)]
        self.variables = {**_OURS, **namespace}
        for name in {call.func.id for call in self.calls if isinstance(call.func, ast.Name)}:
            theirs = self.variables.get(name)
            if name in _OURS and (not callable(theirs) or theirs is _PATSY.get(name)):
                self.variables[name] = _OURS[name]

    @property
    def functions(self) -> set[str]:
        return set(map(_name, self.calls))

    def columns(self, known: Mapping[str, Any]) -> dict[str, bool]:
        """The names that must be columns, and whether each may hold text."""
        nodes = list(ast.walk(self.tree))
        called = {call.func for call in self.calls}
        bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
        holders = [call for call in self.calls if _name(call) in _FOR_CATEGORIES]
        comparisons = [node for node in nodes if isinstance(node, ast.Compare)]
        categories = {inner for outer in (*holders, *comparisons) for inner in ast.walk(outer)}
        names = {}
        for node in nodes:
            if not isinstance(node, ast.Name) or node in called or node.id in bound:
                continue
            value = self.variables.get(node.id, getattr(builtins, node.id, ()))
            lent = node is not self.tree.body and not pd.api.types.is_list_like(value)
            if node.id in known or not lent:
                names[node.id] = node in categories
        return names

    def evaluate(self, columns: Mapping[str, pd.Series], rows: int) -> tuple[Any, Array]:
        """The value, and the rows in which it rests on a yes or no about a missing value.

        ``z > 0`` is False where z is NaN. So each such answer is made True in turn, and then all
        are; a row whose value moves is not known.
        """
        tree = ast.fix_missing_locations(_Watch().visit(copy.deepcopy(self.tree)))
        code = compile(tree, "<formula>", "eval")
        open_questions: set[int] = set()

        def run(answer: Callable[[int], bool] | None) -> Any:
            def watched(number: int, result: Any, *operands: Any) -> Any:
                unknown = _unknown(result, operands, rows)
                if not unknown.any():
                    return result
                open_questions.add(number)
                if answer is None:
                    return result
                return result | unknown if answer(number) else result & ~unknown

            def call(number: int, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
                owner = getattr(function, "__self__", None)
                return watched(number, function(*arguments, **keywords), owner, *arguments)

            hooks = {"_watched_": watched, "_call_": call}
            return eval(code, {**self.variables, **columns, **hooks})

        value = run(None)
        moved = np.zeros(rows, dtype=bool)
        if open_questions:
            answers = [number.__eq__ for number in sorted(open_questions)]
            for answer in [*answers, lambda _: True, lambda _: False]:
                moved |= _differ(value, run(answer))
        return value, moved


def _name(call: ast.Call) -> str:
    if isinstance(call.func, ast.Attribute):
        return call.func.attr
    return call.func.id if isinstance(call.func, ast.Name) else ""


class _Watch(ast.NodeTransformer):
    """Pass each comparison and call through a hook, with a number of its own."""

    def __init__(self) -> None:
        self.number = 0

    def _hook(self, name: str, arguments: list[ast.expr], keywords: list[ast.keyword]) -> ast.Call:
        self.number += 1
        hook = ast.Name(name, ast.Load())
        return ast.Call(hook, [ast.Constant(self.number), *arguments], keywords)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        return self._hook("_watched_", [node, node.left, *node.comparators], [])

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        if _name(node) in _ABOUT_GAPS:
            return node
        return self._hook("_call_", [node.func, *node.args], node.keywords)


def _unknown(result: Any, operands: tuple[Any, ...], rows: int) -> Array:
    """Where a column of yes and no was computed from a missing value."""
    unknown = np.zeros(rows, dtype=bool)
    if _is_column(result, rows) and result.dtype == bool:
        for operand in operands:
            if _is_column(operand, rows):
                unknown |= np.asarray(pd.isna(operand))
    return unknown


def _is_column(value: Any, rows: int) -> bool:
    return isinstance(value, pd.Series | np.ndarray) and value.shape == (rows,)


def unboxed(value: Any) -> Any:
    """The data in what ``C(...)`` returns."""
    return value.data if hasattr(value, "contrast") and hasattr(value, "levels") else value


def _differ(one: Any, two: Any) -> Array:
    one, two = (pd.DataFrame(np.asarray(unboxed(value))) for value in (one, two))
    return np.asarray(((one != two) & (one.notna() | two.notna())).any(axis=1))
