"""Tests of a model, as methods of its results."""

import numpy as np

from factorpricing._imhof import upper_tail
from factorpricing._messages import warn
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.estimators._olive import Olive
from factorpricing.estimators._second_pass import CrossSection, Regressors
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference import _asset_errors, _model_tests, _rsquared
from factorpricing.inference._covariance import divisor, series_covariance
from factorpricing.inference._request import Request
from factorpricing.reports._diagnosis import Diagnosis
from factorpricing.results._cross_section import CrossSectionResults
from factorpricing.results._diagnosis import diagnose
from factorpricing.results._hypotheses import HypothesisTest, chi2_test, f_test


class FactorModelResults(CrossSectionResults):
    """The results of any model with one set of betas.

    A test that does not apply, or cannot be computed, raises an error that says why.
    """

    def _full_panel(self, what: str) -> LeastSquares:
        self._panel.require_complete(what)
        first = self._model._least_squares
        assert isinstance(first, LeastSquares)
        return first

    def _fixed_design(self, what: str) -> tuple[LeastSquares, Regressors]:
        first = self._full_panel(what)
        if self._panel.time_varying:
            raise SpecificationError(f"{what} needs characteristics that are constant over time.")
        return _model_tests.as_multiple_betas(first, self._regressors, self._first.simple)

    def _smooth_second_pass(self, what: str) -> CrossSection:
        """The second pass, if it is a plain one whose influence series is known."""
        self._fixed_design(what)
        if not (
            isinstance(self._second, CrossSection) and isinstance(self._first, LeastSquares | Olive)
        ):
            raise SpecificationError(
                f"{what} is derived for TwoPass without a bias correction, SimpleBetaCSR, and "
                'OLIVE with method="olive". Fit one of those, or use specification_test().'
            )
        return self._second

    @property
    def _robust_request(self) -> Request:
        """Robust inference with this fit's lags and degrees-of-freedom rule."""
        kernel, bandwidth = self._covariance.lags
        return Request("robust", self._covariance.request.debiased, kernel, bandwidth)

    def _rsquared_second_pass(self, what: str) -> CrossSection:
        second = self._smooth_second_pass(what)
        if self.nassets == len(self._params) or np.isnan(self.rsquared):
            raise SpecificationError(f"{what} needs more assets than premia, with unequal means.")
        return second

    @property
    def j_statistic(self) -> HypothesisTest:
        """linearmodels' chi-square test that the pricing errors are zero.

        It rejects true models far too often unless T is much larger than N, so prefer
        `specification_test`. Where it cannot be computed it is NaN, with a ``reason``.
        """
        name, null = "J-statistic", "All pricing errors are zero"
        try:
            statistic = _asset_errors.j_statistic(self._smooth_second_pass("J"), self._covariance)
        except (DataError, SpecificationError) as error:
            return HypothesisTest(name, null, reason=str(error))
        return chi2_test(name, null, statistic, self.nassets - len(self._params))

    def specification_test(self) -> HypothesisTest:
        """Shanken's (1985) F test that mean returns are linear in the betas.

        It uses GLS pricing errors on OLS betas, whatever the estimator, weighting and covariance
        of this fit, and assumes i.i.d. residuals. It needs T > N + K.
        """
        result = _model_tests.specification(*self._fixed_design("The specification test"))
        return f_test("Specification test", "The GLS pricing errors on OLS betas are zero", result)

    def grs_test(self) -> HypothesisTest:
        """Gibbons, Ross and Shanken's (1989) F test that the OLS intercepts are zero.

        It means something only if the factors are traded and everything is an excess return.
        It is exact under normality, and needs T > N + K.
        """
        result = _model_tests.gibbons_ross_shanken(self._full_panel("The GRS test"))
        null = "All first-pass intercepts are zero (traded factors, excess returns)"
        return f_test("Gibbons-Ross-Shanken test", null, result)

    def rank_test(self) -> HypothesisTest:
        """An F test that the OLS betas lack full rank, so that the premia are not identified.

        A small p-value is the good outcome. It assumes i.i.d. residuals, and needs T > N + K.
        """
        result = _model_tests.rank(*self._fixed_design("The rank test"))
        return f_test("Rank test", "The betas lack full rank: a premium is not identified", result)

    @property
    def rsquared_se(self) -> float:
        """The standard error of `rsquared`, with this fit's lags (Kan, Robotti and Shanken 2013).

        It is valid when the true value is strictly between 0 and 1.
        """
        series = _rsquared.influence(self._rsquared_second_pass("The standard error of R-squared"))
        lost = len(self._panel.factor_names) + 1
        return float(series_covariance(series, self._robust_request, lost).matrix[0, 0] ** 0.5)

    def rsquared_test(self, null: int = 0) -> HypothesisTest:
        """Test that the true cross-sectional R-squared is 0, or that it is 1.

        The tests are Kan, Robotti and Shanken's (2013), with this fit's weights and lags. The
        first asks whether the model explains anything, and needs a zero-beta rate. The second
        asks whether it explains everything, and works also with N > T; under GLS it needs T far
        above N, and warns otherwise.
        """
        if null not in (0, 1):
            raise SpecificationError(
                f"null must be 0 or 1, not {null!r}. Otherwise use rsquared_se."
            )
        second, lags = self._rsquared_second_pass("The R-squared test"), self._covariance.lags
        if null == 0 and not self._regressors.constant:
            raise SpecificationError(
                "R-squared is measured against a constant. To test null=0, fit with risk_free=True."
            )
        gls = null == 1 and self._model._options.get("weighting") == "gls"
        # Estimated weights inflate the statistic by about N/T of its mean, against a spread of
        # sqrt(2/N) of it.
        if gls and self.nassets / self.nobs > 0.25 * (2 / self.nassets) ** 0.5:
            warn(
                f"Under GLS with {self.nassets} assets and {self.nobs:,} periods, this test "
                "rejects true models far too often. Use specification_test()."
            )
        weights = (_rsquared.perfect_fit_weights if null else _rsquared.no_fit_weights)(
            second, lags
        )
        statistic = self.nobs * abs(null - self.rsquared)
        periods = divisor(
            self.nobs, len(self._panel.factor_names) + 1, self._robust_request.debiased
        )
        pvalue = upper_tail(statistic, weights * self.nobs / periods)
        df = self.nassets - len(self._params) if null else len(self._params) - 1
        name = f"R-squared test, statistic {'T (1 - R2)' if null else 'T R2'}"
        return HypothesisTest(
            name, f"R-squared = {int(null)}", statistic, pvalue, "weighted sum of chi2(1)", df
        )

    def diagnose(self) -> Diagnosis:
        """Check for six things that make two-pass premia untrustworthy, and name the remedies.

        The checks describe the data and the regressors, so they are the same for every estimator.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> res = fp.TwoPass(data.loc[:, "S1V1":"S5V5"], data["MktRF"], excess_of=data["RF"]).fit()
        >>> res.diagnose().flags["rejected"]
        True
        """
        return diagnose(self)
