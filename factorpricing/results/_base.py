"""The members that all results have: the parameters, their tests, and the summary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import singledispatch
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._members import no_attribute
from factorpricing._messages import collect_warnings
from factorpricing._storage import Stored
from factorpricing._types import CovName, Numbers, Restrictions, Tested
from factorpricing.data.dates._calendar import span
from factorpricing.data.tables._labels import as_index, as_list
from factorpricing.estimators._estimate import Estimate
from factorpricing.exceptions import DataError, NotAvailableError, SpecificationError
from factorpricing.inference._cov_types import COV_TYPES, Formula
from factorpricing.inference._long_run import Lags
from factorpricing.inference._request import Covariance, Request
from factorpricing.reports import _summary
from factorpricing.reports._marks import Marks
from factorpricing.reports._tables import Summary
from factorpricing.reports.formats._table import Block
from factorpricing.reports.plots import _premia
from factorpricing.results import _contrasts, _restrictions
from factorpricing.results._hints import HABITS, HINTS, REFUSED
from factorpricing.results._marks import SummaryMarks, footnote_marks
from factorpricing.results._record import Data, Record, notes_of
from factorpricing.results.verdicts._findings import cautions_from, findings_of, verdicts_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.stats.contrast import ContrastResults

COLUMNS = ["estimate", "se", "t", "p", "lower", "upper"]
ALPHA = "alpha"


class Results(Stored):
    """What every ``fit`` returns. Results never change: each member is a fresh copy."""

    _SUBJECT: ClassVar[str] = "Risk Premia"
    _ESTIMATE: ClassVar[str] = "Estimate"
    _ALLOWS_FOR: ClassVar[dict[str, str]] = {}
    _HINTS: ClassVar[dict[str, str]] = HINTS
    _REFUSED: ClassVar[Mapping[str, str]] = REFUSED

    def __init__(self, record: Record[Estimate, Data]) -> None:
        self._record, self._names = record, record.estimate.names
        self._errors = record.errors

    def _by_parameter(self, values: Array) -> pd.Series:
        return pd.Series(np.array(values), as_index(self._names), copy=False)

    def _by_asset(self, values: Array) -> pd.Series:
        return pd.Series(values, self._record.panel.assets.copy(), copy=True)

    def _by_period(self, values: Array, columns: Any) -> pd.DataFrame:
        dates = self._record.dates
        return pd.DataFrame(values[-len(dates) :], dates.copy(), columns, copy=True)

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        return self._record.model

    @property
    def params(self) -> pd.Series:
        """The estimates: any zero-beta rate, the premia, and the slopes of any characteristics."""
        return self._by_parameter(self._record.params)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return self._by_parameter(self._errors)

    @property
    def tvalues(self) -> pd.Series:
        """The t-ratios of `params`."""
        return self._by_parameter(
            self._record.params / np.where(self._errors > 0, self._errors, np.nan)
        )

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-values of `tvalues`.

        The p-values use the normal distribution, unless the summary names a t distribution.
        """
        return self._by_parameter(self._record.reference.pvalues(self.tvalues.to_numpy()))

    @property
    def nobs(self) -> int:
        """The number of periods in the second pass, T."""
        return self._record.estimate.periods_used

    @property
    def nassets(self) -> int:
        """The number of assets, N."""
        return len(self._record.panel.assets)

    @property
    def cov_type(self) -> str:
        """The full name of the covariance."""
        return self._record.covariance.request.cov_type

    @property
    def bandwidth(self) -> float:
        """The number of lags in the covariance, which is 0 if there are no lags."""
        return self._record.covariance.lags.bandwidth

    @property
    def cautions(self) -> dict[str, str]:
        """The reasons to doubt this fit's numbers, as a dict from a code to a message.

        Each message names the parameters, the cause and one remedy. `verdicts` has the same
        findings for each parameter. The checks run when you first read either attribute, or print
        the summary.
        """
        return cautions_from(findings_of(self._record))

    @property
    def verdicts(self) -> pd.DataFrame:
        """Whether to doubt each estimate, in a table with the index of `params`.

        ``doubtful`` is True if one of the `cautions` concerns the parameter, and ``reasons`` lists
        their codes. ``bias_bound`` is the largest likely bias from noisy betas, in standard errors,
        or NaN if it is not measured. ``remedy`` says what to do first. Some problems cannot be seen
        in the data, so an estimate that is not doubtful can still be wrong.
        """
        return verdicts_of(self._record)

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance matrix of `params`.

        Returns
        -------
        DataFrame
            One row and one column for each parameter.
        """
        names = self._names
        return pd.DataFrame(self._record.covariance.matrix, names, names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Compute confidence intervals for `params`.

        The intervals use the same distribution as `pvalues`. After the bootstrap, they are
        percentiles of the draws.

        Parameters
        ----------
        alpha : float, default 0.05
            The confidence level is ``1 - alpha``.

        Returns
        -------
        DataFrame
            Column 0 has the lower limits and column 1 has the upper limits, as in statsmodels.
        """
        return pd.DataFrame(limits_of(self._record, _options.significance(alpha)), self._names)

    def wald_test(
        self,
        r: Restrictions | None = None,
        value: Numbers | None = None,
        *,
        on: Tested = "params",
        use_f: bool | None = None,
        scalar: bool | None = None,
        r_matrix: Restrictions | None = None,
        formula: Restrictions | None = None,
        restriction: Restrictions | None = None,
    ) -> ContrastResults:
        """Test several linear restrictions jointly.

        Parameters
        ----------
        r : str, list of str, array or tuple
            Text such as ``"SMB = 0, HML = 0"``, a matrix R for ``R @ params = 0``, or the pair
            ``(R, q)`` for ``R @ params = q``.
        value : array, optional
            The vector q, if `r` is a matrix.
        on : {"params", "alphas"}
            What the restrictions are about. ``"alphas"`` works after `TradedFactorModel`, and the
            restrictions then name assets: ``wald_test("S1V1 = S5V5", on="alphas")``.
        use_f : bool, default False
            Divide the statistic by the number of restrictions, and use the F distribution instead
            of the chi-square distribution. The denominator has T - 1 degrees of freedom, or
            T - K - 1 for alphas, where T is the shortest sample among the assets that are named.
            After ``fit(small_sample=True)``, the test always uses the small-sample F distribution.
        scalar : bool, default True
            If False, the statistic is a 1 x 1 array, as in older versions of statsmodels.
        r_matrix, formula, restriction : optional
            The names that statsmodels and linearmodels use for `r`.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            The test has ``statistic`` and ``pvalue``, also called ``stat`` and ``pval``.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> res = fp.TwoPass.from_formula(". ~ MktRF + SMB + HML + Mom", data, excess_of="RF").fit()
        >>> res.wald_test("SMB = 0, HML = 0").df
        2
        """
        asked = _restrictions.one_restriction(value, r, r_matrix, formula, restriction)
        restricted = self._restricted(asked, _options.choice("on", on, ("params", "alphas")))
        return _contrasts.wald_test(restricted, use_f, scalar is None or scalar)

    def t_test(
        self,
        r: Restrictions | None = None,
        value: Numbers | None = None,
        *,
        on: Tested = "params",
        use_t: bool | None = None,
        use_f: bool | None = None,
        scalar: bool | None = None,
        r_matrix: Restrictions | None = None,
        formula: Restrictions | None = None,
        restriction: Restrictions | None = None,
    ) -> ContrastResults:
        """Test each linear restriction separately.

        Parameters
        ----------
        r, value, on, r_matrix, formula, restriction
            The restrictions, as in `wald_test`.
        use_t, use_f : bool, optional
            Either option chooses Student's t distribution instead of the normal distribution.
            The degrees of freedom are those of `wald_test`. By default, the test uses the same
            distribution as `pvalues`.
        scalar : bool, default False
            If True, ``statistic`` and ``pvalue`` are plain numbers for a single restriction.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            The test has ``effect``, ``sd``, ``tvalue``, ``pvalue`` and ``conf_int()``.
        """
        asked = _restrictions.one_restriction(value, r, r_matrix, formula, restriction)
        restricted = self._restricted(asked, _options.choice("on", on, ("params", "alphas")))
        default = self._record.covariance.df is not None
        student = next((flag for flag in (use_t, use_f) if flag is not None), None)
        return _contrasts.t_test(restricted, student, default, scalar or False)

    def _restricted(self, r: Any, on: str) -> _contrasts.Restricted:
        if on == "alphas":
            raise SpecificationError(
                'on="alphas" works only after TradedFactorModel. For the pricing errors of this '
                "model, use its specification test or its J statistic."
            )
        record = self._record
        matrix, target = _restrictions.read_restrictions(r, self._names)
        df = record.covariance.df or self.nobs - 1
        return _contrasts.Restricted(
            matrix, target, record.params, record.covariance.matrix, df, record.short_sample
        )

    def cov_comparison(self, cov_types: Sequence[CovName] | None = None) -> pd.DataFrame:
        """Compare the t-ratios under several covariances, all with this fit's lags.

        Parameters
        ----------
        cov_types : list of str, optional
            The default is every covariance that this model and sample allow, except the bootstrap.

        Returns
        -------
        DataFrame
            One row for each parameter, and one column of t-ratios for each covariance.
        """
        covariance = self._record.covariance
        if (
            covariance.request.small_sample
        ):  # It changes no t-ratio, and some covariances refuse it.
            usual = replace(covariance, request=replace(covariance.request, small_sample=False))
            with collect_warnings():
                return type(self)(replace(self._record, covariance=usual)).cov_comparison(cov_types)
        if cov_types is not None:
            fits = [self._under(name) for name in as_list(cov_types)]
            return pd.DataFrame({fit.cov_type: fit.tvalues for fit in fits})
        columns = {}
        for name, kind in COV_TYPES.items():
            quick = name in self._record.cov_types and kind.formula is not Formula.RESAMPLES
            if quick or name == self.cov_type:
                with suppress(DataError, SpecificationError):  # It needs other data.
                    columns[name] = self._under(name).tvalues
        return pd.DataFrame(columns)

    def _under(self, cov_type: str) -> Self:
        return type(self)(self._record.under(cov_type))

    def plot_premia(
        self,
        cov_types: Sequence[CovName] | None = None,
        alpha: float = 0.05,
        *,
        ax: Axes | None = None,
    ) -> Figure:
        """Plot the premia with their confidence intervals.

        A doubtful interval is dashed, and a note below the plot gives the reason.

        Parameters
        ----------
        cov_types : list of str, optional
            The covariances whose intervals are drawn. The default is this fit's covariance.
        alpha : float, default 0.05
            The confidence level is ``1 - alpha``.
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that contains the plot.
        """
        return _premia.premia(*intervals_of(self, cov_types, alpha), alpha, ax, self._ESTIMATE)

    @_summary.shows_itself
    def summary(self, alpha: float = 0.05, *, scale: float = 1) -> Summary:
        """Make a table of the estimates, with their sample, estimator and covariance.

        As in linearmodels, you can leave out the parentheses. Printing the results also shows
        the summary.

        Parameters
        ----------
        alpha : float, default 0.05
            The confidence intervals have the level ``1 - alpha``.
        scale : float, default 1
            Multiply the premia and alphas by this number, such as 100 for percent. Their standard
            errors and intervals are multiplied too. Betas and t-ratios are never multiplied.

        Returns
        -------
        Summary
            The table prints as text. Its ``save()`` writes Word, Excel, LaTeX and other files.
        """
        return self._summarize(alpha, _options.scale(scale))

    def _tables(self, alpha: float, scale: float, marks: SummaryMarks) -> list[Block]:
        table = table_of(self, alpha).assign(mark=marks.of_parameters())
        return [_summary.estimates(table, alpha, scale=scale)]

    def _scaled(self) -> str:
        """What ``scale`` multiplies in the summary."""
        return "The estimates"

    def _summarize(
        self,
        alpha: float,
        scale: float,
        more_tables: Sequence[Block] = (),
        more_notes: Sequence[str] = (),
    ) -> Summary:
        record, covariance = self._record, self._record.covariance
        marks = SummaryMarks(record)
        tables = [*self._tables(alpha, scale, marks), *more_tables]
        left = {
            "Model": record.name,
            **record.lines,
            "Covariance": covariance.label,
            "Lags (kernel)": covariance.describe_lags(),
            "Df correction": covariance.scaling,
            **self._small_sample_line(),
        }
        right = {
            "Sample": facts_of(self)["Sample"],
            "Periods (T)": f"{self.nobs:,}",
            "Assets (N)": f"{self.nassets:,}",
            **record.panel.describe(),
            **self._fit_lines(marks),
        }
        notes = [*covariance.explain(self._ALLOWS_FOR), *notes_of(record), *more_notes]
        if scale != 1:
            note = f"{self._scaled()} and their standard errors are multiplied by {scale:g}."
            notes.insert(0, note + " Numbers in the cautions are not." * bool(self.cautions))
        blocks = [_summary.facts(left, right, marks.lines), *tables]
        return Summary(f"{record.name} {self._SUBJECT}", blocks, notes, marks.notes())

    def _small_sample_line(self) -> dict[str, str]:
        short = self._record.short_sample
        return {"Small-sample df": f"{short.nu:.1f}"} if short.asked else {}

    def _fit_lines(self, marks: SummaryMarks) -> dict[str, str]:
        """The summary's lines about how well the model fits. Each group adds its own."""
        return {}

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):  # A property has refused, and Python lost its reason.
                return object.__getattribute__(self, name)
            if name in self._REFUSED:
                raise NotAvailableError(self._REFUSED[name])
            raise no_attribute(self, name, self._HINTS.get(name) or HABITS.get(name))

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _state(self) -> dict[str, Any]:
        record = self._record
        covariance = vars(record.covariance) | {
            "request": dict(vars(record.covariance.request)),
            "lags": tuple(record.covariance.lags),
        }
        return {"model": record.model, "params": record.params, "covariance": covariance}

    @classmethod
    def _upgrade(cls, state: dict[str, Any], version: int) -> None:
        if version < 4:  # The other notes of a covariance are cautions now.
            covariance = state["covariance"]
            kept = ("The bootstrap has", "The elliptical kurtosis")
            covariance["notes"] = tuple(n for n in covariance["notes"] if n.startswith(kept))

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        stored = state["covariance"]
        rebuilt = {"request": Request(**stored["request"]), "lags": Lags(*stored["lags"])}
        source: _Source = state["model"]
        record = source._record_with(Covariance(**stored | rebuilt))  # noqa: SLF001
        return cls(replace(record, params=state["params"]))


class _Source(Protocol):
    """A stored model, which makes the record again."""

    def _record_with(self, covariance: Covariance) -> Record[Estimate, Data]: ...


def record_of(results: object, role: str = "results") -> Record[Estimate, Data]:
    """The record behind what a user passed as a fit. This is the one way in from outside."""
    if not isinstance(results, Results):
        raise SpecificationError(
            f"{role} must be the results of a factorpricing model's fit(), not a "
            f"{'Summary' if isinstance(results, Summary) else type(results).__name__}."
        )
    return results._record  # noqa: SLF001


def limits_of(record: Record[Estimate, Data], alpha: float) -> Array:
    """L x 2: the confidence intervals."""
    covariance = record.covariance
    if covariance.draws is None:
        return record.reference.intervals(record.params, record.errors, alpha)
    return np.quantile(covariance.draws, [alpha / 2, 1 - alpha / 2], axis=0).T


@singledispatch
def premia_of(results: Results) -> Results:
    """These results or, if their parameters are not premia, those of the premia they imply."""
    return results


@singledispatch
def regression_of(results: Results, alpha: float = 0.05) -> pd.DataFrame | None:
    """The alpha and betas in the form of `table_of`, if they are what this fit is about."""
    return None


@singledispatch
def facts_of(results: Results) -> dict[str, Any]:
    """The sample, and any R-squared under a label that says which kind it is."""
    return {"Sample": span(record_of(results).dates)}


def table_of(results: Results, alpha: float) -> pd.DataFrame:
    """The numbers that reports show for each parameter."""
    params = results.params
    columns = [params, results.bse, results.tvalues, results.pvalues, results.conf_int(alpha)]
    return pd.DataFrame(np.column_stack(columns), params.index, COLUMNS)


def tables_by_covariance(results: Results, cov_types: Any, alpha: float) -> dict[str, pd.DataFrame]:
    """`table_of` under each of these covariances, or under the fit's own, by their labels."""
    return {label: table_of(fit, alpha) for label, fit in by_covariance(results, cov_types).items()}


def intervals_of(
    results: Results, cov_types: Any, alpha: float
) -> tuple[list[_premia.Intervals], list[str]]:
    """The premia under each covariance, with the marks of a plot and the notes for those marks."""
    marks, drawn = Marks(), []
    for label, fit in by_covariance(results, cov_types).items():
        table, record = table_of(premia_of(fit), alpha), record_of(fit)
        table["mark"] = footnote_marks(record, list(table.index), marks)
        drawn.append(_premia.Intervals(label, table))
    return drawn, marks.notes()


def by_covariance(results: Results, cov_types: Any) -> dict[str, Results]:
    own = record_of(results)
    records = [own] if cov_types is None else [own.under(name) for name in as_list(cov_types)]
    return {record.covariance.label: type(results)(record) for record in records}
