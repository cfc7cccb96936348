"""Simulation designs with weak, mismeasured and omitted factors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._storage import Stored
from factorpricing.exceptions import SpecificationError

Seed = int | np.random.Generator


@dataclass(frozen=True, repr=False, eq=False)
class Sample(Stored):
    """One simulated panel and the truth behind it.

    Attributes
    ----------
    portfolios, factors : DataFrame
        T x N returns and T x K observed factors.
    premia : Series
        The true premia, by name. A zero-beta rate is ``risk_free``, and zero if it is absent.
    betas : DataFrame, optional
        The true N x K betas, which ``target="beta"`` needs.
    factor_cov : DataFrame, optional
        The covariance of the true factors, which gives the true premia of `SimpleBetaCSR`.
    characteristics : DataFrame, optional
        N x C, if the design has any.
    """

    portfolios: pd.DataFrame
    factors: pd.DataFrame
    premia: pd.Series
    betas: pd.DataFrame | None = None
    factor_cov: pd.DataFrame | None = None
    characteristics: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return f"<Sample: portfolios {self.portfolios.shape}, factors {self.factors.shape}>"


def _sample(
    returns: Array, factors: Array, premia: Array, betas: Array, cov: Array, names: list[str]
) -> Sample:
    return Sample(
        pd.DataFrame(returns),
        pd.DataFrame(factors, columns=names),
        pd.Series(premia, names, copy=True),
        pd.DataFrame(betas, columns=names),
        pd.DataFrame(cov, names, names, copy=True),
    )


# Anatolyev and Mikusheva's estimates from 25 portfolios by size and value, in percent a quarter.
_PREMIA = np.array([2.70, 0.69, 1.96])
_FACTOR_MEANS = np.array([1.59, 0.89, 0.85])
_FACTOR_COV = np.array([[74.7, 24.9, -9.2], [24.9, 33.5, 0.3], [-9.2, 0.3, 40.0]])
_BETA_MEANS = np.array([0.96, 0.53, 0.19])
_BETA_COV = np.array([[0.110, 0.060, 0.020], [0.060, 0.061, 0.008], [0.020, 0.008, 0.016]])


@dataclass(frozen=True)
class WeakFactorDesign(Stored):
    """Three factors, of which HML is weak, and an omitted one (after Anatolyev and Mikusheva).

    The factors ``Market``, ``SMB`` and ``HML`` and the betas are normal with the paper's moments,
    and the premia are 2.70, 0.69 and 1.96. Each draw has new betas. The omitted factor is not
    priced; its loadings are ``0.2 (0.9 z + sqrt(0.19) n)``, with z the standardized market beta
    and n standard normal. The remaining noise has s.d. 2.1.

    Parameters
    ----------
    nassets, nobs : int
        N and T.
    weakness : float
        The HML betas are divided by its square root.
    omitted_strength : float
        The paper's p: the omitted factor has s.d. 6.7 p. Use 0 for none.

    Examples
    --------
    >>> import factorpricing as fp
    >>> fp.simulation.WeakFactorDesign(nassets=25, nobs=209).draw(0)
    <Sample: portfolios (209, 25), factors (209, 3)>
    """

    nassets: int = 100
    nobs: int = 836
    weakness: float = 4
    omitted_strength: float = 5

    def __post_init__(self) -> None:
        _check_sizes(self.nassets, self.nobs)
        _options.number("omitted_strength", self.omitted_strength, 0)
        if _options.number("weakness", self.weakness) <= 0:
            raise SpecificationError(f"weakness must be positive, not {self.weakness}.")

    def draw(self, seed: Seed = 0) -> Sample:
        """One panel."""
        rng, assets, periods = np.random.default_rng(seed), int(self.nassets), int(self.nobs)
        betas = _BETA_MEANS + rng.standard_normal((assets, 3)) @ np.linalg.cholesky(_BETA_COV).T
        betas[:, 2] /= np.sqrt(self.weakness)
        z = (betas[:, 0] - _BETA_MEANS[0]) / np.sqrt(_BETA_COV[0, 0])
        loadings = 0.2 * (0.9 * z + np.sqrt(0.19) * rng.standard_normal(assets))
        shocks = rng.standard_normal((periods, 3)) @ np.linalg.cholesky(_FACTOR_COV).T
        omitted = rng.normal(0, 6.7 * self.omitted_strength, (periods, 1))
        returns = (
            (_PREMIA + shocks) @ betas.T
            + omitted * loadings
            + rng.normal(0, 2.1, (periods, assets))
        )
        return _sample(
            returns, _FACTOR_MEANS + shocks, _PREMIA, betas, _FACTOR_COV, ["Market", "SMB", "HML"]
        )


@dataclass(frozen=True)
class MeasurementErrorDesign(Stored):
    """One factor, observed with error (Meng, Hu and Bai's equations 23 and 24).

    The true factor is normal with mean and s.d. 0.1, so its premium is 0.1. The first asset's
    beta is 1, and the others' are normal with mean and s.d. 1. The defaults are the paper's
    Table 1, panel A, with 45 instruments.

    Parameters
    ----------
    nassets, nobs : int
        N and T. Each asset has N - 1 instruments.
    error_sd, noise_sd : float
        The s.d. of the measurement error and of the assets' own noise.
    cross_correlated : bool
        Add ``a_t`` times the previous asset's noise to each asset's, with ``a_t`` uniform between
        -0.5 and 0.5, as in the paper's Table 2.

    Examples
    --------
    >>> import factorpricing as fp
    >>> fp.simulation.MeasurementErrorDesign(nassets=151).draw(0)
    <Sample: portfolios (60, 151), factors (60, 1)>
    """

    nassets: int = 46
    nobs: int = 60
    error_sd: float = 0.1
    noise_sd: float = 0.1
    cross_correlated: bool = False

    def __post_init__(self) -> None:
        _check_sizes(self.nassets, self.nobs)
        _options.number("error_sd", self.error_sd, 0)
        _options.number("noise_sd", self.noise_sd, 0)
        _options.flag("cross_correlated", self.cross_correlated)

    def draw(self, seed: Seed = 0) -> Sample:
        """One panel."""
        rng, assets, periods = np.random.default_rng(seed), int(self.nassets), int(self.nobs)
        true = rng.normal(0.1, 0.1, (periods, 1))
        observed = true + rng.normal(0, self.error_sd, (periods, 1))
        betas = np.vstack([1.0, rng.normal(1, 1, (assets - 1, 1))])
        noise = rng.normal(0, self.noise_sd, (assets, periods))
        if self.cross_correlated:
            carried = rng.uniform(-0.5, 0.5, periods)
            for asset in range(1, assets):
                noise[asset] += carried * noise[asset - 1]
        return _sample(
            true @ betas.T + noise.T,
            observed,
            np.array([0.1]),
            betas,
            np.array([[0.01]]),
            ["factor"],
        )


@dataclass(frozen=True)
class OmittedFactorDesign(Stored):
    """One observed factor, and two omitted ones that are priced (after Giglio and Xiu).

    The factors are independent and normal. The observed one has s.d. 4.5 and premium 0.6, and its
    betas have mean 1 and s.d. 0.3. The omitted ones have s.d. 3, and loadings with mean 0.3 and
    s.d. 0.4. The remaining noise has s.d. 2. Each draw has new betas.

    Parameters
    ----------
    nassets, nobs : int
        N and T.
    omitted_premium : float
        The premium of each omitted factor.
    correlation : float
        Of each omitted factor's loadings with the betas.

    Examples
    --------
    >>> import factorpricing as fp
    >>> fp.simulation.OmittedFactorDesign().draw(0)
    <Sample: portfolios (480, 100), factors (480, 1)>
    """

    nassets: int = 100
    nobs: int = 480
    omitted_premium: float = 1
    correlation: float = 0.6

    def __post_init__(self) -> None:
        _check_sizes(self.nassets, self.nobs)
        _options.number("omitted_premium", self.omitted_premium)
        if _options.number("correlation", self.correlation, -1) > 1:
            raise SpecificationError(f"correlation must be at most 1, not {self.correlation}.")

    def draw(self, seed: Seed = 0) -> Sample:
        """One panel."""
        rng, assets, periods = np.random.default_rng(seed), int(self.nassets), int(self.nobs)
        z, own = rng.standard_normal((assets, 1)), rng.standard_normal((assets, 2))
        betas = 1 + 0.3 * z
        loadings = 0.3 + 0.4 * (self.correlation * z + np.sqrt(1 - self.correlation**2) * own)
        factor = rng.normal(0.6, 4.5, (periods, 1))
        omitted = rng.normal(self.omitted_premium, 3, (periods, 2))
        returns = factor @ betas.T + omitted @ loadings.T + rng.normal(0, 2, (periods, assets))
        return _sample(returns, factor, np.array([0.6]), betas, np.array([[4.5**2]]), ["factor"])


def _check_sizes(nassets: int, nobs: int) -> None:
    _options.integer("nassets", nassets, 1)
    _options.integer("nobs", nobs, 1)
