"""How much of the spread in estimated betas is real (Chen and Kan's Lemmas 7 and 8)."""

from contextlib import suppress

import numpy as np

from factorpricing._arrays import Array, second_moment
from factorpricing.estimators._first_pass import LeastSquares, residual_root
from factorpricing.estimators.chen_kan._canonical import Form, gls_form, ols_form
from factorpricing.exceptions import SpecificationError

_PRIOR = 0.5  # The paper's b. The estimate is never below 2b.


def noncentrality(z: float, df: float, df_denom: float) -> float:
    """Lemma 8's estimate of theta from ``z ~ chi2(df, theta) / chi2(df_denom)``.

    Equation (159) is a ratio of two hypergeometric series that overflow on long samples. It
    equals ``2 (b + mean of r)`` with the lower series' terms as weights on r, which are summed
    here in logs around their peak.
    """
    from scipy.special import gammaln

    top, bottom = (df + df_denom) / 2, df / 2
    peak = (top + _PRIOR - bottom) * z
    if z <= 0 or peak > 1e9:
        return 2 * (_PRIOR + max(peak, 0))
    reach = 15 * np.sqrt(top * z * (1 + z)) + 60 * (1 + z)
    r = np.arange(np.floor(max(peak - bottom - reach, 0)), peak + reach, np.ceil(reach / 50_000))
    logs = gammaln(_PRIOR + r) + gammaln(top + r) - gammaln(bottom + r) - gammaln(1 + r)
    logs -= r * np.log1p(1 / z)
    return float(2 * (_PRIOR + np.average(r, weights=np.exp(logs - logs.max()))))


def principal_axes(form: Form, factor_cov: Array) -> tuple[Array, Array]:
    """A rotation of the betas that makes the factors standard and ``B'B`` diagonal; its diagonal.

    The strongest direction comes first. Neither depends on the factors' order or units.
    """
    root = np.linalg.cholesky(factor_cov)
    _, singular, axes = np.linalg.svd(form.betas @ root, full_matrices=False)
    return root @ axes.T, singular**2


def gls_signal(observed: Array, dfs: Array, periods: int) -> Array:
    """Lemma 8 along each principal axis, taking its noise to have ``dfs`` degrees of freedom."""
    total = periods - len(observed)
    return np.array([noncentrality(z, df, total - df) for z, df in zip(observed, dfs, strict=True)])


def ols_signal(observed: Array, dfs: Array, periods: int, form: Form) -> Array:
    """The same for OLS, whose noise is matched to one chi-square by its mean and variance."""
    noise, residual_df = form.variances.sum(), periods - len(observed) - 1
    matched = noise**2 / (form.variances @ form.variances)
    thetas = [
        noncentrality(
            z * periods / noise / residual_df, matched * df / form.size, matched * residual_df
        )
        for z, df in zip(observed, dfs, strict=True)
    ]
    return np.array(thetas) * noise / matched


def with_signal(form: Form, rotation: Array, thetas: Array, periods: int) -> Form:
    """Stretch the betas along their principal axes until T times ``B'B`` has this diagonal."""
    left, _, right = np.linalg.svd(form.betas @ rotation, full_matrices=False)
    return form._replace(betas=left @ right * np.sqrt(thetas / periods) @ np.linalg.inv(rotation))


def unbiased_residual_cov(first: LeastSquares) -> Array:
    periods, factors = first.factors.shape
    return second_moment(first.residuals()) * periods / (periods - factors - 1)


def estimated_forms(first: LeastSquares, constant: bool, shrink: bool) -> dict[str, Form]:
    """The OLS form of a sample, and the GLS form if its residual covariance has an inverse.

    With ``shrink``, the variances are unbiased and the betas' spread is the estimated true one.
    """
    (periods, assets), factors = first.returns.shape, len(first.factor_cov)
    sigma = unbiased_residual_cov(first) if shrink else second_moment(first.residuals())
    forms = {"ols": ols_form(first.slopes, sigma, constant)}
    with suppress(SpecificationError):
        forms["gls"] = gls_form(first.slopes, residual_root(first, "GLS"), constant)
    if not shrink:
        return forms
    for name, form in forms.items():
        rotation, observed = principal_axes(form, first.factor_cov)
        dfs = form.size - np.arange(factors)  # Each stronger axis absorbs one.
        if name == "gls":
            thetas = gls_signal(observed, dfs, periods)
            form = form._replace(
                base_variance=form.base_variance * periods / (periods - factors - assets)
            )
        else:
            thetas = ols_signal(observed, dfs, periods, form)
        forms[name] = with_signal(form, rotation, thetas, periods)
    return forms
