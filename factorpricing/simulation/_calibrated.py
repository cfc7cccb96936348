"""A simulation design that imitates a fitted model."""

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array, demean
from factorpricing._storage import Stored
from factorpricing._types import Distribution
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._first_pass import least_squares
from factorpricing.estimators._olive import Instrumented, error_structure
from factorpricing.estimators._rolling import RollingCrossSections
from factorpricing.estimators._second_pass import SecondPass
from factorpricing.exceptions import SpecificationError
from factorpricing.results._base import Results, record_of
from factorpricing.simulation._designs import Sample, Seed


class CalibratedDesign(Stored):
    """Simulate data like those of a fitted model, with its estimates as the true values.

    Parameters
    ----------
    results : results of `TwoPass`, `SimpleBetaCSR`, `FourSplit`, `OLIVE` or `RollingTwoPass`
        The fit to imitate.
    nobs : int, optional
        The number of periods, T. The default is the number of periods in the fit.
    distribution : {"normal", "t"}, default "normal"
        With "t", the factors and returns have a joint Student's t distribution, with the same
        covariances.
    df : float, optional
        The degrees of freedom of the t distribution. They must be above 2, and the default is 5.
    misspecified : bool, default False
        If True, the mean returns keep the fit's pricing errors. The true premia then depend on the
        weighting and the regressors. For an estimator that differs from the fit in either of these,
        give `monte_carlo` a ``truth``.

    Notes
    -----
    The moments of the factors, the betas and the residual covariance matrix are those of the
    sample. The mean returns are those that the fitted premia imply. The draws are i.i.d. over time,
    and have no gaps. Estimated betas are more spread out than true betas, so a weak factor is
    stronger in this design than in your data.

    For `OLIVE` results, the factors have the estimated measurement error, and the residuals are
    independent across assets, as that model assumes. For `RollingTwoPass` results, the design
    combines the fitted premia with betas from the whole sample. A characteristic that changes over
    time is fixed at its mean.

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
        distribution: Distribution = "normal",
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
