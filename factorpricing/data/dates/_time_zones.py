"""Bring two sets of time stamps onto one clock."""

from collections.abc import Iterable, Sequence

import pandas as pd

from factorpricing._messages import caution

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


def on_one_clock(
    inputs: Sequence[pd.Index], roles: Sequence[str], intraday: bool
) -> list[pd.Index]:
    """The same labels in one time zone. If the zones cannot be reconciled, in local time."""
    moved = [ours := in_home_zone(inputs[0], inputs)]
    for role, theirs in zip(roles[1:], inputs[1:], strict=True):
        both = zoned(ours) and zoned(theirs)
        shifted = _may_be_shifted(ours, intraday) != _may_be_shifted(theirs, intraday)
        alike = both and (theirs.tz_convert(ours.tz).time == theirs.time).all()
        if both and (intraday or (alike and not shifted) or _same_instants(ours, theirs)):
            theirs = theirs.tz_convert(ours.tz)
        elif both or shifted:
            one, two = (labels.tz if zoned(labels) else "none" for labels in (ours, theirs))
            caution(
                "dates",
                f"{roles[0]} and {role} have different times of day or time zones ({one} and "
                f"{two}), so each input is read in its own local time. If that pairs the wrong "
                "periods, convert the timestamps to the zone of their market with .tz_convert(). "
                "Otherwise drop the zones with .tz_localize(None).",
            )
        moved.append(theirs)
    if len({str(getattr(labels, "tz", None)) for labels in moved}) == 1:
        return moved
    return [labels.tz_localize(None) if zoned(labels) else labels for labels in moved]


def warn_if_shifted(labels: pd.Index, role: str) -> None:
    """For stamps that are about to become periods, after which `on_one_clock` cannot see this."""
    if _may_be_shifted(labels, intraday=False):
        caution(
            "dates",
            f"The timestamps of {role} ({labels.tz}) look like midnights in a time zone further "
            "east, but they are read in their own local time. If that gives the wrong periods, "
            "convert the timestamps to the zone of their market with .tz_convert(). Otherwise drop "
            "the zone with .tz_localize(None).",
        )


def _same_instants(ours: pd.Index, theirs: pd.Index) -> bool:
    start, end = max(ours.min(), theirs.min()), min(ours.max(), theirs.max())
    overlap = min(((labels >= start) & (labels <= end)).sum() for labels in (ours, theirs))
    return bool(0 < _SAME * overlap <= ours.isin(theirs.tz_convert(ours.tz)).sum())


def _may_be_shifted(stamps: pd.Index, intraday: bool) -> bool:
    """Whether these may be midnights from further east, which fall on the day before here."""
    if not zoned(stamps) or intraday:
        return zoned(stamps)
    furthest_east = stamps.tz_convert(None) + pd.Timedelta(hours=14)
    next_day = furthest_east.normalize() > stamps.tz_localize(None)
    # Closing times look the same, but they are not late at night and never on a weekend.
    no_close = (stamps.hour >= 22).all() or (stamps.day_of_week >= 5).any()
    return bool(no_close and (next_day & (stamps.hour > 0) & (stamps.minute % 15 == 0)).all())
