"""Traded factors: the premia are the factors' means, and the intercepts are the pricing errors."""

from collections.abc import Sequence
from typing import Any

from factorpricing.estimators._first_pass import OLS
from factorpricing.estimators._second_pass import Regressors


class FactorMeans:
    def __init__(self, first: OLS, names: Sequence[Any]) -> None:
        self.first, self.names = first, names
        self.regressors = Regressors(names, False, list(range(len(names))))
        self.params = first.factor_means
        self.periods_used = len(first.factors)
