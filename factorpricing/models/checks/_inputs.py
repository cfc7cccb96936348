"""Slips in the data that only a closer look finds. The look waits until the cautions are read."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import enumeration
from factorpricing.data.checks._series import best_shifts, like_minus_a_rate, longest_run, spacing
from factorpricing.data.checks._units import cumulative_columns, like_prices
from factorpricing.data.dates._calendar import clock, duration, periods_per_year
from factorpricing.data.long._panel import LongPanel
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._estimate import Estimate
from factorpricing.results._record import Record, check, note
from factorpricing.results.verdicts._findings import Finding, Remedy
from factorpricing.results.verdicts._lags import persistent_factor

Fit = Record[Estimate, Panel]

# A shifted factor must be explained this many times better. Stale prices make the factor of the
# period before matter too, but hardly so in periods as long as a quarter.
_TIMES, _TIMES_IF_LONG = 6, 2.5
# It must also reach one of these shares, with its p-value. A macro series can follow the returns.
_CLEAR = ((0.6, 1e-3), (0.25, 1e-12))


@check()
def out_of_step(record: Fit) -> Iterator[Finding]:
    panel = record.panel
    if len(panel.dates) < 16:
        return
    for k, best in best_shifts(panel.returns, panel.factors, 0.5).items():
        name = panel.factor_names[k]
        if name in panel.lagged or not any(best.share > a and best.pvalue < p for a, p in _CLEAR):
            continue
        times = _TIMES_IF_LONG if (periods_per_year(panel.dates) or 12) <= 4 else _TIMES
        if best.share > (1 if _in_first_months(panel.dates) else times) * best.share_now:
            when = "in reversed order"
            if best.periods is not None:
                side = "earlier" if best.periods > 0 else "later"
                when = f"from {duration(abs(best.periods), panel.dates)} {side}"
            cause = (
                f"The returns are far more closely related to {enumeration([name])} {when} (an "
                f"R-squared of {best.share:.2f}, against {max(best.share_now, 0):.2f}). So the "
                "returns and the factors are probably out of step."
            )
            remedy = Remedy("Check the dates of both inputs, and any shift that you applied.")
            yield Finding("dates", (), best.share, remedy, cause)
            return


@check()
def other_frequency(record: Fit) -> Iterator[Finding]:
    """A quarterly series among monthly ones has gaps, zeros or repeats between its values."""
    panel, steps = record.panel, {}
    for name, values in zip(panel.factor_names, panel.factors.T, strict=True):
        changes = np.r_[True, values[1:] != values[:-1]]
        if name not in panel.lagged and len(np.unique(values[:500])) > 7:  # A dummy is no series.
            steps[name] = max(spacing(changes), spacing(values != 0))
    if panel.gaps:
        present = ~np.isnan(panel.returns)
        for k in np.flatnonzero(~(present[1:] & present[:-1]).any(axis=0)):
            steps[panel.assets[k]] = spacing(present[:, k])
    if slow := {name: step for name, step in steps.items() if step > 1}:
        step = min(slow.values())
        cause = (
            f"There is a new value of {enumeration(slow)} only every {duration(step, panel.dates)}"
            ". So the values that are paired may cover different periods."
        )
        remedy = "Bring all the data to one frequency. For returns, use factorpricing.compound."
        yield Finding("dates", (), step, Remedy(remedy), cause)


def _in_first_months(dates: pd.Index) -> bool:
    """Such labels can as well be the last months of fiscal quarters."""
    return dates.dtype == "period[M]" and not (dates.asi8 % 3).any()


@note()
def first_months(record: Fit) -> Iterator[str]:
    if _in_first_months(record.panel.dates):
        yield (
            "The dates are the first months of quarters, and each was read as the start of a "
            "quarter or a year. Every series must cover those whole periods."
        )


def _too_many_zeros(dates: pd.Index) -> int:
    """A real price can stand still for a while: the limit is 12 periods, and at least a quarter."""
    return max(12, (periods_per_year(dates) or 0) // 4)


def _zeros_found(runs: dict[Any, int], dates: pd.Index, series: str) -> Iterator[Finding]:
    if runs := {name: run for name, run in runs.items() if run >= _too_many_zeros(dates)}:
        cause = (
            f"The returns of {enumeration(runs)} are exactly zero, apart from any rate, for up to "
            f"{max(runs.values()):,} periods in a row. Such zeros usually stand for missing data, "
            "and they bias the estimates."
        )
        remedy = Remedy(f"Mark the raw returns as missing, as in {series}.mask({series} == 0).")
        yield Finding("missing_codes", (), max(runs.values()), remedy, cause, list(runs))


@check()
def zero_runs(record: Fit) -> Iterator[Finding]:
    panel = record.panel
    zeros = panel.returns == float(record.options.get("gross", 0))
    if panel.rate is not None:
        zeros |= panel.returns == -panel.rate[:, None]
    else:
        maybe = _lost_a_rate(panel)
        zeros[:, maybe] |= like_minus_a_rate(panel.returns[:, maybe])
    runs = {}
    for k in np.flatnonzero(zeros.sum(axis=0) >= 12):
        others = panel.returns[~zeros[:, k], k]
        # The return of a bill can really be zero for years.
        if not (len(others) and np.nanstd(np.r_[0, others - others[0]]) < 0.02 * _size(panel)):
            runs[panel.assets[k]] = longest_run(zeros[:, k])
    if runs:
        yield from _zeros_found(runs, panel.dates, "returns")


def _lost_a_rate(panel: Panel) -> Array:
    """A quick look for the assets that may have had a rate subtracted from a run of zeros."""
    some = panel.returns[:: _too_many_zeros(panel.dates) // 4]
    small = (some < 0) & (some > -0.3 * np.sqrt(np.fmax.reduce(some**2)) / 2)
    flat = small[1:] & small[:-1] & (np.abs(np.diff(some, axis=0)) < -0.3 * some[1:])
    return np.flatnonzero((flat[2:] & flat[1:-1] & flat[:-2]).any(axis=0))


def _size(panel: Panel) -> float:
    return float(np.nanstd(panel.returns[:, :: len(panel.assets) // 20 + 1]))


@check()
def one_cumulative(record: Fit) -> Iterator[Finding]:
    """The warning about prices comes from a quick look, which can miss one column among many."""
    panel = record.panel
    if "units" not in panel.cautions:
        columns = cumulative_columns(panel.returns[-240:], panel.factors[-240:])
        if len(columns):
            yield Finding("units", cause=like_prices(panel.assets[columns], "portfolios"))


OF_PANEL = tuple(
    one._replace(of_data=True)
    for one in (
        out_of_step,
        other_frequency,
        first_months,
        zero_runs,
        one_cumulative,
        persistent_factor,
    )
)

_MOST_ROWS = 50_000
# A rank correlation with the return. A regressor that is pure news reaches at most 0.71.
_ONE_FOR_ONE = 0.8


def _histories(panel: LongPanel, rows: Array) -> tuple[Array, Array, Array]:
    """These rows by asset and date, their periods, and whether each follows the row before it."""
    rows = rows[np.argsort(panel.members[rows], kind="stable")]
    periods = np.searchsorted(panel.starts, rows, "right") - 1
    follows = (np.diff(clock(panel.dates)[periods]) == 1) & (np.diff(panel.members[rows]) == 0)
    return rows, periods, follows


@check()
def long_zero_runs(record: Record[Estimate, LongPanel]) -> Iterator[Finding]:
    panel = record.panel
    zeros = panel.table[-1] == 0
    if zeros.sum() < 12 or not (panel.table[-1, :_MOST_ROWS] % 1).any():  # It may be a dummy.
        return
    rows, _, follows = _histories(panel, np.flatnonzero(zeros))
    starts = np.flatnonzero(np.r_[True, ~follows])
    runs = pd.Series(np.diff(np.r_[starts, len(rows)])).groupby(panel.members[rows[starts]]).max()
    yield from _zeros_found(
        dict(zip(panel.assets[runs.index], runs, strict=True)), panel.dates, "ret"
    )


@check()
def look_ahead(record: Record[Estimate, LongPanel]) -> Iterator[Finding]:
    """A value from the end of a period changes with that period's return, as a price does."""
    panel = record.panel
    some = np.flatnonzero(panel.members % (len(panel.members) // _MOST_ROWS + 1) == 0)
    rows, periods, follows = _histories(panel, some)
    if follows.sum() < 100:
        return
    now, before, periods = rows[1:][follows], rows[:-1][follows], periods[1:][follows]
    dummies = {start + k for start, values, _ in panel.dummies for k in range(len(values))}
    names: Sequence[Any] = [name for k, name in enumerate(panel.names[:-1]) if k not in dummies]
    columns = list(zip(names, panel.table[:-1], strict=True))
    if panel.weights is not None:
        columns.append((record.options["weights"], panel.weights))
    returns, found = _ranks(panel.table[-1, now], periods), {}
    for name, values in columns:
        new, old = values[now], values[before]
        for change in [new - old, *([new / old] if old.min() > 0 else [])]:
            if change.std() and abs(rho := _ranks(change, periods) @ returns) > _ONE_FOR_ONE:
                found[name] = abs(float(rho))
    if found:
        cause = (
            f"The change in {enumeration(found)} moves almost one for one with the return of the "
            "same period. So the values are probably from the end of that period, and the "
            "estimates are spurious."
        )
        remedy = f"Pass lag={record.options['lag'] + 1}, which lags the regressors and the weights."
        yield Finding("look_ahead", (), max(found.values()), Remedy(remedy), cause)


def _ranks(values: Array, periods: Array) -> Array:
    """Centred within each period, and scaled to a length of 1."""
    ranks = pd.Series(values).groupby(periods).rank().to_numpy()
    ranks = ranks - (np.bincount(periods)[periods] + 1) / 2
    return np.asarray(ranks / max(float(np.linalg.norm(ranks)), 1))


OF_LONG_PANEL = (long_zero_runs, look_ahead)
