"""The checks of `RollingTwoPass`."""

from collections.abc import Iterator

import numpy as np

from factorpricing._messages import count, listing
from factorpricing.data.dates._calendar import clock
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import show
from factorpricing.estimators._rolling import RollingCrossSections
from factorpricing.inference._beta_noise import MOST_BIAS, noise_shares, rolling_bias
from factorpricing.models.checks import _betas
from factorpricing.models.checks._sample import skipped_periods
from factorpricing.results._diagnosis import SPLIT_SAMPLES
from factorpricing.results._identification import own_betas
from factorpricing.results._record import Estimation, Record, check, remembered

Fit = Record[RollingCrossSections, Panel]
Estimated = Estimation[RollingCrossSections, Panel]


@check()
def warm_up(record: Fit) -> Iterator[str]:
    start, first = int(record.estimate.rows.start), show(record.panel.dates[0])
    yield f"The first {count(start, 'period')}, from {first}, are used only to estimate betas."


@check(warns="model")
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


@check("unidentified", warns="model")
def halves_disagree(fit: Estimated) -> Iterator[str]:
    if (
        fit.options["bias_correction"]
        and (shares := noise_shares(fit.estimate)).max() >= _MOST_NOISE
    ):
        yield (
            f"The betas on {fit.estimate.names[int(shares.argmax())]!r} from the odd and the even "
            "periods hardly agree, so their spread is almost all noise. The corrected premia and "
            "their standard errors are not reliable. Use a longer window, or report the conf_set() "
            "of TwoPass."
        )


def _is_unidentified(record: Fit) -> bool:
    betas = own_betas(record)
    return bool(betas and len(betas.unidentified))


@check("unidentified")
def unidentified(record: Fit) -> Iterator[str]:
    betas = own_betas(record)
    if betas and _is_unidentified(record) and not any(halves_disagree.find(record)):
        yield (
            f"{_betas.describe_unidentified(betas)} This is so for betas from the whole sample, "
            "and rolling betas are less precise. So the premia are not reliable. The correction "
            '"split-sample" cannot help if a factor is useless. Report the conf_set() of TwoPass.'
        )


# Short windows always shrink the premia somewhat. Up to this share of a premium, a note is enough.
_LARGEST_SHARE = 0.3


@remembered
def _about_noise(record: Fit) -> tuple[str, bool]:
    """What the noise does to a fit without a correction, and whether that calls for a caution."""
    if record.options["bias_correction"] or _is_unidentified(record):
        return "", False
    split = record.estimate.split_sample(clock(record.panel.dates) % 2 == 1)
    if split is None:
        return (
            "The windows are too short to measure the noise in the betas, which can bias the "
            "premia. Use a longer window."
        ), True
    bias = rolling_bias(split, record.params, record.errors)
    if not bias.matters:
        return "", False
    large = np.abs(bias.shares).max() > _LARGEST_SHARE or np.abs(bias.in_errors).max() > MOST_BIAS
    return f"{_betas.describe_bias(bias)} Use {SPLIT_SAMPLES}.", bool(large)


@check("noisy_betas")
def noisy_betas(record: Fit) -> Iterator[str]:
    message, large = _about_noise(record)
    if large:
        yield message


@check()
def small_bias(record: Fit) -> Iterator[str]:
    message, large = _about_noise(record)
    if message and not large:
        yield message


# The most that a two-way standard error may exceed the fit's own.
_LARGER = 1.1


@check("lasting_beta_errors")
def lasting_beta_errors(record: Fit) -> Iterator[str]:
    if not record.options["bias_correction"]:
        return
    larger = record.under("two-way").errors / np.where(record.errors > 0, record.errors, np.inf)
    if larger.max() > _LARGER:
        name = record.estimate.names[int(larger.argmax())]
        yield (
            "These standard errors are too small, because an error in a rolling beta affects many "
            f"periods. For {name!r}, allowing for this makes the standard error "
            f'{larger.max() - 1:.0%} larger. Use fit(cov_type="two-way").'
        )
