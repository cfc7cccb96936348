"""Confidence sets that hold however weak the factors are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._messages import listing
from factorpricing.estimators._equations import NormalEquations
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._sets import confidence_sets, scores
from factorpricing.reports import _plots
from factorpricing.results._base import Results, tables_by_covariance
from factorpricing.results._first_pass import full_panel
from factorpricing.results._model_tests import TwoPasses, require_fixed_design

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
        """Confidence sets at level ``1 - alpha`` that also hold for weak and useless factors.

        They invert a score test that allows for the noise in the betas, heteroskedasticity, a
        misspecified model and this fit's lags, whatever its ``cov_type``. They need a full panel,
        and under OLS or WLS work with any N. With a weak factor they are conservative.

        Returns
        -------
        DataFrame
            A row for each parameter. Its set runs from ``lower`` to ``upper``, less the open gap
            from ``gap_lower`` to ``gap_upper``, which is NaN unless the set is two rays. An
            unbounded set says that the data cannot price the factor. A set is centred on a
            bias-corrected estimate, so with noisy betas it need not hold `params`.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> res = fp.TwoPass(data.loc[:, "S1V1":"S5V5"], data["MktRF"], excess_of=data["RF"]).fit()
        >>> res.conf_set().round(4)
                lower   upper  gap_lower  gap_upper
        MktRF  0.0038  0.0101        NaN        NaN
        """
        alpha, record = _options.significance(alpha), self._record
        parts = scores(
            _equations(record), record.covariance.implied_lags, record.estimate.first.simple
        )
        columns = ["lower", "upper", "gap_lower", "gap_upper"]
        return pd.DataFrame(confidence_sets(parts, alpha), self._names, columns)

    def plot_premia(
        self,
        cov_types: Sequence[str] | None = None,
        alpha: float = 0.05,
        *,
        ax: Axes | None = None,
        sets: bool = False,
    ) -> Figure:
        """Plot `params` with their intervals, under this fit's covariance or under several.

        With ``sets``, `conf_set` is drawn beside them, with an arrow where it is unbounded.
        """
        tables = tables_by_covariance(self, cov_types, alpha)
        drawn = self.conf_set(alpha) if _options.flag("sets", sets) else None
        return _plots.premia(tables, alpha, ax, drawn)

    def _warnings(self, alpha: float) -> list[str]:
        notes = super()._warnings(alpha)
        if not self._record.estimate.weights.diagonal and self.nassets > _MOST_ASSETS_IN_SUMMARY:
            return notes
        try:
            lower, upper = self.conf_set(alpha).to_numpy()[:, :2].T
        except (DataError, SpecificationError):
            return notes
        names, params = pd.Index(self._names, tupleize_cols=False), self._record.params
        unbounded = np.isinf(upper)
        longer = ~unbounded & (
            upper - lower > _LONGER * np.ptp(self.conf_int(alpha).to_numpy(), axis=1)
        )
        findings = {
            "is unbounded for": unbounded,
            f"is over {_LONGER} times as long for": longer,
            "leaves out the estimate of": ~longer & ((params < lower) | (params > upper)),
        }
        parts = [f"{text} {listing(names[at], 3)}" for text, at in findings.items() if at.any()]
        if parts:
            notes.append(f"Noisy betas: prefer conf_set(), which {' and '.join(parts)}.")
        return notes


def _equations(record: TwoPasses) -> NormalEquations:
    require_fixed_design(record, "conf_set()")
    second, first = record.estimate, full_panel(record, "conf_set()")
    unpriced = len(second.regressors.priced) < len(record.panel.factor_names)
    if unpriced and (second.first.simple or second.weights.name == "gls"):
        raise SpecificationError(
            "With simple betas or GLS, conf_set() needs every factor priced. Remove priced=, or "
            'fit TwoPass with weighting="ols" or "wls".'
        )
    if second.weights.name == "gls" and first.exact_fits.any():
        raise SpecificationError(
            'Under GLS, conf_set() cannot take a factor among the test assets. Use weighting="ols".'
        )
    return NormalEquations(first, second.regressors, second.weights)
