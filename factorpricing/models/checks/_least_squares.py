"""The checks of `TwoPass` and `SimpleBetaCSR`."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from factorpricing._arrays import cholesky
from factorpricing._messages import listing
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._period_pass import PeriodCrossSections
from factorpricing.estimators._robust_correction import RobustlyCorrected
from factorpricing.estimators._second_pass import SecondPass
from factorpricing.estimators.chen_kan._corrections import Corrected
from factorpricing.inference._beta_noise import noise_shares
from factorpricing.models.checks._sample import skipped_periods
from factorpricing.results._moments import TwoPasses, wls_warning
from factorpricing.results._record import Check, Estimation, check, note
from factorpricing.results.verdicts import _noise, _remedies, _rule
from factorpricing.results.verdicts._betas import own_betas
from factorpricing.results.verdicts._findings import Finding, Remedy

Estimated = Estimation[SecondPass, Panel]


@note(warns="model")
def skipped(fit: Estimated) -> Iterator[str]:
    if isinstance(fit.estimate, PeriodCrossSections):
        yield from skipped_periods(fit.estimate.period_params, fit.panel.dates)
        if len(unused := fit.panel.assets[fit.estimate.counts == 0]):
            yield (
                f"The assets {listing(unused)} have returns only in skipped periods, so their "
                "pricing errors are NaN."
            )


@check(warns="model")
def skewed_weights(fit: Estimated) -> Iterator[Finding]:
    if isinstance(fit.estimate, RobustlyCorrected):
        yield from (Finding("noisy_weights", cause=text) for text in wls_warning(fit.estimate))


def _overcorrected(fit: Estimated) -> Iterator[Finding]:
    second = fit.estimate
    if isinstance(second, RobustlyCorrected) and cholesky(second.moments.gram) is None:
        yield _rule.overcorrected(fit, noise_shares(*_noise.gram_and_noise(second.moments)))


def _measure(record: TwoPasses) -> _noise.Noise:
    return (_noise.corrected if record.options["bias_correction"] else _noise.two_pass)(record)


overcorrected = Check(_overcorrected, warns="model")
noisy_betas = _rule.noisy_betas(_measure, _remedies.own_sets, _overcorrected)

# In standard errors, between the premia of the robust correction and those of another correction.
_FARTHEST = 0.5


@check()
def incomplete_correction(record: TwoPasses) -> Iterator[Finding]:
    betas = own_betas(record) if isinstance(record.estimate, Corrected) else None
    if not betas or len(betas.unidentified):
        return
    robust = betas.moments.solve(betas.moments.corrected)
    gaps = _noise.in_errors(np.abs(record.params - robust), record.errors)
    if names := list(compress(record.estimate.names, gaps > _FARTHEST)):
        yield Finding("incomplete_correction", names, gaps.max(), _remedies.own_sets(record, names))


@check(warns="fit")
def recentred_draws(record: TwoPasses) -> Iterator[Finding]:
    if isinstance(record.estimate, Corrected) and record.covariance.draws is not None:
        cause = (
            "The bootstrap cannot reproduce a bias correction. The draws were moved so that they "
            "centre on the corrected estimate, but the intervals may still be too narrow."
        )
        yield Finding("bootstrap", remedy=Remedy('Use cov_type="robust".'), cause=cause)


@note()
def about_correction(record: TwoPasses) -> Iterator[str]:
    second, correction = record.estimate, record.options["bias_correction"]
    if not isinstance(second, Corrected | RobustlyCorrected):
        return
    pairs = zip(second.names, second.uncorrected.params, strict=True)
    yield (
        "The uncorrected estimates are: "
        f"{', '.join(f'{name} {value:.4g}' for name, value in pairs)}."
    )
    if correction == "robust":
        return
    yield (
        "This correction assumes that the residuals' variance does not move with the factors. "
        'bias_correction="robust" does not assume that.'
    )
    if correction != "chen-kan":
        yield (
            "This estimator has no finite moments, not even a mean (Chen and Kan's Proposition "
            "2). So the estimate is sometimes very far from the truth."
        )
    elif len(record.panel.factor_names) == 1 and second.weights.name == "ols":
        yield (
            "With one factor and OLS, this correction removes only about half of a large bias. "
            'With many assets, use bias_correction="robust".'
        )
