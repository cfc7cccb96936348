"""The checks of `LinearSDF`, whose implied premia are those of two passes."""

from collections.abc import Iterator

from factorpricing._messages import count
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._sdf import DiscountFactor
from factorpricing.inference._long_run import Lags
from factorpricing.inference._sdf import weights_mislead
from factorpricing.inference._short_samples import periods_needed
from factorpricing.models.checks import _betas
from factorpricing.results._identification import own_betas
from factorpricing.results._record import Record, check

Fit = Record[DiscountFactor, Panel]


def _use_sets(record: Fit) -> str:
    gls = "" if record.estimate.weights.diagonal else ' with weighting="gls"'
    return (
        f"Fit SimpleBetaCSR{gls} and report its conf_set(), in which a premium of zero means a "
        "coefficient of zero. For the risk premia, do the same with TwoPass."
    )


@check("unidentified")
def unidentified(record: Fit) -> Iterator[str]:
    betas = own_betas(record)
    if betas and len(betas.unidentified):
        yield (
            f"{_betas.describe_unidentified(betas)} The coefficients, the premia and the tests of "
            f"the model are not reliable. {_use_sets(record)}"
        )


@check("noisy_betas")
def noisy_betas(record: Fit) -> Iterator[str]:
    betas = own_betas(record)
    if betas and betas.unidentified.empty and betas.bias.matters:
        yield f"{_betas.describe_bias(betas.bias)} {_use_sets(record)}"


def _too_short(record: Fit, cause: str, remedy: str) -> str:
    return (
        f"The sample has {len(record.dates):,} periods, which is too few to estimate {cause}. The "
        "95% intervals of the coefficients and the premia may then contain the true value less "
        f"than 90% of the time. {remedy}"
    )


@check("noisy_weights", warns="fit")
def noisy_weights(record: Fit) -> Iterator[str]:
    if not weights_mislead(record.estimate, record.covariance):
        return
    assets, lags = count(len(record.panel.assets), "asset"), record.covariance.lags.bandwidth
    if record.options["stages"] == 2:
        yield _too_short(
            record,
            f"the efficient weights of {assets} with weight_lags={lags:g}",
            "Use stages=1 without weight_lags, and give any lags to fit(bandwidth=...).",
        )
    else:
        yield _too_short(
            record, f"the HJ weights of {assets}", 'Use weighting="identity", or fewer assets.'
        )


@check("short_sample", warns="fit")
def short_sample(record: Fit) -> Iterator[str]:
    """Lags are a matter for ``many_lags``."""
    request, coefficients = record.covariance.request, len(record.panel.factor_names) + 1
    needed = periods_needed(Lags(), request.debiased, coefficients)
    if len(record.dates) < needed and not weights_mislead(record.estimate, record.covariance):
        yield _too_short(record, "robust standard errors", f"Use at least {needed} periods.")
