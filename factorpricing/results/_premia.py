"""Results about the premia themselves, under statsmodels' and linearmodels' names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import listing, no_attribute
from factorpricing._storage import Stored
from factorpricing.data._calendar import span
from factorpricing.data._frames import from_dict, to_matrix
from factorpricing.data._labels import as_list, match_labels, plain, positions_of
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._long_run import Lags
from factorpricing.inference._request import COV_TYPES, Covariance, Request, cov_name
from factorpricing.reports import _plots, _summary
from factorpricing.reports._tables import Summary
from factorpricing.results import _hypotheses

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.stats.contrast import ContrastResults

    from factorpricing.models._base import Model


class PremiaResults(Stored):
    """What every ``fit`` returns. Results never change: each member is a fresh copy."""

    _HINTS: ClassVar[dict[str, str]] = {
        "tstats": "Use tvalues.",
        "std_errors": "Use bse for the premia, and beta_se or alpha_se for the assets.",
        "cov": "Use cov_params().",
        "full_summary": "Use summary(), and betas or alphas for the assets.",
        "f_test": "Use wald_test().",
    }

    def __init__(self, model: Model[Any], params: Array, covariance: Covariance) -> None:
        self._model, self._params, self._covariance = model, params, covariance
        self._panel, self._second, self._regressors = model._panel, model._second, model._regressors
        self._errors = np.sqrt(np.maximum(covariance.matrix.diagonal(), 0))

    def _by_parameter(self, values: Array) -> pd.Series:
        return pd.Series(values, self._regressors.names, copy=True)

    @property
    def _dates(self) -> pd.Index:
        """The periods of the second pass, which end with those of the data."""
        return self._panel.dates

    def _by_period(self, values: Array, columns: Any) -> pd.DataFrame:
        return pd.DataFrame(values[-len(self._dates) :], self._dates.copy(), columns, copy=True)

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        return self._model

    @property
    def params(self) -> pd.Series:
        """The zero-beta rate if there is one, the premia, then any characteristics' slopes."""
        return self._by_parameter(self._params)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return self._by_parameter(self._errors)

    @property
    def tvalues(self) -> pd.Series:
        """The t-ratios of `params`."""
        return self._by_parameter(self._params / np.where(self._errors > 0, self._errors, np.nan))

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values, from the normal distribution."""
        from scipy.special import ndtr

        return self._by_parameter(2 * ndtr(-np.abs(self.tvalues.to_numpy())))

    @property
    def risk_premia(self) -> pd.Series:
        """linearmodels' name for `params`."""
        return self.params

    @property
    def risk_premia_se(self) -> pd.Series:
        """linearmodels' name for `bse`."""
        return self.bse

    @property
    def risk_premia_tstats(self) -> pd.Series:
        """linearmodels' name for `tvalues`."""
        return self.tvalues

    @property
    def nobs(self) -> int:
        """The number of periods in the second pass, T."""
        return int(getattr(self._second, "periods_used", len(self._panel.dates)))

    @property
    def nassets(self) -> int:
        """The number of assets, N."""
        return len(self._panel.assets)

    @property
    def cov_type(self) -> str:
        """The full name of the covariance."""
        return self._covariance.request.cov_type

    @property
    def bandwidth(self) -> float:
        """The number of lags in the covariance; 0 if there are none."""
        return self._covariance.lags.bandwidth

    @property
    def period_premia(self) -> pd.DataFrame:
        """The estimate from each period's returns, NaN if it was skipped. The mean is `params`."""
        return self._by_period(self._second.period_params, self._regressors.names)

    @property
    def bootstrap_params(self) -> pd.DataFrame:
        """The estimates on each bootstrap resample, one per row."""
        if self._covariance.draws is None:
            raise SpecificationError('There are no draws. Fit with cov_type="bootstrap".')
        return pd.DataFrame(self._covariance.draws, columns=self._regressors.names, copy=True)

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of `params`."""
        names = self._regressors.names
        return pd.DataFrame(self._covariance.matrix, names, names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals at level ``1 - alpha``: normal, or the bootstrap's percentiles.

        The columns are 0 (lower) and 1 (upper), as in statsmodels.
        """
        from scipy.special import ndtri

        tails = np.array([0.5, -0.5]) * _options.significance(alpha) + [0, 1]
        if self._covariance.draws is None:
            limits = self._params[:, None] + self._errors[:, None] * ndtri(tails)
        else:
            limits = np.quantile(self._covariance.draws, tails, axis=0).T
        return pd.DataFrame(limits, self._regressors.names)

    def wald_test(self, r: Any) -> ContrastResults:
        """Test linear restrictions on `params` jointly, against the chi-square distribution.

        Parameters
        ----------
        r : str, list of str, array or tuple
            Text such as ``"SMB = 0, HML = 0"``, a matrix R for ``R @ params = 0``, or ``(R, q)``.
        """
        from statsmodels.stats.contrast import ContrastResults

        matrix, target = _hypotheses.independent_restrictions(
            *_hypotheses.read_restrictions(r, self._regressors.names),
            np.where(self._errors > 0, self._errors, 1),
        )
        statistic = _hypotheses.wald_statistic(
            matrix @ self._params - target, matrix @ self._covariance.matrix @ matrix.T
        )
        return ContrastResults(
            statistic=statistic, df_denom=len(matrix), distribution="chi2", dist_args=(len(matrix),)
        )

    def t_test(self, r: Any) -> ContrastResults:
        """Test each linear restriction on its own. `r` is as in `wald_test`."""
        from statsmodels.stats.contrast import ContrastResults

        matrix, target = _hypotheses.read_restrictions(r, self._regressors.names)
        effect = matrix @ self._params
        errors = np.sqrt(np.einsum("rp,rp->r", matrix @ self._covariance.matrix, matrix))
        return ContrastResults(
            effect=effect, statistic=(effect - target) / errors, sd=errors, distribution="norm"
        )

    def predict(self, betas: Any) -> pd.Series:
        """Expected returns, with the zero-beta rate, for assets with these betas.

        Parameters
        ----------
        betas : DataFrame, Series, dict or array
            A row for each asset, and a column for each priced factor and characteristic, matched
            by label if there are labels. A Series or dict by factor describes one asset.
        """
        constant = self._regressors.constant
        names = self._regressors.names[constant:]
        betas = from_dict(betas, "betas")
        if isinstance(betas, pd.Series) and set(map(plain, names)) <= set(map(plain, betas.index)):
            betas = betas.to_frame().T
        table = to_matrix(betas, "betas", dated=False)
        values = table.values
        if table.columns is not None:
            values = values[:, match_labels(names, table.columns, "betas")]
        elif table.rows is None and np.ndim(betas) == 1 and len(names) > 1:
            values = values.T
        if values.shape[1] != len(names):
            raise DataError(f"betas has {values.shape[1]} columns; it needs {listing(names, 20)}.")
        return pd.Series(values @ self._params[constant:] + constant * self._params[0], table.rows)

    def cov_comparison(self, cov_types: Sequence[str] | None = None) -> pd.DataFrame:
        """The t-ratios under several covariances, one column each, with this fit's lags.

        By default these are all that apply to this model and sample, except the bootstrap.
        """
        if cov_types is not None:
            fits = [self._refit(name) for name in as_list(cov_types)]
            return pd.DataFrame({fit.cov_type: fit.tvalues for fit in fits})
        columns = {}
        for name in COV_TYPES:
            if name == self.cov_type or (name in self._model._cov_types and name != "bootstrap"):
                try:
                    columns[name] = self._refit(name).tvalues
                except (DataError, SpecificationError):
                    continue  # It needs a full panel, or more assets.
        return pd.DataFrame(columns)

    def _refit(self, cov_type: str) -> Self:
        """The same estimate under another covariance, with the same lags if it takes any."""
        name = cov_name(cov_type, self._model._cov_types)
        if name == self.cov_type:
            return self
        kernel, bandwidth = self._covariance.lags
        lags: dict[str, Any] = (
            {} if COV_TYPES[name].lags_in is None else {"kernel": kernel, "bandwidth": bandwidth}
        )
        return self._model.fit(cov_type, self._covariance.request.debiased, **lags)

    def plot_premia(
        self, cov_types: Sequence[str] | None = None, alpha: float = 0.05, *, ax: Axes | None = None
    ) -> Figure:
        """Plot `params` with their intervals, under this fit's covariance or under several."""
        fits = [self] if cov_types is None else [self._refit(name) for name in as_list(cov_types)]
        tables = {fit._covariance.label: fit._table(alpha) for fit in fits}
        return _plots.premia(tables, alpha, ax)

    def _table(self, alpha: float) -> pd.DataFrame:
        columns = [self.params, self.bse, self.tvalues, self.pvalues, self.conf_int(alpha)]
        labels = ["estimate", "se", "t", "p", "lower", "upper"]
        return pd.DataFrame(np.column_stack(columns), self._regressors.names, labels)

    def plot_period_premia(
        self, names: Any = None, window: int | None = None, *, ax: Axes | None = None
    ) -> Figure:
        """Plot moving averages of `period_premia`, with a dotted line at each overall mean.

        Parameters
        ----------
        names : str or list of str, optional
            The parameters to show; by default all.
        window : int, optional
            The periods in each trailing average; by default a tenth of them. 1 shows each period.
        ax : matplotlib Axes, optional
            Where to draw.
        """
        table = self.period_premia
        if names is not None:
            table = table.iloc[:, positions_of(names, self._regressors.names, "names")]
        window = (
            max(len(table) // 10, 1) if window is None else _options.integer("window", window, 1)
        )
        if window > len(table):
            raise SpecificationError(f"window={window} is more than the {len(table)} periods.")
        return _plots.period_premia(table, window, ax)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimates with their sample, estimator and covariance, ready to print or export."""
        name, covariance = type(self._model).__name__, self._covariance
        sizes, data_notes = self._panel.describe()
        left = {
            "Model": name,
            **self._model._describe(),
            "Rate subtracted": self._panel.rate_name or "none",
            "Covariance": covariance.label,
            "Lags (kernel)": covariance.describe_lags(),
            "Df correction": covariance.scaling,
        }
        right = {
            "Sample": span(self._dates),
            "Periods (T)": f"{self.nobs:,}",
            "Assets (N)": f"{self.nassets:,}",
            **sizes,
            **self._fit_lines(),
        }
        blocks = [_summary.facts(left, right), _summary.estimates(self._table(alpha), alpha)]
        notes = [*covariance.explain(), *data_notes, *self._notes()]
        return Summary(f"{name} Risk Premia", blocks, notes)

    def _fit_lines(self) -> dict[str, str]:
        """The summary's lines about how well the model fits."""
        return {}

    def _notes(self) -> list[str]:
        return [*self._model._notes(), *self._covariance.notes]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise no_attribute(self, name, self._HINTS.get(name))

    def __repr__(self) -> str:
        table = pd.DataFrame({"params": self.params, "bse": self.bse})
        return f"<{type(self).__name__}, {self.cov_type} errors; call summary() for more>\n{table}"

    def _state(self) -> dict[str, Any]:
        covariance = vars(self._covariance) | {
            "request": dict(vars(self._covariance.request)),
            "lags": tuple(self._covariance.lags),
        }
        return {"model": self._model, "params": self._params, "covariance": covariance}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        stored = state["covariance"]
        rebuilt = {"request": Request(**stored["request"]), "lags": Lags(*stored["lags"])}
        return cls(state["model"], state["params"], Covariance(**stored | rebuilt))


def require_results(value: Any, role: str) -> None:
    if not isinstance(value, PremiaResults):
        raise SpecificationError(
            f"{role} must be the results of a factorpricing model's fit(), not a "
            f"{type(value).__name__}."
        )
