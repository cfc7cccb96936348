"""The measurements behind ``diagnose()``."""

import numpy as np

from factorpricing._arrays import Array, invert
from factorpricing.estimators._first_pass import OLS, LeastSquares
from factorpricing.estimators._second_pass import Regressors
from factorpricing.inference._components import spectrum


def beta_noise(first: OLS, regressors: Regressors) -> tuple[Array, Array]:
    """How much of the priced betas' spread is estimation error, and what that does to OLS.

    With H the beta block of ``(X'X)^-1`` and E the error's expected part in X'X,
    ``(HEH)_kk / H_kk`` is the error's share in the spread that the other regressors leave to
    factor k. To first order, the bias of the premia is ``-HE`` times the true ones.
    """
    design, priced = regressors.design(first.slopes), regressors.priced
    bread = invert(design.T @ design)[0][regressors.beta_columns, regressors.beta_columns]
    basis = np.linalg.qr(design)[0]
    periods, factors = first.factors.shape
    if isinstance(first, LeastSquares):
        total = first.residual_variances.sum() - np.sum((first.residuals() @ basis) ** 2) / periods
        error = total * first.precision / (periods - factors - 1)
    else:  # Different assets' errors are taken as independent.
        variances = first.residual_variances * first.counts / (first.counts - factors - 1)
        error = np.tensordot(
            variances * (1 - (basis**2).sum(axis=1)), first.inverse_gram[:, 1:, 1:], 1
        )
    lost = bread @ error[np.ix_(priced, priced)]
    return (lost @ bread).diagonal() / bread.diagonal(), -lost


def bias_shares(first: OLS, regressors: Regressors, bias: Array) -> Array:
    """Each premium's bias as a share of itself, given the matrix from true premia to biases.

    A plain ratio would explode for a premium near zero. This is the slope of the bias on the
    premium, as the estimated premia vary by the error in the factors' means.
    """
    params = np.linalg.lstsq(regressors.design(first.slopes), first.mean_returns, rcond=None)[0]
    premia, priced = params[regressors.beta_columns], regressors.priced
    mean_errors = first.factor_cov[np.ix_(priced, priced)] / len(first.factors)
    moments = np.outer(premia, premia) + mean_errors
    return (bias @ moments).diagonal() / moments.diagonal()


def strong_components(first: OLS) -> tuple[int, Array]:
    """How many leading components of the standardized residuals stand apart, and all shares.

    One stands apart if it is over twice the largest that independent noise would give (the
    Marchenko-Pastur edge) and over 2.5 times the next, in the spirit of Ahn and Horenstein (2013).
    """
    residuals = first.residuals()[:, ~first.exact_fits]
    values = spectrum(residuals / np.sqrt((residuals**2).mean(axis=0)))
    edge = (1 + np.sqrt(residuals.shape[1] / first.counts.mean())) ** 2
    apart = np.flatnonzero(((values[:-1] > 2 * edge) & (values[:-1] > 2.5 * values[1:]))[:3])
    return int(apart[-1]) + 1 if len(apart) else 0, values / values.sum()
