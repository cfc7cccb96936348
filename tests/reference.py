"""Slow, literal versions of the estimators, which share no code with the package.

Each takes a weight for every period, so that its influence series can be had numerically.
"""

import numpy as np
import pandas as pd


def make_data(periods=80, assets=9, factors=2, seed=0, noise=1.0, alpha=0.3):
    """A misspecified, heteroskedastic panel in percent, with correlated factors and residuals."""
    rng = np.random.default_rng(seed)
    mixing = np.eye(factors) + 0.4 * rng.normal(size=(factors, factors))
    f = 0.5 + 2 * rng.normal(size=(periods, factors)) @ mixing
    betas = 0.7 + 0.6 * rng.normal(size=(assets, factors))
    errors = rng.normal(size=(periods, assets)) * rng.uniform(0.5, 2, assets)
    errors += 0.5 * rng.normal(size=(periods, 1)) * rng.normal(size=assets)
    errors *= noise * (1 + 0.2 * np.abs(f[:, :1]))
    dates = pd.period_range("1970-01", periods=periods, freq="M")
    returns = alpha * rng.normal(size=assets) + f @ betas.T + errors
    return (
        pd.DataFrame(returns, dates, [f"p{i}" for i in range(assets)]),
        pd.DataFrame(f, dates, [f"f{k}" for k in range(factors)]),
    )


def with_gaps(returns, share=0.2, seed=1):
    holes = np.random.default_rng(seed).random(returns.shape) < share
    holes[: len(returns) // 4, 0] = True
    return returns.mask(holes)


def influence(estimate, periods, step=1e-5):
    """Row t is the derivative of the estimate as period t gets more weight."""
    even = np.full(periods, 1 / periods)
    rows = []
    for t in range(periods):
        direction = np.eye(periods)[t] - even
        rows.append(
            (estimate(even + step * direction) - estimate(even - step * direction)) / (2 * step)
        )
    return np.array(rows)


def bartlett(series, lags=0):
    total = series.T @ series
    for j in range(1, lags + 1):
        product = series[j:].T @ series[:-j]
        total = total + (1 - j / (lags + 1)) * (product + product.T)
    return total / len(series) ** 2


def covariance(w, columns):
    centred = columns - w @ columns / w.sum()
    return (centred.T * w) @ centred / w.sum()


def first_pass(w, r, f, simple=False):
    """Betas and residual variances, each asset on its own periods."""
    betas, variances = [], []
    for y in r.T:
        own = ~np.isnan(y)
        v = covariance(w[own], np.column_stack([y, f])[own])
        slopes = np.linalg.solve(v[1:, 1:], v[1:, 0])
        betas.append(v[1:, 0] / np.diag(v)[1:] if simple else slopes)
        variances.append(v[0, 0] - v[0, 1:] @ slopes)
    return np.array(betas), np.array(variances)


def weight_matrix(w, r, variances, weighting):
    if not isinstance(weighting, str):
        return np.linalg.inv(weighting)
    if weighting == "gls":
        return np.linalg.inv(covariance(w, r))
    return np.diag(1 / variances) if weighting == "wls" else np.eye(r.shape[1])


def design(betas, risk_free, priced=None, characteristics=()):
    columns = [np.ones(len(betas))] * risk_free + [betas if priced is None else betas[:, priced]]
    return np.column_stack([*columns, *characteristics])


def two_pass(w, r, f, *, simple=False, weighting="ols", risk_free=False, priced=None,
             characteristics=(), betas=None):  # fmt: skip
    """The premia, pricing errors and R-squared from a full panel."""
    estimated, variances = first_pass(w, r, f, simple)
    x = design(estimated if betas is None else betas, risk_free, priced, characteristics)
    weights, mean = weight_matrix(w, r, variances, weighting), w @ r
    params = np.linalg.solve(x.T @ weights @ x, x.T @ weights @ mean)
    errors = mean - x @ params
    spread = mean - (weights @ mean).sum() / weights.sum()
    return params, errors, 1 - errors @ weights @ errors / (spread @ weights @ spread)


def period_premia(w, r, f, *, simple=False, weighting="ols", risk_free=False, priced=None,
                  characteristics=()):  # fmt: skip
    """One regression per period on the assets present; NaN where there are too few."""
    betas, variances = first_pass(w, r, f, simple)
    weights = weight_matrix(w, r, variances, weighting)
    columns = [*design(betas, risk_free, priced).T, *characteristics, r]
    data = np.stack(np.broadcast_arrays(*columns), axis=2)  # [X, returns] for each period
    here = ~np.isnan(data).any(axis=2)
    data[~here] = 0
    moments = data.swapaxes(1, 2) @ weights @ data
    rows = np.full((len(r), len(columns) - 1), np.nan)
    enough = here.sum(axis=1) >= rows.shape[1]
    rows[enough] = np.linalg.solve(moments[enough, :-1, :-1], moments[enough, :-1, -1:])[:, :, 0]
    return rows


def mean_premia(w, r, f, **options):
    rows = period_premia(w, r, f, **options)
    used = ~np.isnan(rows[:, 0])
    return np.average(rows[used], axis=0, weights=w[used])


def olive(w, r, f, constant):
    """Meng, Hu and Bai's (8) and (10), asset by asset: coefficients and standard errors."""
    periods, ones = len(r), np.ones((len(r), 1))
    if constant == "partial":
        r, f = r - w @ r, f - w @ f
    x = np.hstack([ones, f]) if constant == "instrument" else f
    coefficients, errors = [], []
    for i, y in enumerate(r.T):
        z = np.delete(r, i, axis=1)
        z = np.hstack([ones, z]) if constant == "instrument" else z
        zx, zy = (z.T * w) @ x, (z.T * w) @ y
        bread = np.linalg.inv(zx.T @ zx)
        b = bread @ zx.T @ zy
        variance = w @ (y - x @ b) ** 2 / (periods - f.shape[1] - (constant != "none"))
        coefficients.append(b)
        errors.append(np.sqrt(np.diag(variance * bread @ zx.T @ (z.T * w) @ z @ zx @ bread)))
    return np.array(coefficients), np.array(errors)


def four_split(r, f, proxy, risk_free=False):
    """Section 5.2 of Anatolyev and Mikusheva: the rotations and the cross-sectional covariance."""
    (periods, assets), size = r.shape, f.shape[1] + risk_free
    length = periods // 4
    betas = []
    for j in range(4):
        rows = slice(j * length, (j + 1) * length if j < 3 else periods)
        centred = f[rows] - f[rows].mean(axis=0)
        betas.append(np.linalg.solve(centred.T @ centred, centred.T @ r[rows]).T)
    ones = np.ones((assets, int(risk_free)))
    k = size + proxy.shape[-2]
    estimates, scores, g = [], [], np.zeros((4 * k, 4 * k))
    for j in range(4):
        b1, b2, b3, b4 = (betas[(j + m) % 4] for m in range(4))
        a = proxy[j] if proxy.ndim == 3 else proxy
        x, z = np.hstack([ones, b1, (b1 - b2) @ a.T]), np.hstack([ones, b3, b3 - b4])
        p = z @ np.linalg.inv(z.T @ z) @ z.T
        theta = np.linalg.solve(x.T @ p @ x, x.T @ p @ r.mean(axis=0))
        estimates.append(theta[:size])
        scores.append(p @ x * (r.mean(axis=0) - x @ theta)[:, None])
        g[j * k : (j + 1) * k, j * k : (j + 1) * k] = x.T @ p @ x / assets
    scores = np.hstack(scores)
    left = np.kron(np.ones((4, 1)), np.eye(k, size) / 4).T @ np.linalg.inv(g)
    return np.array(estimates), left @ (scores.T @ scores / assets) @ left.T / assets, betas


class RobustMoments:
    """The robust bias correction, one asset and one period at a time.

    ``root`` turns a full panel's assets into portfolios, which is how a known covariance weights
    them. ``weights`` multiply the assets' own weights.
    """

    def __init__(self, r, f, risk_free=True, priced=None, characteristics=(), root=None, weights=1):
        (periods, assets), size = r.shape, f.shape[1] + 1
        fixed = np.column_stack([np.ones((assets, int(risk_free))), *characteristics])
        if root is not None:
            r, fixed = r @ root.T, root @ fixed
        self.shocks = f - f.mean(axis=0)
        z = np.column_stack([np.ones(periods), self.shocks])
        width = size + fixed.shape[1]
        priced = range(size - 1) if priced is None else priced
        x = [size] * risk_free + [1 + k for k in priced] + list(range(size + risk_free, width))
        raw, (cross, squares, absorbed) = (
            np.zeros((width, width)),
            np.zeros((3, periods, width, width)),
        )
        for i, scale in enumerate(np.broadcast_to(weights, assets)):
            own = np.flatnonzero(~np.isnan(r[:, i]))
            inverse = np.linalg.inv(z[own].T @ z[own])
            theta = inverse @ z[own].T @ r[own, i]
            w, y = scale * size / np.trace(inverse @ z.T @ z), np.r_[theta, fixed[i]]
            g = {t: inverse @ z[t] for t in own}
            d = {t: g[t] * (r[t, i] - z[t] @ theta) / np.sqrt(1 - z[t] @ g[t]) for t in own}
            v = sum(np.outer(d[t], d[t]) for t in own)
            raw += w * np.outer(y, y)
            for t in own:
                cross[t, :, :size] += w * np.outer(y, d[t])
                squares[t, :size, :size] += w * np.outer(d[t], d[t])
                absorbed[t, :size, :size] += w * np.outer(g[t], v @ z[t])
        along = np.array([j[x].T @ np.linalg.solve(raw[np.ix_(x, x)], j[x]) for j in cross])
        self.shifts, total = cross - squares + absorbed + along, along.sum(axis=0)[:size, :size]
        for t in range(periods):
            self.shifts[t, :size, :size] -= np.outer(np.linalg.solve(z.T @ z, z[t]), total @ z[t])
        self.x, self.raw, self.noise = x, raw, (squares - along).sum(axis=0)
        self.moments = raw - self.noise

    def _full(self, first, values):
        full = np.zeros(len(self.raw))
        full[0], full[self.x] = first, values
        return full

    def series(self, direction, params):
        a, c, periods = self._full(0, direction), self._full(1, -params), len(self.shocks)
        exposure = (self.moments @ a)[1 : self.shocks.shape[1] + 1] / np.sqrt(
            periods * (periods - 1)
        )
        h = np.array([a @ s @ c + c @ s @ a for s in self.shifts]) + self.shocks @ exposure
        return h - h.mean()

    def equations(self):
        return self.moments[np.ix_(self.x, self.x)], self.moments[self.x, 0]

    def estimate(self, lags=0):
        """The premia and their covariance."""
        g, m = self.equations()
        params = np.linalg.solve(g, m)
        series = np.column_stack([self.series(a, params) for a in np.linalg.inv(g)])
        return params, bartlett(series, lags) * len(series) ** 2

    def score_test(self, k, value, lags=0):
        """The squared t-ratio of the score for ``params[k] = value``, and a'Ga."""
        g, m = self.equations()
        o = np.delete(np.arange(len(m)), k)
        a, params = np.eye(len(m))[k], value * np.eye(len(m))[k]
        a[o] = -np.linalg.solve(g[np.ix_(o, o)], g[o, k])
        params[o] = np.linalg.solve(g[np.ix_(o, o)], m[o] - g[o, k] * value)
        h = self.series(a, params)
        return (a @ (m - g @ params)) ** 2 / (
            bartlett(h[:, None], lags)[0, 0] * len(h) ** 2
        ), a @ g @ a


def tied_variance(rng, assets=300, periods=120, spread=0.4, missing=0.0):
    """One factor with a premium of 0.8, a zero-beta rate of 0.2, and noise that grows as it falls."""
    betas, x = rng.normal(0, spread, assets) + (spread > 0), rng.normal(size=(periods, 1))
    noise = 8 * np.exp(-0.3 * x) * np.sqrt(0.5 + 0.5 * x**2) * rng.normal(size=(periods, assets))
    returns = 0.2 + (0.8 + 4 * x) * betas + noise
    ages = (np.arange(periods)[:, None] + rng.integers(periods, size=assets)) % periods
    return np.where(ages < missing * periods, np.nan, returns), 4 * x
