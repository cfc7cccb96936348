"""Wald tests and t-tests of linear restrictions, in statsmodels' form."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing.results._hypotheses import wald_statistic
from factorpricing.results._restrictions import independent_restrictions

if TYPE_CHECKING:
    from statsmodels.stats.contrast import ContrastResults


class Restricted(NamedTuple):
    """The restrictions ``matrix @ estimates = target``."""

    matrix: Array
    target: Array
    estimates: Array
    covariance: Array
    df: int  # for an F or a t distribution


def wald_test(asked: Restricted, use_f: bool, scalar: bool) -> ContrastResults:
    from statsmodels.stats.contrast import ContrastResults

    errors = np.sqrt(np.maximum(asked.covariance.diagonal(), 0))
    matrix, target = independent_restrictions(
        asked.matrix, asked.target, np.where(errors > 0, errors, 1)
    )
    size = len(matrix)
    value = wald_statistic(matrix @ asked.estimates - target, matrix @ asked.covariance @ matrix.T)
    statistic = value if _options.flag("scalar", scalar) else np.array([[value]])
    if _options.flag("use_f", use_f):
        test = ContrastResults(F=statistic / size, df_num=size, df_denom=asked.df)
    else:
        test = ContrastResults(
            statistic=statistic, df_denom=size, distribution="chi2", dist_args=(size,)
        )
    test.df = size
    return _with_linearmodels_names(test)


def t_test(asked: Restricted, use_t: bool, scalar: bool) -> ContrastResults:
    from statsmodels.stats.contrast import ContrastResults

    matrix = asked.matrix
    effect = matrix @ asked.estimates
    variances = np.einsum("rp,rp->r", matrix @ asked.covariance, matrix)
    errors = np.sqrt(np.where(variances > 0, variances, np.nan))
    ratios = (effect - asked.target) / errors
    if _options.flag("use_t", use_t):
        test = ContrastResults(effect=effect, t=ratios, sd=errors, df_denom=asked.df)
    else:
        test = ContrastResults(effect=effect, statistic=ratios, sd=errors, distribution="norm")
    if _options.flag("scalar", scalar) and len(matrix) == 1:
        test.statistic, test.pvalue = float(ratios[0]), float(np.ravel(test.pvalue)[0])
    return _with_linearmodels_names(test)


def _with_linearmodels_names(test: Any) -> ContrastResults:
    test.stat, test.pval = test.statistic, test.pvalue
    return test
