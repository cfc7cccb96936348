"""Members for estimates that are a mean over periods."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._types import Names
from factorpricing.data.dates._calendar import span
from factorpricing.data.tables._labels import positions_of
from factorpricing.estimators._estimate import (
    ByPeriod,
    PeriodRegressions,
)
from factorpricing.exceptions import SpecificationError
from factorpricing.reports.plots import _curves
from factorpricing.results._base import Results, facts_of
from factorpricing.results._marks import SummaryMarks
from factorpricing.results._record import Data, Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PeriodPremia(Results):
    _record: Record[ByPeriod, Data]

    @property
    def period_premia(self) -> pd.DataFrame:
        """The estimates from each period's returns. Their mean is `params`.

        A period that was skipped has NaN.
        """
        return self._by_period(self._record.estimate.period_params, self._names)

    def plot_period_premia(
        self, names: Names | None = None, window: int | None = None, *, ax: Axes | None = None
    ) -> Figure:
        """Plot moving averages of `period_premia`, with a dotted line at each overall mean.

        Parameters
        ----------
        names : str or list of str, optional
            The parameters to show. The default is every parameter.
        window : int, optional
            The number of periods in each moving average. The default is a tenth of the sample. With
            1, the plot shows each period's own estimate.
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that contains the plot.
        """
        table = self.period_premia
        if names is not None:
            table = table.iloc[:, positions_of(names, self._names, "names")]
        window = (
            max(len(table) // 10, 1) if window is None else _options.integer("window", window, 1)
        )
        if window > len(table):
            raise SpecificationError(
                f"window={window} is more than the {len(table)} periods. Use a shorter window."
            )
        return _curves.period_premia(table, window, ax)


class PeriodFits(PeriodPremia):
    """For a separate regression in each period."""

    _record: Record[PeriodRegressions, Data]

    def _series(self, values: Array) -> pd.Series:
        dates = self._record.dates
        return pd.Series(values[-len(dates) :], dates.copy(), copy=True)

    @property
    def nassets(self) -> int:
        """The number of assets that are in at least one regression."""
        return int(np.count_nonzero(self._record.estimate.asset_counts))

    @property
    def period_rsquared(self) -> pd.Series:
        """Each regression's R-squared, measured against a constant."""
        return self._series(self._record.estimate.period_rsquared)

    @property
    def period_nassets(self) -> pd.Series:
        """The number of assets that each period had for its regression."""
        return self._series(self._record.estimate.period_counts)

    @property
    def rsquared(self) -> float:
        """The mean of `period_rsquared`."""
        return float(self.period_rsquared.mean())

    @property
    def rsquared_adj(self) -> float:
        """The mean of the periods' adjusted R-squared."""
        counts = self.period_nassets
        free = counts - self._series(self._record.estimate.period_sizes)
        free = free.where(free > 0)
        return float((1 - (1 - self.period_rsquared) * (counts - 1) / free).mean())

    def _fit_lines(self, marks: SummaryMarks) -> dict[str, str]:
        counts = self.period_nassets[self.period_premia.iloc[:, 0].notna().to_numpy()]
        return super()._fit_lines(marks) | {
            "Assets a period": f"{counts.min():,} to {counts.max():,}",
            "Mean R-squared": f"{self.rsquared:.3f}",
        }


@facts_of.register
def _(results: PeriodFits) -> dict[str, Any]:
    """The sample runs from the first period with an estimate to the last."""
    return {
        "Mean R-squared": results.rsquared,
        "Sample": span(results.period_premia.dropna().index),
    }
