"""A simulation design that imitates a fitted model."""

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array, demean
from factorpricing._storage import Stored
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._first_pass import least_squares
from factorpricing.estimators._olive import Instrumented, error_structure
from factorpricing.estimators._rolling import RollingCrossSections
from factorpricing.estimators._second_pass import SecondPass
from factorpricing.exceptions import SpecificationError
from factorpricing.results._base import Results, record_of
from factorpricing.simulation._designs import Sample, Seed


class CalibratedDesign(Stored):
    """Data like those of a fitted model, in which its estimates are the truth.

    The factors' moments, the betas and the residual covariance are the sample's, and mean
    returns are what the fitted premia imply. Draws are i.i.d. over time and have no gaps.
    Estimated betas are more spread out than true ones, so the design flatters weak factors.

    From `OLIVE` results the factors carry the estimated measurement error, and the assets' noise
    is independent, as that model assumes. `RollingTwoPass` results lend their premia to
    full-sample betas. A characteristic that changes over time is held at its mean.

    Parameters
    ----------
    results : results of `TwoPass`, `SimpleBetaCSR`, `FourSplit`, `OLIVE` or `RollingTwoPass`
        The fit to imitate.
    nobs : int, optional
        T. By default it is that of the fit.
    distribution : {"normal", "t"}
        With "t", factors and returns are jointly Student t, with the same covariances.
    df : float, optional
        The degrees of freedom of the t distribution: more than 2, and by default 5.
    misspecified : bool
        Keep the fit's pricing errors in the mean returns. The true premia are then those of the
        fit's own weighting and regressors; give `monte_carlo` a ``truth`` for any other.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> res = fp.TwoPass(data.loc[:, "S1V1":"S5V5"], data["MktRF"], excess_of=data["RF"]).fit()
    >>> fp.simulation.CalibratedDesign(res, nobs=120, distribution="t").draw(0)
    <Sample: portfolios (120, 9), factors (120, 1)>
    """

    def __init__(
        self,
        results: Results,
        nobs: int | None = None,
        *,
        distribution: str = "normal",
        df: float | None = None,
        misspecified: bool = False,
    ) -> None:
        record = record_of(results)
        estimate, panel = record.estimate, record.panel
        if not isinstance(estimate, SecondPass | RollingCrossSections):
            raise SpecificationError(
                f"A design cannot imitate {record.name}. Fit TwoPass to the same data, and pass "
                "that fit."
            )
        assert isinstance(panel, Panel)
        self._nobs = results.nobs if nobs is None else _options.integer("nobs", nobs, 1)
        self._df = _degrees_of_freedom(distribution, df)
        regressors = estimate.regressors
        self._assets, self._names = panel.assets, panel.factor_names
        own = estimate.first if isinstance(estimate, SecondPass) else None
        first = own.ordinary if own else least_squares(panel.returns, panel.factors, panel.gaps)
        self._factor_means = first.factor_means
        if isinstance(own, Instrumented):
            structure = error_structure(own, centred=True)
            self._betas, self._factor_cov = structure.betas, structure.signal
            self._error_root = _root(structure.error)
            self._noise_root = np.sqrt(structure.idiosyncratic)
        else:
            self._betas, self._factor_cov = first.slopes, first.factor_cov
            self._error_root = np.zeros_like(first.factor_cov)
            self._noise_root = np.linalg.qr(demean(first.residuals()) / np.sqrt(first.counts))[1]

        params, factors = record.params, len(self._names)
        premia = regressors.factor_premia(params, factors)
        if own is not None and own.simple:
            premia = self._factor_cov @ (premia / self._factor_cov.diagonal())
        traits = {
            name: pd.DataFrame(np.atleast_2d(v)).mean().to_numpy()
            for name, v in panel.characteristics.items()
        }
        self._characteristics = pd.DataFrame(traits, panel.assets) if traits else None
        rate = params[0] if regressors.constant else 0.0
        slopes = params[regressors.beta_columns.stop :]
        self._premia = {"risk_free": rate} if regressors.constant else {}
        self._premia |= dict(zip([*self._names, *traits], [*premia, *slopes], strict=True))
        self._means = (
            rate
            + self._betas @ premia
            + np.reshape(list(traits.values()), (-1, len(self._assets))).T @ slopes
        )
        if _options.flag("misspecified", misspecified):
            if not isinstance(estimate, SecondPass):
                raise SpecificationError(
                    "RollingTwoPass has no pricing errors to keep. Remove misspecified=True."
                )
            self._means += np.nan_to_num(estimate.pricing_errors)

    def draw(self, seed: Seed = 0) -> Sample:
        """One panel."""
        rng, periods = np.random.default_rng(seed), self._nobs
        scale = np.ones((periods, 1))
        if self._df is not None:
            scale = np.sqrt((self._df - 2) / rng.chisquare(self._df, (periods, 1)))

        def shocks(root: Array) -> Array:
            standard = scale * rng.standard_normal((periods, len(root)))
            return standard @ root if root.ndim == 2 else standard * root

        true = shocks(np.linalg.cholesky(self._factor_cov).T)
        returns = self._means + true @ self._betas.T + shocks(self._noise_root)
        return Sample(
            pd.DataFrame(returns, columns=self._assets),
            pd.DataFrame(self._factor_means + true + shocks(self._error_root), columns=self._names),
            pd.Series(self._premia),
            pd.DataFrame(self._betas, self._assets, self._names, copy=True),
            pd.DataFrame(self._factor_cov, self._names, self._names, copy=True),
            None if self._characteristics is None else self._characteristics.copy(),
        )

    def __repr__(self) -> str:
        shape = "normal" if self._df is None else f"t({self._df:g})"
        return f"CalibratedDesign(nassets={len(self._assets)}, nobs={self._nobs}, {shape})"


def _degrees_of_freedom(distribution: str, df: float | None) -> float | None:
    aliases = {"student-t": "t", "student": "t", "gaussian": "normal"}
    if _options.choice("distribution", distribution, ("normal", "t"), aliases) == "normal":
        if df is not None:
            raise SpecificationError('df applies only with distribution="t".')
        return None
    if df is not None and _options.number("df", df) <= 2:
        raise SpecificationError(f"df must be more than 2 for the variances to exist, not {df}.")
    return 5.0 if df is None else float(df)


def _root(covariance: Array) -> Array:
    """R with ``R'R = covariance``, which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))).T
