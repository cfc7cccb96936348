"""Chen and Kan's finite-sample distribution of the two-pass estimator."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self, get_args

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array, cholesky
from factorpricing._messages import count, listing, warn
from factorpricing._storage import Stored
from factorpricing._types import ExactWeighting, Numbers, Table
from factorpricing.data.panel._align import read_covariance, read_vector
from factorpricing.data.panel._matrix import to_matrix
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import as_list
from factorpricing.data.tables._libraries import to_pandas
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.estimators._second_pass import SecondPass
from factorpricing.estimators.chen_kan import _canonical, _exact, _sampler
from factorpricing.estimators.chen_kan._canonical import Form, Setting
from factorpricing.estimators.chen_kan._signal import estimated_forms
from factorpricing.exceptions import DataError, NotAvailableError, SpecificationError
from factorpricing.reports.plots import _curves
from factorpricing.results._base import Results, record_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LENGTHS = (60, 120, 240, 360, 480, 600)


class FiniteSample(Stored):
    """Compute the bias and the distribution of two-pass premia in a finite sample.

    Give the true parameters of a model, or use `from_results` to take them from a fit. The methods
    then say how the two-pass estimator behaves in samples of T periods.

    Parameters
    ----------
    betas : DataFrame, Series or array
        The true N x K betas.
    sigma : DataFrame or array
        The N x N covariance matrix of the first-pass residuals.
    factor_cov : DataFrame, array or float
        The K x K covariance matrix of the factors.
    risk_premia : Series, array or float
        The K true premia.
    nobs : int
        T, the number of periods from which the betas are estimated.
    zero_beta_rate : float or None, default 0
        The true zero-beta rate. Use None for a second pass that estimates no zero-beta rate.

    Notes
    -----
    The theory assumes a correct model, and factors and returns that are i.i.d. and normal. The
    methods take a ``weighting``. ``"gls"`` uses an estimated covariance matrix, and ``"true-gls"``
    uses the true matrix. The numbers of propositions, lemmas and sections in the docstrings are
    those of Chen and Kan (2004).

    References
    ----------
    Chen, R. and R. Kan (2004). Finite sample analysis of two-pass cross-sectional regressions.
    Working paper, University of Toronto.

    Examples
    --------
    >>> import numpy as np, factorpricing as fp
    >>> fs = fp.FiniteSample(np.linspace(0.8, 1.2, 25), 9 * np.eye(25), 16.0, 0.6, nobs=60)
    >>> fs.moments("ols").round(2)
               true  mean  bias    sd  asymptotic_sd
    risk_free   0.0  0.23  0.23  0.56           0.66
    factor.0    0.6  0.37 -0.23  0.61           0.83
    """

    def __init__(
        self,
        betas: Table,
        sigma: Table,
        factor_cov: Numbers,
        risk_premia: Numbers,
        nobs: int,
        zero_beta_rate: float | None = 0.0,
    ) -> None:
        table = to_matrix(betas, "betas", dated=False)
        assets, constant = len(table.values), zero_beta_rate is not None
        if not np.isfinite(table.values).all():
            raise DataError("betas has NaN or inf. Drop those assets.")
        if assets < table.values.shape[1] + constant:
            raise DataError(
                f"betas has {count(assets, 'row')}, which is fewer than the number of premia. Add "
                "assets."
            )
        self._names = table.names("factor").tolist()
        if (
            table.columns is None
            and isinstance(risk_premia, pd.Series)
            and len(risk_premia) == len(self._names)
        ):
            self._names = risk_premia.index.tolist()
        rows = table.rows
        if rows is None:
            columns = to_matrix(sigma, "sigma", dated=False).columns
            rows = range(assets) if columns is None else columns
        residual_cov = read_covariance(
            sigma, rows if len(rows) == assets else range(assets), "sigma"
        )
        root = _positive_definite(residual_cov, "sigma")
        self._factor_cov = self._read_factor_cov(factor_cov, "factor_cov")
        self._premia = read_vector(risk_premia, self._names, "risk_premia")
        self._rate = (
            None if zero_beta_rate is None else _options.number("zero_beta_rate", zero_beta_rate)
        )
        self._nobs = self._read_nobs(nobs)
        self._forms = {
            "ols": _canonical.ols_form(table.values, residual_cov, constant)._asdict(),
            "gls": _canonical.gls_form(table.values, root, constant)._asdict(),
        }
        self._note = "The parameters are taken as true."

    @classmethod
    def from_results(
        cls, results: Results, nobs: int | None = None, *, shrink: bool = True
    ) -> Self:
        """Take the parameters from a fit, to see what samples of `nobs` periods would give.

        Estimated betas are more spread out than the true betas (Lemma 7). If the estimates were
        treated as true, the bias would be understated. So the spread of the betas is shrunk to the
        estimate in Lemma 8, for each weighting and along each principal axis. The fitted premia are
        treated as true, so it is better to start from a fit with a bias correction.

        Parameters
        ----------
        results : results of `TwoPass` or `FourSplit`
            A fit to returns without gaps, with every factor priced and no characteristics.
        nobs : int, optional
            The number of periods, T. The default is the number of periods in the fit.
        shrink : bool, default True
            If False, the estimated betas are treated as true, as in the paper's tables.

        Returns
        -------
        FiniteSample
            The finite-sample distribution at these parameters.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> model = fp.TwoPass(data.loc[:, "NoDur":"Other"], data["MktRF"], risk_free=True)
        >>> fs = fp.FiniteSample.from_results(model.fit(), nobs=60)
        >>> fs.bias_table([60, 600], percent=True).round()
                   ols   gls
                 MktRF MktRF
        nobs
        60   -12.0 -20.0
        600   -1.0  -2.0
        """
        record = record_of(results)
        second, panel = record.estimate, record.panel
        if not isinstance(second, SecondPass) or second.first.ordinary is not second.first:
            raise SpecificationError(
                "The finite-sample theory needs OLS betas from a regression on all the factors "
                "together. Fit TwoPass."
            )
        assert isinstance(panel, Panel)
        own, regressors = second.first, second.regressors
        if panel.characteristics or len(regressors.priced) < len(panel.factor_names):
            raise SpecificationError(
                "The finite-sample theory needs every factor priced and no characteristics. Fit "
                "the model without priced= and characteristics=."
            )
        panel.require_complete("The finite-sample theory")
        assert isinstance(own, LeastSquares)
        shrink = _options.flag("shrink", shrink)
        self = cls.__new__(cls)
        self._names, self._factor_cov = list(panel.factor_names), own.factor_cov
        self._premia = record.params[regressors.beta_columns]
        self._rate = float(record.params[0]) if regressors.constant else None
        self._nobs = self._read_nobs(results.nobs if nobs is None else nobs)
        forms = estimated_forms(own, regressors.constant, shrink)
        self._forms = {name: form._asdict() for name, form in forms.items()}
        self._note = f"The parameters are estimates from {count(results.nobs, 'period')}. " + (
            "Estimated betas are more spread out than true betas (Chen and Kan's Lemma 7). So the "
            "spread of the betas is shrunk to Lemma 8's estimate of the true spread."
            if shrink
            else "The spread of the betas is not shrunk, so the bias is understated."
        )
        return self

    def moments(
        self,
        weighting: ExactWeighting = "ols",
        *,
        draws: int = 100_000,
        seed: int = 0,
        sample_factor_cov: Numbers | None = None,
        ex_post_premia: Numbers | None = None,
        later_periods: int | None = None,
    ) -> pd.DataFrame:
        """Compute the mean, the bias and the standard deviation of the estimator.

        For one factor, the moments are exact (Propositions 3 to 8). For several factors, the
        formulas of section 2.2 are averaged over simulated first passes. A moment that does not
        exist (Proposition 1) is NaN, and you get a warning.

        Parameters
        ----------
        weighting : {"ols", "gls", "true-gls"}, default "ols"
            The weights of the second pass.
        draws, seed : int
            The number of simulated first passes and their seed, if there are several factors.
        sample_factor_cov : DataFrame, array or float, optional
            Condition on this sample covariance matrix of the factors, which divides by T.
        ex_post_premia : Series, array or float, optional
            Condition on the sample mean of the factors. Give the premia plus the sample mean minus
            the expected value of the factors. The column ``true`` then shows these values.
        later_periods : int, optional
            By default, the second pass uses the same T periods as the betas. With this option, it
            uses this many later periods instead, as Fama and MacBeth do (section 2.1.4).

        Returns
        -------
        DataFrame
            One row for each parameter, with the columns ``true``, ``mean``, ``bias``, ``sd`` and
            ``asymptotic_sd``.
        """
        form, setting = self._case(weighting, sample_factor_cov, ex_post_premia, later_periods)
        rng = np.random.default_rng(_options.integer("seed", seed, 0))
        draws = _options.integer("draws", draws, 2)
        true = self._with_rate(setting.premia)
        highest = _canonical.finite_moments(form, setting)
        if highest < 2:
            remedy = count(2 - highest, "more asset")
            if highest < form.size - len(self._names):  # Estimated GLS is short of periods.
                remedy = "more periods"
            warn(
                f"The {'variance' if highest == 1 else 'mean and variance'} of this estimate "
                f"{'does' if highest == 1 else 'do'} not exist (Chen and Kan's Proposition 1), "
                "because extreme estimates are too frequent. The table shows NaN. A finite "
                f"variance needs {remedy}. To describe the estimate, use quantiles, as in "
                f"fs.sample(10_000, {weighting!r}).quantile([0.1, 0.5, 0.9])."
            )
        mean = variances = np.full(len(true), np.nan)
        if highest >= 1 and len(self._names) == 1:
            mean, variances = _exact.exact_moments(form, setting)
        elif highest >= 1:
            mean, variances = _sampler.simulated_moments(form, setting, draws, rng)
        mean = mean + self._with_rate(0 * setting.premia)
        columns = {
            "true": true,
            "mean": mean,
            "bias": mean - true,
            "sd": np.sqrt(variances) if highest >= 2 else np.nan,
            "asymptotic_sd": np.sqrt(_canonical.asymptotic_variances(form, setting)),
        }
        return pd.DataFrame(columns, self._labels)

    def sample(
        self,
        draws: int,
        weighting: ExactWeighting = "ols",
        seed: int = 0,
        *,
        sample_factor_cov: Numbers | None = None,
        ex_post_premia: Numbers | None = None,
        later_periods: int | None = None,
    ) -> pd.DataFrame:
        """Draw estimates from their exact distribution, without simulating returns (section 2.1).

        Parameters
        ----------
        draws : int
            The number of draws. Under GLS, the cost of a draw does not depend on N or T.
        weighting, seed, sample_factor_cov, ex_post_premia, later_periods
            The same as in `moments`.

        Returns
        -------
        DataFrame
            One row for each draw, and one column for each parameter.
        """
        form, setting = self._case(weighting, sample_factor_cov, ex_post_premia, later_periods)
        rng = np.random.default_rng(_options.integer("seed", seed, 0))
        estimates = _sampler.sample(form, setting, _options.integer("draws", draws, 1), rng)
        estimates += self._with_rate(0 * setting.premia)
        return pd.DataFrame(estimates, columns=self._labels)

    def cdf(
        self,
        x: Numbers,
        weighting: ExactWeighting = "ols",
        *,
        sample_factor_cov: Numbers | None = None,
        ex_post_premia: Numbers | None = None,
        later_periods: int | None = None,
    ) -> Any:
        """Compute the probability that the estimated premium of a single factor is at most `x`.

        This is equation (116). The probability is *conditional on the factor's sample mean and
        variance*. By default, these equal the population values. For an unconditional probability,
        use `sample`.

        Parameters
        ----------
        x : float or array
            The values at which to compute the probability.
        weighting : {"ols", "true-gls"}, default "ols"
            The weights of the second pass.
        sample_factor_cov, ex_post_premia, later_periods
            The same as in `moments`.

        Returns
        -------
        float or array
            The probability for each value of `x`.
        """
        form, setting = self._case(weighting, sample_factor_cov, ex_post_premia, later_periods)
        if len(self._names) > 1 or setting.estimated_weights:
            raise SpecificationError(
                'The exact distribution is known only for one factor, under "ols" and "true-gls". '
                "For other cases, use sample()."
            )
        if setting.sample_cov is None:
            setting = setting._replace(sample_cov=setting.factor_cov)
        points = np.asarray(x, dtype=float)
        if np.isnan(points).any():
            raise DataError("x has NaN. Give the premia at which to evaluate the distribution.")
        values = [
            float(p > 0) if np.isinf(p) else _exact.conditional_cdf(p, form, setting)
            for p in points.flat
        ]
        return np.reshape(values, points.shape) if points.ndim else values[0]

    def bias_table(
        self,
        nobs: Sequence[int] = _LENGTHS,
        weightings: Sequence[ExactWeighting] | None = None,
        *,
        percent: bool = False,
    ) -> pd.DataFrame:
        """Compute the bias for several sample lengths.

        Parameters
        ----------
        nobs : list of int, default (60, 120, 240, 360, 480, 600)
            The sample lengths T. The bias of GLS is NaN if T is too short for GLS.
        weightings : list of str, optional
            The default is OLS and GLS. Estimated GLS and true GLS have the same bias.
        percent : bool, default False
            If True, show each premium's bias in percent of the true premium, and leave out the
            zero-beta rate.

        Returns
        -------
        DataFrame
            One row for each T, and one column for each weighting and parameter.
        """
        if percent and not self._premia.all():
            raise SpecificationError(
                "A true premium is zero, so its bias has no percentage. Use percent=False."
            )
        columns = {}
        for weighting in as_list(list(self._forms) if weightings is None else weightings):
            table = pd.DataFrame(np.nan, pd.Index(as_list(nobs), name="nobs"), self._labels)
            for length in table.index:
                other = copy.copy(self)
                other._nobs = self._read_nobs(length)  # noqa: SLF001
                estimated = _options.spelling(weighting) == "gls"
                if not estimated or length > self._nassets + len(self._names):
                    table.loc[length] = other.moments(
                        "true-gls" if estimated else weighting, draws=20_000
                    )["bias"]
            columns[weighting] = 100 * table[self._names] / self._premia if percent else table
        return pd.concat(columns, axis=1)

    def plot_bias(
        self,
        nobs: Sequence[int] = _LENGTHS,
        weightings: Sequence[ExactWeighting] | None = None,
        *,
        percent: bool = True,
        ax: Axes | None = None,
    ) -> Figure:
        """Plot the bias against the sample length, with a dotted line at this object's own T.

        Parameters
        ----------
        nobs, weightings, percent
            The same as in `bias_table`, except that `percent` is True by default.
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that contains the plot.
        """
        table = self.bias_table(nobs, weightings, percent=percent)
        return _curves.bias(table, percent, self._nobs, ax)

    @property
    def signal_to_noise(self) -> float:
        r"""The signal-to-noise ratio of the betas in one period, for a model with one factor.

        This is :math:`V \eta'\eta / (N - 1)` from Chen and Kan's Table 1, not multiplied by 100.
        V is the factor's variance, and :math:`\eta'\eta` is the GLS sum of squares of the betas
        around their mean. Without a zero-beta rate, the sum is around zero and the divisor is N.

        The bias depends mostly on T times this ratio. If that product is s, the GLS premium is
        about ``s / (1 + s)`` times the true premium.
        """
        if len(self._names) > 1:
            raise NotAvailableError(
                "The signal-to-noise ratio is defined for one factor. For several factors, use "
                "bias_table() to see the bias directly."
            )
        if "gls" not in self._forms:
            raise NotAvailableError(
                "The signal-to-noise ratio needs the inverse of the residual covariance, but the "
                "fit has too many assets or a redundant asset. Use bias_table() instead."
            )
        form = Form(**self._forms["gls"])
        return float(self._factor_cov[0, 0] * np.sum(form.betas**2) / form.size)

    @property
    def nobs(self) -> int:
        """The number of periods, T."""
        return self._nobs

    @property
    def note(self) -> str:
        """A text that says where the parameters came from, and how they were adjusted."""
        return self._note

    def __repr__(self) -> str:
        return (
            f"<FiniteSample: {count(self._nassets, 'asset')}, {count(self._nobs, 'period')}, "
            f"parameters {listing(self._labels)}>\n{self._note}"
        )

    @property
    def _nassets(self) -> int:
        return int(self._forms["ols"]["size"]) + (self._rate is not None)

    @property
    def _labels(self) -> list[Any]:
        return self._names if self._rate is None else ["risk_free", *self._names]

    def _with_rate(self, premia: Array) -> Array:
        return premia if self._rate is None else np.r_[self._rate, premia]

    def _read_nobs(self, nobs: int) -> int:
        return _options.integer("nobs", nobs, len(self._names) + 2)

    def _read_factor_cov(self, data: Any, role: str) -> Array:
        matrix = read_covariance(
            np.atleast_2d(data) if np.ndim(to_pandas(data, role)) < 2 else data, self._names, role
        )
        _positive_definite(matrix, role)
        return matrix

    def _case(
        self, weighting: str, sample_factor_cov: Any, ex_post_premia: Any, later_periods: int | None
    ) -> tuple[Form, Setting]:
        weighting = _options.choice("weighting", weighting, get_args(ExactWeighting))
        if weighting != "ols" and "gls" not in self._forms:
            raise SpecificationError(
                "GLS needs the inverse of the residual covariance, but this fit has too many "
                'assets, or an asset that is a combination of others. Use weighting="ols" in this '
                "call, or fit the model again with fewer assets."
            )
        least = self._nassets + len(self._names)
        if weighting == "gls" and self._nobs <= least:
            raise SpecificationError(
                f"Estimated GLS needs more than N + K = {least} periods, but nobs is {self._nobs}. "
                'Use "true-gls", which has the same bias, or "ols".'
            )
        premia, later, sample_cov = self._premia, self._nobs, None
        if ex_post_premia is not None:
            premia = read_vector(ex_post_premia, self._names, "ex_post_premia")
        if later_periods is not None:
            later = _options.integer("later_periods", later_periods, 1)
        if sample_factor_cov is not None:
            sample_cov = self._read_factor_cov(sample_factor_cov, "sample_factor_cov")
        setting = Setting(
            self._factor_cov,
            premia,
            self._nobs,
            later,
            sample_cov,
            ex_post=ex_post_premia is not None,
            estimated_weights=weighting == "gls",
        )
        return Form(**self._forms[weighting.removeprefix("true-")]), setting


def _positive_definite(matrix: Array, role: str) -> Array:
    root = cholesky(matrix)
    if root is None:
        raise DataError(
            f"{role} is not positive definite. Drop any asset or factor that is a combination of "
            "the others."
        )
    return root
