"""Cautions about weak and mismeasured factors, and the sentences that they share."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np

from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.estimators._first_pass import least_squares
from factorpricing.inference import _diagnostics
from factorpricing.inference._beta_noise import LARGE_IN_ERRORS, MOST_BIAS, Bias
from factorpricing.results._identification import Betas, OnPanel, ols_betas, own_betas
from factorpricing.results._record import Check, check

# The search for measurement error costs N^2 T, so it looks at no more assets than this.
_MOST_ASSETS = 100

MORE_DATA = "A longer sample, or assets whose betas differ more, may also help."


def describe_unidentified(betas: Betas, names: Sequence[Any] | None = None) -> str:
    """Why the data cannot determine these factors' premia, or all that they cannot determine."""
    chosen = list(betas.unidentified if names is None else names)
    useless = [name for name in chosen if name in betas.useless]
    constant = [name for name in chosen if name in betas.constant]
    others = [name for name in chosen if name not in useless + constant]
    sentences = {
        "{} may be useless, because the betas cannot be told from noise.": useless,
        "The betas on {} are nearly constant across the assets, so the data cannot separate the "
        "premium from the zero-beta rate.": constant,
        "Given the other regressors, the spread of the betas on {} across the assets could be "
        "only noise.": others,
    }
    return " ".join(text.format(listing(own, 3)) for text, own in sentences.items() if own)


def describe_bias(bias: Bias) -> str:
    errors = np.abs(bias.in_errors).max()
    size = f"{errors:.1f} standard errors"
    if errors <= LARGE_IN_ERRORS:
        size = f"{np.abs(bias.shares).max():.0%} of a premium"
    return f"The betas are noisy enough to bias the estimates. The largest bias is about {size}."


def unidentified(advice: str) -> Check:
    """``advice`` says what this means for the estimator, and what to do."""

    @check("unidentified")
    def find(record: OnPanel) -> Iterator[str]:
        betas = own_betas(record)
        if betas and len(betas.unidentified):
            yield f"{describe_unidentified(betas)} {advice}"

    return find


def noisy_betas(advice: str) -> Check:
    """For an estimator whose own bias is unknown, and can be far larger than that of two passes."""

    @check("noisy_betas")
    def find(record: OnPanel) -> Iterator[str]:
        betas = own_betas(record)
        if not betas or len(betas.unidentified):
            return
        if len(betas.weak):
            yield (
                f"The betas on {listing(betas.weak, 3)} are noisy: up to "
                f"{betas.noise.shares.max():.0%} of their spread across the assets is estimation "
                f"error. {advice}"
            )
        elif np.abs(betas.bias.in_errors).max() > MOST_BIAS:
            yield f"{describe_bias(betas.bias)} {advice}"

    return find


def distance(record: OnPanel, others: Array) -> float:
    """The largest gap between the fit's premia and these, in the fit's standard errors."""
    errors = np.where(record.errors > 0, record.errors, np.inf)
    return float((np.abs(record.params - others) / errors).max())


def common_error(record: OnPanel) -> _diagnostics.CommonError | None:
    """What ``diagnose()`` would find in some of the assets."""
    betas = ols_betas(record)
    assert betas is not None
    first = betas.moments.first
    if (step := -(-len(first.slopes) // _MOST_ASSETS)) > 1:
        first = least_squares(first.returns[:, ::step], first.factors, record.panel.gaps)
    return _diagnostics.measurement_error(first)


@check("measurement_error")
def measurement_error(record: OnPanel) -> Iterator[str]:
    betas = ols_betas(record)
    if not betas or len(betas.weak):
        return
    found = common_error(record)
    if not (found and found.significant and found.alone):
        return
    shares = found.shares[betas.moments.regressors.priced]
    if (large := _diagnostics.error_matters(shares, betas.ratios)).any():
        yield (
            f"{listing(compress(betas.names, large), 3)} seems to be measured with error, which is "
            f"up to {shares[large].max():.0%} of the variance. The premia are those of the factors "
            "as measured, and differ from the premia of the true factors. diagnose() of TwoPass "
            "says whether OLIVE can estimate those premia."
        )
