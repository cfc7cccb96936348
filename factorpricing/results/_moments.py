"""The corrected moments of a fit, on which its confidence sets and its checks of noise rest."""

from dataclasses import replace

import numpy as np

from factorpricing.estimators._corrected_moments import CorrectedMoments
from factorpricing.estimators._robust_correction import RobustlyCorrected
from factorpricing.estimators._second_pass import SecondPass
from factorpricing.estimators._weights import Weights
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._beta_noise import LARGE_IN_ERRORS, Bias
from factorpricing.results._model_tests import TwoPasses


def moments_of(record: TwoPasses, ols: bool = False) -> CorrectedMoments:
    """With the fit's weights, or with ``ols``. Characteristics that change are left out.

    GLS cannot take a factor among the assets here, and gives way to OLS.
    """
    second = record.estimate
    if isinstance(second, RobustlyCorrected) and not (ols and second.weights.name != "ols"):
        return second.moments
    first, regressors = second.first.ordinary, second.regressors
    fixed = {name: v for name, v in record.panel.characteristics.items() if v.ndim == 1}
    names = [*regressors.names[: regressors.beta_columns.stop], *fixed]
    regressors = replace(regressors, names=names, characteristics=list(fixed.values()))
    ols = ols or (second.weights.name == "gls" and bool(first.exact_fits.any()))
    return CorrectedMoments(first, regressors, Weights() if ols else second.weights)


def require_moments(second: SecondPass, what: str) -> None:
    """Refuse a fit whose own premia the corrected moments do not describe."""
    first, gls = second.first, second.weights.name == "gls"
    if any(values.ndim == 2 for values in second.regressors.characteristics):
        raise SpecificationError(
            f"{what} needs characteristics that are constant over time. For characteristics that "
            'change, use RollingTwoPass with bias_correction="split-sample".'
        )
    if (first.simple or gls) and len(second.regressors.priced) < first.factors.shape[1]:
        raise SpecificationError(
            f"With simple betas or GLS, {what} needs every factor priced. Remove priced=, or "
            'fit TwoPass with weighting="ols" or "wls".'
        )
    if gls and first.exact_fits.any():
        raise SpecificationError(
            f"A factor is also one of the test assets, which {what} does not allow under GLS. "
            'Remove the factor from the test assets, or use weighting="ols".'
        )


def describe_bias(bias: Bias) -> str:
    errors = np.abs(bias.in_errors).max()
    size = f"{errors:.1f} standard errors"
    if errors <= LARGE_IN_ERRORS:
        size = f"{np.abs(bias.shares).max():.0%} of a premium"
    return f"The betas are noisy enough to bias the estimates. The largest bias is about {size}."


def wls_warning(moments: CorrectedMoments) -> list[str]:
    """Skewness biases WLS by a term of order 1/T, and its errors are of order 1/sqrt(NT)."""
    assets, periods = len(moments.table), moments.first.counts.mean()
    note = (
        f"There are more assets ({assets:,}) than periods for each asset ({periods:,.0f}). WLS is "
        "then biased if the returns are skewed, because an asset with one very high return gets "
        "a low weight. The confidence sets and the corrected premia do not allow for that bias. "
        'Use weighting="ols".'
    )
    return [note] if moments.weights.name == "wls" and assets > periods else []
