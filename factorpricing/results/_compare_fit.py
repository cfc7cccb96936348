"""Test whether two models explain the same cross-section equally well."""

from dataclasses import replace
from typing import cast

import numpy as np

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.data.dates._calendar import span
from factorpricing.data.tables._labels import match_labels, plain
from factorpricing.estimators._first_pass import OLS, LeastSquares
from factorpricing.estimators._four_split import FourSplitIV
from factorpricing.estimators._second_pass import CrossSection, Terms
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference import _rsquared
from factorpricing.inference._covariance import series_covariance
from factorpricing.inference._request import Request
from factorpricing.results._base import Results, record_of
from factorpricing.results._hypotheses import HypothesisTest, wald_statistic
from factorpricing.results._model_tests import ModelTests, rsquared_second_pass
from factorpricing.results._moments import TwoPasses
from factorpricing.results._nesting import NEARLY_NESTED, REVISION, project
from factorpricing.results._period_tests import ratio_result, wald_result
from factorpricing.results.verdicts._betas import own_betas
from factorpricing.results.verdicts._tests import warn_if_unidentified


@_options.suggests_keywords
def compare_rsquared(res1: Results, res2: Results) -> HypothesisTest:
    """Test whether two models have the same cross-sectional R-squared.

    Parameters
    ----------
    res1, res2 : results of `TwoPass` or `SimpleBetaCSR`
        Two fits to the same returns, with the same weighting.

    Returns
    -------
    HypothesisTest
        The statistic, its distribution and its p-value.

    Notes
    -----
    The models are nested if one model contains all the regressors of the other model. The test is
    then a Wald test that the added factors have no price of covariance risk, and that any added
    characteristics have zero slopes. Under WLS, each model has its own weights. So the two
    R-squared can differ even if the added factors explain nothing, and the hypothesis is only that
    those factors explain nothing.

    If the models are not nested, the test is a two-sided normal test. Its statistic is positive if
    `res1` fits better. This test assumes that neither model is exactly right, and that the two
    models imply different expected returns.

    Both tests allow for misspecified models, and use the larger of the two fits' numbers of lags.
    They use the small-sample distributions if either fit does. They assume strong factors, and warn
    you if a factor is unidentified.

    References
    ----------
    Kan, R., C. Robotti and J. Shanken (2013). Pricing model performance and the two-pass
    cross-sectional regression methodology. *Journal of Finance* 68, 2617-2649.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> small, large = (
    ...     fp.TwoPass(data.loc[:, "S1V1":"S5V5"], data[names], risk_free=True).fit()
    ...     for names in (["MktRF"], ["MktRF", "SMB", "HML"])
    ... )
    >>> fp.compare_rsquared(small, large).df
    2
    """
    records = _least_squares_fit(res1), _least_squares_fit(res2)
    one, two = (rsquared_second_pass(record, "Comparing R-squared") for record in records)
    order = _same_sample(*records)
    warn_if_unidentified("The comparison of R-squared", *((one, own_betas(one)) for one in records))
    request = max(
        (record.covariance.request_for("robust") for record in records),
        key=lambda r: (r.bandwidth, r.debiased, r.kernel),
    )
    request = replace(request, small_sample=any(r.covariance.request.small_sample for r in records))
    lost = 1 + max(len(record.panel.factor_names) for record in records)
    fit1, fit2 = _rsquared.rsquared(one), _rsquared.rsquared(two)
    null = f"The two R-squared are equal (sample values {fit1:.3f} and {fit2:.3f})"
    rows = [np.arange(len(order)), order]
    (small, small_rows), (large, large_rows) = sorted(
        zip((one, two), rows, strict=True), key=lambda pair: len(pair[0].params)
    )
    if not _within(small.design[small_rows], large.design[large_rows]):
        if 1e-22 < project(small.first.shocks, large.first.shocks)[1] < REVISION:
            raise DataError(NEARLY_NESTED.format("So neither form of the test is valid."))
        series = _rsquared.influence(one) - _rsquared.influence(two)
        covariance = series_covariance(series, request, lost)
        ratio = float((fit1 - fit2) / covariance.matrix[0, 0] ** 0.5)
        short = covariance.short_sample(len(series))
        return ratio_result("Non-nested R-squared test", null, ratio, short)
    if len(small.params) == len(large.params):
        raise SpecificationError("The two models span the same betas, so there is nothing to test.")
    if large.weights.name == "wls":
        null = "The added regressors add nothing under the larger model's WLS weights"
    for inner, outer in ((small, large), (_simple(small), _simple(large))):
        added = _added_columns(inner.design[small_rows], outer.design[large_rows])
        if len(added) == len(large.params) - len(small.params):
            return _nested_test(outer, added, request, lost, null)
    raise SpecificationError(
        "The models are nested only through combinations of factors, or a fit uses priced=. For "
        "this test, the larger model must have the same columns plus extra columns, such as 'a + "
        "b' and 'a + b + c'. Fit both models in this form, without priced=."
    )


def _least_squares_fit(results: Results) -> TwoPasses:
    if isinstance(results, ModelTests):
        record = cast(TwoPasses, record_of(results))
        if isinstance(record.estimate.first, OLS) and not isinstance(record.estimate, FourSplitIV):
            return record
    raise SpecificationError(
        "compare_rsquared takes the results of two TwoPass or SimpleBetaCSR fits."
    )


def _nested_test(
    large: CrossSection, added: Array, request: Request, lost: int, null: str
) -> HypothesisTest:
    covariance = series_covariance(large.influence(Terms.MISSPECIFICATION)[:, added], request, lost)
    name = f"Nested R-squared test of {listing(large.regressors.names[k] for k in added)}"
    statistic = wald_statistic(large.params[added], covariance.matrix)
    return wald_result(
        name, null, statistic, len(added), covariance.short_sample(large.periods_used)
    )


def _same_sample(first: TwoPasses, second: TwoPasses) -> Array:
    """Where the second fit has each of the first one's assets."""
    one, two = first.panel, second.panel
    remedy = "R-squared can be compared only on the same returns. Cut both fits to the same sample."
    if one.returns.shape != two.returns.shape or set(map(plain, one.assets)) != set(
        map(plain, two.assets)
    ):
        raise DataError(
            f"The fits have different samples: {len(one.assets)} assets over {span(one.dates)}, "
            f"and {len(two.assets)} assets over {span(two.dates)}. {remedy}"
        )
    order = match_labels(one.assets, two.assets, "The second fit")
    if np.abs(one.returns - two.returns[:, order]).max() > 1e-10 * np.abs(one.returns).max():
        raise DataError(
            "The fits have different returns, so their R-squared cannot be compared. Fit both "
            "models with the same returns, dates and excess_of."
        )
    weightings = [first.estimate.weights.name, second.estimate.weights.name]
    if weightings[0] != weightings[1] or (
        one.sigma is not None
        and two.sigma is not None
        and not np.allclose(one.sigma, two.sigma[np.ix_(order, order)], atol=0)
    ):
        raise SpecificationError(
            f"The fits weight the assets differently ({listing(weightings)}). Use one weighting."
        )
    return order


def _unit(design: Array) -> Array:
    return design / np.linalg.norm(design, axis=0)


def _within(small: Array, large: Array) -> bool:
    """Whether the larger design spans the smaller. Nested factors do so exactly, in any sample."""
    basis = np.linalg.qr(_unit(large))[0]
    return bool(np.abs(_unit(small) - basis @ (basis.T @ _unit(small))).max() < 1e-8)


def _added_columns(small: Array, large: Array) -> Array:
    return np.flatnonzero(np.abs(_unit(large).T @ _unit(small)).max(axis=1) < 1 - 1e-13)


def _simple(second: CrossSection) -> CrossSection:
    """The same fit on simple betas, whose premia are scaled prices of covariance risk."""
    first = second.first
    if len(second.regressors.priced) < first.factors.shape[1]:
        return second
    return CrossSection(
        LeastSquares(first.returns, first.factors, True), second.regressors, second.weights
    )
