"""Confidence sets that hold however weak the factors are."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import listing, warn
from factorpricing.estimators._corrected_moments import CorrectedMoments
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._beta_noise import two_pass_bias
from factorpricing.inference._sets import confidence_sets, scores
from factorpricing.reports import _plots
from factorpricing.results._base import Results, tables_by_covariance
from factorpricing.results._model_tests import TwoPasses
from factorpricing.results._moments import describe_bias, moments_of, require_moments, wls_warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A summary mentions a set that is over this many times as long as the interval.
_LONGER = 1.5
# Weights that are not diagonal cost N^2 T or more, which a summary should not.
_MOST_ASSETS_IN_SUMMARY = 1000


class ConfidenceSets(Results):
    _record: TwoPasses

    def conf_set(self, alpha: float = 0.05) -> pd.DataFrame:
        """Compute confidence sets that are valid even if a factor is weak or useless.

        Each set contains the values that a score test does not reject. The test allows for the
        estimation error in the betas, a residual variance that moves with the factors, and a
        misspecified model. It uses this fit's lags, but does not depend on the ``cov_type``. Under
        OLS, any number of assets is allowed. The returns may have gaps, if the gaps are unrelated
        to the returns. For a weak factor, the sets are wider than necessary.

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
        alpha = _options.significance(alpha)
        require_moments(self._record.estimate, "conf_set()")
        for note in wls_warning(self._moments):
            warn(note)
        columns = ["lower", "upper", "gap_lower", "gap_upper"]
        return pd.DataFrame(self._sets(alpha), self._names, columns)

    @cached_property
    def _moments(self) -> CorrectedMoments:
        return moments_of(self._record)

    def _sets(self, alpha: float) -> Array:
        record = self._record
        simple = record.estimate.first.simple
        return confidence_sets(scores(self._moments, record.covariance.implied_lags, simple), alpha)

    def plot_premia(
        self,
        cov_types: Sequence[str] | None = None,
        alpha: float = 0.05,
        *,
        ax: Axes | None = None,
        sets: bool = False,
    ) -> Figure:
        """Plot the premia with their confidence intervals, and optionally their confidence sets.

        Parameters
        ----------
        cov_types : list of str, optional
            The covariances whose intervals are drawn. The default is this fit's covariance.
        alpha : float, default 0.05
            The confidence level is ``1 - alpha``.
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.
        sets : bool, default False
            If True, also draw `conf_set`. An arrow shows that a set is unbounded.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that contains the plot.
        """
        tables = tables_by_covariance(self, cov_types, alpha)
        drawn = self.conf_set(alpha) if _options.flag("sets", sets) else None
        return _plots.premia(tables, alpha, ax, drawn)

    def _warnings(self, alpha: float) -> list[str]:
        notes = super()._warnings(alpha)
        if not self._record.estimate.weights.diagonal and self.nassets > _MOST_ASSETS_IN_SUMMARY:
            return notes
        with suppress(DataError, SpecificationError):  # The fit has no sets.
            if self._record.panel.time_varying:
                return notes + self._bias_notes()
            require_moments(self._record.estimate, "conf_set()")
            lower, upper = self._sets(alpha)[:, :2].T
            notes += (bias := self._bias_notes())
            if not bias or np.isinf(upper).any():
                notes += self._set_notes(lower, upper, alpha)
        return notes

    def _bias_notes(self) -> list[str]:
        record = self._record
        if "finite_sample_bias" in record.remedies:
            return []
        bias = two_pass_bias(self._moments, record.covariance.implied_lags)
        remedy = 'Fit with bias_correction="robust", or report conf_set().'
        if record.panel.time_varying:
            remedy = 'Fit RollingTwoPass with bias_correction="split-sample".'
        elif record.estimate.first.simple:
            remedy = "Report conf_set(), which allows for the bias."
        return [f"{describe_bias(bias)} {remedy}"] if bias.matters else []

    def _set_notes(self, lower: Array, upper: Array, alpha: float) -> list[str]:
        names, params = pd.Index(self._names, tupleize_cols=False), self._record.params
        unbounded = np.isinf(upper)
        longer = ~unbounded & (
            upper - lower > _LONGER * np.ptp(self.conf_int(alpha).to_numpy(), axis=1)
        )
        findings = {
            "gives no finite bounds for {}": unbounded,
            f"gives a set that is over {_LONGER} times as long for {{}}": longer,
            "excludes the estimate of {}": ~longer & ((params < lower) | (params > upper)),
        }
        parts = [text.format(listing(names[at], 3)) for text, at in findings.items() if at.any()]
        note = (
            "The betas are noisy, so these intervals may be too narrow. conf_set() allows for "
            f"that, and {' and '.join(parts)}."
        )
        if unbounded.any():
            note += (
                " If a parameter's set has no bounds, no estimate of that parameter is reliable, "
                "even after a bias correction."
            )
        return [note] if parts else []
