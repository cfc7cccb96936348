"""The six checks of ``diagnose()``: what each finds, in numbers and in words."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorpricing._messages import listing
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.estimators._second_pass import CrossSection, Terms
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference import _diagnostics
from factorpricing.inference._beta_noise import (
    Bias,
    two_pass_bias,
)
from factorpricing.results._hypotheses import chi2_test, wald_statistic
from factorpricing.results._identification import LEVEL, Betas
from factorpricing.results._model_tests import specification_test
from factorpricing.results._moments import TwoPasses, moments_of

# Above these, a check raises its flag.
_ASSETS_PER_PERIOD = 0.25
_LEVEL = 0.05
_PRICED_LEVEL = 0.01
_DISTORTION = 0.1


class Finding(NamedTuple):
    flagged: bool | None  # None if the check cannot tell
    statistic: float
    evidence: str


def _unknown(reason: str) -> Finding:
    return Finding(None, np.nan, reason)


class Findings:
    """Each check is a property. They judge OLS betas, whatever the fit's estimator."""

    def __init__(self, record: TwoPasses) -> None:
        self.record, self.lags = record, record.covariance.implied_lags
        self.betas = Betas(moments_of(record, ols=True), self.lags)
        self.moments, self.names = self.betas.moments, self.betas.names
        self.first, self.regressors = self.moments.first, self.moments.regressors

    def _listed(self, shares: pd.Series) -> str:
        return ", ".join(f"{share:z.0%} for {name}" for name, share in shares.dropna().items())

    @cached_property
    def noise(self) -> pd.DataFrame:
        columns = {"noise_share": self.betas.noise.shares, "useless_pvalue": self.betas.pvalues}
        return pd.DataFrame(columns, self.names)

    @cached_property
    def weak_factor(self) -> Finding:
        shares = self.noise["noise_share"]
        evidence = (
            "The share of the betas' spread across the assets that is estimation error is "
            f"{self._listed(shares)}."
        )
        if len(merely := self.betas.weak.difference(self.betas.unidentified, sort=False)):
            evidence += f" That share is too high for {listing(merely)}."
        for name, pvalue in self.noise["useless_pvalue"][self.betas.unidentified].items():
            cause = f"The betas on {name!r} are not zero, but they vary too little."
            if name in self.betas.useless:
                cause = f"{name!r} may be useless."
            elif name in self.betas.constant:
                cause = f"The betas on {name!r} are not zero, but they are nearly constant."
            evidence += (
                f" {cause} Given the other regressors, the spread of its betas could be only noise "
                f"(one-sided p = {pvalue:.2g}, which is over {LEVEL})."
            )
        return Finding(len(self.betas.weak) > 0, shares.max(), evidence)

    @cached_property
    def components(self) -> _diagnostics.Residuals | None:
        enough = (~self.first.exact_fits).sum() >= 5
        return _diagnostics.omitted_factors(self.first) if enough else None

    @cached_property
    def omitted_factor(self) -> Finding:
        if self.components is None:
            return _unknown("This check needs at least five assets with residuals.")
        shares, holdings = self.components
        listed = ", ".join(f"{share:.0%}" for share in shares[:4])
        evidence = (
            f"The largest principal components of the standardized residuals explain {listed} of "
            "their variance."
        )
        if not holdings.size:
            return Finding(False, shares[0], f"{evidence} No component is strong.")
        if self.measurement_error.flagged:
            return Finding(False, shares[0], f"{evidence} The measurement error explains that.")
        strong = ("component is", "two components are", "three components are")
        evidence += f" The first {strong[holdings.shape[1] - 1]} strong, so a factor is missing."
        if self.omitted_is_priced:
            evidence += (
                " The missing factor seems to be priced, because the pricing errors line up with "
                f"its loadings (p = {self._priced_pvalue:.2g})."
            )
        return Finding(True, shares[0], evidence)

    @cached_property
    def _priced_pvalue(self) -> float:
        """Of the test that the omitted factors' portfolios have no pricing errors."""
        assert self.components is not None
        holdings = self.components.holdings
        full, presence = _diagnostics.as_full_panel(self.first)
        second = CrossSection(full, self.regressors, presence)
        series = second.error_influence(Terms.MISSPECIFICATION) @ holdings
        covariance = self.lags.covariance(series) / (len(series) - self.moments.size)
        try:
            statistic = wald_statistic(second.pricing_errors @ holdings, covariance)
        except SpecificationError:
            return np.nan
        return chi2_test("", "", statistic, holdings.shape[1]).pvalue

    @property
    def omitted_is_priced(self) -> bool:
        if self.components is None or not self.components.holdings.size:
            return False
        spare = len(self.moments.table) - len(self.moments.x)
        return spare >= self.components.holdings.shape[1] and self._priced_pvalue < _PRICED_LEVEL

    @property
    def suits_three_pass(self) -> bool:
        first, characteristics = self.first, self.record.panel.characteristics
        if not isinstance(first, LeastSquares) or characteristics or self.components is None:
            return False
        omitted = self.components.holdings
        try:
            distortion = _diagnostics.three_pass_distortion(
                first, self.regressors.constant, omitted
            )
        except (DataError, SpecificationError):
            return False
        return distortion < _DISTORTION

    @cached_property
    def _common_error(self) -> _diagnostics.CommonError | None:
        return _diagnostics.measurement_error(self.first)

    @cached_property
    def _apparent_errors(self) -> pd.Series:
        """The error shares, if every common residual along the betas were measurement error."""
        found = self._common_error
        if found is None:
            return pd.Series(np.nan, self.names)
        return pd.Series(
            found.shares[self.regressors.priced] if found.significant else 0.0, self.names
        )

    @property
    def error_is_hidden(self) -> bool:
        """Whether a large measurement error is possible, and cannot be told from other faults."""
        large = (self._apparent_errors > _diagnostics.LARGE_ERROR).any()
        return bool(large and not self._error_is_identified)

    @property
    def residuals_are_correlated(self) -> bool:
        return self._common_error is not None and not self._common_error.alone

    @property
    def _error_is_identified(self) -> bool:
        return self._common_error is not None and self._common_error.alone and self.betas.weak.empty

    @property
    def error_shares(self) -> pd.Series:
        return self._apparent_errors * np.nan if self.error_is_hidden else self._apparent_errors

    @cached_property
    def measurement_error(self) -> Finding:
        if self._common_error is None:
            return _unknown(
                "This check needs more than 2K + 1 assets, and no factor may be a test asset."
            )
        if self.error_is_hidden:
            return _unknown(
                "Measurement error cannot be separated from a weak or omitted factor here. The "
                "premia are those of the factors as measured."
            )
        shares = self.error_shares
        matters = _diagnostics.error_matters(shares.to_numpy(), self.betas.ratios).any()
        evidence = (
            "The share of a factor's variance that is measurement error is at most about "
            f"{self._listed(shares)}."
        )
        return Finding(bool(matters and self._error_is_identified), shares.max(), evidence)

    @cached_property
    def _bias(self) -> tuple[Bias, str]:
        if self.record.estimate.weights.diagonal or self.first.exact_fits.any():
            return self.betas.bias, "OLS"
        return two_pass_bias(moments_of(self.record), self.lags), "GLS"

    @property
    def bias_in_errors(self) -> float:
        return float(np.abs(self._bias[0].in_errors).max())

    @property
    def bias_shares(self) -> pd.Series:
        return pd.Series(self._bias[0].shares, self.names).mask(
            self.names.isin(self.betas.unidentified)
        )

    @cached_property
    def finite_sample_bias(self) -> Finding:
        if len(self.betas.useless):
            return Finding(
                True, np.nan, "If a factor is useless, its estimated premium is only bias."
            )
        if len(self.betas.unidentified):
            return Finding(True, np.nan, "The betas differ too little for the bias to be measured.")
        largest, relative = self.bias_shares.abs().max(), self.bias_in_errors
        weighting = self._bias[1]
        evidence = (
            f"Estimated betas bias the two-pass {weighting} premia by about "
            f"{self._listed(self.bias_shares)}. The largest bias is {relative:.1f} standard errors."
        )
        return Finding(self._bias[0].matters, largest, evidence)

    @cached_property
    def rejected(self) -> Finding:
        if self.record.panel.gaps:
            return _unknown("The test needs a full panel, without gaps.")
        assets, periods = self.first.returns.shape[::-1]
        if periods - assets - len(self.names) < max(assets / 2, 10):
            return _unknown(
                f"The test has little or no power with {assets:,} assets and {periods:,} periods."
            )
        try:
            test = specification_test(self.record)
        except (DataError, SpecificationError) as error:
            return _unknown(str(error))
        evidence = (
            "The hypothesis that all pricing errors are zero is "
            f"{'rejected' if test.pvalue < _LEVEL else 'not rejected'}: "
            f"{test.distribution} = {test.statistic:.2f}, p = {test.pvalue:.2g}."
        )
        return Finding(test.pvalue < _LEVEL, test.pvalue, evidence)

    @cached_property
    def too_many_assets(self) -> Finding:
        assets, periods = len(self.record.panel.assets), self.record.estimate.periods_used
        evidence = (
            f"The ratio of assets to periods is {assets:,} / {periods:,} = {assets / periods:.2f}."
        )
        return Finding(assets > _ASSETS_PER_PERIOD * periods, assets / periods, evidence)
