"""How far the noise in the betas can move each estimator's parameters.

To first order the two-pass bias is ``-Q`` times the parameters, where Q is the inverse of ``X'WX``
times the noise in that matrix. Each function here measures one estimator for the rule in `_rule`.
"""

from typing import Any, NamedTuple

import numpy as np

from factorpricing._arrays import Array
from factorpricing.data.dates._calendar import clock
from factorpricing.estimators._corrected_moments import CorrectedMoments
from factorpricing.estimators._period_pass import PeriodCrossSections
from factorpricing.estimators._rolling import RollingCrossSections
from factorpricing.inference._beta_noise import bias_bounds, noise_shares
from factorpricing.results._record import remembered
from factorpricing.results.verdicts._betas import Betas, OnPanel, ols_betas, own_betas
from factorpricing.results.verdicts._residuals import mismeasured

# In standard errors. With a bias of this size, a 95% interval covers 0.92.
LARGE_BIAS = 0.5
# That is also the usual limit for a bound. The bounds of some estimators overstate the bias more,
# and their limits come from simulations with real residuals.
_HIGHER_LIMIT, _HIGHEST_LIMIT = 0.75, 1.0
# A correction for a share of measurement error makes the standard error smaller by that share.
_SHRUNK = 0.85


class Noise(NamedTuple):
    """For each parameter, in its standard errors. NaN stands for what is not measured."""

    bounds: Array
    biases: Array  # with what a variance that moves with the factors adds
    limit: float = LARGE_BIAS  # for the bounds
    shares: Array | None = None  # of noise in each regressor, if the estimator corrects for noise

    @property
    def sizes(self) -> Array:
        return np.asarray(np.fmax(self.bounds, np.abs(self.biases)))

    @property
    def large(self) -> Array:
        return np.asarray((self.bounds > self.limit) | (np.abs(self.biases) > LARGE_BIAS))


def in_errors(values: Array, errors: Array) -> Array:
    return np.asarray(values / np.where(errors > 0, errors, np.inf))


def _unmeasured(record: OnPanel, shares: Array | None = None) -> Noise:
    nothing = np.full(len(record.params), np.nan)
    return Noise(nothing, nothing, shares=shares)


def gram_and_noise(moments: CorrectedMoments) -> tuple[Array, Array]:
    return moments.raw[np.ix_(moments.x, moments.x)], moments.regressor_noise()


def shrinkage(betas: Betas) -> Array:
    """Q."""
    return np.asarray(np.linalg.solve(*gram_and_noise(betas.moments)))


def _linear(record: OnPanel, betas: Betas, basis: Array) -> Noise:
    """For parameters that are ``basis`` times those of two passes."""
    inverse, biases = np.linalg.pinv(basis, 0), basis @ betas.bias.sizes
    own = basis @ shrinkage(betas) @ inverse
    if record.panel.time_varying:  # Those characteristics are not among the judged regressors.
        assert isinstance(record.estimate, PeriodCrossSections)
        noise = inverse.T @ betas.moments.regressor_noise() @ inverse
        own = np.linalg.solve(record.estimate.gram, noise)
    bounds = bias_bounds(own, record.params, record.covariance.matrix)
    return Noise(in_errors(bounds, record.errors), in_errors(biases, record.errors))


def _placed(record: OnPanel, betas: Betas) -> Array:
    """The matrix that puts the judged regressors in their places among the fit's parameters."""
    names: list[Any] = list(record.estimate.names)
    return np.eye(len(names))[:, [names.index(x) for x in betas.moments.regressors.names]]


@remembered
def two_pass(record: OnPanel) -> Noise:
    """For multiple or simple betas."""
    if not (betas := own_betas(record)):
        return _unmeasured(record)
    basis, moments = _placed(record, betas), betas.moments
    if not record.estimate.first.simple:
        return _linear(record, betas, basis)
    cov, columns = moments.first.factor_cov, moments.regressors.beta_columns
    basis[columns, columns] = cov.diagonal()[:, None] * np.linalg.inv(cov)
    limit = _HIGHER_LIMIT if record.estimate.weights.diagonal else LARGE_BIAS
    return _linear(record, betas, basis)._replace(limit=limit)


@remembered
def discount_factor(record: OnPanel) -> Noise:
    """A factor has one verdict, which is for its coefficient and for its premium."""
    if not (betas := own_betas(record)):
        return _unmeasured(record)
    first, columns = betas.moments.first, betas.moments.regressors.beta_columns
    basis = np.eye(len(record.params))
    basis[columns, columns] = np.linalg.inv(first.factor_cov)
    if record.estimate.moments.gross:
        mean = record.estimate.series.mean()  # the inverse of the zero-beta rate
        basis[1:, 1:] *= -mean
        basis[0] = np.r_[-(mean**2), -first.factor_means @ basis[1:, 1:]]
    return _linear(record, betas, basis)


@remembered
def corrected(record: OnPanel) -> Noise:
    betas = own_betas(record)
    return _unmeasured(record, noise_shares(*gram_and_noise(betas.moments)) if betas else None)


def _of_plain_fit(betas: Betas, errors: Array | None = None, shift: Array | float = 0) -> Noise:
    plain = betas.plain
    errors = plain.errors if errors is None else errors
    bounds = bias_bounds(shrinkage(betas), plain.params, plain.covariance, shift)
    return Noise(in_errors(bounds, errors), in_errors(betas.bias.sizes, errors))


@remembered
def plain_two_pass(record: OnPanel) -> Noise:
    """For `TwoPass` with equal weights on this fit's data, without characteristics that change."""
    betas = ols_betas(record)
    return _of_plain_fit(betas) if betas else _unmeasured(record)


@remembered
def four_split(record: OnPanel) -> Noise:
    """Its instruments remove the noise, except the part that moves with the mean returns."""
    if not (betas := ols_betas(record)):
        return _unmeasured(record)
    moments, (gram, noise) = betas.moments, gram_and_noise(betas.moments)
    biases = np.linalg.solve(gram, moments.noise(moments.x)[moments.x, 0])
    bounds = bias_bounds(np.linalg.solve(gram, noise), record.params, record.covariance.matrix)
    return Noise(
        in_errors(bounds, record.errors),
        in_errors(biases, record.errors),
        np.inf,
        noise_shares(gram, noise),
    )


@remembered
def _from_two_passes(record: OnPanel) -> Noise:
    """The distance from the two-pass premia counts as a bias too."""
    if not (betas := ols_betas(record)):
        return _unmeasured(record)
    noise = _of_plain_fit(betas, record.errors, record.params - betas.plain.params)
    return noise._replace(limit=_HIGHEST_LIMIT)


def corrects_much(record: OnPanel) -> bool:
    """Whether OLIVE differs enough from two passes to be worth a search for measurement error."""
    betas = ols_betas(record)
    shrunk = betas is not None and (record.errors < _SHRUNK * betas.plain.errors).any()
    return bool(shrunk or _from_two_passes(record).large.any())


def olive(record: OnPanel) -> Noise:
    """With a mismeasured factor, OLIVE should differ from two passes."""
    rightly = corrects_much(record) and len(mismeasured(record).shares)
    return (plain_two_pass if rightly else _from_two_passes)(record)


@remembered
def three_pass(record: OnPanel) -> Noise:
    """The loadings on the components are about as noisy as the betas."""
    if not (betas := ols_betas(record)):
        return _unmeasured(record)
    plain, moments = betas.plain, betas.moments
    response = record.estimate.response(moments.table[:, moments.x])
    bounds = bias_bounds(response @ shrinkage(betas), plain.params, plain.covariance)
    biases = response @ betas.bias.sizes
    return Noise(in_errors(bounds, record.errors), in_errors(biases, record.errors), _HIGHEST_LIMIT)


@remembered
def split_samples(record: OnPanel) -> RollingCrossSections | None:
    """The rolling fit whose two halves measure the noise. Short windows have none."""
    estimate: RollingCrossSections = record.estimate
    if record.options["bias_correction"]:
        return estimate
    return estimate.split_sample(clock(record.panel.dates) % 2 == 1)


@remembered
def rolling(record: OnPanel) -> Noise:
    if (split := split_samples(record)) is None:
        return _unmeasured(record)
    if record.options["bias_correction"]:
        return _unmeasured(record, noise_shares(split.gram, split.noise))
    own = np.linalg.solve(split.gram, split.noise)
    bounds = bias_bounds(own, record.params, record.covariance.matrix)
    biases = -own @ record.params
    return Noise(in_errors(bounds, record.errors), in_errors(biases, record.errors), _HIGHER_LIMIT)
