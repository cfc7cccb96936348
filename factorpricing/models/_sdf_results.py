"""The results of `LinearSDF`, and the premia that its coefficients imply."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from factorpricing._imhof import upper_tail
from factorpricing._messages import warn
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._sdf import DiscountFactor, ImpliedPremia
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._covariance import divisor
from factorpricing.inference._model_tests import weights_are_noisy
from factorpricing.inference._sdf import (
    distance_weights,
    efficient_stage,
    sdf_covariance,
)
from factorpricing.models._panel_model import parameter_names
from factorpricing.reports import _summary
from factorpricing.reports.formats._table import Block
from factorpricing.results._base import Results, premia_of, record_of, table_of
from factorpricing.results._hypotheses import TESTED_IN_SUMMARY, HypothesisTest
from factorpricing.results._marks import SummaryMarks
from factorpricing.results._period_tests import EXACT_TEST, too_liberal, wald_result
from factorpricing.results._pricing_errors import PricingErrors
from factorpricing.results._record import Record, remembered
from factorpricing.results._weak_factors import WeakFactors
from factorpricing.results.verdicts._betas import gls_betas, own_betas
from factorpricing.results.verdicts._tests import warn_if_weak


class LinearSDFResults(PricingErrors, WeakFactors):
    """The results of `LinearSDF`, as returned by ``fit()``.

    `params` holds the coefficients of the discount factor. The premia are in `risk_premia`.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> returns, factors = data.loc[:, "S1V1":"S5V5"], data[["MktRF", "HML"]]
    >>> res = fp.LinearSDF(returns, factors, excess_of=data["RF"]).fit()
    >>> res.risk_premia.round(4)
    MktRF    0.0069
    HML      0.0039
    dtype: float64
    """

    _record: Record[DiscountFactor, Panel]
    _SUBJECT = "Coefficients and Risk Premia"
    _ALLOWS_FOR: ClassVar[dict[str, str]] = {
        "robust": "heteroskedasticity and a misspecified model"
    }

    @property
    def _implied(self) -> Results:
        return Results(_implied(self._record))

    @property
    def params(self) -> pd.Series:
        """The zero-beta rate or ``Intercept`` if there is one, and the factors' coefficients."""
        return super().params

    @property
    def risk_premia(self) -> pd.Series:
        """The zero-beta rate if there is one, and the premia that the discount factor implies.

        With gross returns, the zero-beta rate is a gross rate: 1 divided by the mean of the
        discount factor. Tables and plots subtract 1 from this rate.
        """
        return self._implied.params

    @property
    def risk_premia_se(self) -> pd.Series:
        """The standard errors of `risk_premia`, under this fit's covariance."""
        return self._implied.bse

    @property
    def risk_premia_tstats(self) -> pd.Series:
        """The t-ratios of `risk_premia`."""
        return self._implied.tvalues

    def risk_premia_conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Compute confidence intervals for `risk_premia`. `conf_int` has those of `params`.

        Parameters
        ----------
        alpha : float, default 0.05
            The confidence level is ``1 - alpha``.

        Returns
        -------
        DataFrame
            Column 0 has the lower limits and column 1 has the upper limits.
        """
        return self._implied.conf_int(alpha)

    @property
    def alphas(self) -> pd.Series:
        """The pricing errors of the assets.

        For excess returns, these are errors in the mean returns. For gross returns, they are errors
        in the prices. `resid` always gives errors in the mean returns.
        """
        return self.resid * self._record.estimate.series.mean()

    @property
    def sdf(self) -> pd.Series:
        """The discount factor in each period."""
        return pd.Series(
            self._record.estimate.series, self._record.dates.copy(), name="sdf", copy=True
        )

    @property
    def hj_distance(self) -> float:
        """The Hansen-Jagannathan distance of this discount factor, not squared.

        The distance is smallest with ``weighting="hj"`` and one stage. It is NaN if there are too
        many assets for the number of periods.
        """
        estimate = self._record.estimate
        with suppress(DataError, SpecificationError):
            return float(estimate.distance(estimate.moments.hansen_jagannathan) ** 0.5)
        return np.nan

    def hj_test(self) -> HypothesisTest:
        """Test that the pricing errors of the first stage are zero.

        The statistic is T times the weighted sum of the squared pricing errors. With
        ``weighting="hj"``, this is T times the squared Hansen-Jagannathan distance. The test uses
        this fit's lags. You get a warning if N is so large, compared with T, that the test rejects
        true models too often.

        Returns
        -------
        HypothesisTest
            The statistic, its distribution and its p-value.
        """
        first, lags = self._first_stage("The HJ test"), self._record.covariance.lags
        if first.estimated and weights_are_noisy(self.nassets, self.nobs):
            self._warn_of_size("HJ")
        warn_if_weak("The HJ test", self._record, own_betas(self._record))
        statistic = self.nobs * first.distance(first.weights)
        return HypothesisTest(
            "Hansen-Jagannathan test" if first.estimated else "Test of T e'e",
            "All pricing errors are zero",
            statistic,
            upper_tail(statistic, distance_weights(first, lags) * self.nobs / self._divisor),
            "weighted sum of chi2(1)",
            self.nassets - len(self._names),
        )

    @property
    def j_statistic(self) -> HypothesisTest:
        """Hansen's chi-square test that the pricing errors are zero.

        The test uses the efficient second stage, with this fit's lags. You get a warning if N is so
        large, compared with T, that the test rejects true models too often. If the statistic cannot
        be computed, it is NaN, and the test's ``reason`` says why.
        """
        name, null, second = "J-statistic", "All pricing errors are zero", self._record.estimate
        try:
            first = self._first_stage("The J statistic")
            if second is first:
                second = efficient_stage(
                    first, self._record.covariance.lags, "The J statistic", "hj_test()"
                )
            short, free = self._record.short_sample, self.nassets - len(self._names)
            noisy = weights_are_noisy(self.nassets, self.nobs, self.bandwidth)
            if noisy and not short.asked and not too_liberal(short, "", free):
                self._warn_of_size("J")  # Its moments have fat tails, so it fails a little earlier.
            warn_if_weak("The J test", self._record, gls_betas(self._record))
            statistic = self._divisor * second.distance(second.weights)
            return wald_result(name, null, statistic, free, short, advice=EXACT_TEST)
        except (DataError, SpecificationError) as error:
            return HypothesisTest(name, null, reason=str(error))

    def _first_stage(self, what: str) -> DiscountFactor:
        if self.nassets == len(self._names):
            raise SpecificationError(f"{what} needs more assets than coefficients. Add assets.")
        return self._record.estimate.earlier or self._record.estimate

    @property
    def _divisor(self) -> int:
        lost = len(self._record.panel.factor_names) + 1
        return divisor(self.nobs, lost, self._record.covariance.request.debiased)

    def _warn_of_size(self, test: str) -> None:
        warn(
            f"With {self.nassets:,} assets, {self.nobs:,} periods and {self.bandwidth:g} lags, the "
            f"{test} test rejects true models too often. Use the specification_test() of TwoPass "
            "instead."
        )

    def _tables(self, alpha: float, scale: float, marks: SummaryMarks) -> list[Block]:
        premia = table_of(premia_of(self), alpha).assign(mark=marks.of_parameters())
        return [
            *super()._tables(alpha, 1, marks),
            _summary.estimates(premia, alpha, "premium", scale),
        ]

    def _scaled(self) -> str:
        return "The premia"

    def _fit_lines(self, marks: SummaryMarks) -> dict[str, str]:
        if self.nassets > TESTED_IN_SUMMARY:
            return {}
        distance = self.hj_distance
        lines = {"HJ distance": f"{distance:.4f}" if np.isfinite(distance) else "n/a"}
        if far := self._far_lines(marks):
            return lines | far
        label, run = "Prob (errors = 0)", self.hj_test
        if self._record.estimate.earlier is not None:
            label, run = "Prob (J)", lambda: self.j_statistic
        with suppress(SpecificationError):
            if not (test := marks.test(label, run)).reason:
                lines[label] = f"{test.pvalue:.3g}"
        return lines


@remembered
def _implied(record: Record[Any, Panel]) -> Record[ImpliedPremia, Panel]:
    sdf = record.estimate
    premia = ImpliedPremia(sdf, parameter_names(record.panel.factor_names, sdf.moments.constant))
    weight_lags = None if sdf.earlier is None else int(record.covariance.lags.bandwidth)
    covariance_for = partial(sdf_covariance, premia, weight_lags)
    return replace(
        record,
        estimate=premia,
        params=premia.params,
        covariance=covariance_for(
            record.covariance.request_for(record.covariance.request.cov_type)
        ),
        covariance_for=covariance_for,
        checks=(),
    )


@premia_of.register
def _(results: LinearSDFResults) -> Results:
    """A gross rate is shown net: its t-ratio against zero means nothing."""
    record = _implied(record_of(results))
    sdf, names = record.estimate.sdf, record.estimate.names
    if not sdf.moments.gross:
        return Results(record)
    net = ImpliedPremia(sdf, ["risk_free - 1", *names[1:]])
    return Results(replace(record, estimate=net, params=np.r_[net.params[0] - 1, net.params[1:]]))
