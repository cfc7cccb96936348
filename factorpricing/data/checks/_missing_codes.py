"""Recognise the numbers that files put in place of missing data."""

import numpy as np

from factorpricing._arrays import Array

# These are codes wherever they stand, even once.
MISSING_CODES = (-99.99, -999.0)
SMALLEST_CODE = 0.4

# Leading digits, from 1 to 10: two to nine nines of either sign, and CRSP's -44 to -88.
_NINES = 10 - 10.0 ** -np.arange(1, 9)
_ROUND = np.sort(np.r_[_NINES, -_NINES, -4.4, -5.5, -6.6, -7.7, -8.8])
_HALFWAY = (_ROUND[1:] + _ROUND[:-1]) / 2

# A code is this many s.d. from the rest's mean, and this many times as far as any of the rest.
_DEVIATIONS = 5
_BEYOND = 1.5


def find_codes(
    values: Array, lowest: Array, highest: Array, *, lone: bool = False
) -> dict[float, list[int]]:
    """Each round number that repeats far outside a column's other values, and its columns.

    Only digits count, so -99, -9900 and -0.99 are alike. ``lowest`` and ``highest`` are the
    columns' extremes, without NaN; only a column with a round extreme is read again. With
    ``lone``, a number that no return is likely to be, such as -9900, need not repeat.
    """
    found: dict[float, list[int]] = {}
    certain = set()
    for column in sorted({*_is_round(np.array([lowest, highest])).nonzero()[1].tolist()}):
        own = values[:, column]
        own = own[~np.isnan(own)]
        for code in _outlying(own):
            found.setdefault(code, []).append(column)
            times = np.count_nonzero(own == code)
            # A constant column is coded only if the code is large, or stands elsewhere too.
            repeats = times > 1 and (times < len(own) or abs(code) >= 99)
            unlikely = code <= -99 or code >= 999 or _many_nines(code)
            if repeats or (lone and unlikely):
                certain.add(code)
    return {code: columns for code, columns in found.items() if code in certain}


def _many_nines(value: float) -> bool:
    return f"{value:e}".startswith("-9.99")


def _is_round(values: Array) -> Array:
    """A value below the smallest code keeps digits under 4, which are never round."""
    digits = values / 10.0 ** np.floor(np.log10(np.fmax(np.abs(values), SMALLEST_CODE)))
    return np.abs(digits - _ROUND[_HALFWAY.searchsorted(digits)]) < 1e-6


def _outlying(column: Array) -> list[float]:
    """The round values at either end of a column that stand far from all the others."""
    distinct = np.unique(column)
    is_round = _is_round(distinct)
    if is_round.all():
        return distinct.tolist() if len(distinct) == 1 else []
    inner = distinct[~is_round]
    ends = distinct[(distinct < inner[0]) | (distinct > inner[-1])]
    rest = column[~np.isin(column, ends)]
    centre = rest.mean()
    # A few values say little of a column's spread, so their size counts too.
    spread = rest.std() if len(inner) >= 8 else max(rest.std(), np.abs(rest).max())
    codes = []
    for value in ends:
        reach = centre - inner[0] if value < centre else inner[-1] - centre
        far = abs(value - centre) > max(_DEVIATIONS * spread, _BEYOND * reach)
        # Among volatile stocks -0.9999 is not far, but no return comes to it again and again.
        if far or (_many_nines(value) and np.count_nonzero(column == value) >= 3):
            codes.append(float(value))
    return codes
