"""The checks of `RollingTwoPass`."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from factorpricing._messages import count, listing
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import show
from factorpricing.estimators._rolling import RollingCrossSections
from factorpricing.inference._beta_noise import noise_shares
from factorpricing.models.checks._sample import skipped_periods
from factorpricing.results._record import Check, Estimation, Record, check, note
from factorpricing.results.verdicts import _noise, _remedies, _rule
from factorpricing.results.verdicts._findings import Finding, Remedy

Fit = Record[RollingCrossSections, Panel]
Estimated = Estimation[RollingCrossSections, Panel]


@note()
def warm_up(record: Fit) -> Iterator[str]:
    start, first = int(record.estimate.rows.start), show(record.panel.dates[0])
    yield f"The first {count(start, 'period')}, from {first}, are used only to estimate betas."


@note(warns="model")
def skipped(fit: Estimated) -> Iterator[str]:
    second, panel = fit.estimate, fit.panel
    yield from skipped_periods(second.period_params[second.rows], panel.dates[second.rows])
    if len(unused := panel.assets[second.asset_counts == 0]):
        fewest = fit.options["min_obs"]
        needed = f"{fewest} earlier returns"
        if fit.options["bias_correction"]:
            needed = f"{fewest // 2} returns in the odd and {fewest // 2} in the even periods"
        yield (
            f"{count(len(unused), 'asset')} entered no regression: {listing(unused)}. An asset "
            f"needs {needed} within one window, and a weight if there are weights. To use assets "
            "with fewer returns, lower min_obs."
        )


# Beyond this share of noise, the split samples are weak instruments for each other.
_MOST_NOISE = 0.9


def _halves_disagree(fit: Estimated) -> Iterator[Finding]:
    second = fit.estimate
    if fit.options["bias_correction"]:
        shares = noise_shares(second.gram, second.noise)
        if shares.max() >= _MOST_NOISE:
            yield _rule.overcorrected(fit, shares)


halves_disagree = Check(_halves_disagree, warns="model")
noisy_betas = _rule.noisy_betas(_noise.rolling, _remedies.split_samples, _halves_disagree)


@check()
def short_windows(record: Fit) -> Iterator[Finding]:
    if _noise.split_samples(record) is None:
        cause = "The windows are too short to measure how much noisy betas bias the estimates."
        remedy = Remedy("Use a longer window.")
        yield Finding("noisy_betas", record.estimate.names, remedy=remedy, cause=cause)


# The most that a two-way standard error may exceed the fit's own.
_LARGER = 1.1


@check()
def lasting_beta_errors(record: Fit) -> Iterator[Finding]:
    if not record.options["bias_correction"]:
        return
    two_way = record.covariance_for(record.covariance.request_for("two-way")).matrix
    larger = _noise.in_errors(np.sqrt(two_way.diagonal()), record.errors)
    if names := list(compress(record.estimate.names, larger > _LARGER)):
        yield Finding("lasting_beta_errors", names, larger.max() - 1)
