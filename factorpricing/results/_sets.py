"""Confidence sets that hold however weak the factors are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from factorpricing import _options
from factorpricing._messages import warn
from factorpricing._types import CovName
from factorpricing.reports._comparison_cells import SET_COLUMNS
from factorpricing.reports.plots import _premia
from factorpricing.results._base import Results, intervals_of
from factorpricing.results._moments import TwoPasses, require_moments, wls_warning
from factorpricing.results._period_tests import warn_if_liberal
from factorpricing.results.verdicts._betas import own_betas, score_sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class ConfidenceSets(Results):
    _record: TwoPasses

    def conf_set(self, alpha: float = 0.05) -> pd.DataFrame:
        """Compute confidence sets that are valid even if a factor is weak or useless.

        Each set contains the values that a score test does not reject. The test allows for the
        estimation error in the betas, a residual variance that moves with the factors, and a
        misspecified model. It uses this fit's lags and ``small_sample``, but not its ``cov_type``.
        Under OLS, any number of assets is allowed. The returns may have gaps, if the gaps are
        unrelated to the returns. For a weak factor, the sets are wider than necessary.

        Parameters
        ----------
        alpha : float, default 0.05
            The confidence level is ``1 - alpha``.

        Returns
        -------
        DataFrame
            One row for each parameter. The set runs from ``lower`` to ``upper``. If ``gap_lower``
            and ``gap_upper`` are not NaN, the values between them are excluded, so the set is two
            rays. An unbounded set means that the data cannot determine the premium.

        Notes
        -----
        A set lies around the estimate of ``bias_correction="robust"``. If the betas are noisy, the
        uncorrected estimate in `params` can be outside the set.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> res = fp.TwoPass(data.loc[:, "S1V1":"S5V5"], data["MktRF"], excess_of=data["RF"]).fit()
        >>> res.conf_set().round(4)
                lower   upper  gap_lower  gap_upper
        MktRF  0.0038  0.0101        NaN        NaN
        """
        alpha, short = _options.significance(alpha), score_sample(self._record)
        require_moments(self._record.estimate, "conf_set()")
        betas = own_betas(self._record)
        assert betas is not None
        sets = betas.sets(alpha, short, self._record.estimate.first.simple)
        warn_if_liberal(short, "the test behind the confidence sets")
        for note in wls_warning(self._record.estimate):
            warn(note)
        return pd.DataFrame(sets, self._names, SET_COLUMNS)

    def plot_premia(
        self,
        cov_types: Sequence[CovName] | None = None,
        alpha: float = 0.05,
        *,
        ax: Axes | None = None,
        sets: bool = False,
    ) -> Figure:
        """Plot the premia with their confidence intervals, and optionally their confidence sets.

        A doubtful interval is dashed, and a note below the plot gives the reason.

        Parameters
        ----------
        cov_types : list of str, optional
            The covariances whose intervals are drawn. The default is this fit's covariance.
        alpha : float, default 0.05
            The confidence level is ``1 - alpha``.
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.
        sets : bool, default False
            If True, also draw `conf_set`. An arrow shows that a set goes on beyond the plot.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that contains the plot.
        """
        fits, notes = intervals_of(self, cov_types, alpha)
        if _options.flag("sets", sets):
            fits[-1] = fits[-1]._replace(sets=self.conf_set(alpha))
        return _premia.premia(fits, notes, alpha, ax)
