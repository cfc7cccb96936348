"""Warnings for test assets that look like factors, or that still hold the risk-free rate."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import caution, collect_warnings, listing
from factorpricing.data.checks._suspects import moves_with_rate, odd_columns, spread_columns
from factorpricing.data.checks._units import looks_like_a_rate, typical_moments
from factorpricing.data.dates._matching import match_rows
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import plain
from factorpricing.exceptions import DataError

_RATE_NAME = "rf"
_KNOWN_NAMES = {_RATE_NAME, "mktrf", "mkt-rf", "mkt_rf", "smb", "hml", "rmw", "cma", "mom", "umd"}
_TICKERS = {_RATE_NAME, "cma"}  # Regions Financial and Comerica
_SPREAD = re.compile(r"(h|hi|high|long|winners?)[ _]?(-|minus)[ _]?(l|lo|low|short|losers?)|wml")
_MOST_ASSETS = 200  # for the checks that are meant for portfolios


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
    if moves_with_rate(panel.returns, panel.factors, values):
        caution(
            "units",
            f"The returns move one for one with {rate.name!r}, so they do not look like excess "
            "returns. The estimates would then include the risk-free rate. Pass "
            f'excess_of="{rate.name}" to subtract the rate, or excess_of=0 to keep the returns as '
            "they are.",
        )


def warn_of_assets(panel: Panel) -> None:
    """Warn if a whole data set seems to have been passed as the returns.

    The model's own factors may be meant as test assets, unless a rate is taken from them.
    """
    if len(panel.assets) > 1000:  # Stocks can have any name.
        return
    factors = _KNOWN_NAMES & {plain(name).lower() for name in panel.factor_names}
    if suspects := _known_factors(panel, {_RATE_NAME, *factors}):
        names = {plain(label).lower() for label in suspects}
        own = names & factors
        if _RATE_NAME in names or (own and (panel.rate_name or own < names)):
            _warn_of_factors("portfolios", suspects)


def warn_of_dot(panel: Panel, swept: Collection[Any]) -> None:
    """Warn if the dot in a formula took in factors. Beside the rate, `warn_of_assets` does."""
    suspects = [label for label in _known_factors(panel) if label in swept]
    if suspects and rate_label(suspects) is None:
        _warn_of_factors("The dot in the formula", suspects)
    columns = odd_columns(panel.returns) if 2 < len(panel.assets) <= _MOST_ASSETS else ()
    if odd := [x for k in columns if (x := panel.assets[k]) in swept and x not in suspects]:
        caution(
            "suspect_columns",
            f"The dot in the formula makes test assets of {listing(odd)}, whose size or "
            "persistence is unlike that of the other returns. A rate or a macro series among the "
            "assets changes the premia. Drop such columns, or name the returns with portfolios=.",
        )


def warn_of_spreads(returns: Array, assets: pd.Index, named: bool) -> None:
    """Warn of long-short returns, which must not lose a rate. ``named``: factors count too."""
    if len(assets) > _MOST_ASSETS:
        return
    names = [str(label).strip().lower() for label in assets.tolist()]
    factors = _KNOWN_NAMES - _TICKERS if named else ()
    found = {k for k, name in enumerate(names) if name in factors or _SPREAD.fullmatch(name)}
    if found := found | spread_columns(returns):
        caution(
            "units",
            f"{listing(assets[sorted(found)])} looks like a long-short or excess return, but "
            "excess_of subtracts the rate from every column. The mean and the alpha of such a "
            "column are then too low. Subtract the rate from the other columns yourself, and "
            "remove excess_of.",
        )


def _known_factors(panel: Panel, needed: Iterable[str] = _KNOWN_NAMES) -> list[Any]:
    """The assets that are named like a well-known factor or the rate, and are not stocks.

    A quick look for the ``needed`` names spares most data a look at each label.
    """
    labels = panel.assets.to_numpy().tolist() if panel.assets.dtype.kind == "O" else []
    try:
        text = " ".join(labels).lower()
    except TypeError:  # Some labels are not text.
        text = " ".join(map(str, labels)).lower()
    if not any(name in text for name in needed):
        return []
    named = (k for k, label in enumerate(labels) if str(label).strip().lower() in _KNOWN_NAMES)
    return [labels[k] for k in named if not _is_stock(panel, k)]


def _is_stock(panel: Panel, column: int) -> bool:
    """A stock is about as volatile as the other assets, and is not one of the factors."""
    if plain(panel.assets[column]).lower() not in _TICKERS:
        return False
    own = pd.Series(panel.returns[:, column])
    if own.std() <= 0.45 * typical_moments(panel.returns, panel.gaps).deviation:
        return False
    copied = pd.DataFrame(panel.factors).corrwith(own).max() > 0.97
    return not copied and not looks_like_a_rate(own.to_numpy())


def _warn_of_factors(subject: str, suspects: Sequence[Any]) -> None:
    caution(
        "suspect_columns",
        f"{subject} makes test assets of {listing(suspects)}, which look like factors or rates. "
        "Such columns change the premia. Drop these columns, or name the returns with portfolios=.",
    )
