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
    """One simulated panel, with the true parameters that generated it.

    The ``draw`` method of a design returns a `Sample`. To use your own design in `monte_carlo`,
    write a function that returns a `Sample`.

    Parameters
    ----------
    portfolios : DataFrame
        The T x N returns.
    factors : DataFrame
        The T x K observed factors.
    premia : Series
        The true premia, by name. The zero-beta rate has the label ``risk_free``. If that label is
        absent, the true zero-beta rate is zero.
    betas : DataFrame, optional
        The true N x K betas. ``monte_carlo(..., target="beta")`` needs them.
    factor_cov : DataFrame, optional
        The covariance matrix of the true factors. The true premia of `SimpleBetaCSR` are computed
        from this matrix.
    characteristics : DataFrame, optional
        The N x C characteristics, if the design has any.

    Examples
    --------
    >>> import factorpricing as fp
    >>> sample = fp.simulation.WeakFactorDesign().draw(0)
    >>> sample.premia
    Market    2.70
    SMB       0.69
    HML       1.96
    dtype: float64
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
    """Simulate three factors, one of which is weak, and an omitted factor.

    The design is modelled on the simulations of Anatolyev and Mikusheva (2022).

    Parameters
    ----------
    nassets : int, default 100
        The number of assets, N.
    nobs : int, default 836
        The number of periods, T.
    weakness : float, default 4
        The betas on HML are divided by the square root of this number.
    omitted_strength : float, default 5
        The paper's p. The standard deviation of the omitted factor is 6.7 times p. Use 0 for a
        design without an omitted factor.

    Notes
    -----
    The factors ``Market``, ``SMB`` and ``HML`` and their betas are normal, with the paper's
    moments. The premia are 2.70, 0.69 and 1.96. Each draw has new betas. The omitted factor is not
    priced. Its loadings are ``0.2 (0.9 z + sqrt(0.19) n)``, where z is the standardized market beta
    and n is standard normal. The remaining noise has a standard deviation of 2.1.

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
        """Draw one panel from the design.

        Parameters
        ----------
        seed : int or numpy.random.Generator, default 0
            The source of the random numbers.

        Returns
        -------
        Sample
            The simulated returns and factors, with the true parameters.
        """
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
    """Simulate one factor that is observed with error.

    The design is equations (23) and (24) of Meng, Hu and Bai (2011). The defaults are those of
    their Table 1, panel A, with 45 instruments.

    Parameters
    ----------
    nassets : int, default 46
        The number of assets, N. Each asset has N - 1 instruments.
    nobs : int, default 60
        The number of periods, T.
    error_sd : float, default 0.1
        The standard deviation of the measurement error.
    noise_sd : float, default 0.1
        The standard deviation of each asset's own noise.
    cross_correlated : bool, default False
        If True, add ``a_t`` times the previous asset's noise to each asset's noise, as in the
        paper's Table 2. ``a_t`` is uniform between -0.5 and 0.5.

    Notes
    -----
    The true factor is normal. Its mean and standard deviation are both 0.1, so its premium is 0.1.
    The first asset's beta is 1. The other betas are normal, with mean 1 and standard deviation 1.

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
        """Draw one panel from the design.

        Parameters
        ----------
        seed : int or numpy.random.Generator, default 0
            The source of the random numbers.

        Returns
        -------
        Sample
            The simulated returns and factors, with the true parameters.
        """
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
    """Simulate one observed factor, and two omitted factors that are priced.

    This is the problem that Giglio and Xiu (2021) study.

    Parameters
    ----------
    nassets : int, default 100
        The number of assets, N.
    nobs : int, default 480
        The number of periods, T.
    omitted_premium : float, default 1
        The premium of each omitted factor.
    correlation : float, default 0.6
        The correlation between the betas and the loadings on each omitted factor.

    Notes
    -----
    The factors are independent and normal. The observed factor has a standard deviation of 4.5 and
    a premium of 0.6. Its betas have mean 1 and standard deviation 0.3. The omitted factors have a
    standard deviation of 3. Their loadings have mean 0.3 and standard deviation 0.4. The remaining
    noise has a standard deviation of 2. Each draw has new betas.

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
        """Draw one panel from the design.

        Parameters
        ----------
        seed : int or numpy.random.Generator, default 0
            The source of the random numbers.

        Returns
        -------
        Sample
            The simulated returns and factors, with the true parameters.
        """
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
