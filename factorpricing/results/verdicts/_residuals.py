"""What the residuals say about measurement error and about omitted factors."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from factorpricing._arrays import Array
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.estimators._second_pass import CrossSection, Terms
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference import _diagnostics
from factorpricing.results._hypotheses import chi2_test, wald_statistic
from factorpricing.results._record import remembered
from factorpricing.results.verdicts._betas import Betas, OnPanel, ols_betas

# The search for measurement error costs N^2 T, so it looks at no more assets than this.
_MOST_ASSETS = 100
# A share of measurement error matters above the first. Above the second, it matters if it moves
# the premium by the third, in standard errors. A 95% interval then covers 0.93.
_LARGE_ERROR, _LEAST_ERROR, _LEAST_SHIFT = 0.2, 0.05, 0.4
_CRITICAL = 1.96


@remembered
def common_error(record: OnPanel) -> _diagnostics.CommonError | None:
    betas = ols_betas(record)
    assert betas is not None
    first = betas.moments.first
    if (step := -(-len(first.slopes) // _MOST_ASSETS)) > 1:
        chosen = np.argsort(first.mean_returns)[::step]  # The order of the columns has no effect.
        first = type(first)(first.returns[:, chosen], first.factors)
    return _diagnostics.measurement_error(first)


class Mismeasured(NamedTuple):
    """An omitted factor with loadings like the betas looks the same as measurement error.

    But a return has no measurement error, and its premium equals its mean.
    """

    shares: dict[object, float]  # of the variance, for each factor in which the error matters
    like_returns: list[object]  # those whose two-pass premium may equal the mean
    suspects: list[object]  # all but those whose corrected premium clearly would not


@remembered
def mismeasured(record: OnPanel) -> Mismeasured:
    betas = ols_betas(record)
    found = common_error(record) if betas and betas.weak.empty else None
    if not (betas and found and found.significant and found.alone):
        return Mismeasured({}, [], [])
    first, regressors, plain = betas.moments.first, betas.moments.regressors, betas.plain
    priced, columns = regressors.priced, regressors.beta_columns
    shares, premia = found.shares[priced], plain.params[columns]
    shifted = shares * np.abs(premia) > _LEAST_SHIFT * plain.errors[columns]
    matters = (shares > _LARGE_ERROR) | ((shares > _LEAST_ERROR) & shifted)
    gaps = betas.covariance(plain.influence[:, columns] - first.shocks[:, priced])

    def equal_means(values: Array) -> Array:
        distances = np.abs(values - first.factor_means[priced])
        return np.asarray(distances <= _CRITICAL * np.sqrt(gaps.diagonal()))

    like = matters & equal_means(premia)
    exact = like & ~equal_means(premia * (1 - shares))
    names = betas.names
    return Mismeasured(
        dict(zip(names[matters], shares[matters], strict=True)),
        list(names[like]),
        list(names[matters & ~exact]),
    )


def error_is_hidden(record: OnPanel, betas: Betas) -> bool:
    """Whether a large error is possible, and cannot be told from a weak or omitted factor."""
    found = common_error(record)
    if not (found and found.significant) or (found.alone and betas.weak.empty):
        return False
    return bool((found.shares[betas.moments.regressors.priced] > _LARGE_ERROR).any())


_PRICED_LEVEL = 0.01
_DISTORTION = 0.1


class Omitted:
    """The strong components of the residuals. They cost too much for every summary."""

    def __init__(self, record: OnPanel, betas: Betas) -> None:
        self._panel, self._betas, first = record.panel, betas, betas.moments.first
        enough = (~first.exact_fits).sum() >= 5
        self.components = _diagnostics.omitted_factors(first) if enough else None
        self.number = self.components.holdings.shape[1] if self.components else 0
        self.found = self.number > 0 and not mismeasured(record).suspects

    @cached_property
    def pvalue(self) -> float:
        """Of the test that the omitted factors' portfolios have no pricing errors."""
        assert self.components is not None
        holdings, moments = self.components.holdings, self._betas.moments
        full, presence = _diagnostics.as_full_panel(moments.first)
        second = CrossSection(full, moments.regressors, presence)
        covariance = self._betas.covariance(
            second.error_influence(Terms.MISSPECIFICATION) @ holdings
        )
        try:
            statistic = wald_statistic(second.pricing_errors @ holdings, covariance)
        except SpecificationError:
            return np.nan
        return chi2_test("", "", statistic, self.number).pvalue

    @property
    def is_priced(self) -> bool:
        spare = len(self._betas.moments.table) - len(self._betas.moments.x)
        return self.found and spare >= self.number and self.pvalue < _PRICED_LEVEL

    @property
    def suits_three_pass(self) -> bool:
        first, constant = self._betas.moments.first, self._betas.moments.regressors.constant
        if not (self.found and isinstance(first, LeastSquares)) or self._panel.characteristics:
            return False
        assert self.components is not None
        try:
            holdings = self.components.holdings
            return _diagnostics.three_pass_distortion(first, constant, holdings) < _DISTORTION
        except (DataError, SpecificationError):
            return False
