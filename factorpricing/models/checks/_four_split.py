"""The checks of `FourSplit`. It allows for noisy betas, so noise alone gets no caution."""

from collections.abc import Iterator

import numpy as np

from factorpricing._messages import listing
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._four_split import FourSplitIV
from factorpricing.inference._cov_types import Formula
from factorpricing.inference._rsquared import rsquared
from factorpricing.models.checks import _betas
from factorpricing.results._identification import ols_betas, own_betas
from factorpricing.results._record import Estimation, Record, check

Fit = Record[FourSplitIV, Panel]

# The ratio of the factors' largest standard deviation to their smallest.
_MOST_SCALE = 10


@check("proxy_scale", warns="model")
def proxy_scale(fit: Estimation[FourSplitIV, Panel]) -> Iterator[str]:
    proxy, names = fit.options["proxy"], fit.panel.factor_names
    if fit.options["proxy_label"] == "given" or not 0 < proxy.shape[-2] < len(names):
        return
    scales = np.sqrt(fit.estimate.first.factor_cov.diagonal())
    averaged = (proxy[..., 0, :] == 1 / len(names)).all(axis=-1).any()
    if averaged and scales.max() > _MOST_SCALE * scales.min():
        yield (
            f"The factors differ in scale: the standard deviation of {names[scales.argmax()]!r} is "
            f"{scales.max() / scales.min():.0f} times that of {names[scales.argmin()]!r}. "
            "FourSplit controls for an omitted factor with an average of the betas, and this "
            'average depends almost only on the smaller factor. Use proxy="standardized".'
        )


unidentified = _betas.unidentified(
    "FourSplit allows for noisy betas, but the betas from one block must predict those from "
    "another block. So the premia and their intervals are not reliable. Report the conf_set() of "
    f"TwoPass, which is valid even for a useless factor. {_betas.MORE_DATA}"
)

# With noisy betas and fewer assets, the paper's intervals cover clearly less than the jackknife's.
_FEWEST_ASSETS = 100


@check("few_assets")
def few_assets(record: Fit) -> Iterator[str]:
    assets = len(record.panel.assets)
    if record.covariance.request.kind.formula is Formula.JACKKNIFE or assets >= _FEWEST_ASSETS:
        return
    judged = (ols_betas(record), own_betas(record))
    if weak := {name: None for betas in judged if betas for name in betas.weak}:
        yield (
            f"The betas on {listing(weak, 3)} are noisy, and there are only {assets} assets. The "
            "default standard errors need many assets, and are too small for such data. Use "
            'fit(cov_type="jackknife").'
        )


# The most that the standard error of the mean of the period premia may exceed the fit's own.
_LARGER = 1.2


@check("correlated_residuals")
def correlated_residuals(record: Fit) -> Iterator[str]:
    """With independent residuals, the covariance holds all that moves the period premia."""
    series = record.estimate.period_params - record.estimate.params
    errors = np.sqrt(record.covariance.lags.variances(series) / len(series))
    ratios = errors / np.where(record.errors > 0, record.errors, np.inf)
    if ratios.max() > _LARGER:
        name = listing([record.estimate.names[int(ratios.argmax())]])
        yield (
            f"The standard error of {name} is too small. The variation of period_premia alone "
            f"gives a standard error that is {ratios.max():.1f} times as large. The residuals "
            "probably share more factors than FourSplit controls for. Add the missing factors, or "
            "report the conf_set() of TwoPass."
        )


@check()
def negative_rsquared(record: Fit) -> Iterator[str]:
    if rsquared(record.estimate) < 0:
        yield (
            "R-squared is negative, so these premia times the OLS betas fit the mean returns worse "
            "than a constant does. FourSplit uses instruments, and does not try to maximize "
            "R-squared. The OLS betas also contain the noise that FourSplit corrects for. So a "
            "negative value is no error, and does not by itself reject the model."
        )
