"""The outcome of a test."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from factorpricing._arrays import Array, cholesky
from factorpricing._storage import Stored
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._model_tests import FStatistic
from factorpricing.reports.formats._text import wrap

# An F test costs N^3, which a summary should not: it runs them up to this many assets.
TESTED_IN_SUMMARY = 300


@dataclass(frozen=True, repr=False)
class HypothesisTest(Stored):
    """The outcome of a test, such as ``grs_test()`` or ``specification_test()``.

    Attributes
    ----------
    name : str
        The name of the test.
    null : str
        The null hypothesis, in words.
    statistic : float
        The test statistic.
    pvalue : float
        The p-value. A small p-value is evidence against the null hypothesis.
    distribution : str
        The distribution of the statistic if the null hypothesis is true.
    df : int or None
        The degrees of freedom, if the distribution has them.
    df_denom : float or None
        The degrees of freedom in the denominator of an F distribution.
    reason : str or None
        If the test could not be computed, this text says why. The statistic and the p-value are
        then NaN.
    note : str or None
        What you need to know to read the test, such as the result of a test that belongs with it.
    caution : str or None
        If the outcome of the test is no evidence, this text says why.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> model = fp.TradedFactorModel.from_formula("Hlth + Utils ~ MktRF", data, excess_of="RF")
    >>> test = model.fit().grs_test()
    >>> test.distribution, round(test.pvalue, 4)
    ('F(2, 816)', 0.0044)
    """

    name: str
    null: str
    statistic: float = math.nan
    pvalue: float = math.nan
    distribution: str = ""
    df: int | None = None
    df_denom: float | None = None
    reason: str | None = None
    note: str | None = None
    caution: str | None = None

    @property
    def stat(self) -> float:
        """linearmodels' name for ``statistic``."""
        return self.statistic

    @property
    def pval(self) -> float:
        """linearmodels' name for ``pvalue``."""
        return self.pvalue

    def __repr__(self) -> str:
        if self.reason:
            return f"{self.name}: not available. {self.reason}"
        test = (
            f"{self.name}\nH0: {self.null}\nStatistic: {self.statistic:.4f}\n"
            f"P-value: {self.pvalue:.4f}\nDistributed: {self.distribution}"
        )
        return "\n".join([test, *(wrap(text, 88) for text in (self.note, self.caution) if text)])


def f_test(name: str, null: str, result: FStatistic) -> HypothesisTest:
    from scipy.special import fdtrc

    value, df, df_denom = result
    pvalue = float(fdtrc(df, df_denom, max(value, 0)))
    return HypothesisTest(name, null, value, pvalue, f"F({df}, {df_denom})", df, df_denom)


def f_test_lines(label: str, run: Callable[[], HypothesisTest]) -> dict[str, str]:
    """A summary's lines about an F test."""
    try:
        test = run()
    except (DataError, SpecificationError):
        return {label: "n/a"}
    return {label: f"{test.distribution} = {test.statistic:.2f}", "Prob (F)": f"{test.pvalue:.3g}"}


def chi2_test(name: str, null: str, statistic: float, df: int) -> HypothesisTest:
    from scipy.special import chdtrc

    return HypothesisTest(name, null, statistic, float(chdtrc(df, statistic)), f"chi2({df})", df)


def wald_statistic(effects: Array, covariance: Array) -> float:
    lower = cholesky(covariance)
    if lower is None:
        raise SpecificationError(
            "The restrictions have a singular covariance in this sample. Test fewer restrictions."
        )
    return float(np.sum(np.linalg.solve(lower, effects) ** 2))
