"""Wald tests and t-tests of linear restrictions, in statsmodels' form."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._ratios import Reference
from factorpricing.inference._short_samples import ShortSample
from factorpricing.results._hypotheses import wald_statistic
from factorpricing.results._period_tests import f_form, warn_if_liberal
from factorpricing.results._restrictions import independent_restrictions

if TYPE_CHECKING:
    from statsmodels.stats.contrast import ContrastResults


class Restricted(NamedTuple):
    """The restrictions ``matrix @ estimates = target``."""

    matrix: Array
    target: Array
    estimates: Array
    covariance: Array
    df: int  # for an F or a t distribution, unless a small-sample test is asked for
    short: ShortSample


def _reads_f(flag: str, value: bool | None, asked: Restricted, default: bool) -> bool:
    """Whether to use an F or a t distribution."""
    if value is None:
        return default or asked.short.asked
    if asked.short.asked and not _options.flag(flag, value):
        raise SpecificationError(
            f"{flag}=False contradicts small_sample=True, which uses t and F distributions. Remove "
            "one of these options."
        )
    return _options.flag(flag, value)


def wald_test(asked: Restricted, use_f: bool | None, scalar: bool) -> ContrastResults:
    from scipy.special import fdtri
    from statsmodels.stats.contrast import ContrastResults

    errors = np.sqrt(np.maximum(asked.covariance.diagonal(), 0))
    matrix, target = independent_restrictions(
        asked.matrix, asked.target, np.where(errors > 0, errors, 1)
    )
    size = len(matrix)
    value = wald_statistic(matrix @ asked.estimates - target, matrix @ asked.covariance @ matrix.T)
    shape = 1.0 if _options.flag("scalar", scalar) else np.ones((1, 1))
    use_f = _reads_f("use_f", use_f, asked, False)
    critical = size * fdtri(size, asked.df, 0.95) if use_f else None
    warn_if_liberal(asked.short, "a Wald test", size, critical)
    if use_f:
        value, df = (
            f_form(asked.short, value, size) if asked.short.asked else (value / size, asked.df)
        )
        test = ContrastResults(F=value * shape, df_num=size, df_denom=df)
    else:
        test = ContrastResults(
            statistic=value * shape, df_denom=size, distribution="chi2", dist_args=(size,)
        )
    test.df = size
    return _with_linearmodels_names(test)


def t_test(asked: Restricted, use_t: bool | None, default: bool, scalar: bool) -> ContrastResults:
    from scipy import stats
    from statsmodels.stats.contrast import ContrastResults

    matrix, short = asked.matrix, asked.short
    effect = matrix @ asked.estimates
    variances = np.einsum("rp,rp->r", matrix @ asked.covariance, matrix)
    errors = np.sqrt(np.where(variances > 0, variances, np.nan))
    ratios = (effect - asked.target) / errors
    use_t = _reads_f("use_t", use_t, asked, default)
    warn_if_liberal(
        short, "a t test", 1, float(Reference(asked.df if use_t else None).critical(0.05)) ** 2
    )
    if short.asked:
        test = ContrastResults(effect=effect, t=ratios, sd=errors, df_denom=short.nu)
        test.dist, test.dist_args = stats.t, (short.nu, 0, short.mu**-0.5)  # for conf_int()
        test.pvalue = short.reference.pvalues(ratios).squeeze()
    elif use_t:
        test = ContrastResults(effect=effect, t=ratios, sd=errors, df_denom=asked.df)
    else:
        test = ContrastResults(effect=effect, statistic=ratios, sd=errors, distribution="norm")
    if _options.flag("scalar", scalar) and len(matrix) == 1:
        whole = copy.copy(test)  # statsmodels makes its table from arrays.
        test.summary, test.summary_frame = whole.summary, whole.summary_frame
        test.statistic, test.pvalue = float(ratios[0]), float(np.ravel(test.pvalue)[0])
    return _with_linearmodels_names(test)


def _with_linearmodels_names(test: Any) -> ContrastResults:
    test.stat, test.pval = test.statistic, test.pvalue
    return test
