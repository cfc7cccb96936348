"""The checks of `TwoPass` and `SimpleBetaCSR`."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from factorpricing._arrays import Array, cholesky
from factorpricing._messages import listing
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._period_pass import PeriodCrossSections
from factorpricing.estimators._robust_correction import RobustlyCorrected
from factorpricing.estimators._second_pass import SecondPass
from factorpricing.estimators.chen_kan._corrections import Corrected
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.models.checks._betas import (
    MORE_DATA,
    describe_bias,
    describe_unidentified,
    distance,
)
from factorpricing.models.checks._sample import skipped_periods
from factorpricing.results._base import limits_of
from factorpricing.results._diagnosis import SPLIT_SAMPLES
from factorpricing.results._identification import own_betas
from factorpricing.results._moments import TwoPasses, wls_warning
from factorpricing.results._record import Estimation, check, remembered
from factorpricing.results._sets import describe_rays, sets_of

Estimated = Estimation[SecondPass, Panel]


@check(warns="model")
def skipped(fit: Estimated) -> Iterator[str]:
    if isinstance(fit.estimate, PeriodCrossSections):
        yield from skipped_periods(fit.estimate.period_params, fit.panel.dates)
        if len(unused := fit.panel.assets[fit.estimate.counts == 0]):
            yield (
                f"The assets {listing(unused)} have returns only in skipped periods, so their "
                "pricing errors are NaN."
            )


@check("noisy_weights", warns="model")
def skewed_weights(fit: Estimated) -> Iterator[str]:
    if isinstance(fit.estimate, RobustlyCorrected):
        yield from wls_warning(fit.estimate)


def _is_overcorrected(second: SecondPass) -> bool:
    return isinstance(second, RobustlyCorrected) and cholesky(second.moments.gram) is None


@check("unidentified", warns="model")
def overcorrected(fit: Estimated) -> Iterator[str]:
    if _is_overcorrected(fit.estimate):
        yield (
            "The estimated noise in the betas is larger than their spread across the assets, so "
            "the corrected premia and their standard errors are not reliable. A factor may be "
            "useless. Report conf_set(), and see diagnose()."
        )


@remembered
def _sets(record: TwoPasses) -> Array | None:
    with suppress(DataError, SpecificationError):
        return sets_of(record)
    return None


def _unidentified(record: TwoPasses) -> pd.Index:
    """The set of a simple beta's premium can have no bounds because of another factor."""
    betas, sets = own_betas(record), _sets(record)
    if not betas:
        return pd.Index([])
    if sets is None:
        return betas.unidentified
    return betas.names[np.isinf(sets[record.estimate.regressors.beta_columns, 1])]


def _use_sets(record: TwoPasses) -> str:
    if _sets(record) is not None:
        return "Report conf_set(), which is valid for weak factors, instead of t-ratios."
    return (
        'Report the conf_set() of a TwoPass fit that has weighting="ols" and no characteristics '
        "that change."
    )


@check("unidentified")
def unidentified(record: TwoPasses) -> Iterator[str]:
    betas, sets, names = own_betas(record), _sets(record), _unidentified(record)
    if not betas or names.empty:
        return
    rays, open_names = [], list(names)
    if sets is not None:
        own = dict(zip(betas.names, sets[record.estimate.regressors.beta_columns], strict=True))
        rays = [text for name in names if (text := describe_rays(name, own[name]))]
        open_names = [name for name in names if np.isnan(own[name][2])]
    if not _is_overcorrected(record.estimate):
        yield describe_unidentified(betas, list(names))
    yield from rays
    if sets is not None and open_names:
        yield f"The 95% confidence set for {listing(open_names, 3)} contains every value."
    if not _is_overcorrected(record.estimate):
        yield (
            "The estimates, their t-ratios and the tests of the model are not reliable, even after "
            f"a bias correction. {_use_sets(record)} {MORE_DATA}"
        )


# A confidence set that is over this many times as long as the interval is worth a message.
_LONGER = 1.5


def _surprising_sets(record: TwoPasses) -> Iterator[str]:
    if (sets := _sets(record)) is None:
        return
    names = pd.Index(record.estimate.names, tupleize_cols=False)
    lower, upper = sets[:, :2].T
    longer = upper - lower > _LONGER * np.ptp(limits_of(record, 0.05), axis=1)
    outside = ~longer & ((record.params < lower) | (record.params > upper))
    findings = {
        f"gives a set that is over {_LONGER} times as long for {{}}": longer,
        "excludes the estimate of {}": outside,
    }
    if parts := [text.format(listing(names[at], 3)) for text, at in findings.items() if at.any()]:
        yield (
            "The betas are noisy, so these intervals may be too narrow. conf_set() allows for "
            f"that, and {' and '.join(parts)}. Report conf_set()."
        )


@check("noisy_betas")
def noisy_betas(record: TwoPasses) -> Iterator[str]:
    betas = own_betas(record)
    if record.options["bias_correction"] or not betas or len(_unidentified(record)):
        return
    if not betas.bias.matters:
        yield from _surprising_sets(record)
        return
    remedy = 'Fit with bias_correction="robust", or report conf_set().'
    if record.panel.time_varying:
        remedy = f"Use {SPLIT_SAMPLES}."
    elif _sets(record) is None:
        remedy = _use_sets(record)
    elif record.estimate.first.simple:
        remedy = "Report conf_set(), which allows for the bias."
    yield f"{describe_bias(betas.bias)} {remedy}"


# In standard errors, between the premia of the robust correction and those of another correction.
_FARTHEST = 0.5


@check("incomplete_correction")
def incomplete_correction(record: TwoPasses) -> Iterator[str]:
    betas = own_betas(record)
    if not isinstance(record.estimate, Corrected) or not betas or _sets(record) is None:
        return
    gap = distance(record, betas.moments.solve(betas.moments.corrected))
    if gap > _FARTHEST and _unidentified(record).empty:
        yield (
            f"This correction differs from the robust correction by up to {gap:.1f} standard "
            "errors, so its assumptions about the residuals may not hold in these data. Fit with "
            'bias_correction="robust", or report conf_set().'
        )


@check("bootstrap", warns="fit")
def recentred_draws(record: TwoPasses) -> Iterator[str]:
    if isinstance(record.estimate, Corrected) and record.covariance.draws is not None:
        yield (
            "The bootstrap cannot reproduce a bias correction. The draws were moved so that they "
            "centre on the corrected estimate, but the intervals may still be too narrow. Use "
            'cov_type="robust" or conf_set().'
        )


@check()
def about_correction(record: TwoPasses) -> Iterator[str]:
    second, correction = record.estimate, record.options["bias_correction"]
    if not isinstance(second, Corrected | RobustlyCorrected):
        return
    pairs = zip(second.names, second.uncorrected.params, strict=True)
    yield (
        "The uncorrected estimates are: "
        f"{', '.join(f'{name} {value:.4g}' for name, value in pairs)}."
    )
    if _unidentified(record).empty:
        yield from _surprising_sets(record)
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
