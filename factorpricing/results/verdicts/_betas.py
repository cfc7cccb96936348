"""Whether a fit's betas can be told from noise. Verdicts, tests and sets all ask this."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._arrays import Array, invert
from factorpricing.data.panel._gaps import default_min_obs
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._corrected_moments import CorrectedMoments
from factorpricing.estimators._first_pass import OLS, GappyLeastSquares, LeastSquares
from factorpricing.estimators._four_split import FourSplitIV
from factorpricing.estimators._period_pass import PeriodCrossSections
from factorpricing.estimators._robust_correction import RobustlyCorrected
from factorpricing.estimators._rolling import RollingCrossSections
from factorpricing.estimators._sdf import DiscountFactor
from factorpricing.estimators._second_pass import CrossSection, Regressors, SecondPass, Terms
from factorpricing.estimators._weights import InverseResidualCovariance, Weights
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._beta_noise import (
    BetaNoise,
    Bias,
    beta_noise,
    two_pass_bias,
)
from factorpricing.inference._long_run import Lags
from factorpricing.inference._model_tests import as_multiple_betas
from factorpricing.inference._sets import confidence_sets, scores
from factorpricing.inference._short_samples import ShortSample, short_sample
from factorpricing.results._moments import fixed_regressors
from factorpricing.results._record import Record, remembered

# The one-sided level of the test that makes a 95% confidence set bounded.
LEVEL = 0.025
# Betas count as noisy above this share of noise. It is the weak-instrument rule of F < 10.
_LARGE_SHARE = 0.1

OnPanel = Record[Any, Panel]


class PlainFit(NamedTuple):
    params: Array
    influence: Array
    covariance: Array

    @property
    def errors(self) -> Array:
        return np.asarray(np.sqrt(np.maximum(self.covariance.diagonal(), 0)))


class Betas:
    """The noise in OLS betas, under the weights of these moments. Each index names factors."""

    def __init__(self, moments: CorrectedMoments, lags: Lags) -> None:
        self.moments, self.lags = moments, lags
        regressors = moments.regressors
        self.names = pd.Index(regressors.names[regressors.beta_columns], tupleize_cols=False)

    @cached_property
    def noise(self) -> BetaNoise:
        return beta_noise(self.moments, self.lags)

    @cached_property
    def bias(self) -> Bias:
        return two_pass_bias(self.moments)

    @cached_property
    def plain(self) -> PlainFit:
        """The fit of `TwoPass` on these betas, with equal weights and the robust covariance."""
        first, regressors = self.moments.first, self.moments.regressors
        kind = CrossSection if isinstance(first, LeastSquares) else PeriodCrossSections
        second = kind(first, regressors, Weights())
        series = second.influence(Terms.MISSPECIFICATION)
        return PlainFit(second.params, series, self.covariance(series))

    def covariance(self, series: Array) -> Array:
        """Of estimates with these influence series."""
        return self.lags.covariance(series) / max(len(series) - self.moments.size, 1)

    def sets(self, alpha: float, short: ShortSample, simple: bool = False) -> Array:
        """L x 4, as in ``conf_set``."""
        return confidence_sets(scores(self.moments, self.lags, simple), alpha, short)

    @cached_property
    def pvalues(self) -> Any:
        """Of the hypothesis that the true betas have no spread, given the other regressors."""
        from scipy.special import ndtr

        return ndtr(-self.noise.strength)

    @cached_property
    def unidentified(self) -> pd.Index:
        return self.names[self.pvalues > LEVEL]

    @cached_property
    def useless(self) -> pd.Index:
        """The unidentified factors whose betas may be zero."""
        return self.names[(self.pvalues > LEVEL) & ~self.noise.nonzero]

    @cached_property
    def constant(self) -> pd.Index:
        """The unidentified factors whose betas are not zero, but are much like the constant."""
        alike = self.noise.nonzero & self.noise.alike & self.moments.regressors.constant
        return self.names[(self.pvalues > LEVEL) & alike]

    @cached_property
    def weak(self) -> pd.Index:
        return self.names[(self.noise.shares > _LARGE_SHARE) | (self.pvalues > LEVEL)]


def _judge(first: OLS, regressors: Regressors, weights: Weights, lags: Lags) -> Betas | None:
    """None if these assets have no second pass, which ThreePass and rolling fits do not need."""
    design = regressors.design(first.slopes)
    if not invert(design.T @ design)[1]:
        return None
    return Betas(CorrectedMoments(first, regressors, weights), lags)


def _judge_by_gls(first: OLS, regressors: Regressors, lags: Lags) -> Betas | None:
    """Under GLS weights, or under equal weights if the data allow no GLS weights.

    It is None if every factor is a test asset, because GLS then needs no betas for the premia.
    """
    traded = first.slopes[first.exact_fits][:, regressors.priced]
    if len(traded) and invert(traded.T @ traded)[1]:
        return None
    weights = Weights()
    if isinstance(first, LeastSquares):
        with suppress(SpecificationError):
            weights = InverseResidualCovariance(first)
    return _judge(first, regressors, weights, lags)


def passes_of(record: OnPanel) -> tuple[OLS, Regressors]:
    """The first pass and the regressors that `TwoPass` would have for this fit's data."""
    estimate, panel = record.estimate, record.panel
    if isinstance(estimate, SecondPass):
        regressors = fixed_regressors(estimate.regressors, panel)
        return as_multiple_betas(estimate.first.ordinary, regressors, estimate.first.simple)
    factors = len(panel.factor_names)
    if not isinstance(estimate, RollingCrossSections):
        constant = len(estimate.names) > factors
        regressors = Regressors(estimate.names, constant, list(range(factors)))
        return LeastSquares(panel.returns, panel.factors), regressors
    # Two thousand assets are enough, and an asset with very few returns would only add noise.
    counts = estimate.asset_counts
    kept = np.flatnonzero(counts >= min(default_min_obs(factors), counts.max()))
    panel = panel.select(assets=kept[:: len(kept) // 2000 + 1])
    first = GappyLeastSquares(panel.returns, panel.factors)
    if not first.identified.all():
        panel = panel.select(assets=first.identified)
        first = GappyLeastSquares(panel.returns, panel.factors)
    return first, fixed_regressors(estimate.regressors, panel)


@remembered
def ols_betas(record: OnPanel) -> Betas | None:
    """The judgement under equal weights, which serves every estimator."""
    estimate = record.estimate
    if isinstance(estimate, RobustlyCorrected) and estimate.weights.name == "ols":
        return Betas(estimate.moments, record.covariance.implied_lags)
    return _judge(*passes_of(record), Weights(), record.covariance.implied_lags)


@remembered
def gls_betas(record: OnPanel) -> Betas | None:
    return _judge_by_gls(*passes_of(record), record.covariance.implied_lags)


@remembered
def own_betas(record: OnPanel) -> Betas | None:
    """The judgement that fits this estimator's weights and regressors."""
    estimate = record.estimate
    if isinstance(estimate, FourSplitIV) and (omitted := record.options["proxy"].shape[-2]):
        first, regressors = passes_of(record)
        loadings = list(estimate.omitted_loadings(omitted).T)
        names = [*regressors.names, *range(omitted)]
        regressors = replace(regressors, names=names, characteristics=loadings)
        return _judge(first, regressors, Weights(), record.covariance.implied_lags) or ols_betas(
            record
        )
    if isinstance(estimate, DiscountFactor) and not estimate.weights.diagonal:
        return gls_betas(record)
    if not isinstance(estimate, SecondPass) or estimate.weights.name == "ols":
        return ols_betas(record)
    if estimate.weights.name == "gls":
        return gls_betas(record)
    weights = (
        estimate.uncorrected if isinstance(estimate, RobustlyCorrected) else estimate
    ).weights
    return _judge(*passes_of(record), weights, record.covariance.implied_lags)


def score_sample(record: OnPanel) -> ShortSample:
    """The variance of a score is always divided by T - 1."""
    covariance = record.covariance
    periods = len(record.panel.dates)
    return short_sample(covariance.implied_lags, periods, True, covariance.request.small_sample)
