"""Bias-corrected premia. Each is a matrix M times the uncorrected estimate."""

import numpy as np

from factorpricing._arrays import Array, demean, whiten
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.estimators._second_pass import CrossSection, SecondPass, Terms
from factorpricing.estimators._weights import InverseCovariance
from factorpricing.estimators.chen_kan._canonical import Form, Setting, gls_form, ols_form
from factorpricing.estimators.chen_kan._equations import NormalEquations
from factorpricing.estimators.chen_kan._sampler import mean_response
from factorpricing.estimators.chen_kan._signal import (
    gls_signal,
    ols_signal,
    principal_axes,
    unbiased_residual_cov,
    with_signal,
)
from factorpricing.exceptions import SpecificationError

CORRECTIONS = {
    "chen-kan": "Chen-Kan",
    "litzenberger-ramaswamy": "Litzenberger-Ramaswamy",
    "kim": "Kim",
}
_DRAWS = 5000


class Corrected(SecondPass):
    """A second pass whose estimates are ``matrix`` times those of ``uncorrected``.

    The influence series is MH times that of the normal equations at the corrected premia. There
    the factors' means act through the betas less their noise, so a full correction leaves their
    error as it is. M times the uncorrected series would scale it up.
    """

    def __init__(self, uncorrected: CrossSection, method: str) -> None:
        first = uncorrected.first
        assert isinstance(first, LeastSquares)
        super().__init__(first, uncorrected.regressors, uncorrected.weights)
        self.uncorrected, self.method = uncorrected, method
        self.equations = NormalEquations(first, self.regressors, self.weights)
        weights = self.equations.weights
        # The root of the covariance that weights the second pass, unless that is OLS.
        root = weights.lower if isinstance(weights, InverseCovariance) else None
        if method == "chen-kan":
            self.matrix = _chen_kan(uncorrected, root)
        else:
            self.matrix = _subtract_noise(uncorrected, root, method)
        self.params = self.matrix @ uncorrected.params
        self.pricing_errors = self.mean_returns - uncorrected.design @ self.params

    def influence(self, terms: Terms) -> Array:
        equations, point = self.equations, np.r_[self.params, 1][:, None]
        directions = (self.matrix @ equations.bread).T
        series = equations.residual_influence(directions, point, terms)
        if terms == Terms.MISSPECIFICATION and self.method == "kim":
            series += self._noise_influence()[:, None] * (
                self.params @ equations.omega @ directions
            )
        return series + self.first.shocks @ (equations.exposures @ directions)

    def _noise_influence(self) -> Array:
        """Kim's c is a minimum over the premia, so only the pricing errors and weights move it."""
        equations = self.equations
        errors = equations.payoffs @ np.r_[-self.params, 1]
        shifts = 2 * errors * (1 - equations.scores @ self.params)
        column = self.pricing_errors[:, None]
        shifts += np.ravel(equations.weights.influence(column, column))
        return demean(shifts) / (1 + self.params @ equations.omega @ self.params)

    def residual_payoffs(self) -> Array:
        return self.equations.payoffs[:, :-1] @ (self.matrix @ self.equations.bread).T


def _subtract_noise(second: CrossSection, root: Array | None, method: str) -> Array:
    """Both older corrections solve ``(X'WX - c diag(0, V^-1)) g = X'W mean returns``.

    Litzenberger and Ramaswamy's c is the expected noise, (29) to (31). Kim's is the smallest
    ``e'We / (1 + g1'V^-1 g1)``, which is Lemma 1's eigenvalue problem.
    """
    first, constant = second.first, second.regressors.constant
    (periods, assets), factors = first.returns.shape, len(first.factor_cov)
    columns = np.column_stack([second.design, second.mean_returns])
    columns = columns if root is None else whiten(root, columns)
    gram = columns.T @ columns
    if method == "kim":
        net = columns[:, constant:]
        if constant:
            net = net - np.outer(columns[:, 0], gram[0, 1:] / gram[0, 0])
        net = np.column_stack([net[:, :-1] @ np.linalg.cholesky(first.factor_cov), net[:, -1]])
        noise = np.linalg.eigvalsh(net.T @ net)[0]
    elif root is None:
        noise = first.residual_variances.sum() / (periods - factors - 1)
    elif not second.weights.estimated:
        noise = assets / periods
    elif periods > assets + factors + 2:
        noise = assets / (periods - assets - factors - 2)
    else:
        raise SpecificationError(
            f"This correction of GLS needs more than N + K + 2 = {assets + factors + 2} periods, "
            f'but there are only {periods}. Use weighting="ols".'
        )
    gram = gram[:-1, :-1]
    return np.linalg.solve(
        gram - noise * np.pad(np.linalg.inv(first.factor_cov), (int(constant), 0)), gram
    )


def _chen_kan(second: CrossSection, root: Array | None) -> Array:
    """Section 4: invert the map from the true premia to the mean estimate, given the factors."""
    first, constant = second.first, second.regressors.constant
    (periods, assets), factors = first.returns.shape, len(first.factor_cov)
    if assets - constant <= factors:
        raise SpecificationError(
            f"With {assets} assets the estimator has no mean, so there is no bias to correct. Use "
            f"at least {factors + constant + 1} assets."
        )
    if root is None and factors == 1:
        response = _ols_approximation(second)
    elif root is None:
        assert isinstance(first, LeastSquares)
        form = ols_form(first.betas, unbiased_residual_cov(first), constant)
        response = _ols_response(form, first.factor_cov, periods)
    else:
        form = gls_form(first.betas, root, constant)
        response = _gls_response(form, first.factor_cov, periods, second.weights.estimated)
    expectation = np.eye(len(response))
    expectation[:, constant:] = response
    return np.linalg.inv(expectation)


def _noise_dfs(form: Form) -> Array:
    """The degrees of freedom of noise to take out of each axis's signal: n for one factor.

    With several, the sample axes spread apart, and the weakest looks weaker than it is. Taking
    out n would overcorrect. n - K - 1 is unbiased to second order, but still overshoots when
    signal and noise are of a size; n - 2K was chosen by simulation to cover that case too.
    """
    factors = form.betas.shape[1]
    return np.full(factors, form.size if factors == 1 else max(form.size - 2 * factors, 1))


def _gls_response(form: Form, factor_cov: Array, periods: int, estimated: bool) -> Array:
    """Along each principal axis of the betas, GLS only shrinks the premium, by some kappa."""
    rotation, observed = principal_axes(form, factor_cov)
    if estimated:
        thetas = gls_signal(observed, _noise_dfs(form), periods)
    else:  # A known Sigma is as good as one from a very long sample.
        thetas = gls_signal(observed * periods / 1e8, _noise_dfs(form), 10**8)
    if len(thetas) == 1:
        total = form.size + thetas
        kappas = thetas * (total**2 + 2 * thetas) / total**3  # (154)
    else:
        diagonal = form._replace(betas=np.diag(np.sqrt(thetas / periods)), base_betas=None)
        kappas = _standard_response(diagonal, periods).diagonal()
    response = rotation * kappas @ np.linalg.inv(rotation)
    if form.base_betas is None:
        return response
    return np.vstack([form.base_betas - form.base_betas @ response, response])  # (151)


def _standard_response(form: Form, periods: int) -> Array:
    """The simulated response for factors whose sample covariance is I, from fixed draws."""
    eye = np.eye(form.betas.shape[1])
    setting = Setting(eye, eye[0], periods, periods, sample_cov=eye)
    return mean_response(form, setting, _DRAWS, np.random.default_rng(0))


def _ols_response(form: Form, factor_cov: Array, periods: int) -> Array:
    """Simulate in axes with fixed signs, so that reordering the data leaves the draws alone."""
    rotation, observed = principal_axes(form, factor_cov)
    form = with_signal(
        form, rotation, ols_signal(observed, _noise_dfs(form), periods, form), periods
    )
    betas = form.betas @ rotation
    flips = np.where(betas[:, 0] < 0, -1, 1)
    rotation = rotation * np.where(flips @ betas < 0, -1, 1)
    form = form._replace(
        betas=form.betas * flips[:, None], base_loadings=form.base_loadings * flips
    )
    form = form.rotated(rotation)
    if form.base_betas is not None and form.base_betas[0] < 0:
        form, rotation = (
            form._replace(base_betas=-form.base_betas, base_loadings=-form.base_loadings),
            -rotation,
        )
    response = _standard_response(form, periods) @ np.linalg.inv(rotation)
    response[-len(rotation) :] = rotation @ response[-len(rotation) :]
    return response


def _ols_approximation(second: CrossSection) -> Array:
    """Lemma 6 at the sample estimates. Sigma's inverse cancels from (150), so N may exceed T."""
    first, constant = second.first, second.regressors.constant
    periods, assets = first.returns.shape
    noise, betas = first.residuals() / np.sqrt(periods), first.betas[:, 0]
    base = noise.mean(axis=1)
    if constant:
        noise, betas = noise - base[:, None], betas - betas.mean()
    scale, along = periods * first.factor_cov[0, 0], noise @ betas
    theta1, theta2 = scale * betas @ betas, scale * along @ along
    trace = np.vdot(noise, noise)
    trace2 = np.sum((noise.T @ noise if assets < periods else noise @ noise.T) ** 2)
    total = trace + theta1
    kappa = (theta1 * (total**2 + 2 * theta2) + 2 * (trace2 * theta1 - trace * theta2)) / total**3
    if not constant:
        return np.array([[kappa]])
    # c less c1 kappa. The paper prints (153)'s covariance as c3 + 2 c1 theta2; it is
    # c3 + c1 theta2 + c2 theta1.
    c2, c3 = base @ along, (base @ noise) @ (along @ noise)
    rest = (
        c2 / total * (1 + 2 * (trace2 + 2 * theta2) / total**2) - 2 * (c3 + c2 * theta1) / total**2
    )
    return np.array([[first.betas.mean() * (1 - kappa) - rest], [kappa]])
