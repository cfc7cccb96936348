"""Test whether two sets of traded factors reach the same Sharpe ratio."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array, demean, second_moment
from factorpricing._messages import count, warn
from factorpricing._types import Table
from factorpricing.data.checks._values import check_factors, scan
from factorpricing.data.dates._calendar import span
from factorpricing.data.panel._align import Axes
from factorpricing.data.panel._matrix import Matrix, to_matrix
from factorpricing.estimators._factor_means import FactorMeans
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference import _asset_errors, _model_tests
from factorpricing.inference._cov_types import Formula
from factorpricing.inference._covariance import series_covariance
from factorpricing.inference._request import Request
from factorpricing.inference._short_samples import short_sample
from factorpricing.results._base import Results, record_of
from factorpricing.results._hypotheses import HypothesisTest, f_test
from factorpricing.results._nesting import NEARLY_NESTED, REVISION, ROUNDING, project
from factorpricing.results._period_tests import ratio_result, wald_result

_REMEDY = "Compare two fits of TradedFactorModel that were made with fit(small_sample=True)."


class _Model(NamedTuple):
    factors: Matrix
    request: Request | None  # A table of factors has none.


@_options.suggests_keywords
def compare_sharpe(a: Results | Table, b: Results | Table) -> HypothesisTest:
    r"""Test that two models of traded factors have the same highest Sharpe ratio.

    The model with the higher Sharpe ratio prices every set of test assets better, if the test
    assets include the factors of both models. So the test does not use any test assets.

    Parameters
    ----------
    a, b : TradedFactorResults or DataFrame
        Two fits of `TradedFactorModel`, or two tables of factors. The factors must be excess
        returns or long-short returns. The test uses the periods that both models have. For two
        fits, the test uses the larger of their bandwidths, and the small-sample distributions if
        either fit has ``small_sample=True``.

    Returns
    -------
    HypothesisTest
        If the models are not nested, the statistic is positive when `a` has the higher ratio.

    Notes
    -----
    One model is nested in the other if the larger model's factors span the smaller model's
    factors. The test is then a Wald test that the added factors have zero alphas on the smaller
    model. The test allows for heteroskedasticity. If both fits are ``"homoskedastic"``, the test
    is the GRS test.

    Otherwise the test is a two-sided normal test. The squared Sharpe ratio is
    :math:`\theta^2 = \bar f' V_f^{-1} \bar f`, and its unbiased estimate is
    :math:`\theta^2 (T-K-2)/T - K/T`. The statistic is the difference of the unbiased estimates,
    divided by its standard error. This test assumes that the two tangency portfolios differ.

    References
    ----------
    Barillas, Kan, Robotti and Shanken (2020). Model comparison with Sharpe ratios. *Journal of
    Financial and Quantitative Analysis* 55, 1840-1874.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> test = fp.compare_sharpe(data[["MktRF", "Mom"]], data[["MktRF", "SMB", "HML"]])
    >>> round(test.pvalue, 2)
    0.56
    """
    models = _read(a, "a"), _read(b, "b")
    one, two, dates = _common_periods(*(model.factors for model in models))
    requests = [model.request for model in models if model.request] or [Request("robust")]
    request = max(requests, key=lambda r: (r.kind.robust_betas, r.bandwidth, r.debiased))
    request = replace(request, small_sample=any(r.small_sample for r in requests))
    (squared1, series1), (squared2, series2) = _squared_sharpe(one), _squared_sharpe(two)
    null = (
        f"The highest Sharpe ratios are equal (sample values {squared1**0.5:.3f} and "
        f"{squared2**0.5:.3f} per period, {span(dates)})"
    )
    small, large = sorted((one, two), key=lambda factors: factors.shape[1])
    fitted, missed = project(small, large)
    if missed >= ROUNDING and LeastSquares(small, large).exact_fits.all():
        raise DataError(
            "A factor of one model equals factors of the other model plus a constant, which would "
            "be a profit without risk. Check that both models use excess returns."
        )
    if ROUNDING <= missed < REVISION:
        warn(NEARLY_NESTED.format("The test takes the models as nested."))
    if missed < REVISION:
        return _nested(fitted, large, request, null)
    difference = _unbiased(squared1, *one.shape) - _unbiased(squared2, *two.shape)
    covariance = series_covariance((series1 - series2)[:, None], request, lost=0)
    ratio = float(difference / covariance.matrix[0, 0] ** 0.5)
    short = short_sample(covariance.lags, len(dates), False, request.small_sample)
    return ratio_result("Non-nested Sharpe ratio test", null, ratio, short, _REMEDY)


def _read(model: Any, role: str) -> _Model:
    if not isinstance(model, Results):
        return _Model(to_matrix(model, role), None)
    record = record_of(model)
    if not isinstance(record.estimate, FactorMeans):
        raise SpecificationError(
            f"{role} is a fit of {record.name}, but compare_sharpe needs traded factors. Pass a "
            "fit of TradedFactorModel, or the factors themselves."
        )
    factors = Matrix(record.estimate.first.factors, record.dates, pd.Index(record.estimate.names))
    return _Model(factors, record.covariance.request_for(model.cov_type))


def _common_periods(a: Matrix, b: Matrix) -> tuple[Array, Array, pd.Index]:
    axes = Axes(a, [b])
    one, two = axes.by_date(a, "a"), axes.by_date(b, "b")
    both = ~np.isnan(one).any(axis=1) & ~np.isnan(two).any(axis=1)
    if both.sum() < one.shape[1] + two.shape[1] + 3:
        raise DataError(
            f"The two models have {count(both.sum(), 'period')} in common, which is too few to "
            "compare them. Check their dates."
        )
    dates = axes.dates[both]
    own = [np.count_nonzero(~np.isnan(matrix.values).any(axis=1)) for matrix in (a, b)]
    if max(own) > len(dates):
        warn(
            f"The models have {own[0]:,} and {own[1]:,} periods. The test uses only the "
            f"{len(dates):,} periods that both have, from {span(dates)}."
        )
    for values, matrix, role in ((one[both], a, "a"), (two[both], b, "b")):
        scan(values, dates, matrix.names("factor"), role)
        check_factors(values, matrix.names("factor"))
    return one[both], two[both], dates


def _squared_sharpe(factors: Array) -> tuple[float, Array]:
    """The squared Sharpe ratio, and its influence series."""
    means, shocks = factors.mean(axis=0), demean(factors)
    weights = np.linalg.solve(second_moment(shocks), means)
    squared, payoffs = float(weights @ means), shocks @ weights
    return squared, 2 * payoffs - payoffs**2 + squared


def _unbiased(squared: float, periods: int, factors: int) -> float:
    return (squared * (periods - factors - 2) - factors) / periods


def _nested(small: Array, large: Array, request: Request, null: str) -> HypothesisTest:
    name, added = "Nested Sharpe ratio test", large.shape[1] - small.shape[1]
    if not added:
        raise SpecificationError(
            "The two models span the same returns, so there is nothing to test."
        )
    # The test is the same for any portfolios that complete the smaller model's factors.
    scaled = large / large.std(axis=0)
    directions = np.linalg.svd(LeastSquares(scaled, small).residuals(), full_matrices=False)[2]
    first = LeastSquares(scaled @ directions[:added].T, small)
    if request.kind.formula is Formula.CLASSICAL:
        return f_test(name, null, _model_tests.gibbons_ross_shanken(first))
    covariance = series_covariance(first.shocks, request)
    statistic = _asset_errors.intercept_statistic(first, covariance)
    short = _asset_errors.intercept_sample(first, covariance, len(small))
    return wald_result(name, null, statistic, added, short, _REMEDY)
