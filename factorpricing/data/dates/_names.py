"""The one list of the names that columns of dates go by. A name is a hint: check the values too."""

import re
from functools import lru_cache
from typing import Any

_PARTS = {
    "year": r"year|yr|yyyy|yy|[fc]year|jahr|jaar|ann[eé]e|a[nñ]o|anno",
    "quarter": r"quarter|qtr|fqtr|quartal|trimestre",
    "month": r"month|mth|mm|monat|maand|mois|mes|mese",
    "week": r"week|woche",
    "day": r"days?|dd",
}
_DATE = re.compile(
    r"(.*[\W_])?(dates?|days?|time|period|month|quarter|year|week)([\W_].*)?|\w{0,4}date|"
    r"(mth|dly|m)?caldt|date(time|stamp)|timestamp|(yy)+[-/]?(q|mm?)?[-/]?(dd)?|ym|yearmon(th)?|"
    r"eom|datum|fecha|obs|" + "|".join(_PARTS.values()),
    re.IGNORECASE,
)
# These are tickers or ordinary words too, so they count only where a time is expected.
_SHORT = {"t": "date", "y": "year", "q": "quarter", "m": "month", "mo": "month", "mon": "month"}


def names_dates(label: Any) -> bool:
    """Whether a column with this name is likely to hold dates, or a part of each date."""
    return bool(_DATE.fullmatch(str(label).strip()))


def date_part(label: Any) -> str | None:
    """Which of year, quarter, month, week and day a name stands for, or "date" for a whole date."""
    return _part(str(label).strip().lower())


@lru_cache(4096)
def _part(name: str) -> str | None:
    part = next((part for part, names in _PARTS.items() if re.fullmatch(names, name)), None)
    return part or _SHORT.get(name) or ("date" if names_dates(name) else None)
