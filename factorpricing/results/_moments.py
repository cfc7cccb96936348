"""The corrected moments of a fit, on which its confidence sets and its checks of noise rest."""

from dataclasses import replace

from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._corrected_moments import CorrectedMoments
from factorpricing.estimators._robust_correction import RobustlyCorrected
from factorpricing.estimators._second_pass import Regressors, SecondPass
from factorpricing.estimators._weights import Weights
from factorpricing.exceptions import SpecificationError
from factorpricing.results._record import Record

TwoPasses = Record[SecondPass, Panel]


def moments_of(record: TwoPasses, ols: bool = False) -> CorrectedMoments:
    """With the fit's weights, or with ``ols``. Characteristics that change are left out.

    GLS cannot take a factor among the assets here, and gives way to OLS.
    """
    second = record.estimate
    if isinstance(second, RobustlyCorrected) and not (ols and second.weights.name != "ols"):
        return second.moments
    first, regressors = second.first.ordinary, fixed_regressors(second.regressors, record.panel)
    ols = ols or (second.weights.name == "gls" and bool(first.exact_fits.any()))
    return CorrectedMoments(first, regressors, Weights() if ols else second.weights)


def fixed_regressors(regressors: Regressors, panel: Panel) -> Regressors:
    """Without the characteristics that change."""
    fixed = {name: v for name, v in panel.characteristics.items() if v.ndim == 1}
    names = [*regressors.names[: regressors.beta_columns.stop], *fixed]
    return replace(regressors, names=names, characteristics=list(fixed.values()))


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


def wls_warning(second: SecondPass) -> list[str]:
    """Skewness biases WLS by a term of order 1/T, and its errors are of order 1/sqrt(NT)."""
    assets, periods = len(second.mean_returns), second.first.counts.mean()
    note = (
        f"There are more assets ({assets:,}) than periods for each asset ({periods:,.0f}). WLS is "
        "then biased if the returns are skewed, because an asset with one very high return gets "
        "a low weight. The confidence sets and the corrected premia do not allow for that bias. "
        'Use weighting="ols".'
    )
    return [note] if second.weights.name == "wls" and assets > periods else []
