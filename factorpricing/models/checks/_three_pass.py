"""The checks of `ThreePass`."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from factorpricing._messages import count, enumeration
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._three_pass import ThreePasses
from factorpricing.inference._cov_types import Formula
from factorpricing.results._record import Estimation, Record, check, note
from factorpricing.results.verdicts import _noise, _remedies, _rule
from factorpricing.results.verdicts._betas import ols_betas
from factorpricing.results.verdicts._findings import Finding, Remedy

Fit = Record[ThreePasses, Panel]

_REMEDIES = _remedies.two_pass(", which assumes that no priced factor is omitted")
# The share of a factor's variance that the rule may leave to later components.
_MOST_MISSED = 0.3


@check(warns="model")
def stops_early(fit: Estimation[ThreePasses, Panel]) -> Iterator[Finding]:
    estimate = fit.estimate
    if fit.options["components"]:
        return
    if names := list(compress(fit.panel.factor_names, estimate.later_shares > _MOST_MISSED)):
        cause = (
            f"The automatic rule stops at {count(estimate.number, 'component')}, but later "
            f"components explain much of {enumeration(names)}. So the premia may be far from the "
            "truth."
        )
        remedy = Remedy("Look at params_by_components(), and then give components=.")
        yield Finding("unexplained_factor", names, estimate.later_shares.max(), remedy, cause)


# The share of a factor's variance that the components must explain.
_LEAST_EXPLAINED = 0.75


@check()
def unexplained_factor(record: Fit) -> Iterator[Finding]:
    shares = record.estimate.rsquared_factors
    early = [name for found in stops_early.find(record) for name in found.parameters]
    low = compress(record.panel.factor_names, shares < _LEAST_EXPLAINED)
    if names := [name for name in low if name not in early]:
        yield Finding("unexplained_factor", names, shares.min(), _REMEDIES(record, names))


# In standard errors: the bias that would remain if the two-pass premia were the true premia.
_MOST_BIAS = 0.75


@check()
def unspanned(record: Fit) -> Iterator[Finding]:
    """A weak factor's large premium then leaks into the premia of the other factors."""
    if not (betas := ols_betas(record)):
        return
    premia, design = betas.plain.params, betas.moments.table[:, betas.moments.x]
    biases = _noise.in_errors(
        np.abs(record.estimate.response(design @ premia) - premia), record.errors
    )
    low = list(
        compress(record.panel.factor_names, record.estimate.rsquared_factors < _LEAST_EXPLAINED)
    )
    if names := [x for x in compress(record.estimate.names, biases > _MOST_BIAS) if x not in low]:
        yield Finding("unspanned", names, biases.max(), _REMEDIES(record, names))


noisy_betas = _rule.noisy_betas(_noise.three_pass, _REMEDIES)

# In standard errors, between the premia and those from more components.
_FARTHEST = 1


@check()
def unstable_components(record: Fit) -> Iterator[Finding]:
    estimate = record.estimate
    later = np.array([fit.params for fit in estimate.by_number(estimate.number)])
    moves = _noise.in_errors(np.abs(later - record.params).max(axis=0), record.errors)
    if names := list(compress(estimate.names, moves > _FARTHEST)):
        yield Finding("unstable_components", names, moves.max(), _REMEDIES(record, names))


def too_many_components(assets: int, components: int) -> str:
    return (
        f"{count(components, 'component')} and a zero-beta rate fit {assets} assets so closely "
        'that the Giglio-Xiu standard errors are too small. Use fit(cov_type="robust"), or give '
        "the model a smaller number in components=."
    )


@check(warns="fit")
def many_components(record: Fit) -> Iterator[Finding]:
    """With a zero-beta rate, Giglio and Xiu's errors rest on the pricing errors that are left."""
    estimate, assets = record.estimate, len(record.panel.assets)
    own = estimate.constant and record.covariance.request.kind.formula is Formula.GIGLIO_XIU
    if own and estimate.number > (assets - 1) / 2:
        yield Finding("many_components", cause=too_many_components(assets, estimate.number))


@note()
def explained_shares(record: Fit) -> Iterator[str]:
    pairs = zip(record.panel.factor_names, record.estimate.rsquared_factors, strict=True)
    shares = [f"{share:.0%} of {name}" for name, share in pairs if share >= _LEAST_EXPLAINED]
    if shares:
        yield (
            f"The components explain {', '.join(shares)}. Each premium belongs to the explained "
            "part of its factor."
        )
