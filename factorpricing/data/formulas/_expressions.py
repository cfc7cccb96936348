"""Evaluate the Python inside one term of a formula, so that what is missing stays missing."""

import ast
import builtins
import copy
import re
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins

from factorpricing._arrays import Array
from factorpricing._messages import collect_warnings
from factorpricing.data.formulas._operations import ACCESSORS, Hooks, Watch, name_of
from factorpricing.data.formulas._readings import GROUPING, MATCHING, Readings
from factorpricing.data.formulas._table import Column
from factorpricing.data.formulas._transforms import Transforms


def _center(values: Any) -> Any:
    return values - np.nanmean(values, axis=0)


def _standardize(values: Any, center: bool = True, rescale: bool = True, ddof: int = 0) -> Any:
    deviation = np.nanstd(values, axis=0, ddof=ddof) if rescale else 1
    return (_center(values) if center else values) / deviation


_PATSY = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
# patsy's own transforms turn a whole column to NaN if it has one, as every lag does.
_OURS = _PATSY | {"np": np, "center": _center, "standardize": _standardize, "scale": _standardize}


_TRANSFORMS = ("lag", "demean", "zscore")


class _GroupsOutside(ast.NodeTransformer):
    """``lag(C(g))`` means ``C(lag(g))``."""

    def visit_Call(self, node: ast.Call) -> ast.Call:
        self.generic_visit(node)
        inner = node.args[0] if name_of(node) == "lag" and node.args else None
        if isinstance(inner, ast.Call) and name_of(inner) == "C" and inner.args:
            node.args[0], inner.args[0] = inner.args[0], node
            return inner
        return node


class Expression:
    """One factor of a patsy term. The caller may lend it functions and constants, not data."""

    def __init__(self, code: str, namespace: Mapping[str, Any], transforms: Transforms) -> None:
        self.tree = ast.fix_missing_locations(_GroupsOutside().visit(ast.parse(code, mode="eval")))
        self.nodes = list(ast.walk(self.tree))
        self.calls = [node for node in self.nodes if isinstance(node, ast.Call)]
        ours = _OURS | {name: getattr(transforms, name) for name in _TRANSFORMS}
        self.variables = {**ours, **namespace}
        # A column or a number may have the name of a function, so the functions are kept apart.
        self.called = {}
        for name in {call.func.id for call in self.calls if isinstance(call.func, ast.Name)}:
            theirs = self.variables.get(name)
            if callable(theirs) and theirs is not _PATSY.get(name):
                self.called[name] = theirs
            elif name in ours or hasattr(builtins, name):
                self.called[name] = ours.get(name) or getattr(builtins, name)

    @property
    def hiding(self) -> str:
        """Advice, if the term calls a function of the user's that has the name of one of ours."""
        for name in _TRANSFORMS:
            owner = getattr(self.called.get(name), "__self__", None)
            if name in self.called and not isinstance(owner, Transforms):
                return (
                    f"Your own function {name} hides the formula's {name}, which knows the dates. "
                    f"Import your function under another name, or run: del {name}"
                )
        return ""

    @property
    def unknown_functions(self) -> set[str]:
        names = {call.func.id for call in self.calls if isinstance(call.func, ast.Name)}
        return names - set(self.called)

    def foreign_lag(self, columns: Container[str]) -> tuple[str, str] | None:
        """Stata's ``L2.x`` or EViews' ``x(-2)``, and the same in our words."""
        for node in self.nodes:
            text = ast.unparse(node) if isinstance(node, ast.Attribute | ast.Call) else ""
            found = re.fullmatch(r"([Ll])\(?(\d*)\)?\.(\w+)", text)
            if found and found[1] + found[2] not in columns and found[3] in columns:
                return text, f"lag({found[3]}, {found[2] or 1})"
            found = re.fullmatch(r"(\w+)\(-(\d+)\)", text)
            if found and found[1] in columns and found[1] not in self.called:
                return text, f"lag({found[1]}, {found[2]})"
        return None

    @property
    def is_elementwise(self) -> bool:
        """Whether each value plainly needs only its own row, apart from our own functions."""

        def plain(call: ast.Call) -> bool:
            function = self.called.get(getattr(call.func, "id", ""))
            if isinstance(call.func, ast.Attribute) and isinstance(call.func.value, ast.Name):
                function = getattr(self.variables.get(call.func.value.id), call.func.attr, None)
            ours = isinstance(getattr(function, "__self__", None), Transforms)
            return ours or isinstance(function, np.ufunc) or function in (_PATSY["I"], _PATSY["C"])

        return all(map(plain, self.calls))

    def difference(self) -> list[str]:
        """The code on either side of the first subtraction, if there is one."""
        for node in self.nodes:
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub):
                return [ast.unparse(node.left), ast.unparse(node.right)]
        return []

    def columns(self, known: Mapping[str, Any]) -> dict[str, bool]:
        """The names that must be columns, and whether the values of each serve as labels."""
        called = {call.func for call in self.calls}
        bound = {node.arg for node in self.nodes if isinstance(node, ast.arg)}
        lists = {arg for call in self.calls if name_of(call) in MATCHING for arg in call.args[-1:]}
        lists |= {keyword.value for call in self.calls for keyword in call.keywords}
        labels = {operand for node in self.nodes for operand in _taken_as_labels(node)}
        names: dict[str, bool] = {}
        for node in self.nodes:
            if not isinstance(node, ast.Name) or node in called or node.id in bound:
                continue
            value = self.variables.get(node.id, getattr(builtins, node.id, np.empty(0)))
            listed = node in lists and isinstance(value, list | tuple | set | dict)
            lent = listed or (node is not self.tree.body and not pd.api.types.is_list_like(value))
            if node.id in known or not lent:
                names[node.id] = names.get(node.id, True) and node in labels
        return names

    def evaluate(self, columns: Mapping[str, Column], rows: int) -> tuple[Any, Array]:
        """The value, and the rows in which it rests on a yes or no about a missing value.

        ``z > 0`` is False where z is NaN. So each such answer is made True in turn, and then all
        are; a row whose value moves is not known.
        """
        tree = ast.fix_missing_locations(Watch(self.called).visit(copy.deepcopy(self.tree)))
        code = compile(tree, "<formula>", "eval")
        hooks = Hooks(Readings(columns.values()), rows)
        names = {
            **self.variables,
            **{name: c.usual for name, c in columns.items()},
            **{f"_call_{name}": function for name, function in self.called.items()},
            "_hooks_": hooks,
        }
        value = eval(code, names)
        moved = np.zeros(rows, dtype=bool)
        if hooks.open_questions:
            answers = [number.__eq__ for number in sorted(hooks.open_questions)]
            with collect_warnings():  # The first run gave them.
                for hooks.answer in [*answers, lambda _: True, lambda _: False]:
                    moved |= _differ(value, eval(code, names))
                if (moved | pd.DataFrame(np.asarray(unboxed(value))).isna().any(axis=1)).all():
                    hooks.answer = lambda _: np.nan  # It pools the answers, as center(z > 0) does.
                    value, moved = eval(code, names), np.zeros(rows, dtype=bool)
        written = hooks.readings.written(value)
        categories = isinstance(getattr(written, "dtype", None), pd.CategoricalDtype)
        return written if categories else value, moved


def _taken_as_labels(node: ast.AST) -> list[ast.expr]:
    """The operands whose values this node compares, makes groups of, or reads as text."""
    if isinstance(node, ast.Compare):
        return [node.left, *node.comparators]
    if isinstance(node, ast.Attribute):
        return [node.value] if node.attr in {*ACCESSORS, *MATCHING, "apply", "shift"} else []
    if isinstance(node, ast.Call) and name_of(node) in {*MATCHING, *GROUPING}:
        return [inner for arg in node.args for inner in getattr(arg, "elts", [arg])]
    return []


def unboxed(value: Any) -> Any:
    """The data in what ``C(...)`` returns."""
    return value.data if hasattr(value, "contrast") and hasattr(value, "levels") else value


def _differ(one: Any, two: Any) -> Array:
    one, two = (pd.DataFrame(np.asarray(unboxed(value))) for value in (one, two))
    return np.asarray(((one != two) & (one.notna() | two.notna())).any(axis=1))
