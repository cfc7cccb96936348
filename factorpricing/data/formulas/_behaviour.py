"""Find out which other rows a term uses, by trying it on parts of the data."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import caution
from factorpricing.data.dates._calendar import calendar_of, clock
from factorpricing.data.formulas._design import Variable
from factorpricing.data.formulas._transforms import Transforms
from factorpricing.exceptions import DataError, SpecificationError

_MOST_ROWS = 50_000  # A term is tried on the rows of some assets, about this many.
_USE_LAG = "Use lag(x), which counts calendar periods, or compute the column in data first."
_BY_PERIOD = (
    "To transform each period on its own, write demean(x) or zscore(x), or group by your column of "
    "dates, as in x.groupby(date).rank()."
)


class _Trial:
    """A term's values on some rows, against which its values on parts of those rows are judged."""

    def __init__(self, evaluate: Callable[[Array], Variable], rows: Array) -> None:
        self._evaluate, self._rows, self._whole = evaluate, rows, evaluate(rows)

    def changes(self, part: Array, tolerance: float = 1e-9) -> tuple[Array, bool]:
        """Which values move by this many standard deviations, and whether a gap moves."""
        one, two = self._whole.select(part), self._evaluate(self._rows[part])
        if one.levels is None:
            limits = tolerance * np.nanstd(self._whole.columns, axis=1, keepdims=True)
            same = np.isclose(one.columns, two.columns, 1e-9, 0, True)  # numpy 1 needs one atol.
            with np.errstate(invalid="ignore"):
                moved = ~(same | (np.abs(one.columns - two.columns) <= limits)).all(axis=0)
        else:
            labels = [np.array([*map(str, x.levels or ()), ""])[x.values] for x in (one, two)]
            moved = labels[0] != labels[1]
        return np.asarray(moved), bool((one.missing != two.missing).any())

    def stays_within(self, groups: Array) -> bool:
        """Whether the values are the same from alternate groups alone."""
        odd = np.unique(groups[self._rows], return_inverse=True)[1] % 2 == 1
        return not any(self.changes(np.flatnonzero(x))[0].any() for x in (odd, ~odd) if x.any())

    def follows_order(self, inputs: pd.DataFrame, order: Array | None = None) -> bool:
        """The order of ties changes a few ranks, and that does not count."""
        order = np.random.default_rng(0).permutation(len(self._rows)) if order is None else order
        moved, gaps_move = self.changes(order, 0.05)
        part = inputs.iloc[self._rows[order]]
        tied = part.duplicated(keep=False) & part.notna().all(axis=1)
        moves = gaps_move or moved.mean() > 0.2 or (moved & ~tied).any()
        return bool(moves and not self.changes(np.arange(len(order)))[0].any())  # It may be random.


def judge_term(
    name: str,
    evaluate: Callable[[Array], Variable],
    inputs: pd.DataFrame,
    data: Transforms,
    remedy: str,
) -> None:
    """Refuse or warn. ``inputs`` are the term's columns. Any ``remedy`` replaces the usual."""
    members = np.zeros_like(data.periods) if data.members is None else data.members
    rows = np.flatnonzero(members % (len(members) // _MOST_ROWS + 1) == 0)
    times = clock(data.dates)[data.periods[rows]]
    order = np.lexsort((times, members[rows]))
    holes = ((np.diff(times[order]) > 1) & (np.diff(members[rows][order]) == 0)).any()
    if data.members is None and not (holes and calendar_of(data.dates).frequency):
        return
    try:
        trial = _Trial(evaluate, rows)
        if trial.stays_within(data.periods):
            return
        ordered = trial.follows_order(inputs)
        mixes = ordered and (not trial.stays_within(members) or trial.follows_order(inputs, order))
    except (DataError, SpecificationError):  # The term needs all the rows, so it cannot be tried.
        return
    if mixes:
        raise SpecificationError(
            f"{name} in the formula would move along the rows, so it would mix different assets or "
            f"dates. {remedy or _USE_LAG} The option lag= lags all the regressors."
        )
    if ordered and holes:
        caution(
            "formula",
            f"{name} in the formula moves along the rows, so it jumps over the dates that are "
            f"missing from data. {remedy or _USE_LAG}",
        )
    elif not ordered and data.members is not None:
        caution(
            "formula",
            f"{name} in the formula pools all the dates, so it uses data from the future. "
            f"{remedy or _BY_PERIOD}",
        )
