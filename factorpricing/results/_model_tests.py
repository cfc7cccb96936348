"""Tests of a model with one set of betas and a second pass.

A test that does not apply, or cannot be computed, raises an error that says why.
"""

import numpy as np
import pandas as pd

from factorpricing._imhof import upper_tail
from factorpricing._members import may_be_unavailable
from factorpricing._messages import warn
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.estimators._olive import Olive
from factorpricing.estimators._second_pass import CrossSection, Regressors
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference import _asset_errors, _model_tests, _rsquared
from factorpricing.inference._covariance import divisor, series_covariance
from factorpricing.inference._long_run import Lags
from factorpricing.inference._ratios import Reference
from factorpricing.inference._short_samples import asset_reference
from factorpricing.results._first_pass import TimeSeriesRegressions
from factorpricing.results._hypotheses import HypothesisTest, f_test
from factorpricing.results._moments import TwoPasses
from factorpricing.results._period_tests import EXACT_TEST, wald_result
from factorpricing.results._pricing_errors import PricingErrors
from factorpricing.results.verdicts._betas import OnPanel, gls_betas, own_betas, passes_of
from factorpricing.results.verdicts._tests import warn_if_unidentified, warn_if_weak


class ModelTests(PricingErrors, TimeSeriesRegressions):
    _record: TwoPasses

    @property
    @may_be_unavailable
    def alpha_se(self) -> pd.Series:
        """The standard errors of `alphas`, under this fit's covariance.

        If the estimator prices an asset exactly by construction, the asset's alpha and standard
        error are both zero, and its t-ratio is NaN.
        """
        errors = _asset_errors.pricing_error_errors(self._record.estimate, self._record.covariance)
        return self._by_asset(self._first.without_rounding(errors))

    @property
    def alpha_tvalues(self) -> pd.Series:
        """The t-ratios of `alphas`."""
        errors = self.alpha_se
        return self.alphas / errors.where(errors > 0)

    @property
    def alpha_pvalues(self) -> pd.Series:
        """The two-sided p-values of `alpha_tvalues`, from the normal distribution.

        After ``fit(small_sample=True)``, each asset has a t distribution for its own periods.
        """
        covariance, reference = self._record.covariance, Reference()
        if covariance.request.small_sample:
            lags = covariance.lags if covariance.request.kind.lags_in == "all" else Lags()
            reference = asset_reference(lags, self._first.counts, covariance.request.debiased, 1)
        return self._by_asset(reference.pvalues(self.alpha_tvalues.to_numpy()))

    @property
    def j_statistic(self) -> HypothesisTest:
        """The chi-square test of linearmodels that the pricing errors are zero.

        The test always uses the robust covariance, with this fit's lags. It rejects true models far
        too often unless T is much larger than N, and it then warns you. Use `specification_test` or
        ``fit(small_sample=True)`` instead. If the statistic cannot be computed, it is NaN, and the
        test's ``reason`` says why.
        """
        name, null = "J-statistic", "All pricing errors are zero (robust errors under any cov_type)"
        try:
            statistic = _asset_errors.j_statistic(
                smooth_second_pass(self._record, "The J statistic"), self._record.covariance
            )
            warn_if_weak("The J test", self._record, gls_betas(self._record))
            free, short = self.nassets - len(self._names), self._record.short_sample
            return wald_result(name, null, statistic, free, short, advice=EXACT_TEST)
        except (DataError, SpecificationError) as error:
            return HypothesisTest(name, null, reason=str(error))

    def specification_test(self) -> HypothesisTest:
        """Test that the mean returns are linear in the betas, by the F test of Shanken (1985).

        The test always uses OLS betas and GLS pricing errors. So it does not depend on the
        estimator, weighting or covariance of this fit. It assumes i.i.d. residuals, and needs T > N
        + K. It also assumes strong factors, and warns you if a factor is too weak.

        Returns
        -------
        HypothesisTest
            The statistic, its distribution and its p-value.
        """
        test = specification_test(self._record)
        warn_if_weak("The specification test", self._record, gls_betas(self._record))
        return test

    @property
    @may_be_unavailable
    def rsquared_se(self) -> float:
        """The standard error of `rsquared`, with this fit's lags (Kan, Robotti and Shanken 2013).

        The standard error is valid if the true R-squared is strictly between 0 and 1.
        """
        series = _rsquared.influence(
            rsquared_second_pass(self._record, "The standard error of R-squared")
        )
        lost = len(self._record.panel.factor_names) + 1
        return float(
            series_covariance(series, self._record.covariance.request_for("robust"), lost).matrix[
                0, 0
            ]
            ** 0.5
        )

    def rsquared_test(self, null: int = 0) -> HypothesisTest:
        """Test that the true cross-sectional R-squared is 0, or that it is 1.

        The tests are those of Kan, Robotti and Shanken (2013), with this fit's weights and lags.

        Parameters
        ----------
        null : {0, 1}, default 0
            With 0, the hypothesis is that the model explains nothing. This test needs a zero-beta
            rate. With 1, the hypothesis is that the model explains all the mean returns. This test
            allows N > T under OLS and WLS. Under GLS it needs T far above N, and warns otherwise.

        Returns
        -------
        HypothesisTest
            The statistic, its distribution and its p-value.
        """
        if null not in (0, 1):
            raise SpecificationError(
                f"null must be 0 or 1, not {null!r}. To test another value, use rsquared_se."
            )
        second, covariance = (
            rsquared_second_pass(self._record, "The R-squared test"),
            self._record.covariance,
        )
        if null == 0 and not self._record.estimate.regressors.constant:
            raise SpecificationError(
                "R-squared is measured against a constant. To test null=0, fit with risk_free=True."
            )
        gls = null == 1 and second.weights.name == "gls"
        if gls and _model_tests.weights_are_noisy(self.nassets, self.nobs):
            warn(
                f"Under GLS with {self.nassets} assets and {self.nobs:,} periods, this test "
                "rejects true models far too often. Use specification_test()."
            )
        judged = self._record, own_betas(self._record)
        if null == 1:
            warn_if_weak("The R-squared test", *judged)
            weights = _rsquared.perfect_fit_weights(second, covariance.lags)
            name, df = "T (1 - R2)", self.nassets - len(self._names)
        else:
            warn_if_unidentified("The R-squared test", judged)
            weights = _rsquared.no_fit_weights(second, covariance.lags)
            name, df = "T R2", len(self._names) - 1
        statistic = self.nobs * abs(null - self.rsquared)
        lost = len(self._record.panel.factor_names) + 1
        periods = divisor(self.nobs, lost, covariance.request.debiased)
        return HypothesisTest(
            f"R-squared test, statistic {name}",
            f"R-squared = {int(null)}",
            statistic,
            upper_tail(statistic, weights * self.nobs / periods),
            "weighted sum of chi2(1)",
            df,
        )


def specification_test(record: TwoPasses) -> HypothesisTest:
    result = _model_tests.specification(*fixed_design(record, "The specification test"))
    return f_test("Specification test", "The GLS pricing errors on OLS betas are zero", result)


def fixed_design(record: OnPanel, what: str) -> tuple[LeastSquares, Regressors]:
    """The OLS betas and the regressors, if these are the same in every period."""
    record.panel.require_fixed_design(what)
    first, regressors = passes_of(record)
    assert isinstance(first, LeastSquares)
    return first, regressors


def smooth_second_pass(record: TwoPasses, what: str) -> CrossSection:
    """The second pass, if it is a plain one whose influence series is known."""
    record.panel.require_fixed_design(what)
    second = record.estimate
    if not (isinstance(second, CrossSection) and isinstance(second.first, LeastSquares | Olive)):
        raise SpecificationError(
            f"{what} is derived only for TwoPass without a bias correction, SimpleBetaCSR, and "
            'OLIVE with method="olive". Fit one of those models, or use specification_test().'
        )
    return second


def rsquared_second_pass(record: TwoPasses, what: str) -> CrossSection:
    second = smooth_second_pass(record, what)
    if len(second.design) == len(second.params) or np.isnan(_rsquared.rsquared(second)):
        raise SpecificationError(
            f"{what} needs more assets than premia, and mean returns that are not all equal. Add "
            "assets."
        )
    return second
