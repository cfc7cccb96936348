"""The checks of `LinearSDF`, whose implied premia are those of two passes."""

from collections.abc import Iterator

from factorpricing._messages import count
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._sdf import DiscountFactor
from factorpricing.inference._long_run import Lags
from factorpricing.inference._sdf import weights_mislead
from factorpricing.inference._short_samples import periods_needed
from factorpricing.results._record import Record, check
from factorpricing.results.verdicts import _noise, _remedies, _rule
from factorpricing.results.verdicts._findings import Finding, Remedy

Fit = Record[DiscountFactor, Panel]


noisy_betas = _rule.noisy_betas(_noise.discount_factor, _remedies.simple_betas)


def _too_short(code: str, record: Fit, what: str, remedy: str) -> Finding:
    cause = (
        f"The sample has {len(record.dates):,} periods, which is too few to estimate {what}. The "
        "95% intervals of the coefficients and the premia may then contain the true value less "
        "than 90% of the time."
    )
    return Finding(code, (), len(record.dates), Remedy(remedy), cause)


@check(warns="fit")
def noisy_weights(record: Fit) -> Iterator[Finding]:
    if not weights_mislead(record.estimate, record.covariance):
        return
    assets, lags = count(len(record.panel.assets), "asset"), record.covariance.lags.bandwidth
    if record.options["stages"] == 2:
        yield _too_short(
            "noisy_weights",
            record,
            f"the efficient weights of {assets} with weight_lags={lags:g}",
            "Use stages=1 without weight_lags, and give any lags to fit(bandwidth=...).",
        )
    else:
        yield _too_short(
            "noisy_weights",
            record,
            f"the HJ weights of {assets}",
            'Use weighting="identity", or fewer assets.',
        )


@check(warns="fit")
def short_sample(record: Fit) -> Iterator[Finding]:
    """Lags are a matter for ``many_lags``."""
    request, coefficients = record.covariance.request, len(record.panel.factor_names) + 1
    needed = periods_needed(Lags(), request.debiased, coefficients)
    if len(record.dates) < needed and not weights_mislead(record.estimate, record.covariance):
        yield _too_short(
            "short_sample", record, "robust standard errors", f"Use at least {needed} periods."
        )
