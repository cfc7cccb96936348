"""Finite-sample F tests of a model. Each returns the statistic and its degrees of freedom."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from factorpricing._arrays import Array, whiten
from factorpricing.estimators._first_pass import LeastSquares, residual_root
from factorpricing.estimators._second_pass import Regressors
from factorpricing.exceptions import SpecificationError


class FStatistic(NamedTuple):
    value: float
    df: int
    df_denom: int


def _regress(design: Array, target: Array) -> tuple[Array, Array]:
    sizes = np.linalg.norm(design, axis=0)
    coefficients = (np.linalg.lstsq(design / sizes, target, rcond=None)[0].T / sizes).T
    return coefficients, target - design @ coefficients


def as_multiple_betas(
    first: LeastSquares, regressors: Regressors, simple: bool
) -> tuple[LeastSquares, Regressors]:
    """Simple betas on some factors span the same space as multiple betas on those alone."""
    if simple and len(regressors.priced) < first.factors.shape[1]:
        first = LeastSquares(first.returns, first.factors[:, regressors.priced])
        regressors = replace(regressors, priced=list(range(len(regressors.priced))))
    return first, regressors


def specification(first: LeastSquares, regressors: Regressors) -> FStatistic:
    """Shanken's (1985) test that the GLS pricing errors are zero."""
    periods, assets = first.returns.shape
    df = assets - len(regressors.names)
    if df < 1:
        raise SpecificationError(
            "With as many premia as assets the model fits by construction. Add assets to test it."
        )
    lower = residual_root(first, "The specification test")
    design = regressors.design(first.slopes)
    # An unpriced factor's sample mean is noise in the pricing errors. A priced one's is absorbed.
    systematic = first.slopes @ first.factor_cov @ first.slopes.T
    inflation = 1.0
    for _ in range(2):
        root = np.linalg.cholesky(inflation * lower @ lower.T + systematic)
        params, errors = _regress(whiten(root, design), whiten(root, first.mean_returns))
        inflation = 1 + first.sharpe_squared(
            regressors.factor_premia(params, len(first.factor_cov))
        )
    df_denom = periods - len(regressors.priced) - df
    return FStatistic(float(errors @ errors) * df_denom / df, df, df_denom)


def gibbons_ross_shanken(first: LeastSquares) -> FStatistic:
    periods, assets = first.returns.shape
    intercepts = whiten(residual_root(first, "The GRS test"), first.intercepts)
    df_denom = periods - assets - len(first.factor_cov)
    ratio = float(intercepts @ intercepts) / (1 + first.sharpe_squared(first.factor_means))
    return FStatistic(ratio * df_denom / assets, assets, df_denom)


def rank(
    first: LeastSquares, regressors: Regressors, priced: list[int] | None = None
) -> FStatistic:
    """Test that the betas, net of the other regressors, have less than full column rank."""
    priced = list(regressors.priced) if priced is None else priced
    lower = residual_root(first, "The rank test")
    others = np.delete(regressors.design(first.slopes), regressors.beta_columns, axis=1)
    betas = whiten(lower, first.slopes[:, priced])
    if others.size:
        betas = _regress(whiten(lower, others), betas)[1]
    smallest = eigh(betas.T @ betas, first.precision[np.ix_(priced, priced)], eigvals_only=True)[0]
    df = len(betas) - others.shape[1] - len(priced) + 1
    df_denom = len(first.returns) - len(first.factor_cov) - df
    return FStatistic(float(smallest) * df_denom / df, df, df_denom)
