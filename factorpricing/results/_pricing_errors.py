"""Members about how well mean returns are explained."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._types import Groups
from factorpricing.data.dates._calendar import span
from factorpricing.data.tables._labels import as_list, match_labels
from factorpricing.estimators._estimate import Priced
from factorpricing.exceptions import DataError
from factorpricing.inference import _rsquared
from factorpricing.reports.plots import _assets
from factorpricing.results._base import Results, facts_of, record_of
from factorpricing.results._marks import SummaryMarks
from factorpricing.results._record import Data, Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PricingErrors(Results):
    _record: Record[Priced, Data]

    @property
    def alphas(self) -> pd.Series:
        """The pricing errors, which are the mean returns minus the fitted mean returns.

        With gaps, an asset's pricing error is its mean residual over its own periods.
        """
        return self.resid

    @property
    def resid(self) -> pd.Series:
        """The mean returns minus `fittedvalues`. This is the name that statsmodels uses."""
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
        """The cross-sectional R-squared, with the weights of the second pass.

        The fit is compared with a constant. So without a zero-beta rate, R-squared can be negative.
        """
        return _rsquared.rsquared(self._record.estimate)

    @property
    def rsquared_adj(self) -> float:
        """`rsquared` adjusted for the L parameters, by ``(N - 1) / (N - L)``."""
        return self._adjusted(len(self._names))

    def _adjusted(self, parameters: int) -> float:
        free = self.nassets - parameters
        return 1 - (1 - self.rsquared) * (self.nassets - 1) / free if free else np.nan

    def plot_fit(
        self,
        labels: int | None = None,
        *,
        ax: Axes | None = None,
        groups: Groups | None = None,
        scale: float = 1,
    ) -> Figure:
        """Plot each asset's mean return against its fitted value, with the 45-degree line.

        Parameters
        ----------
        labels : int, optional
            How many assets to name, starting with the largest pricing error. By default, all the
            assets are named if there are at most 30, and otherwise 8 assets are named.
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.
        groups : dict, Series, list or function, optional
            The group of each asset. Each group gets its own colour and marker. A list must follow
            the order of the assets. A function gets the name of an asset and returns its group.
        scale : float, default 1
            Multiply the returns by this number, such as 100 for percent.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return plot_fit(self.fittedvalues, self.resid, self.rsquared, labels, groups, scale, ax)

    def _fit_lines(self, marks: SummaryMarks) -> dict[str, str]:
        values = {"R-squared": self.rsquared, "Adj. R-squared": self.rsquared_adj}
        lines = {name: f"{x:.3f}" if np.isfinite(x) else "n/a" for name, x in values.items()}
        return super()._fit_lines(marks) | lines


@facts_of.register
def _(results: PricingErrors) -> dict[str, Any]:
    return {"R-squared": results.rsquared, "Sample": span(record_of(results).dates)}


def plot_fit(
    fitted: pd.Series,
    errors: pd.Series,
    rsquared: float | None,
    labels: int | None,
    groups: Groups | None,
    scale: float,
    ax: Axes | None,
) -> Figure:
    """Without `rsquared`, the errors are the alphas of time-series regressions."""
    scale = _options.scale(scale)
    points = pd.DataFrame({"fitted": scale * fitted, "mean": scale * (fitted + errors)})
    if groups is not None:
        points["group"] = _read_groups(groups, fitted.index)
    if labels is None:
        labels = len(points) if len(points) <= 30 else 8
    return _assets.fit(points.dropna(), _options.integer("labels", labels, 0), rsquared, scale, ax)


def _read_groups(groups: Any, assets: pd.Index) -> list[Any]:
    if callable(groups):
        found = list(map(groups, assets))
    elif isinstance(groups, Mapping | pd.Series):
        given = pd.Series(groups)
        found = given.iloc[match_labels(assets, given.index, "groups")].tolist()
    else:
        found = as_list(groups)
    if len(found) != len(assets) or pd.Series(found).isna().any():
        raise DataError(
            f"groups needs one group for each of the {len(assets):,} assets. Pass a dict from "
            "asset to group, or a list in the order of the assets."
        )
    return found
