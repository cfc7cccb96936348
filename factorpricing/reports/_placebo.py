"""The outcome of ``placebo()``, as numbers, words and a picture."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from factorpricing._messages import listing
from factorpricing._storage import Stored
from factorpricing.reports.plots import _curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Placebo(Stored):
    """The outcome of ``placebo()``: the R-squared that factors reach after a shift in time.

    A shifted factor is as persistent and as volatile as the real factor, but it is not related to
    the returns of the same period. Print this object to read the conclusion.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> model = fp.TwoPass.from_formula(". ~ 1 + MktRF + SMB + HML + Mom", data, excess_of="RF")
    >>> placebo = model.fit().placebo("Mom")
    >>> round(placebo.rsquared, 2), round(placebo.pvalue, 3)
    (0.71, 0.002)
    """

    def __init__(self, rsquared: float, draws: pd.Series, factors: list[Any], failed: int) -> None:
        self._rsquared, self._draws, self._factors, self._failed = rsquared, draws, factors, failed

    @property
    def rsquared(self) -> float:
        """The cross-sectional R-squared of the real factors."""
        return self._rsquared

    @property
    def draws(self) -> pd.Series:
        """The R-squared of each placebo, indexed by the number of periods in its shift."""
        return self._draws.rename("rsquared").copy()

    @property
    def pvalue(self) -> float:
        """The share of the fits, with the real fit, whose R-squared is at least `rsquared`.

        A small p-value means that unrelated factors seldom fit so well. The test has little power,
        so a large p-value only says that the R-squared is no evidence for the model.
        """
        return (1 + self._as_good) / (1 + len(self._draws))

    @property
    def _as_good(self) -> int:
        return int((self._draws >= self._rsquared - 1e-10).sum())  # A tie may differ by rounding.

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Plot a histogram of `draws`, with a line at the R-squared of the real factors.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that contains the plot.
        """
        return _curves.placebo(self._draws, self._rsquared, self.pvalue, ax)

    def __repr__(self) -> str:
        conclusion = "Unrelated factors seldom fit the mean returns so well."
        if len(self._draws) < 19:
            conclusion = "With so few shifts, the p-value cannot reach 0.05, so there is no test."
        elif self.pvalue > 0.05:
            conclusion = "So this R-squared is no evidence for the model."
        failed = f" ({self._failed:,} more had no estimate)" if self._failed else ""
        text = (
            f"The real factors give an R-squared of {self._rsquared:z.2f}. With "
            f"{listing(self._factors)} shifted in time, the median R-squared is "
            f"{self._draws.median():z.2f}, and {self._as_good:,} of {len(self._draws):,} "
            f"shifts{failed} fit at least as well as the real factors (p = {self.pvalue:.2g}). "
            f"{conclusion}"
        )
        return textwrap.fill(text, 88, break_on_hyphens=False)
