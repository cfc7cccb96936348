"""Warnings for the tests whose distributions assume strong factors."""

import numpy as np

from factorpricing._messages import enumeration, warn
from factorpricing.results.verdicts._betas import Betas, OnPanel
from factorpricing.results.verdicts._findings import findings_of

# In standard deviations of a test statistic. A 5% test then rejects in about 8% of samples.
_LARGEST_SHIFT = 0.2


def warn_if_unidentified(test: str, *fits: tuple[OnPanel, Betas | None]) -> bool:
    """Each fit comes with its betas under the weights of the test. Return whether it warned."""
    names: dict[object, None] = {}
    for record, betas in fits:
        findings = (found for found in findings_of(record) if found.code == "unidentified")
        names |= dict.fromkeys(betas.unidentified if betas else ())
        for found in findings:
            if found.problem != "affected":
                names |= dict.fromkeys(
                    x for x in found.parameters if x in record.panel.factor_names
                )
    if names:
        warn(
            f"{test} assumes strong factors, but the betas on {enumeration(names)} are too noisy "
            "to determine a premium. So the test may reject a true hypothesis too often. "
            "far_test() and mimicking_premia() are valid for weak factors."
        )
    return bool(names)


def warn_if_weak(test: str, record: OnPanel, betas: Betas | None) -> None:
    """For a test of the pricing errors, whose variance grows with the squared Sharpe ratio.

    Noisy betas shrink the premia, so the test understates that ratio.
    """
    if warn_if_unidentified(test, (record, betas)) or not betas:
        return
    moments = betas.moments
    cov, regressors = moments.first.factor_cov, moments.regressors
    raw, corrected = (
        regressors.factor_premia(moments.solve(own), len(cov))
        for own in (moments.raw, moments.corrected)
    )
    prices = np.linalg.solve(cov, raw)
    inflation = (corrected - raw) @ prices / (1 + raw @ prices)
    if len(betas.weak) and inflation * (len(moments.table) / 2) ** 0.5 > _LARGEST_SHIFT:
        warn(
            f"{test} assumes strong factors, but the betas on {enumeration(betas.weak)} are noisy. "
            "The test then rejects a true model too often, so do not rely on a p-value that is "
            "only a little below your significance level."
        )
