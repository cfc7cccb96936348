"""``lag``, ``demean`` and ``zscore``: the functions of a formula that know the dates and assets."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing.data.dates._calendar import calendar_of, warn_of_coarser
from factorpricing.data.dates._lags import earlier_rows
from factorpricing.exceptions import DataError, SpecificationError


class Transforms:
    """For wide data, or with ``members`` for long data. The arguments are those of `earlier_rows`.

    ``stamps`` are the dates as the user gave them.
    """

    def __init__(
        self, dates: pd.Index, stamps: pd.Index, periods: Array, members: Array | None = None
    ) -> None:
        self.dates, self.periods, self.members = dates, periods, members
        self._stamps, self._sources = stamps, dict[int, Array]()
        self.sample: Array | None = None  # the rows that the fit uses, once they are known
        self.need_sample = False
        self.idle = False  # These functions are known to be sound, so a trial leaves them out.

    def lag(self, x: Any, n: int = 1) -> Any:
        if isinstance(n, Integral) and int(n) < 0:
            raise SpecificationError(
                f"lag(x, {n}) would take a value from the future, so n must be at least 1. For an "
                f"earlier value, write lag(x, {-int(n)}). If you do want a later value, "
                f"compute it in data first, with .shift({n})."
            )
        n = _options.integer("n in lag(x, n)", n, 1)
        if self.idle:
            return x
        if n not in self._sources:
            numbered = self.dates.dtype.kind in "iuf"
            if self.members is None and self.dates.equals(pd.RangeIndex(len(self.dates))):
                numbered = False  # These are pandas' row numbers.
            if not numbered and calendar_of(self.dates).stamps is None:
                raise DataError(
                    "lag() needs dates, because the order of the rows in time is unknown. Give "
                    "data a date index. If the rows are consecutive periods with the oldest first, "
                    "you can write x.shift(1) instead."
                )
            warn_of_coarser(self._stamps, "n", n)
            members = 0 if self.members is None else self.members
            self._sources[n] = earlier_rows(self.dates, self.periods, members, n)
        if not isinstance(x, pd.Series):
            return pd.api.extensions.take(np.asarray(x), self._sources[n], allow_fill=True)
        return pd.Series(x.array.take(self._sources[n], allow_fill=True), x.index, name=x.name)

    def demean(self, x: Any) -> Any:
        return self._centred(x, scale=False)

    def zscore(self, x: Any) -> Any:
        return self._centred(x, scale=True)

    def _centred(self, x: Any, scale: bool) -> Any:
        if self.idle:
            return x
        self.need_sample, values = True, np.asarray(x, dtype=float)
        if values.shape != self.periods.shape:
            raise ValueError("demean and zscore take one column of numbers")
        groups = np.zeros_like(self.periods) if self.members is None else self.periods
        counted = np.isfinite(values)
        if self.sample is not None:  # A period without a regression can still be lagged.
            unused = np.bincount(groups[self.sample], minlength=len(self.dates)) == 0
            chosen = unused[groups]
            chosen[self.sample] = True
            counted &= chosen
        counts = np.bincount(groups, counted)
        means = np.bincount(groups, np.where(counted, values, 0)) / np.maximum(counts, 1)
        values = values - means[groups]
        if scale:
            squares = np.bincount(groups, np.where(counted, values, 0) ** 2)
            deviations = np.sqrt(squares / np.maximum(counts - 1, 1))
            values /= np.where(deviations > 1e-13 * np.abs(means), deviations, np.inf)[groups]
        return pd.Series(values, x.index, copy=False) if isinstance(x, pd.Series) else values
