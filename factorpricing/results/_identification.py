"""Whether a fit's betas can be told from noise. Cautions, tests and ``diagnose()`` all ask this."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array, invert
from factorpricing._messages import listing, warn
from factorpricing.data.panel._gaps import default_min_obs
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._corrected_moments import CorrectedMoments
from factorpricing.estimators._first_pass import OLS, GappyLeastSquares, LeastSquares
from factorpricing.estimators._four_split import FourSplitIV
from factorpricing.estimators._rolling import RollingCrossSections
from factorpricing.estimators._sdf import DiscountFactor
from factorpricing.estimators._second_pass import Regressors, SecondPass
from factorpricing.estimators._weights import InverseResidualCovariance, Weights
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._beta_noise import (
    LARGE_SHARE,
    BetaNoise,
    Bias,
    beta_noise,
    plain_errors,
    two_pass_bias,
)
from factorpricing.inference._long_run import Lags
from factorpricing.results._moments import fixed_regressors, moments_of
from factorpricing.results._record import Record, remembered

# The one-sided level of the test that makes a 95% confidence set bounded.
LEVEL = 0.025

OnPanel = Record[Any, Panel]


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
        return two_pass_bias(self.moments, self.lags)

    @property
    def ratios(self) -> Array:
        """The absolute t-ratios of the uncorrected premia."""
        moments = self.moments
        ratios = moments.solve(moments.raw) / plain_errors(moments, self.lags)
        return np.asarray(np.abs(ratios[moments.regressors.beta_columns]))

    @property
    def pvalues(self) -> Any:
        """Of the hypothesis that the true betas have no spread, given the other regressors."""
        from scipy.special import ndtr

        return ndtr(-self.noise.strength)

    @property
    def unidentified(self) -> pd.Index:
        return self.names[self.pvalues > LEVEL]

    @property
    def useless(self) -> pd.Index:
        """The unidentified factors whose betas may be zero."""
        return self.names[(self.pvalues > LEVEL) & ~self.noise.nonzero]

    @property
    def constant(self) -> pd.Index:
        """The unidentified factors whose betas are not zero, but are much like the constant."""
        alike = self.noise.nonzero & self.noise.alike & self.moments.regressors.constant
        return self.names[(self.pvalues > LEVEL) & alike]

    @property
    def weak(self) -> pd.Index:
        return self.names[(self.noise.shares > LARGE_SHARE) | (self.pvalues > LEVEL)]


def _judge(first: OLS, regressors: Regressors, weights: Weights, lags: Lags) -> Betas | None:
    """None if these assets have no second pass, which ThreePass and rolling fits do not need."""
    design = regressors.design(first.slopes)
    if not invert(design.T @ design)[1]:
        return None
    return Betas(CorrectedMoments(first, regressors, weights), lags)


def judge_by_gls(first: OLS, regressors: Regressors, lags: Lags) -> Betas | None:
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


def _passes(record: OnPanel) -> tuple[OLS, Regressors]:
    """The first pass and the regressors that `TwoPass` would have for this fit's data."""
    estimate, panel = record.estimate, record.panel
    if isinstance(estimate, SecondPass):
        return estimate.first.ordinary, fixed_regressors(estimate.regressors, panel)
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
    if isinstance(record.estimate, SecondPass) and record.estimate.weights.name == "ols":
        return Betas(moments_of(record), record.covariance.implied_lags)
    return _judge(*_passes(record), Weights(), record.covariance.implied_lags)


@remembered
def gls_betas(record: OnPanel) -> Betas | None:
    return judge_by_gls(*_passes(record), record.covariance.implied_lags)


@remembered
def own_betas(record: OnPanel) -> Betas | None:
    """The judgement that fits this estimator's weights and regressors."""
    estimate = record.estimate
    if isinstance(estimate, FourSplitIV) and (omitted := record.options["proxy"].shape[-2]):
        first, regressors = _passes(record)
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
    return Betas(moments_of(record), record.covariance.implied_lags)


def warn_if_unidentified(test: str, *judgements: Betas | None) -> None:
    """For a test whose distribution assumes strong factors."""
    names = {name: None for betas in judgements if betas for name in betas.unidentified}
    if names:
        warn(
            f"{test} assumes strong factors, but the betas on {listing(names, 3)} cannot be told "
            "from noise, given the other regressors. So the p-value is not reliable, and the test "
            "may reject a true hypothesis too often. To learn whether a factor is priced, use the "
            "conf_set() of TwoPass."
        )


# In standard deviations of a test statistic. A 5% test then rejects in about 8% of samples.
_LARGEST_SHIFT = 0.2


def warn_if_weak(test: str, betas: Betas | None) -> None:
    """For a test of the pricing errors, whose variance grows with the squared Sharpe ratio.

    Noisy betas shrink the premia, so the test understates that ratio.
    """
    warn_if_unidentified(test, betas)
    if not betas or len(betas.unidentified):
        return
    moments = betas.moments
    cov, regressors = moments.first.factor_cov, moments.regressors
    raw, corrected = (
        regressors.factor_premia(moments.solve(own), len(cov))
        for own in (moments.raw, moments.corrected)
    )
    prices = np.linalg.solve(cov, raw)
    inflation = (corrected - raw) @ prices / (1 + raw @ prices)
    if len(betas.weak) and inflation * (len(moments.table) / 2) ** 0.5 > _LARGEST_SHIFT:
        warn(
            f"{test} assumes strong factors, but the betas on {listing(betas.weak, 3)} are noisy. "
            "The test then rejects a true model too often, so do not rely on a p-value that is "
            "only a little below your significance level."
        )
