"""Members about how well mean returns are explained."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing.estimators._estimate import (
    Priced,
)
from factorpricing.inference import _rsquared
from factorpricing.reports import _plots
from factorpricing.results._base import Results
from factorpricing.results._record import Data, Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PricingErrors(Results):
    _record: Record[Priced, Data]

    @property
    def alphas(self) -> pd.Series:
        """The pricing errors: mean returns less fitted ones.

        With gaps, an asset's is its mean residual over the periods in which it is present.
        """
        return self.resid

    @property
    def resid(self) -> pd.Series:
        """Mean returns less `fittedvalues`, under statsmodels' name."""
        estimate = self._record.estimate
        errors = estimate.pricing_errors
        rounding = np.abs(errors) <= 1e-10 * np.nanmax(np.abs(estimate.mean_returns))
        return self._by_asset(np.where(rounding, 0.0, errors))

    @property
    def fittedvalues(self) -> pd.Series:
        """The mean returns that the model implies."""
        return self._by_asset(
            self._record.estimate.mean_returns - self._record.estimate.pricing_errors
        )

    @property
    def rsquared(self) -> float:
        """The cross-sectional R-squared in the second pass's weights.

        It is measured against a constant, so it can be negative without a zero-beta rate.
        """
        return _rsquared.rsquared(self._record.estimate)

    @property
    def rsquared_adj(self) -> float:
        """`rsquared` adjusted for the L parameters, by ``(N - 1) / (N - L)``."""
        return self._adjusted(len(self._names))

    def _adjusted(self, parameters: int) -> float:
        free = self.nassets - parameters
        return 1 - (1 - self.rsquared) * (self.nassets - 1) / free if free else np.nan

    def plot_fit(self, labels: int | None = None, *, ax: Axes | None = None) -> Figure:
        """Plot mean returns against fitted ones, with the 45-degree line.

        `labels` is how many assets to name, largest pricing errors first. By default it is all
        of them up to 30, and otherwise 8.
        """
        if labels is None:
            labels = self.nassets if self.nassets <= 30 else 8
        fitted = self.fittedvalues.dropna()
        return _plots.fit(
            fitted,
            fitted + self.resid.dropna(),
            _options.integer("labels", labels, 0),
            self.rsquared,
            ax,
        )

    def _rsquared_row(self) -> dict[str, float]:
        return {"R-squared": self.rsquared}

    def _fit_lines(self) -> dict[str, str]:
        values = {"R-squared": self.rsquared, "Adj. R-squared": self.rsquared_adj}
        lines = {name: f"{x:.3f}" if np.isfinite(x) else "n/a" for name, x in values.items()}
        return super()._fit_lines() | lines
