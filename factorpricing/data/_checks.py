"""Errors for data that cannot work, and warnings for data that are probably not what was meant."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array, collinear, demean, second_moment
from factorpricing._messages import listing, warn
from factorpricing.data._calendar import show
from factorpricing.data._codes import MISSING_CODES
from factorpricing.data._labels import plain
from factorpricing.exceptions import DataError

# Percent is 100 times decimals. A factor and an asset in the same units differ by much less.
_UNIT_RATIO = 25
_CRSP_CODES = (-44, -55, -66, -77, -88, -99)
_LARGEST = 1e100


def scan(values: Array, rows: pd.Index, columns: Sequence[Any], role: str) -> tuple[bool, Array]:
    """Refuse infinities and warn of missing-value codes. Return (any NaN, column minima)."""
    lowest, highest = values.min(axis=0), values.max()
    gaps = bool(np.isnan(highest))
    if gaps:
        lowest, highest = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=None)
    least = np.fmin.reduce(lowest)
    if highest > _LARGEST or least < -_LARGEST:
        row, column = np.argwhere(np.abs(values) > _LARGEST)[0]
        raise DataError(
            f"{role} has {values[row, column]} in column {columns[column]!r} at "
            f"{show(rows[row])}. Correct the value, or make it NaN if it is missing."
        )
    if least < -99.98:
        for code in MISSING_CODES:
            suspects = np.flatnonzero(lowest < code + 1e-4)
            coded = suspects[(np.abs(values[:, suspects] - code) < 1e-4).any(axis=0)]
            if len(coded):
                warn(
                    f"{role} has {code:g}, a common code for missing data, in "
                    f"{listing(columns[i] for i in coded)}. It is being used as a number. If it "
                    f"means missing, use .replace({code:g}, numpy.nan) or read_returns."
                )
    if least <= -44:
        suspects = np.flatnonzero(lowest <= -44)
        part = values[:, suspects]
        # In decimals no true return is below -1, so such columns have nothing else down there.
        coded = suspects[(np.isin(part, _CRSP_CODES) | ~(part < -1)).all(axis=0)]
        if len(coded):
            warn(
                f"{role} has one of CRSP's codes for a missing return (-44 to -99) in "
                f"{listing(columns[i] for i in coded)}. It is being used as a number; make it NaN."
            )
    return gaps, lowest


def check_factors(factors: Array, names: Sequence[Any]) -> Array:
    """Refuse constant and collinear factors. Return the factors' standard deviations."""
    covariance = second_moment(demean(factors))
    deviations = np.sqrt(covariance.diagonal())
    constant = deviations <= 1e-12 * np.abs(factors[0])
    if constant.any():
        raise DataError(
            f"The factor {listing(compress(names, constant))} is constant over "
            "the sample. Remove it: the first pass has its own intercept, and risk_free=True "
            "adds one to the second."
        )
    smallest = np.linalg.eigvalsh(covariance / deviations / deviations[:, None])[0]
    if smallest < 1e-6:
        group = f"The factors {listing(collinear(covariance, names))}"
        if smallest < 1e-10:
            raise DataError(f"{group} are collinear. Remove one of them.")
        warn(f"{group} are nearly collinear, so their betas mean little. Remove one of them.")
    if any(plain(name).lower() == "rf" for name in names):
        warn(
            "RF is among the factors, so it gets betas and a premium. To subtract it from the "
            "returns, take it out of the factors and pass it as excess_of."
        )
    return deviations


def warn_of_levels(returns: Array, lowest: Array, assets: pd.Index) -> None:
    """Warn of columns that are never negative and look like prices or gross returns."""
    positive = np.flatnonzero(lowest >= 0)[:200]
    if not len(positive) or len(returns) < 8:
        return
    sample = pd.DataFrame(returns[:, positive])
    level = sample.mean().to_numpy()
    wandering = (sample.diff().var() < 0.5 * sample.var()).to_numpy() & (sample.count() >= 8)
    prices = positive[wandering & (level > 0.9)]
    gross = positive[(np.abs(level - 1) < 0.2) & (lowest[positive] > 0.2) & (sample.count() >= 24)]
    if len(prices):
        warn(
            f"{listing(assets[prices])} in portfolios look like prices or other levels, not "
            "returns: they are positive and move slowly. Convert prices with .pct_change()."
        )
    elif len(gross):
        warn(f"{listing(assets[gross])} in portfolios look like gross returns. Subtract 1.")


def typical_deviation(returns: Array, gaps: bool) -> float:
    """The median standard deviation of a few assets, which is enough to tell the units."""
    sample = returns[:, :: max(1, returns.shape[1] // 7)]
    if gaps:
        variances = pd.DataFrame(sample).var(ddof=0).fillna(0).to_numpy()
    else:
        variances = (demean(sample) ** 2).sum(axis=0) / len(sample)
    return float(np.sort(variances)[len(variances) // 2] ** 0.5)


def warn_of_units(returns_sd: float, factor_sds: Array, names: Sequence[Any]) -> None:
    remedy = "The premia take the factors' units. Put both in the same units, or ignore this."
    if 0 < returns_sd < 0.5 and factor_sds.max() > max(_UNIT_RATIO * returns_sd, 0.3):
        large = compress(names, factor_sds > _UNIT_RATIO * returns_sd)
        warn(
            f"The factors {listing(large)} look like percent (s.d. up to {factor_sds.max():.3g}) "
            f"and the returns like decimals (s.d. {returns_sd:.3g}). {remedy}"
        )
    elif returns_sd > 0.5 > factor_sds.max() and returns_sd > _UNIT_RATIO * factor_sds.max():
        warn(
            f"The returns look like percent (s.d. {returns_sd:.3g}) and the factors like "
            f"decimals (s.d. up to {factor_sds.max():.3g}). {remedy}"
        )


def warn_of_rate(mean_rate: float, returns_sd: float) -> None:
    if abs(mean_rate) > 0.7 * returns_sd > 0:
        warn(
            f"excess_of averages {mean_rate:.3g}, which is large beside returns with s.d. "
            f"{returns_sd:.3g}. Check that it is per period, not per year, and that it is not in "
            "percent while the returns are decimals."
        )
