"""The picture of one factor's second pass: mean returns against betas that have errors."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorpricing.data.tables._labels import positions_of
from factorpricing.exceptions import SpecificationError
from factorpricing.reports.plots import _assets
from factorpricing.results.verdicts._betas import OnPanel, ols_betas, passes_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_betas(record: OnPanel, factor: Any, scale: float, ax: Axes | None) -> Figure:
    """By the theorem of Frisch and Waugh, the line's slope is the premium of two-pass OLS."""
    first, regressors = passes_of(record)
    names, priced = record.panel.factor_names, list(regressors.priced)
    chosen = priced if factor is None else list(positions_of(factor, names, "plot_betas"))
    if len(chosen) != 1 or chosen[0] not in priced:
        raise SpecificationError(
            f"plot_betas needs one priced factor, as in plot_betas({names[priced[-1]]!r})."
        )
    name, column = names[chosen[0]], regressors.constant + priced.index(chosen[0])
    design = regressors.design(first.slopes)
    others = np.delete(design, column, axis=1)
    pair = np.column_stack([design[:, column], first.mean_returns])
    explained = np.linalg.lstsq(others, pair, rcond=None)[0]
    x, y = (pair - others @ explained).T
    slope, intercept = float(x @ y / (x @ x)), 0.0
    direction = regressors.factor_premia(np.insert(-explained[:, 0], column, 1), len(names))
    series = first.beta_influence(direction)
    words = {
        "x": f"Beta on {name}",
        "y": f"Mean {'excess ' * bool(record.panel.rate_name)}return",
        "points": "Assets, with 95% intervals",
    }
    if others.shape[1] > regressors.constant:
        basis = np.linalg.qr(others)[0]
        series = series - series @ basis @ basis.T
        rest = "regressors" if regressors.characteristics else "betas"
        words["x"] += f": the part that the other {rest} do not explain"
        words["y"] += ": the unexplained part"
    else:
        x, y = pair.T
        intercept = float(np.mean(y - slope * x)) * regressors.constant
    if scale != 1:
        words["y"] += f" (\N{MULTIPLICATION SIGN} {scale:g})"
    judged, words["title"] = ols_betas(record), ""
    if judged is not None and name in judged.unidentified:
        words["title"] = "These betas may be only noise, so the slope cannot be estimated."
    errors = np.sqrt(record.covariance.implied_lags.variances(series) / len(series))
    points = {"beta": x, "margin": 1.96 * errors, "mean": scale * y}
    line = (scale * intercept, scale * slope)
    return _assets.betas(pd.DataFrame(points, record.panel.assets), line, words, ax)
