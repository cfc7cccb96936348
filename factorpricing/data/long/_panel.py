"""Long data, with one row per asset and date, lagged, cleaned and sorted by period."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import caution, count, found_cautions, listing
from factorpricing.data.checks._values import scan
from factorpricing.data.dates._calendar import calendar_of, warn_of_coarser
from factorpricing.data.dates._lags import earlier_rows
from factorpricing.data.formulas._design import USE_ABSORB, Design, require_room
from factorpricing.data.long._keys import Keys
from factorpricing.data.tables._labels import pair_index, show
from factorpricing.estimators._long_pass import Dummies, Rows
from factorpricing.exceptions import DataError


@dataclass
class LongPanel:
    """A private copy of the n rows in use. Period t has those from ``starts[t]`` to the next."""

    table: Array  # as in Rows
    names: list[Any]  # L + 1
    starts: Array
    members: Array  # each row's position in assets
    weights: Array | None
    groups: Array | None
    dates: pd.Index
    assets: pd.Index
    notes: list[str]  # what was left out
    absent_levels: str = ""  # why dummies make the regressors collinear in some periods
    stamps: pd.Index | None = None  # the dates as the user gave them
    row_stamps: Array | None = None  # each row's position in those
    dummies: Sequence[Dummies] = ()
    cautions: dict[str, str] = field(default_factory=dict)  # what looked wrong in the inputs

    @property
    def rows(self) -> Rows:
        return Rows(self.table, self.starts, self.members, self.weights, self.groups, self.dummies)

    def describe(self) -> dict[str, str]:
        return {}

    def frame(self, columns: Array, names: list[Any], as_given: bool = False) -> pd.DataFrame:
        """A copy of columns with the panel's rows, by asset and period or by the user's dates."""
        dates, rows = self.dates, np.repeat(np.arange(len(self.dates)), np.diff(self.starts))
        if as_given and self.stamps is not None and self.row_stamps is not None:
            dates, rows = self.stamps, self.row_stamps
        keys = [self.assets.name, self.dates.name]
        index = pair_index([self.assets, dates], [self.members, rows], keys)
        return pd.DataFrame(columns.T, index, names, copy=True).sort_index()


class LongInputs(NamedTuple):
    """Columns that all have the rows of ``keys``. They may be the user's own."""

    keys: Keys
    returns: pd.Series
    regressors: Design
    weights: pd.Series | None
    groups: pd.Series | None
    constant_is_open: bool = False  # whether a formula neither asks for a constant nor removes it
    # The returns and regressors again, given the rows of each that the regressions use.
    on_sample: Callable[[Array, Array], tuple[Array, Design]] | None = None
    sources: Mapping[str, pd.Series] = MappingProxyType({})  # the columns that a formula names


def build_long_panel(inputs: LongInputs, lag: int, winsorize: float) -> LongPanel:
    keys, returns = inputs.keys, inputs.returns.to_numpy()
    if keys.dates.dtype.kind == "O" and calendar_of(keys.dates).stamps is None:
        raise DataError(
            f"The dates {listing(keys.dates, 3)} cannot be read or put in order. Convert the dates "
            "with pandas.to_datetime, or number the periods. The index must be (asset, date)."
        )
    _scan(keys, returns, inputs.returns.name)
    if np.fmin.reduce(returns) >= 0 and abs(np.nanmean(returns) - 1) < 0.2:
        caution(
            "units",
            f"{inputs.returns.name!r} looks like gross returns, such as 1.01. The model needs net "
            "returns, such as 0.01. Subtract 1.",
        )
    lacking = np.zeros(len(returns), dtype=bool)
    for name, variable in inputs.regressors.variables.items():
        if variable.levels is None:
            for values in variable.columns:
                lacking |= _scan(keys, values, name)
        else:
            lacking |= variable.values < 0
    reasons = {"a regressor": lacking}
    weights = groups = None
    if inputs.weights is not None:
        weights = _read_weights(keys, inputs.weights)
        reasons["a positive weight"] = ~(weights > 0)
    if inputs.groups is not None:
        groups = pd.factorize(inputs.groups)[0]
        reasons["a group"] = groups < 0

    sources = None
    if lag:
        warn_of_coarser(keys.stamps, "lag", lag)
        sources = earlier_rows(keys.dates, keys.periods, keys.members, lag)
    kept, dropped = ~np.isnan(returns), {"a return": int(np.isnan(returns).sum())}
    if sources is not None:
        reasons = {what: absent[sources] for what, absent in reasons.items()}
        reasons = {f"the asset's row {count(lag, 'period')} earlier": sources < 0, **reasons}
    for what, absent in reasons.items():
        dropped[what] = int(np.count_nonzero(kept & absent))
        kept &= ~absent
    lost = ", ".join(f"{number:,} without {what}" for what, number in dropped.items() if number)
    if not kept.any() or (2 * kept.sum() < len(kept) and np.bincount(keys.periods[kept]).max() < 2):
        advice = "Check the merges, the dates and lag=."
        if sparse := [name for name, x in inputs.sources.items() if x.isna().mean() >= 0.5]:
            advice = f"{listing(sparse)} is missing in most rows. {advice}"
        if lag and keys.dates.dtype.kind in "iuf":
            advice += (
                " Plain numbers count as periods, so convert day numbers with pandas.to_datetime."
            )
        raise DataError(
            f"{'At most one row in each period' if kept.any() else 'No row'} is left for the "
            f"regressions. These rows were dropped: {lost}. {advice}"
        )

    rows = np.flatnonzero(kept)
    small = keys.periods[rows].astype(np.min_scalar_type(len(keys.dates)))  # These sort faster.
    rows = rows[np.argsort(small, kind="stable")]
    sizes = np.bincount(small)
    first = np.flatnonzero(sizes)[0]
    earlier = rows if sources is None else sources[rows]
    starts, dates = np.r_[0, np.cumsum(sizes[first:])], keys.dates[first : len(sizes)]
    regressors = inputs.regressors
    if inputs.on_sample is not None:
        returns, regressors = inputs.on_sample(rows, earlier)
    design = regressors.select(earlier)
    absent_levels = _check_levels(design, starts, dates)
    if winsorize:  # Before any product is formed: that of a rare dummy is nearly all tail.
        _winsorize(design, starts, winsorize)
    names, table, dummies = design.compact(spare=1)
    table[-1] = returns[rows]
    if groups is not None and [] in design.terms:  # The groups take the place of the constant.
        names, table = names[1:], table[1:]
        dummies = [(position - 1, values, levels) for position, values, levels in dummies]
    panel = LongPanel(
        table,
        [*names, inputs.returns.name],
        starts,
        keys.members[rows],
        None if weights is None else weights[earlier],
        None if groups is None else groups[earlier],
        dates,
        keys.assets,
        [f"Dropped {len(kept) - len(rows):,} of {len(kept):,} rows: {lost}."] if lost else [],
        absent_levels,
        keys.stamps,
        keys.row_stamps[rows],
        dummies,
        found_cautions(),
    )
    _refuse_time_series(panel)
    return panel


def _where(keys: Keys, row: Any) -> str:
    return f"for {keys.assets[keys.members[row]]} at {show(keys.dates[keys.periods[row]])}"


def _scan(keys: Keys, values: Array, name: Any) -> Array:
    """Refuse infinities, warn of missing-value codes, and return where the values are NaN."""
    infinite = np.isinf(values)
    if infinite.any():
        row = infinite.argmax()
        raise DataError(
            f"{name!r} is {values[row]} {_where(keys, row)}. Correct the value, or make it NaN if "
            "it is missing. A common cause is the log of zero."
        )
    scan(values[:, None], pd.RangeIndex(len(values)), [name], "The panel")
    return np.isnan(values)


def _read_weights(keys: Keys, column: pd.Series) -> Array:
    weights = column.to_numpy()
    if (weights < 0).any():
        raise DataError(
            f"The weight {column.name!r} is negative {_where(keys, (weights < 0).argmax())}. If "
            "the weights come from CRSP prices, take .abs(), because a minus sign there only "
            "marks an estimated price. Otherwise correct the weights."
        )
    _scan(keys, weights, column.name)
    return weights


def _refuse_time_series(panel: LongPanel) -> None:
    sizes = np.diff(panel.starts)
    starts = panel.starts[:-1][sizes > 0]
    columns = list(panel.table[:-1])
    for position, values, levels in panel.dummies:
        columns[position:position] = [levels] * len(values)
    for name, values in zip(panel.names, columns, strict=False):
        lowest, highest = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        if sizes.max() > 1 and (lowest == highest).all() and np.ptp(lowest) > 0:
            raise DataError(
                f"{name!r} varies only over time, so it cannot explain differences between assets. "
                "If this column is a factor, use the assets' betas on the factor instead. See "
                "factorpricing.rolling_betas and TwoPass."
            )


def _check_levels(design: Design, starts: Array, dates: pd.Index) -> str:
    """A period that lacks one group of a set of dummies has no regression. Say which one."""
    notes, sizes = [], np.diff(starts)
    for name, (codes, levels, contrast) in design.variables.items():
        if levels is None:
            continue
        require_room(name, len(levels), len(codes))
        present = np.array([len(pd.unique(codes[start:stop])) for start, stop in pairwise(starts)])
        if len(short := np.flatnonzero((present < len(levels)) & (sizes > 0))):
            absent = np.setdiff1d(
                range(len(levels)), codes[starts[short[0]] : starts[short[0] + 1]]
            )
            notes.append(
                f"{name} lacks one of its {len(levels):,} levels in {count(len(short), 'period')}: "
                f"in {show(dates[short[0]])} no row has {listing((levels[k] for k in absent), 3)}. "
                + USE_ABSORB
            )
            if contrast is None and np.count_nonzero(present == len(levels)) < 2:
                raise DataError(f"The regressions cannot run, because {notes[-1]}")
    return " ".join(notes)


def _winsorize(design: Design, starts: Array, share: float) -> None:
    numbers = (variable for variable in design.variables.values() if variable.levels is None)
    for values in (column for variable in numbers for column in variable.columns):
        dummy = (
            np.isin(values, (-1, 0, 1)).all() or np.isin(values, (values.min(), values.max())).all()
        )
        if not dummy:
            for start, stop in pairwise(np.unique(starts)):
                own = values[start:stop]
                np.clip(own, *np.quantile(own, [share, 1 - share]), out=own)
