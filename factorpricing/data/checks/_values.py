"""Checks of the numbers themselves: infinities, missing codes and collinear factors."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array, collinear, demean, second_moment
from factorpricing._messages import caution, listing
from factorpricing.data.checks._missing_codes import MISSING_CODES, SMALLEST_CODE, find_codes
from factorpricing.data.tables._labels import plain, show
from factorpricing.exceptions import DataError

_CRSP_CODES = (-44, -55, -66, -77, -88, -99)
_LARGEST = 1e100
_LARGE = 10**6  # cells, beyond which it pays to look for gaps in a few columns first


def scan(values: Array, rows: pd.Index, columns: Sequence[Any], role: str) -> tuple[bool, Array]:
    """Refuse infinities and warn of missing-value codes. Return (any NaN, column minima)."""
    gaps = values.size > _LARGE and bool(np.isnan(values[:, :: values.shape[1] // 8 + 1]).any())
    if not gaps:
        lowest, highest = values.min(axis=0), values.max(axis=0)
        gaps = bool(np.isnan(highest).any())
    if gaps:
        lowest, highest = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    size = np.fmax.reduce(np.fmax(highest, -lowest))
    if size > _LARGEST:
        row, column = np.argwhere(np.abs(values) > _LARGEST)[0]
        raise DataError(
            f"{role} has {values[row, column]} in column {columns[column]!r} at "
            f"{show(rows[row])}. Correct the value, or make it NaN if it is missing."
        )
    if size > SMALLEST_CODE:
        _warn_of_codes(values, lowest, highest, columns, role)
    return gaps, lowest


def _warn_of_codes(
    values: Array, lowest: Array, highest: Array, columns: Sequence[Any], role: str
) -> None:
    codes = find_codes(values, lowest, highest, lone=True)
    suspects = (lowest <= _CRSP_CODES[0]).nonzero()[0]
    if len(suspects):
        part = values[:, suspects]
        # In decimals no true return is below -1, so such columns have nothing else down there.
        crsp = suspects[(np.isin(part, _CRSP_CODES) | ~(part < -1)).all(axis=0)]
        if len(crsp):
            caution(
                "missing_codes",
                f"{role} has one of CRSP's codes for a missing return (-44 to -99) in "
                f"{listing(columns[i] for i in crsp)}. The code is being used as a number, which "
                "distorts the estimates. Replace the code with NaN.",
            )
            codes = {code: own for code, own in codes.items() if not set(own) <= set(crsp)}
        for code in MISSING_CODES:
            if len(coded := suspects[(np.abs(part - code) < 1e-4).any(axis=0)]):
                codes = {other: own for other, own in codes.items() if abs(other - code) > 1e-4}
                codes[code] = list(coded)
    for code, own in codes.items():
        caution(
            "missing_codes",
            f"{role} has {code:g}, a common code for missing data, in "
            f"{listing(columns[i] for i in own)}. The value is being used as a number. If the "
            f"value means missing, use .replace({code:g}, numpy.nan) before any rescaling, or load "
            "the file with read_returns.",
        )


def check_factors(factors: Array, names: Sequence[Any]) -> Array:
    """Refuse constant and collinear factors. Return the factors' standard deviations."""
    covariance = second_moment(demean(factors))
    deviations = np.sqrt(covariance.diagonal())
    constant = deviations <= 1e-12 * np.abs(factors[0])
    if constant.any():
        raise DataError(
            f"The factor {listing(compress(names, constant))} is constant over the sample, so it "
            "has no betas. Remove this factor. The first pass always has an intercept, and "
            "risk_free=True adds a constant to the second pass."
        )
    smallest = np.linalg.eigvalsh(covariance / deviations / deviations[:, None])[0]
    if smallest < 1e-6:
        group = f"The factors {listing(collinear(covariance, names))}"
        if smallest < 1e-10:
            raise DataError(
                f"{group} are collinear, so their betas cannot be estimated. Remove one of these "
                "factors."
            )
        caution(
            "collinear_factors",
            f"{group} are nearly collinear, so their betas are very imprecise. Remove one of these "
            "factors.",
        )
    if any(plain(name).lower() == "rf" for name in names):
        caution(
            "suspect_columns",
            "RF is among the factors, so the risk-free rate gets betas and a premium. To subtract "
            "the rate from the returns instead, remove RF from the factors and pass it as "
            "excess_of.",
        )
    return deviations


def require_gross(returns: Array, lowest: Array, assets: pd.Index) -> None:
    """Returns in percent can have means near 1 too, but they are at times negative."""
    wrong = (lowest < 0) | (np.abs(pd.DataFrame(returns).mean().to_numpy() - 1) > 0.5)
    if wrong.any():
        raise DataError(
            "With gross=True, the returns must be positive, with means near 1. That is not true of "
            f"{listing(assets[wrong])}. Pass 1 + r, where r is in decimals and has no rate "
            "subtracted, or use gross=False."
        )
