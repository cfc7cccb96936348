"""``placebo()``: fit the model again, with factors that are shifted in time."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._parallel import run_chunks
from factorpricing._types import Names
from factorpricing.data.tables._labels import positions_of
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.estimators._olive import Olive
from factorpricing.estimators._period_pass import PeriodCrossSections
from factorpricing.estimators._placebo import (
    Shifted,
    gappy_rsquared,
    shifted_rsquared,
    split_factors,
)
from factorpricing.estimators._second_pass import CrossSection
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._rsquared import rsquared
from factorpricing.reports._placebo import Placebo
from factorpricing.results._base import Results
from factorpricing.results._moments import TwoPasses


class Placebos(Results):
    _record: TwoPasses

    def placebo(
        self, factors: Names | None = None, draws: int = 999, *, progress: bool = True
    ) -> Placebo:
        """Compute the R-squared that the factors reach after they are shifted in time.

        On portfolios with a strong factor structure, even random factors can have a high
        cross-sectional R-squared (Lewellen, Nagel and Shanken 2010). This method shows how high.
        It fits the same estimator with the same options to each placebo, and uses no random
        numbers.

        Parameters
        ----------
        factors : str or list of str, optional
            The factors to shift. The default is all the factors. The other factors stay in the
            model as they are.
        draws : int, default 999
            The largest number of shifts. If T - 1 is not larger, every shift from 1 to T - 1 is
            used. Otherwise the shifts are evenly spaced.
        progress : bool, default True
            Show a progress bar if each shift needs its own fit. That is so with gaps,
            characteristics that change, a bias correction, and the other methods of `OLIVE`.

        Returns
        -------
        Placebo
            The real R-squared, the R-squared of each shift, a p-value and a plot.

        Notes
        -----
        The named factors are regressed on a constant and the other factors. A placebo keeps the
        fitted values, and moves the residuals s periods later. The last s residuals go to the start
        of the sample. So a placebo keeps its relation to the other factors.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> model = fp.TwoPass.from_formula(". ~ 1 + MktRF + SMB + HML + Mom", data, excess_of="RF")
        >>> print(model.fit().placebo().draws.median().round(2))
        0.28
        """
        record, second = self._record, self._record.estimate
        names, periods = record.panel.factor_names, len(record.panel.dates)
        if isinstance(factors, int) and factors not in names:
            raise SpecificationError(f"The first argument names factors. Write draws={factors}.")
        named = range(len(names)) if factors is None else positions_of(factors, names, "factors")
        number = min(_options.integer("draws", draws, 1), periods - 1)
        progress, real = _options.flag("progress", progress), rsquared(second)
        if not named:
            raise SpecificationError("factors is empty. Name a factor, or leave out factors=.")
        if self.nassets <= len(self._names) or np.isnan(real):
            raise SpecificationError(
                "placebo() needs more assets than premia, and mean returns that are not all equal. "
                "Add assets."
            )
        shifts = np.arange(1, number + 1) * periods // (number + 1)
        shifted = split_factors(record.panel.factors, list(named), shifts)
        if isinstance(second, CrossSection) and isinstance(second.first, LeastSquares | Olive):
            values = shifted_rsquared(second, shifted)
        else:
            quick = isinstance(second, PeriodCrossSections) and not record.panel.time_varying
            job = partial(_with_gaps if quick else _one_by_one, record, shifted)
            size = 100 if quick else 5
            values = np.concatenate(run_chunks(job, number, size, 1, progress, "Placebo"))
        found = pd.Series(values, pd.Index(shifts, name="shift")).dropna()
        if found.empty:
            raise DataError(
                "No shift of these factors has an estimate. Fit a model without a bias correction, "
                "or with fewer factors."
            )
        return Placebo(real, found, [names[k] for k in named], number - len(found))


def _with_gaps(record: TwoPasses, shifted: Shifted, chunk: range) -> Array:
    part = shifted._replace(shifts=shifted.shifts[chunk.start : chunk.stop])
    return gappy_rsquared(cast(PeriodCrossSections, record.estimate), part)


def _one_by_one(record: TwoPasses, shifted: Shifted, chunk: range) -> Array:
    values = np.full(len(chunk), np.nan)
    for k, shift in enumerate(shifted.shifts[chunk.start : chunk.stop]):
        panel = replace(record.panel, factors=shifted.factors(shift))
        with suppress(DataError, SpecificationError, np.linalg.LinAlgError):  # These are counted.
            values[k] = rsquared(record.estimate_for(panel, record.options))
    return values
