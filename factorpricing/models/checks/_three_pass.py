"""The checks of `ThreePass`."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from factorpricing._messages import count, listing
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._three_pass import ThreePasses
from factorpricing.inference._cov_types import Formula
from factorpricing.models.checks import _betas
from factorpricing.results._record import Estimation, Record, check

Fit = Record[ThreePasses, Panel]

_ADVICE = (
    "ThreePass needs strong factors. It gives a weak factor a premium near zero and a small "
    "standard error, whatever the true premium is. Report the conf_set() of TwoPass, which is "
    "valid for weak factors if no priced factor is omitted."
)
noisy_betas = _betas.noisy_betas(
    "ThreePass does not correct for that noise, so the premia may be far from the truth. Report "
    "the conf_set() of TwoPass, which is valid for noisy betas if no priced factor is omitted."
)


@check("unidentified")
def unidentified(record: Fit) -> Iterator[str]:
    """The betas are judged together, so a weak factor can cast doubt on a strong one."""
    alone = (
        " Each premium of ThreePass is the same without the other factors. So fit a factor alone "
        "to see whether this caution is about that factor."
    )
    advice = _ADVICE + alone * (len(record.panel.factor_names) > 1)
    return _betas.unidentified(advice).find(record)


# The share of a factor's variance that the rule may leave to later components.
_MOST_MISSED = 0.3


@check("unexplained_factor", warns="model")
def stops_early(fit: Estimation[ThreePasses, Panel]) -> Iterator[str]:
    estimate = fit.estimate
    if not fit.options["components"] and (missed := estimate.later_shares > _MOST_MISSED).any():
        yield (
            f"The automatic rule stops at {count(estimate.number, 'component')}, but later "
            f"components explain much of {listing(compress(fit.panel.factor_names, missed))}. So "
            "the premia may be far from the truth. Look at params_by_components(), and then give "
            "components=."
        )


# The share of a factor's variance that the components must explain.
_LEAST_EXPLAINED = 0.75


@check("unexplained_factor")
def unexplained_factor(record: Fit) -> Iterator[str]:
    pairs = zip(record.panel.factor_names, record.estimate.rsquared_factors, strict=True)
    if low := [
        f"{share:.0%} of {listing([name])}" for name, share in pairs if share < _LEAST_EXPLAINED
    ]:
        yield (
            f"The components explain only {', '.join(low)}. ThreePass assumes that the rest of a "
            "factor is measurement error or is not priced, and the data cannot confirm this. If "
            "the rest is priced, the premium may be far from the truth, and may even have the "
            "wrong sign. Add test assets that move with the factor, or compare the estimate with "
            "the conf_set() of TwoPass."
        )


# In standard errors, between the premia and those from more components.
_FARTHEST = 2


@check("unstable_components")
def unstable_components(record: Fit) -> Iterator[str]:
    estimate = record.estimate
    later = np.array(estimate.by_number()[estimate.number - 1 :])
    unstable = (np.abs(later - record.params) > _FARTHEST * record.errors).any(axis=0)
    if unstable.any() and not any(stops_early.find(record)):
        yield (
            f"With more components, the estimate for {listing(compress(estimate.names, unstable))} "
            "moves by over two standard errors. Report params_by_components(), so that readers "
            "see how the premia depend on that choice."
        )


def too_many_components(assets: int, components: int) -> str:
    return (
        f"{count(components, 'component')} and a zero-beta rate fit {assets} assets so closely "
        'that the Giglio-Xiu standard errors are too small. Use fit(cov_type="robust"), or give '
        "the model a smaller number in components=."
    )


@check("many_components", warns="fit")
def many_components(record: Fit) -> Iterator[str]:
    """With a zero-beta rate, Giglio and Xiu's errors rest on the pricing errors that are left."""
    estimate, assets = record.estimate, len(record.panel.assets)
    own = estimate.constant and record.covariance.request.kind.formula is Formula.GIGLIO_XIU
    if own and estimate.number > (assets - 1) / 2:
        yield too_many_components(assets, estimate.number)


@check()
def explained_shares(record: Fit) -> Iterator[str]:
    pairs = zip(record.panel.factor_names, record.estimate.rsquared_factors, strict=True)
    shares = [f"{share:.0%} of {name}" for name, share in pairs if share >= _LEAST_EXPLAINED]
    if shares:
        yield (
            f"The components explain {', '.join(shares)}. Each premium belongs to the explained "
            "part of its factor."
        )
