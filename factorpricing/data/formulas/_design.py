"""From the values of a formula's variables to the columns of a regression."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.estimators._long_pass import Dummies
from factorpricing.exceptions import DataError, SpecificationError

USE_ABSORB = "If the groups only need their own constants, use absorb= in place of the dummies."
_MOST_CELLS = 2**29


def require_room(name: str, columns: int, rows: int, stored: int = 0) -> None:
    """``stored`` columns are held for all the rows. The others cost more the more there are."""
    if rows * max(stored, columns * min(columns / 500, 2)) > _MOST_CELLS:
        raise DataError(
            f"{name} has {columns:,} levels or columns. Regressions with so many dummies on "
            f"{rows:,} rows would need too much time and memory. {USE_ABSORB}"
        )


class Variable(NamedTuple):
    """Numbers, n or n x k with NaN. Or, with ``levels``, each row's position in those, or -1."""

    values: Array
    levels: list[Any] | None = None
    contrast: Any = None

    @property
    def columns(self) -> Array:
        return np.atleast_2d(self.values.T)

    @property
    def missing(self) -> Array:
        return np.asarray(np.isnan(self.columns).any(0) if self.levels is None else self.values < 0)

    def select(self, rows: Array | slice) -> "Variable":
        """These rows, without the levels that none of them has. A boolean keeps both."""
        values = self.values[rows]
        if self.levels is None or [*map(repr, self.levels)] == ["False", "True"]:
            return self._replace(values=values)
        used = np.bincount(values + 1, minlength=len(self.levels) + 1)[1:] > 0
        positions = np.r_[np.cumsum(used) - 1, -1].astype(values.dtype)
        levels = [level for level, kept in zip(self.levels, used, strict=True) if kept]
        return Variable(positions[values], levels, self.contrast)


@dataclass
class Design:
    """Each term is a product of variables. The constant is the term that has none."""

    variables: dict[Any, Variable]
    terms: list[list[Any]]
    rows: int

    def select(self, rows: Array) -> "Design":
        """A copy of some rows."""
        variables = {name: variable.select(rows) for name, variable in self.variables.items()}
        return Design(variables, self.terms, len(rows))

    def matrix(self) -> tuple[list[Any], Array]:
        """The names of the columns, and an array with each column as a row."""
        return self.compact(least=math.inf)[:2]

    def compact(self, spare: int = 0, least: float = 4) -> tuple[list[Any], Array, list[Dummies]]:
        """`matrix` with ``spare`` more rows. Sets of at least ``least`` dummies are kept apart."""
        variables = {
            name: variable.select(slice(None)) for name, variable in self.variables.items()
        }
        dummies: list[Dummies] = []
        if all(x.levels is None and x.values.ndim == 1 for x in variables.values()):
            terms = sorted(self.terms, key=bool)
            names = [term[0] if len(term) == 1 else ":".join(term) or "Intercept" for term in terms]
            recipes = [[(variables[name].values, slice(None)) for name in term] for term in terms]
        else:
            info = _ask_patsy(variables, self.terms)
            names, recipes = info.column_names, []
            for subterm in (part for parts in info.term_codings.values() for part in parts):
                codings = list(subterm.contrast_matrices.values())
                if len(subterm.factors) == len(codings) == 1 and subterm.num_columns >= least:
                    position = len(recipes) + sum(len(values) for _, values, _ in dummies)
                    codes = variables[subterm.factors[0].name()].values
                    dummies.append((position, codings[0].matrix.T.copy(), codes))
                else:
                    recipes += _recipes(subterm, variables)
        if len(names) > 100:
            require_room("The formula", len(names), self.rows, len(recipes))
        table = np.empty((len(recipes) + spare, self.rows))
        for row, parts in zip(table, recipes, strict=False):
            row[:] = parts[0][0][parts[0][1]] if parts else 1
            for values, rows in parts[1:]:
                row *= values[rows]
        return names, table, dummies


def _ask_patsy(variables: dict[Any, Variable], terms: list[list[Any]]) -> Any:
    """patsy's names and contrasts. One row is enough for those, and all the rows would be slow."""
    import patsy

    sample = {}
    for name, (values, levels, contrast) in variables.items():
        if levels is None:
            sample[name] = np.zeros((1, *values.shape[1:]))
        elif not levels:
            raise SpecificationError(f"{name} in the formula has no values. Remove this term.")
        else:
            sample[name] = patsy.builtins.C(pd.Series(levels[:1], dtype=object), contrast, levels)
    try:
        model = [patsy.Term(map(patsy.LookupFactor, term)) for term in terms]
        return patsy.design_matrix_builders([model], lambda: iter([sample]), 0)[0]
    except (patsy.PatsyError, ValueError) as error:
        raise SpecificationError(
            f"Cannot make the formula's dummies: {getattr(error, 'message', error)}. Check that "
            "each level that the formula names is in the data, with the same type."
        ) from error


def _recipes(subterm: Any, variables: dict[Any, Variable]) -> list[Any]:
    """Each column is a product of ``values[rows]``. The leftmost variable changes fastest."""
    choices: list[list[tuple[Array, Any]]] = []
    for factor in subterm.factors:
        variable, coding = variables[factor.name()], subterm.contrast_matrices.get(factor)
        if coding is None:
            choices.append([(column, slice(None)) for column in variable.columns])
        else:  # The position -1 takes the NaN at the end.
            choices.append([(np.r_[x, np.nan], variable.values) for x in coding.matrix.T])
    return list(product(*reversed(choices)))
