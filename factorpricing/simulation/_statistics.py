"""Summarise Monte Carlo draws, each statistic with its simulation error."""

from collections import Counter

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._storage import Stored
from factorpricing.reports._tables import Summary
from factorpricing.reports.formats._table import Block, format_number, values_from

COLUMNS = ["estimator", "parameter", "draw", "estimate", "true", "lower", "upper"]
_STATISTICS = ["bias", "sd", "rmse", "mae", "iqr", "decile_range", "coverage"]

# How often each (estimator, "failed" or "warned", message) occurred.
Events = dict[tuple[str, str, str], int]


class MonteCarloResults(Stored):
    """The outcome of `monte_carlo`. Printing it shows its `summary`.

    Examples
    --------
    >>> import factorpricing as fp
    >>> estimators = {"OLIVE": lambda s: fp.OLIVE(s.portfolios, s.factors).fit()}
    >>> design = fp.simulation.MeasurementErrorDesign()
    >>> outcome = fp.simulation.monte_carlo(design, estimators, reps=20, progress=False)
    >>> list(outcome.draws.columns)
    ['estimator', 'parameter', 'draw', 'estimate', 'true', 'lower', 'upper']
    """

    def __init__(
        self,
        draws: pd.DataFrame,
        events: Events,
        estimators: list[str],
        reps: int,
        alpha: float,
        design: str,
    ) -> None:
        self._draws, self._events, self._estimators = draws, events, estimators
        self._reps, self._alpha, self._design = reps, alpha, design

    @property
    def draws(self) -> pd.DataFrame:
        """The estimate, true value and interval limits for each estimator, parameter and draw."""
        return self._draws.copy()

    @property
    def failures(self) -> pd.Series:
        """The number of failed draws of each estimator."""
        return pd.Series(
            {name: _messages(self._events, name, "failed").total() for name in self._estimators}
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the statistics as numbers.

        Returns
        -------
        DataFrame
            One row for each estimator and parameter. The columns are ``true``, ``bias``, ``sd``,
            ``rmse``, ``mae`` (the mean absolute error), ``iqr`` (the interquartile range),
            ``decile_range`` and ``coverage``. ``bias_se`` and similar columns give the simulation
            error of each statistic. ``draws`` and ``failed`` count the draws.

        Notes
        -----
        The simulation errors of the two ranges come from resampling the draws. The other simulation
        errors come from the moments of the draws.
        """
        rows, failures = {}, self.failures
        for name in self._estimators:
            own = self._draws[self._draws["estimator"] == name]
            for parameter, group in own.groupby("parameter", sort=False):
                values, errors = _statistics(*group[COLUMNS[3:]].to_numpy(dtype=float).T)
                rows[name, parameter] = [
                    group["true"].mean(),
                    *values,
                    *errors,
                    len(group),
                    failures[name],
                ]
            if own.empty:
                rows[name, ""] = [*[np.nan] * (1 + 2 * len(_STATISTICS)), 0, failures[name]]
        columns = ["true", *_STATISTICS, *(f"{name}_se" for name in _STATISTICS), "draws", "failed"]
        index = pd.MultiIndex.from_tuples(rows, names=COLUMNS[:2])
        return pd.DataFrame(list(rows.values()), index, columns)

    def summary(self) -> Summary:
        """Make a table of the statistics, with the simulation error below each statistic.

        Returns
        -------
        Summary
            The table prints as text. Its ``save()`` writes Word, Excel, LaTeX and other files.
        """
        rows = [
            ["", "", "true", "bias", "s.d.", "RMSE", "MAE", "IQR", "deciles", "coverage", "failed"]
        ]
        exact: dict[tuple[int, int], float] = {}
        for (name, parameter), row in self.to_frame().iterrows():
            exact |= values_from([row[["true", *_STATISTICS, "failed"]]], (len(rows), 2))
            exact |= values_from([[row[f"{s}_se"] for s in _STATISTICS]], (len(rows) + 1, 3))
            digits = [row["sd"]] * (len(_STATISTICS) - 1) + [1]
            values, errors = (
                [format_number(row[s + end], d) for s, d in zip(_STATISTICS, digits, strict=True)]
                for end in ("", "_se")
            )
            true = format_number(row["true"], row["sd"])
            rows.append([str(name), str(parameter), true, *values, f"{row['failed']:.0f}"])
            rows.append(["", "", "", *(f"({error})" for error in errors), ""])
        notes = [
            "Simulation errors are in parentheses. Coverage is the share of "
            f"{100 * (1 - self._alpha):g}% intervals that contain the true value.",
        ]
        if self._design:
            notes.append(self._design)
        for kind in ("failed", "warned"):
            notes += problems(self._events, self._estimators, kind, self._reps)
        return Summary(
            f"Monte Carlo, {self._reps:,} draws",
            [Block(rows=rows, align="ll" + "d" * 9, header=1, values=exact)],
            notes,
        )

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def _messages(events: Events, name: str, kind: str) -> Counter[str]:
    return Counter({event[2]: n for event, n in events.items() if event[:2] == (name, kind)})


def problems(events: Events, estimators: list[str], kind: str, reps: int) -> list[str]:
    """A sentence for each estimator that failed, or warned, with its most common message."""
    return [
        f"{name!r} {kind} in {messages.total():,} of {reps:,} draws "
        f"({messages.most_common(1)[0][0]})."
        for name in estimators
        if (messages := _messages(events, name, kind))
    ]


def _statistics(estimate: Array, true: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    errors, size = estimate - true, len(estimate)
    if size < 2:
        return np.full(len(_STATISTICS), np.nan), np.full(len(_STATISTICS), np.nan)

    def mean(values: Array) -> tuple[float, float]:
        return values.mean(), values.std(ddof=1) / np.sqrt(size)

    def root_mean(squares: Array) -> tuple[float, float]:
        value, error = mean(squares)
        return np.sqrt(value), error / (2 * np.sqrt(value)) if value else 0.0

    def ranges(values: Array) -> Array:
        return np.diff(np.quantile(values, [[0.25, 0.75], [0.1, 0.9]]))[:, 0]

    rng = np.random.default_rng(0)
    resampled = np.std([ranges(rng.choice(errors, size)) for _ in range(200)], axis=0, ddof=1)
    table = [
        mean(errors),
        root_mean((errors - errors.mean()) ** 2 * size / (size - 1)),
        root_mean(errors**2),
        mean(np.abs(errors)),
        *zip(ranges(errors), resampled, strict=True),
        mean(np.where(np.isnan(lower), np.nan, (lower <= true) & (true <= upper))),
    ]
    values, simulation_errors = np.transpose(table)
    return values, simulation_errors
