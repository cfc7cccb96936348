"""Bring two sets of time stamps onto one clock."""

from collections.abc import Iterable

import pandas as pd

from factorpricing._messages import warn

# Two inputs are stamped with the same instants if this share of their overlap is.
_SAME = 0.9


def zoned(labels: pd.Index) -> bool:
    return isinstance(labels, pd.DatetimeIndex) and labels.tz is not None


def in_home_zone(labels: pd.Index, others: Iterable[pd.Index]) -> pd.Index:
    """The same instants in another input's zone, if only that one makes them midnights."""
    if zoned(labels) and not labels.is_normalized:
        for other in filter(zoned, others):
            if (moved := labels.tz_convert(other.tz)).is_normalized:
                return moved
    return labels


def same_instants(ours: pd.Index, theirs: pd.Index) -> bool:
    """Whether two zones show different clocks for what are the same moments."""
    if not _clocks_differ(ours, theirs):
        return False
    start, end = max(ours.min(), theirs.min()), min(ours.max(), theirs.max())
    overlap = min(((labels >= start) & (labels <= end)).sum() for labels in (ours, theirs))
    return bool(0 < _SAME * overlap <= ours.isin(theirs.tz_convert(ours.tz)).sum())


def warn_of_zones(ours: pd.Index, theirs: pd.Index, role: str, intraday: bool) -> None:
    """Warn if matching by local time may pair the wrong periods."""
    if zoned(ours) == zoned(theirs):
        doubtful = _clocks_differ(ours, theirs)
    else:
        stamps = ours if zoned(ours) else theirs
        # Midnight in Europe is late on the day before in UTC.
        doubtful = intraday or ((stamps.hour >= 22) & (stamps.minute == 0)).all()
    if doubtful:
        one, two = (labels.tz if zoned(labels) else "none" for labels in (ours, theirs))
        warn(
            f"portfolios and {role} have different time zones ({one} and {two}), so each is read "
            "in its own local time. If that pairs the wrong periods, put both in one zone with "
            ".tz_convert(); otherwise drop the zones with .tz_localize(None)."
        )


def _clocks_differ(ours: pd.Index, theirs: pd.Index) -> bool:
    if not (zoned(ours) and zoned(theirs)):
        return False
    return not theirs.tz_convert(ours.tz).tz_localize(None).equals(theirs.tz_localize(None))
