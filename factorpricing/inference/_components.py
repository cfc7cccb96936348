"""Eigenvalues of a T x N table's covariance, from whichever side is shorter."""

import numpy as np

from factorpricing._arrays import Array
from factorpricing.inference._long_run import Lags


def spectrum(series: Array, lags: Lags = Lags()) -> Array:  # noqa: B008 (a tuple)
    """The eigenvalues of the long-run covariance, largest first."""
    periods, columns = series.shape
    if columns > periods:
        # A T x T table with the same inner products between rows has the same eigenvalues.
        values, vectors = np.linalg.eigh(series @ series.T)
        if not lags.bandwidth:
            return np.maximum(values[::-1], 0) / periods
        series = vectors * np.sqrt(np.maximum(values, 0))
    return np.maximum(np.linalg.eigvalsh(lags.covariance(series))[::-1], 0)


def spectrum_of_noise(series: Array, draws: int = 5) -> Array:
    """The mean `spectrum` after random signs, which keep each series' sizes and gaps."""
    generator = np.random.default_rng(0)
    signs = (generator.choice([-1.0, 1.0], series.shape) for _ in range(draws))
    return np.asarray(np.mean([spectrum(series * own) for own in signs], axis=0))


def principal_components(series: Array, number: int) -> tuple[Array, Array]:
    """All eigenvalues of the second moments, and the T x ``number`` leading components."""
    periods, columns = series.shape
    wide = columns > periods
    values, vectors = np.linalg.eigh(series @ series.T if wide else series.T @ series)
    leading = vectors[:, ::-1][:, :number]
    return np.maximum(values[::-1], 0) / periods, leading if wide else series @ leading
