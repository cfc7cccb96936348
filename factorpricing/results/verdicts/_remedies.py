"""What to report in place of doubtful estimates. Each model chooses one of these rankings."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._sdf import DiscountFactor
from factorpricing.estimators._second_pass import SecondPass
from factorpricing.exceptions import SpecificationError
from factorpricing.results._moments import require_moments, wls_warning
from factorpricing.results._record import Estimation
from factorpricing.results.verdicts import _noise
from factorpricing.results.verdicts._betas import (
    Betas,
    OnPanel,
    ols_betas,
    own_betas,
    score_sample,
)
from factorpricing.results.verdicts._findings import Remedy
from factorpricing.results.verdicts._residuals import mismeasured
from factorpricing.results.verdicts._valid import has_valid_data

Remedies = Callable[[OnPanel, Sequence[Any]], Remedy]  # for a fit and its doubtful parameters

OLIVE_ASSUMES = (
    "which assumes that the factor is not a return, and that no omitted factor has loadings like "
    "these betas"
)
_SPLIT_SAMPLES = Remedy(
    'Report RollingTwoPass with bias_correction="split-sample" and fit("two-way").', "split-sample"
)


def no_estimate(fit: Estimation[Any, Panel], flat: bool = False) -> Remedy:
    """What is left if the data cannot determine a premium. ``flat``: it is much like the rate."""
    instead = "use a longer sample, or assets whose betas differ more"
    if has_valid_data(fit.panel):
        own = isinstance(fit.estimate, SecondPass | DiscountFactor)
        instead = f"report {'' if own else 'the '}mimicking_premia(){'' if own else ' of TwoPass'}"
        if not flat:
            instead += ", which tests whether a factor is priced even if it is weak"
    if flat:
        return Remedy(f"Drop the zero-beta rate if you can assume that it is zero, or {instead}.")
    return Remedy(f"Instead, {instead}.")


def _if_bounded(
    text: str, record: OnPanel, betas: Betas | None, names: Sequence[Any], simple: bool = False
) -> Remedy:
    """A set without bounds is valid, but it is nothing to report."""
    if betas:
        rows = [name in names for name in betas.moments.regressors.names]
        if np.isfinite(betas.sets(0.05, score_sample(record), simple)[rows, :2]).all():
            return Remedy(text, "conf_set")
    return no_estimate(record)


def _is_identified(record: OnPanel) -> bool:
    betas = own_betas(record)
    return not betas or betas.unidentified.empty


def own_sets(record: OnPanel, names: Sequence[Any]) -> Remedy:
    """For `TwoPass` and `SimpleBetaCSR`."""
    second = record.estimate
    if mismeasured(record).suspects:
        return for_measurement_error(record)
    if record.panel.time_varying:
        return _SPLIT_SAMPLES if _is_identified(record) else no_estimate(record)
    try:
        require_moments(second, "conf_set()")
    except SpecificationError:
        return two_pass()(record, names)
    if wls_warning(second):
        return two_pass()(record, names)
    text = "Report conf_set(), which allows for noisy betas."
    if not (second.first.simple or record.options["bias_correction"]):
        text = f'{text} The estimate of bias_correction="robust" lies in that set.'
    return _if_bounded(text, record, own_betas(record), names, second.first.simple)


def two_pass(proviso: str = "") -> Remedies:
    """For an estimator without confidence sets. ``proviso`` is what `TwoPass` assumes more."""

    def remedy(record: OnPanel, names: Sequence[Any]) -> Remedy:
        betas = ols_betas(record)
        if mismeasured(record).suspects:  # TwoPass would have a caution too.
            return for_measurement_error(record)
        if not betas or record.panel.time_varying:
            return no_estimate(record)
        rows = [name in names for name in betas.moments.regressors.names]
        if _noise.plain_two_pass(record).large[rows].any() or len(betas.unidentified):
            text = f"Report the conf_set() of TwoPass with OLS weights{proviso}."
            return _if_bounded(text, record, betas, names)
        return Remedy(f"Report TwoPass with OLS weights{proviso}.", "robust")

    return remedy


def simple_betas(record: OnPanel, names: Sequence[Any]) -> Remedy:
    """For a discount factor."""
    gls = "" if record.estimate.weights.diagonal else ' with weighting="gls"'
    text = (
        f"Report the conf_set() of SimpleBetaCSR{gls}, in which a zero premium means a zero "
        "coefficient."
    )
    return _if_bounded(text, record, own_betas(record), names, simple=True)


def split_samples(record: OnPanel, names: Sequence[Any]) -> Remedy:
    """For rolling betas."""
    if _is_identified(record) and not record.options["bias_correction"]:
        return _SPLIT_SAMPLES
    return two_pass(", which assumes constant betas")(record, names)


def for_measurement_error(record: OnPanel) -> Remedy:
    if mismeasured(record).like_returns:
        return Remedy(
            "But the premium equals the factor's mean, as it does for an exactly measured return. "
            "If the factor is a return, report its mean, which TradedFactorModel gives."
        )
    if (
        record.panel.gaps
        or record.panel.characteristics
        or _noise.plain_two_pass(record).large.any()
    ):
        return Remedy(
            "With gaps, characteristics or noisy betas, no method here can correct this. Report "
            "the premium only for the factor as measured."
        )
    return Remedy(f"Report OLIVE, {OLIVE_ASSUMES}.", "olive")
