"""The six rows of ``diagnose()``: the numbers behind the findings, and how to read them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from factorpricing._messages import enumeration
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.results._far import far_test
from factorpricing.results._model_tests import specification_test
from factorpricing.results._moments import TwoPasses
from factorpricing.results.verdicts._betas import Betas
from factorpricing.results.verdicts._findings import Finding, findings_of
from factorpricing.results.verdicts._residuals import (
    Omitted,
    common_error,
    error_is_hidden,
    mismeasured,
)

_ASSETS_PER_PERIOD = 0.25
_LEVEL = 0.05


class Evidence(NamedTuple):
    flagged: bool | None  # None if the check cannot tell
    statistic: float
    text: str
    remedy: str = ""


def _unknown(reason: str) -> Evidence:
    return Evidence(None, np.nan, reason)


def _listed(shares: pd.Series) -> str:
    return ", ".join(f"{share:z.0%} for {name}" for name, share in shares.dropna().items())


def _about_noise(record: TwoPasses) -> list[Finding]:
    codes = ("unidentified", "noisy_betas", "few_assets")
    return [found for found in findings_of(record) if found.code in codes]


def weak_factor(record: TwoPasses, betas: Betas) -> Evidence:
    shares, findings = pd.Series(betas.noise.shares, betas.names), _about_noise(record)
    text = (
        "Estimation error makes up this share of the differences between the assets' betas: "
        f"{_listed(shares)}."
    )
    causes = [
        found
        for found in findings
        if found.problem != "affected"
        and (found.code == "unidentified" or betas.weak.isin(found.parameters).any())
    ]
    text = " ".join([text, *(found.footnote() for found in causes)])
    return Evidence(bool(causes), shares.max(), text, causes[0].advice if causes else "")


def finite_sample_bias(record: TwoPasses, shares: pd.Series) -> Evidence:
    """``shares`` are the biases of the premia that are identified."""
    text, findings = (
        "The betas differ too little for the bias to be measured.",
        _about_noise(record),
    )
    if shares.notna().any():
        text = f"Estimated betas bias the uncorrected two-pass premia by about {_listed(shares)}."
    if not findings:
        return Evidence(False, shares.abs().max(), f"{text} This does not put the fit in doubt.")
    names = [name for found in findings for name in found.parameters]
    text += f" The estimates of {enumeration(names, 6)} are doubtful."
    return Evidence(True, shares.abs().max(), text, findings[0].advice)


def omitted_factor(omitted: Omitted) -> Evidence:
    if omitted.components is None:
        return _unknown("This check needs at least five assets with residuals.")
    shares = omitted.components.shares
    listed = ", ".join(f"{share:.0%}" for share in shares[:4])
    text = (
        f"The largest principal components of the standardized residuals explain {listed} of "
        "their variance."
    )
    if not omitted.found:
        why = "Measurement error can explain that." if omitted.number else "No component is strong."
        return Evidence(False, shares[0], f"{text} {why}")
    strong = ("component is", "two components are", "three components are")
    text += f" The first {strong[omitted.number - 1]} strong, so a factor is missing."
    if omitted.is_priced:
        text += (
            " The missing factor seems to be priced, because the pricing errors line up with its "
            f"loadings (p = {omitted.pvalue:.2g})."
        )
    else:
        text += " It biases the premia only if it is priced, and this check can miss that."
    remedy = "Add the factor if you can. plot_residual_components() shows more."
    return Evidence(True, shares[0], text, remedy)


def error_shares(record: TwoPasses, betas: Betas) -> pd.Series:
    found = common_error(record)
    if found is None or error_is_hidden(record, betas):
        return pd.Series(np.nan, betas.names)
    return pd.Series(found.shares[betas.moments.regressors.priced] * found.significant, betas.names)


def measurement_error(record: TwoPasses, shares: pd.Series) -> Evidence:
    if common_error(record) is None:
        return _unknown(
            "This check needs more than 2K + 1 assets, and no factor may be a test asset."
        )
    if shares.isna().all():
        return _unknown(
            "Measurement error cannot be separated from a weak or omitted factor here. The premia "
            "are those of the factors as measured."
        )
    found = mismeasured(record)
    text = (
        "The share of a factor's variance that is measurement error is at most about "
        f"{_listed(shares)}."
    )
    if exact := [name for name in found.like_returns if name not in found.suspects]:
        text += (
            f" But the premium of {enumeration(exact)} equals the factor's mean, as it does for an "
            "exactly measured return. So the cause is probably an omitted factor."
        )
    remedy = "An omitted factor with loadings like the betas would look the same."
    return Evidence(bool(found.suspects), shares.max(), text, remedy)


def rejected(record: TwoPasses) -> Evidence:
    if record.panel.gaps:
        return _unknown("The test needs a full panel, without gaps.")
    periods, assets = record.panel.returns.shape
    if periods - assets - len(record.estimate.regressors.priced) < max(assets / 2, 10):
        return _unknown(
            f"The test has little or no power with {assets:,} assets and {periods:,} periods."
        )
    weak = any(found.code == "unidentified" for found in findings_of(record))
    try:
        test = far_test(record, {}, True)[0] if weak else specification_test(record)
    except (DataError, SpecificationError) as error:
        return _unknown(str(error))
    text = (
        "The hypothesis that all pricing errors are zero is "
        f"{'rejected' if test.pvalue < _LEVEL else 'not rejected'}: "
        f"{'the FAR test has' if weak else f'{test.distribution} = {test.statistic:.2f},'} "
        f"p = {test.pvalue:.2g}."
    )
    if test.caution:
        return Evidence(None, test.pvalue, f"{text} {test.caution}")
    remedy = (
        "The premia describe only the best linear fit to the mean returns. Robust standard errors "
        "are valid for a wrong model."
    )
    return Evidence(test.pvalue < _LEVEL, test.pvalue, text, remedy)


def too_many_assets(record: TwoPasses) -> Evidence:
    assets, periods = len(record.panel.assets), record.estimate.periods_used
    text = f"The ratio of assets to periods is {assets:,} / {periods:,} = {assets / periods:.2f}."
    remedy = 'With so many assets, weighting="gls" and j_statistic are not reliable, so avoid them.'
    return Evidence(assets > _ASSETS_PER_PERIOD * periods, assets / periods, text, remedy)
