"""The checks of `FourSplit`."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._four_split import FourSplitIV
from factorpricing.inference._cov_types import Formula
from factorpricing.inference._rsquared import rsquared
from factorpricing.results._record import Estimation, Record, check, note
from factorpricing.results.verdicts import _noise, _remedies, _rule
from factorpricing.results.verdicts._betas import own_betas
from factorpricing.results.verdicts._findings import Finding

Fit = Record[FourSplitIV, Panel]

# The ratio of the factors' largest standard deviation to their smallest.
_MOST_SCALE = 10


@check(warns="model")
def proxy_scale(fit: Estimation[FourSplitIV, Panel]) -> Iterator[Finding]:
    proxy, names = fit.options["proxy"], fit.panel.factor_names
    if fit.options["proxy_label"] == "given" or not 0 < proxy.shape[-2] < len(names):
        return
    scales = np.sqrt(fit.estimate.first.factor_cov.diagonal())
    averaged = (proxy[..., 0, :] == 1 / len(names)).all(axis=-1).any()
    if averaged and scales.max() > _MOST_SCALE * scales.min():
        ratio = scales.max() / scales.min()
        cause = (
            f"The factors differ in scale: the standard deviation of {names[scales.argmax()]!r} is "
            f"{ratio:.0f} times that of {names[scales.argmin()]!r}. FourSplit controls for an "
            "omitted factor with an average of the betas, and this average depends almost only on "
            "the smaller factor."
        )
        yield Finding("proxy_scale", (), ratio, cause=cause)


_REMEDIES = _remedies.two_pass()
noisy_betas = _rule.noisy_betas(_noise.four_split, _REMEDIES)

# With noisy betas and fewer assets, the paper's intervals cover clearly less than the jackknife's.
_FEWEST_ASSETS = 100


@check()
def few_assets(record: Fit) -> Iterator[Finding]:
    assets = len(record.panel.assets)
    if record.covariance.request.kind.formula is Formula.JACKKNIFE or assets >= _FEWEST_ASSETS:
        return
    names, noise = record.estimate.names, _noise.four_split(record)
    beyond_help = _rule.doubtful(names, own_betas(record), noise)
    noisy = compress(names, noise.bounds > _noise.LARGE_BIAS)
    if chosen := [name for name in noisy if name not in beyond_help]:
        yield Finding("few_assets", chosen, assets)


# The most that the standard error of the mean of the period premia may exceed the fit's own.
_LARGER = 1.2


@check()
def correlated_residuals(record: Fit) -> Iterator[Finding]:
    """With independent residuals, the covariance holds all that moves the period premia."""
    series = record.estimate.period_params - record.estimate.params
    errors = np.sqrt(record.covariance.lags.variances(series) / len(series))
    ratios = _noise.in_errors(errors, record.errors)
    if names := list(compress(record.estimate.names, ratios > _LARGER)):
        yield Finding("correlated_residuals", names, ratios.max(), _REMEDIES(record, names))


@note()
def negative_rsquared(record: Fit) -> Iterator[str]:
    if rsquared(record.estimate) < 0:
        yield (
            "R-squared is negative, so these premia times the OLS betas fit the mean returns worse "
            "than a constant does. FourSplit uses instruments, and does not try to maximize "
            "R-squared. The OLS betas also contain the noise that FourSplit corrects for. So a "
            "negative value is no error, and does not by itself reject the model."
        )
