"""Warnings for test assets that look like factors, or that still hold the risk-free rate."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array, cholesky, demean
from factorpricing._messages import caution, collect_warnings, listing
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
    average = pd.DataFrame(panel.returns[:, :: len(panel.assets) // 200 + 1]).mean(axis=1)
    table = np.column_stack([np.ones(len(values)), panel.factors, values, average])
    table = table[np.isfinite(table).all(axis=1)]
    spare = len(table) - table.shape[1]
    if spare < 20:
        return
    # The average's slope on the rate is together / own, and its error is left / own / sqrt(spare).
    (own, together), (_, left) = np.asarray(np.linalg.qr(table, mode="r"))[-2:, -2:]
    if own and 0.6 < together / own < 1.6 and abs(together) * spare**0.5 > 4 * abs(left):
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
    if suspects := _known_factors(panel):
        names = {plain(label).lower() for label in suspects}
        own = names & {plain(name).lower() for name in panel.factor_names}
        if _RATE_NAME in names or (own and (panel.rate_name or own < names)):
            _warn_of_factors("portfolios", suspects)


def warn_of_dot(panel: Panel, swept: Collection[Any]) -> None:
    """Warn if the dot in a formula took in factors. Beside the rate, `warn_of_assets` does."""
    suspects = [label for label in _known_factors(panel) if label in swept]
    if suspects and rate_label(suspects) is None:
        _warn_of_factors("The dot in the formula", suspects)
    if odd := [x for x in _unlike_the_rest(panel) if x in swept and x not in suspects]:
        caution(
            "suspect_columns",
            f"The dot in the formula makes test assets of {listing(odd)}, whose size or "
            "persistence is unlike that of the other returns. A rate or a macro series among the "
            "assets changes the premia. Drop such columns, or name the returns with portfolios=.",
        )


def _unlike_the_rest(panel: Panel) -> list[Any]:
    """By their variances and first autocorrelations in the last periods. Stocks can differ more."""
    x = panel.returns[-120:]
    if not 2 < x.shape[1] <= _MOST_ASSETS:
        return []
    counts = (~np.isnan(x)).sum(axis=0) if panel.gaps else np.full(x.shape[1], len(x))
    if not (judged := counts >= 24).any():
        return []
    x = np.nan_to_num(x - np.nansum(x, 0) / np.maximum(counts, 1)) if panel.gaps else demean(x)
    squares = np.einsum("ti,ti->i", x, x)
    slow = np.einsum("ti,ti->i", x[1:], x[:-1]) > 0.6 * squares
    sizes = squares / np.maximum(counts, 1)
    typical = np.sort(sizes[judged])[judged.sum() // 2]
    odd = (
        (sizes * 7**2 < typical) | (sizes > 7**2 * typical) | (slow & (4 * slow.sum() <= len(slow)))
    )
    return [panel.assets[k] for k in np.flatnonzero(odd & judged)]


def warn_of_spreads(returns: Array, assets: pd.Index, named: bool) -> None:
    """Warn of long-short returns, which must not lose a rate. ``named``: factors count too."""
    if len(assets) > _MOST_ASSETS:
        return
    names = [str(label).strip().lower() for label in assets.tolist()]
    factors = _KNOWN_NAMES - _TICKERS if named else ()
    found = {k for k, name in enumerate(names) if name in factors or _SPREAD.fullmatch(name)}
    x = returns[-len(assets) - 30 :]
    if np.isnan(x.sum()):
        x = returns[~np.isnan(returns).any(axis=1)][-len(x) :]
    gram = x.T @ x
    sizes, lower = gram.diagonal(), cholesky(gram)
    if len(x) > 11 and (lower is None or (lower.diagonal() ** 2 < 1e-4 * sizes).any()):
        for k, cross in enumerate(gram):  # Column k may be the sum of one side and a spread.
            rest = sizes[k] + np.add.outer(sizes - 2 * cross, sizes - 2 * cross) + 2 * gram
            pairs = np.argwhere(np.triu(rest < 1e-4 * np.minimum.outer(sizes, sizes), 1))
            found |= {pair[cross[pair].argmin()] for pair in pairs if k not in pair}
    if found:
        caution(
            "units",
            f"{listing(assets[sorted(found)])} looks like a long-short or excess return, but "
            "excess_of subtracts the rate from every column. The mean and the alpha of such a "
            "column are then too low. Subtract the rate from the other columns yourself, and "
            "remove excess_of.",
        )


def _known_factors(panel: Panel) -> list[Any]:
    """The assets that are named like a well-known factor or the rate, and are not stocks."""
    labels = panel.assets.to_numpy().tolist() if panel.assets.dtype.kind == "O" else []
    text = " ".join([label for label in labels if isinstance(label, str)]).lower()
    if not any(name in text for name in _KNOWN_NAMES):  # This is quicker than a look at each.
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
