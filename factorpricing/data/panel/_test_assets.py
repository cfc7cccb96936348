"""Warnings for test assets that look like factors, or that still hold the risk-free rate."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._messages import collect_warnings, listing, warn
from factorpricing.data.dates._matching import match_rows
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import plain
from factorpricing.exceptions import DataError

_RATE_NAME = "rf"
_KNOWN_NAMES = {_RATE_NAME, "mktrf", "mkt-rf", "mkt_rf", "smb", "hml", "rmw", "cma", "mom", "umd"}


def rate_label(labels: Iterable[Any]) -> Any:
    """The label that names the risk-free rate, or None."""
    return next((label for label in labels if plain(label).lower() == _RATE_NAME), None)


def warn_of_unsubtracted(panel: Panel, rate: pd.Series) -> None:
    """Warn if, given the factors, the average asset moves one for one with an unused rate."""
    try:
        with collect_warnings():  # Matching the factors gave them already.
            positions = match_rows(panel.dates, rate.index, "data")
    except DataError:
        return
    values = rate.to_numpy()
    if positions is not None:
        values = np.where(positions < 0, np.nan, values[positions])
    average = pd.DataFrame(panel.returns[:, :: len(panel.assets) // 200 + 1]).mean(axis=1)
    table = np.column_stack([np.ones(len(values)), panel.factors, values, average])
    table = table[np.isfinite(table).all(axis=1)]
    spare = len(table) - table.shape[1]
    if spare < 20:
        return
    # The average's slope on the rate is together / own, and its error is left / own / sqrt(spare).
    (own, together), (_, left) = np.asarray(np.linalg.qr(table, mode="r"))[-2:, -2:]
    if own and 0.6 < together / own < 1.6 and abs(together) * spare**0.5 > 4 * abs(left):
        warn(
            f"The returns move one for one with {rate.name!r}, so they do not look like excess "
            f'returns. Pass excess_of="{rate.name}", or excess_of=0 to keep them as they are.'
        )


def known_factors(labels: Sequence[Any]) -> list[Any]:
    """The labels that name a well-known factor or the risk-free rate."""
    return [label for label in labels if str(label).strip().lower() in _KNOWN_NAMES]


def factors_as_assets(subject: str, suspects: Sequence[Any]) -> str:
    return (
        f"{subject} makes test assets of {listing(suspects)}, which look like factors or rates. "
        "Drop them, or name the returns with portfolios=."
    )


def warn_of_assets(panel: Panel) -> None:
    """Warn if a whole data set seems to have been passed as the returns.

    The model's own factors may be meant as test assets, unless a rate is taken from them.
    """
    if len(panel.assets) > 1000:  # Stocks can have any name.
        return
    suspects = known_factors(panel.assets.tolist())
    if not suspects:
        return
    names = {plain(label).lower() for label in suspects}
    own = names & {plain(name).lower() for name in panel.factor_names}
    if _RATE_NAME in names or (own and (panel.rate_name or own < names)):
        warn(factors_as_assets("portfolios", suspects))
