"""Which asset and calendar period each row of long data belongs to."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import caution, count, listing, suggestion
from factorpricing.data.dates._calendar import PERIOD_CODES, calendar_of, standard_dates
from factorpricing.data.dates._columns import dates_from_parts
from factorpricing.data.dates._names import date_part
from factorpricing.data.dates._parsing import date_fields, parse_dates, read_dates
from factorpricing.data.tables._labels import plain, require_distinct, show
from factorpricing.exceptions import DataError, SpecificationError

_PARTS = ("year", "month", "day")


class Keys(NamedTuple):
    dates: pd.Index  # sorted
    assets: pd.Index  # sorted
    periods: Array  # each row's position in dates
    members: Array  # each row's position in assets
    stamps: pd.Index  # the distinct dates as the user gave them
    row_stamps: Array  # each row's position in stamps


def key_list(names: Any) -> list[Any]:
    """A key is one column or a list of them. A tuple is the label of one."""
    return names if isinstance(names, list) else [names]


def find_columns(data: pd.DataFrame, names: Sequence[Any]) -> dict[Any, pd.Series]:
    """These columns. Named index levels count as columns."""
    found = {}
    for name in names:
        if list(data.columns).count(name) == 1:
            found[name] = data[name]
        elif name is not None and name not in data and name in data.index.names:
            found[name] = pd.Series(data.index.get_level_values(name), data.index)
        else:
            raise SpecificationError(
                f"data needs exactly one column named {name!r}.{suggestion(name, data)} The "
                f"columns are {listing(data, 12)}."
            )
    return found


def read_keys(date: Sequence[pd.Series], asset: Sequence[pd.Series]) -> Keys:
    """Number the periods and assets, each given by one column or several, and refuse repeats."""
    rows, stamps = _factorize(date)
    members, assets = _factorize(asset)
    if assets.inferred_type.startswith("mixed") and assets.nlevels == 1:  # 10001 and "10001"
        require_distinct(assets, f"The column {assets.name!r}, which mixes numbers and text,")
    if isinstance(stamps, pd.MultiIndex):
        stamps = dates_from_parts(_name_parts(stamps)).rename("date")
    slots, dates = pd.factorize(_common_periods(stamps, rows, members), sort=True)
    keys = Keys(
        dates.rename(stamps.name),
        assets,
        slots[rows],
        members,
        stamps,
        rows.astype(np.min_scalar_type(len(stamps))),
    )
    _refuse_repeats(keys)
    return keys


def _factorize(columns: Sequence[pd.Series]) -> tuple[Array, pd.Index]:
    for column in columns:
        if column.isna().any():
            raise DataError(
                f"Row {column.isna().argmax()} has no {column.name!r}. Fill in the value or drop "
                "the row."
            )
    if len(columns) > 1:
        codes, labels = pd.factorize(pd.MultiIndex.from_arrays(columns), sort=True)
        return codes, labels.set_names([column.name for column in columns])
    codes, labels = pd.factorize(columns[0], sort=True)
    return codes, pd.Index(list(labels), name=columns[0].name)


def _name_parts(stamps: pd.MultiIndex) -> dict[str, pd.Index]:
    """Columns that are not named as parts of a date are the year, month and day in turn."""
    names = [date_part(name) or "" for name in stamps.names]
    if len(set(names) & {*_PARTS, "quarter"}) < len(names):
        names = [
            "quarter" if named == "quarter" or plain(label).lower().startswith("q") else part
            for label, named, part in zip(stamps.names, names, _PARTS, strict=False)
        ]
    if len(names) < stamps.nlevels:
        raise SpecificationError("date takes at most three columns: the year, month and day.")
    return {name: stamps.get_level_values(level) for level, name in enumerate(names)}


def _common_periods(stamps: pd.Index, rows: Array, members: Array) -> pd.Index:
    """The period of each distinct stamp. The frequency is that at which an asset is observed."""
    # Spelled dates are read in the order of their first rows, which can settle their century.
    seen = pd.unique(rows) if stamps.dtype.kind == "O" else np.arange(len(stamps))
    dates = parse_dates(stamps[seen])
    if dates is None:
        if stamps.dtype.kind in "if" and all(x >= 1e5 and date_fields(x) for x in stamps):
            read_dates(stamps.tolist())  # Each is a date, so this says why together they are not.
        return stamps
    dates = dates[np.argsort(seen)]
    if not isinstance(dates, pd.DatetimeIndex):
        return standard_dates(dates, warns=False)
    frequency, local = _usual_frequency(dates, rows, members), dates.tz_localize(None)
    if frequency in PERIOD_CODES:
        _warn_of_pooling(local, np.bincount(rows), frequency)
        return local.to_period(PERIOD_CODES[frequency])
    if frequency in ("daily", "weekly"):  # Each period takes its latest stamp.
        periods = local.to_period(frequency[0].upper())
        return pd.DatetimeIndex(pd.Series(dates).groupby(periods).transform("max"))
    return dates


def _warn_of_pooling(dates: pd.DatetimeIndex, sizes: Array, frequency: str) -> None:
    """Warn if many rows are not from the month that has the most rows of their period."""
    code = PERIOD_CODES[frequency]
    by_month = pd.Series(sizes).groupby([dates.to_period(code), dates.month]).sum()
    if by_month.groupby(level=0).max().sum() < 0.95 * sizes.sum():
        caution(
            "dates",
            f"Each asset has {frequency} rows, but the assets are dated in different months. Rows "
            f"from different months are pooled into {frequency} periods. To keep the months apart, "
            f'convert the dates with .dt.to_period("M"). If the pooling is what you want, '
            f'remove this warning by converting the dates with .dt.to_period("{code}").',
        )


def _usual_frequency(dates: pd.DatetimeIndex, rows: Array, members: Array) -> str | None:
    """That of most of a few assets with long histories. One alone may have an odd row."""
    sizes = np.bincount(members)
    long = np.flatnonzero(2 * sizes > sizes.max())
    voters = long[:: max(1, len(long) // 5)]
    own = np.flatnonzero(np.isin(members, voters))
    votes = Counter(
        calendar_of(dates[np.unique(rows[own[members[own] == voter]])]).frequency
        for voter in voters
    )
    return votes.most_common(1)[0][0]


def _refuse_repeats(keys: Keys) -> None:
    cells = pd.Index(keys.members * len(keys.dates) + keys.periods)
    if cells.has_duplicates:
        repeated = cells.duplicated()
        at = repeated.argmax()
        asset = f"{keys.assets.name or 'The asset'} {keys.assets[keys.members[at]]}"
        raise DataError(
            f"{asset} has more than one row for {show(keys.dates[keys.periods[at]])} "
            f"({count(repeated.sum(), 'repeat')} in all). Remove the duplicates."
        )
