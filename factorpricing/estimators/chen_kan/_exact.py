"""Exact results for one factor: Chen and Kan's Propositions 3 to 8 and equation (116).

The paper's integrals run over y in (0, 1) and crowd towards 1 as T grows. In ``log((1 - y) / y)``
they are smooth bumps of about the same width at any T and N, which the trapezoid rule integrates
to rounding error. The names follow the paper, and GLS is the case Lambda = I, xi = 0.
"""

import numpy as np

from factorpricing._arrays import Array
from factorpricing._imhof import upper_tail
from factorpricing.estimators.chen_kan._canonical import Form, Setting

_STEP = 0.1


class _Integrals:
    def __init__(self, form: Form, setting: Setting) -> None:
        self.eta = form.betas[:, 0] / np.sqrt(form.variances)
        self.relative = form.variances / form.variances.min()
        periods, variance = setting.beta_periods, setting.factor_cov[0, 0]
        if setting.sample_cov is not None:
            variance = setting.sample_cov[0, 0]
        start = -35 - np.log(self.relative @ (1 + periods * variance * self.eta**2))
        self.s = np.exp(np.arange(start, 70, _STEP))
        stretched = np.outer(self.s, self.relative)
        self.a = (1 + self.s[:, None]) / (1 + stretched)
        self.log_base = -np.log1p(stretched).sum(axis=1) / 2
        q = variance * (stretched / (1 + stretched)) @ self.eta**2
        # The log of E[(T Vhat)^j exp(-T Vhat q / 2V)], with Vhat given or chi-square.
        if setting.sample_cov is not None:
            self.log_weights = [j * np.log(periods * variance) - periods * q / 2 for j in range(3)]
        else:
            sizes = np.cumprod([1, (periods - 1) * variance, (periods + 1) * variance])
            self.log_weights = [
                np.log(sizes[j]) - ((periods - 1) / 2 + j) * np.log1p(q) for j in range(3)
            ]

    def sum(self, terms: Array, power: int = 1) -> Array:
        """``sum_i a_i^power terms_i`` at each y."""
        return self.a**power @ terms

    def phi(self, g: Array | float, shift: int, j: int) -> float:
        """The paper's (135) with ``m = N - 1 + shift``, times its j factors of ``T V``."""
        logs = self.log_base + self.log_weights[j] - (shift / 2 + 2) * np.log1p(self.s)
        return float(np.sum(g * np.exp(logs) * self.s) * _STEP)

    def phi_d(self, g: Array | float, shift: int, j: int) -> float:
        return self.phi(g * self.s / (1 + self.s), shift, j)


def exact_moments(form: Form, setting: Setting) -> tuple[Array, Array]:
    """The estimate's means and variances.

    The zero-beta rate is measured from its true value. The caller masks moments that do not exist.
    """
    form = form.padded()
    on = _Integrals(form, setting)
    phi, phi_d, eta, lam, xi = on.phi, on.phi_d, on.eta, on.relative, form.base_loadings
    gamma, periods = setting.premia[0], setting.return_periods
    spread = 0.0 if setting.ex_post else setting.factor_cov[0, 0] / periods
    a = periods * (gamma**2 + spread)

    g1 = on.sum(lam * eta**2)
    high = on.sum(lam**2 * eta**2, 2) + a * g1**2  # g4 + a g1^2
    low = on.sum(lam**2) + a * on.sum(lam**2 * eta**2)  # g5 + a g6
    kappa = phi(g1, -2, 1) / 2
    square = (phi_d(high, -2, 2) + phi_d(low, -4, 1)) / (4 * periods)

    # Proposition 8, as the means of T Vhat U1 / Z'Z, U1 / Z'Z and U1, over T (T - N - 1).
    delta = np.zeros(3)
    if setting.estimated_weights and setting.beta_periods > form.size + 2:
        signal = a * eta @ eta
        delta[:2] = [phi(1, -4, j) / 2 + signal * phi_d(1, -4, j) / 4 for j in (1, 0)]
        delta[2] = 1 + signal * phi(1, -2, 0) / 2
        delta *= (form.size - 1) / (periods * (setting.beta_periods - form.size - 2))
    response, variances = [kappa], [square - (kappa * gamma) ** 2 + delta[0]]

    if form.base_betas is not None:
        h = form.base_betas[0] - xi @ eta
        g2, g3, g8 = on.sum(lam * eta * xi), on.sum(eta * xi), on.sum(xi**2)
        mixed = on.sum(lam**2 * eta * xi, 2) + a * g1 * g2  # g7 + a g1 g2
        passed = h * kappa + (phi(g2, -2, 0) + phi(g1 * g3, 0, 1)) / 2  # h kappa + c
        q1 = phi(g2, -2, 1) / 2
        q2 = (phi(on.sum(lam * xi**2), -2, 0) + phi(g2 * g3, 0, 1)) / 2
        q3 = (phi_d(high, -2, 1) + phi_d(low, -4, 0)) / 4
        q4 = (phi_d(high * g3, 0, 2) + phi_d(low * g3 + 2 * mixed, -2, 1)) / 4
        q5 = (
            phi_d(high * g3**2, 2, 2)
            + phi_d(low * g3**2 + high * g8 + 4 * mixed * g3, 0, 1)
            + phi_d(low * g8 + 2 * on.sum(lam**2 * xi**2, 2) + 2 * a * g2**2, -2, 0)
        ) / 4
        left = form.base_betas[0] - passed
        variance = h**2 * (square + delta[0]) + spread * left**2  # (A53) and (A77)
        variance += (xi @ xi - 2 * (h * q1 + q2) + 2 * h * q4 + q5 - a * passed**2) / periods
        variance += form.base_variance * ((1 + q3) / periods + delta[1] + delta[2])
        response, variances = [left, *response], [variance, *variances]
    return np.array(response) * gamma, np.array(variances)


def conditional_cdf(x: float, form: Form, setting: Setting) -> float:
    """``P(premium <= x)`` given the factor's sample moments, by (116).

    The event is ``sum_i lambda_i (c z_i^2 - y_i z_i) >= 0``, and each term splits into two
    independent squares along the same two axes.
    """
    assert setting.sample_cov is not None
    form = form.padded()
    means = np.sqrt([setting.return_periods, setting.beta_periods * setting.sample_cov[0, 0]])
    c = x * means[0] / means[1]
    means[0] *= setting.premia[0]
    axes = np.linalg.eigh([[0, -0.5], [-0.5, c]])[1]
    larger = (abs(c) + np.hypot(c, 1)) / 2  # The eigenvalues multiply to -1/4.
    values = [-0.25 / larger, larger] if c >= 0 else [-larger, 0.25 / larger]
    noncentralities = np.outer(form.betas[:, 0] ** 2 / form.variances, (means @ axes) ** 2)
    return upper_tail(0, np.outer(form.variances, values).ravel(), noncentralities.ravel())
