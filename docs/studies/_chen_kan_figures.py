"""The two figures of Chen and Kan (2004), which the manual draws."""

import matplotlib.pyplot as plt
import numpy as np

import factorpricing as fp


def mean_estimate():
    for n in (5, 10, 25, 100):
        points = []
        for spread in np.linspace(0.01, 0.55, 40):
            betas = 1 + spread * np.linspace(-1, 1, n)
            fs = fp.FiniteSample(betas, np.eye(n), 1.0, 1.0, nobs=100)
            mean = fs.moments("true-gls", sample_factor_cov=1.0)["mean"].iloc[1]
            points.append((fs.nobs * fs.signal_to_noise, mean))
        plt.plot(*zip(*points, strict=True), label=f"N = {n}")
    plt.gca().set(
        xlim=(0, 10), xlabel="T times signal_to_noise", ylabel="Mean estimate / true premium"
    )
    plt.legend()


def signal():
    shocks = np.random.default_rng(0).normal(size=(100, 11))
    shocks = 10 * np.linalg.qr(shocks - shocks.mean(axis=0))[0]  # exactly uncorrelated columns
    factor, noise = shocks[:, :1], shocks[:, 1:]
    z, theta = np.zeros((2, 40))
    for k, spread in enumerate(np.linspace(0.01, 0.3, 40)):
        returns = factor * (1 + spread * np.linspace(-1, 1, 10)) + noise
        res = fp.TwoPass(returns, factor, risk_free=True).fit()
        z[k] = 9 * fp.FiniteSample.from_results(res, shrink=False).signal_to_noise
        theta[k] = 900 * fp.FiniteSample.from_results(res).signal_to_noise
    plt.plot(z, theta, label="Lemma 8")
    plt.plot(z, 88 * z - 9, "--", label="Unbiased: (T - N - 2) z - (N - 1)")
    plt.gca().set(xlabel="z", ylabel="Estimate of the signal")
    plt.legend()
