"""The one rule about noisy betas, and the check for measurement error."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np

from factorpricing._arrays import Array
from factorpricing.data.panel._panel import Panel
from factorpricing.results._record import Check, Estimation, check
from factorpricing.results.verdicts import _remedies
from factorpricing.results.verdicts._betas import Betas, OnPanel, own_betas
from factorpricing.results.verdicts._findings import Finding
from factorpricing.results.verdicts._noise import LARGE_BIAS, Noise
from factorpricing.results.verdicts._residuals import mismeasured

# Beside an unidentified factor, a correction fails for a regressor with this share of noise.
_MOST_NOISE = 0.5


def doubtful(names: Sequence[Any], betas: Betas | None, noise: Noise) -> list[Any]:
    """The parameters of useless factors, and those that the noise can move too far."""
    marks = noise.large
    if betas and len(betas.unidentified):
        open_ones = np.array([name in betas.unidentified for name in names])
        open_ones[0] |= len(betas.constant) > 0  # the zero-beta rate
        if noise.shares is None:
            marks = marks | (open_ones & (noise.bounds > LARGE_BIAS))
        else:
            marks = marks | open_ones | (noise.shares > _MOST_NOISE)
        marks = marks | [name in betas.useless for name in names]
    return list(compress(names, marks))


def overcorrected(fit: Estimation[Any, Panel], shares: Array) -> Finding:
    """A correction that takes away all the spread of the betas is seen when the model is made."""
    chosen = list(compress(fit.estimate.names, shares >= min(_MOST_NOISE, shares.max())))
    return Finding("overcorrected", chosen, shares.max(), _remedies.no_estimate(fit))


def _causes(record: OnPanel, names: list[Any]) -> dict[str, list[Any]]:
    """The doubtful parameters, by their problem."""
    betas, causes = own_betas(record), dict[str, list[Any]]()
    for name in names:
        problem = "noisy_betas"
        if betas and name in betas.unidentified:
            problem = "constant" if name in betas.constant else "similar"
            problem = "useless" if name in betas.useless else problem
        causes.setdefault(problem, []).append(name)
    if "constant" in causes:  # The zero-beta rate is the other half of that problem.
        rate = record.estimate.names[0]
        causes["constant"].insert(0, rate)
        causes["noisy_betas"] = [name for name in causes.get("noisy_betas", ()) if name != rate]
    if len(causes) > 1 and "noisy_betas" in causes:
        causes["affected"] = causes.pop("noisy_betas")
    return {problem: own for problem, own in causes.items() if own}


def noisy_betas(
    measure: Callable[[Any], Noise],
    remedies: _remedies.Remedies,
    sooner: Callable[[Any], Iterator[Finding]] = lambda _: iter(()),
) -> Check:
    """A model says how its noise is measured, and which remedies suit it.

    ``sooner`` is another check of the model. The rule leaves alone what that check has found.
    """

    def find(record: OnPanel) -> Iterator[Finding]:
        noise, names = measure(record), record.estimate.names
        taken = [name for found in sooner(record) for name in found.parameters]
        left = [name for name in doubtful(names, own_betas(record), noise) if name not in taken]
        for problem, own in _causes(record, left).items():
            remedy = remedies(record, own)
            if problem == "constant" and remedy.method is None:
                remedy = _remedies.no_estimate(record, flat=True)
            sizes = noise.sizes[[name in own for name in names]]
            yield Finding(problem, own, np.fmax.reduce(sizes), remedy)

    return Check(find, bounds=lambda record: measure(record).bounds)


@check()
def measurement_error(record: OnPanel) -> Iterator[Finding]:
    found = mismeasured(record)
    if found.suspects:
        remedy = _remedies.for_measurement_error(record)
        yield Finding("measurement_error", found.suspects, max(found.shares.values()), remedy)
