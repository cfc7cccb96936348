"""Match the rows of two inputs by calendar period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import caution
from factorpricing.data.dates._calendar import Calendar, calendar_of, distinct_calendar, span
from factorpricing.data.dates._parsing import parse_dates
from factorpricing.data.dates._time_zones import on_one_clock, zoned
from factorpricing.exceptions import DataError


def shared_clock(inputs: Sequence[pd.Index], roles: Sequence[str]) -> Sequence[pd.Index]:
    """The row labels of several inputs. If any has a time zone, all are put on one clock."""
    parsed = (parse_dates(labels) if labels.dtype.kind == "O" else None for labels in inputs)
    dates = [labels if own is None else own for labels, own in zip(inputs, parsed, strict=True)]
    if any(map(zoned, dates)):
        inputs = dates = on_one_clock(dates, roles, calendar_of(dates[0]).frequency == "intraday")
    # This cannot wait for `match_rows`, because long data become calendar periods before that.
    ours, *others = (calendar_of(labels.dropna()) for labels in dates)
    for theirs, role in zip(others, roles[1:], strict=True):
        if ours.frequency == theirs.frequency and ours.anchor != theirs.anchor:
            caution(
                "dates",
                f"{roles[0]} ({span(ours.stamps)}) and {role} ({span(theirs.stamps)}) are "
                f"{ours.frequency}, but they are dated at different points of the period. The rows "
                "were matched by calendar period, and may not cover the same days. Compute both "
                "inputs again from data of a higher frequency.",
            )
    return inputs


def match_rows(
    returns: pd.Index, other: pd.Index, role: str, name: str = "portfolios"
) -> Array | None:
    """For each row of the returns, the row of ``other`` for the same period, or -1.

    None means that the rows already correspond.
    """
    if returns is other or (returns.dtype == other.dtype and returns.equals(other)):
        return None
    if _row_numbers(returns) and _row_numbers(other):
        raise length_error(len(returns), len(other), role)
    periods = isinstance(returns, pd.PeriodIndex) and isinstance(other, pd.PeriodIndex)
    if periods and returns.freqstr[0] == other.freqstr[0] != "W" and returns.freq != other.freq:
        raise DataError(
            f"{name} ({returns.freqstr}) and {role} ({other.freqstr}) have periods that end in "
            "different months, so the periods cannot be matched. Put both inputs on one calendar."
        )
    returns, other = shared_clock([returns, other], [name, role])
    ours, theirs = distinct_calendar(returns, name), distinct_calendar(other, role)

    def both() -> str:
        return f"{name} ({span(returns)}) and {role} ({span(other)})"

    if (ours.frequency is None) != (theirs.frequency is None):
        if returns.dtype.kind != "i" or other.dtype.kind != "i":
            raise DataError(
                f"{both()} cannot be matched, because only one of the two is labelled with dates. "
                "Give both inputs a date index. To pair the rows by position instead, pass arrays "
                "with .to_numpy()."
            )
        ours, theirs = Calendar(returns), Calendar(other)
    if ours.frequency != theirs.frequency:
        raise DataError(
            f"{name} is {ours.frequency} but {role} is {theirs.frequency}. Bring both inputs to "
            "one frequency first. For returns, use factorpricing.compound."
        )
    positions = theirs.keys.get_indexer(ours.keys)
    if (positions < 0).all():
        raise DataError(f"{both()} have no dates in common. Check the two indexes.")
    return np.asarray(positions)


def _row_numbers(labels: pd.Index) -> bool:
    return labels.dtype.kind == "i" and labels.equals(pd.RangeIndex(len(labels)))


def length_error(returns: int, other: int, role: str) -> DataError:
    return DataError(
        f"portfolios has {returns:,} rows and {role} has {other:,}, and there are no dates to "
        "match the rows by. Give both inputs a date index, or cut both inputs to the same periods."
    )
