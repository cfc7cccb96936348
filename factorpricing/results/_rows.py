"""The extra rows of a comparison: tests, measures of fit, and the user's own functions."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, partial
from itertools import takewhile
from numbers import Integral, Real
from typing import Any, cast

from factorpricing import _options
from factorpricing._messages import collect_warnings, warn
from factorpricing.data.tables._labels import as_list
from factorpricing.estimators._factor_means import FactorMeans
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.reports._comparison_cells import Cell, statistic_cell
from factorpricing.results._base import record_of
from factorpricing.results._hypotheses import TESTED_IN_SUMMARY, HypothesisTest

MEAN_ALPHA = "Mean absolute alpha"
_LABELS = {
    "rsquared_se": "R-squared s.e.",
    "rsquared_adj": "Adj. R-squared",
    "mean_abs_alpha": "Mean abs. pricing error",
    "nobs_total": "Rows",
    "mean_nassets": "Mean assets a period",
    "hj_distance": "HJ distance",
    "specification_test": "Specification p-value",
    "grs_test": "GRS p-value",
    "alpha_test": "Alpha test p-value",
    "rank_test": "Rank test p-value",
    "robust_rank_test": "Robust rank test p-value",
    "far_test": "FAR test p-value",
    "traded_factor_test": "Traded-factor p-value",
    "hj_test": "HJ p-value",
    "j_statistic": "J p-value",
    "placebo": "Placebo",
}
_ALIASES = {"mape": "mean_abs_alpha", "mae": "mean_abs_alpha", "j": "j_statistic"}
_ALIASES |= {_options.spelling(name[:-5]): name for name in _LABELS if name.endswith("_test")}


def extra_rows(rows: Any, fits: Mapping[Any, Any], scale: float) -> dict[str, dict[Any, Cell]]:
    """By label and column."""
    if rows is None:
        return {}
    pairs = rows.items() if isinstance(rows, Mapping) else [(None, row) for row in as_list(rows)]
    table: dict[str, dict[Any, Cell]] = {}
    for given, row in pairs:
        name = None
        if callable(row):
            function, label = row, getattr(row, "__name__", "<lambda>")
        else:
            name = _options.choice("rows", row, _LABELS, _ALIASES)
            function, label = partial(_member, name, scale), _LABELS[name]
        label = label if given is None else str(given)
        if name == "hj_test" and given is None:
            table |= _by_weighting(_cells(label, function, fits), fits)
            continue
        for own, part in _placebo_rows(label) if name == "placebo" else [(label, function)]:
            if own == "<lambda>" or own in table:
                raise SpecificationError(
                    'Each row needs its own label. Write rows={"Label": function}.'
                )
            table[own] = _cells(own, part, fits)
    return table


def _by_weighting(cells: dict[Any, Cell], fits: Mapping[Any, Any]) -> dict[str, dict[Any, Cell]]:
    """With identity weights, ``hj_test()`` is not the Hansen-Jagannathan test."""
    labels = {"hj": _LABELS["hj_test"], "identity": "Identity-weighted test p-value"}
    rows: dict[str, dict[Any, Cell]] = {}
    for name, cell in cells.items():
        rows.setdefault(labels[record_of(fits[name]).options["weighting"]], {})[name] = cell
    return rows


def _placebo_rows(label: str) -> list[tuple[str, Callable[[Any], Any]]]:
    placebo = cache(lambda fit: fit.placebo())
    return [
        (f"{label} median R-squared", lambda fit: placebo(fit).draws.median()),
        (f"{label} p-value", placebo),
    ]


def model_rows(fits: Mapping[Any, Any], scale: float) -> dict[str, dict[Any, Cell]]:
    """The usual rows for time-series fits of many assets."""
    rows: dict[str, dict[Any, Cell]] = {}
    for name, fit in fits.items():
        grs, first = HypothesisTest("", ""), cast(FactorMeans, record_of(fit).estimate).first
        if fit.nassets <= TESTED_IN_SUMMARY:
            with suppress(DataError, SpecificationError):  # It needs a full panel with T > N + K.
                grs = fit.grs_test()
        cells = {
            "GRS statistic": statistic_cell(grs.statistic, 2),
            _LABELS["grs_test"]: statistic_cell(grs.pvalue, 3),
            MEAN_ALPHA: statistic_cell(_member("mean_abs_alpha", scale, fit)),
            "Average R-squared": statistic_cell(float(fit.rsquared_ts.mean()), 2),
            "Highest Sharpe ratio": statistic_cell(
                first.sharpe_squared(first.factor_means) ** 0.5, 3
            ),
        }
        for label, cell in cells.items():
            rows.setdefault(label, {})[name] = cell
    return rows


def _member(name: str, scale: float, fit: Any) -> Any:
    if name == "mean_abs_alpha":
        return fit.alphas.abs().mean() * scale
    if name == "mean_nassets":
        return round(fit.period_nassets[fit.period_premia.notna().any(axis=1)].mean())
    if name == "robust_rank_test":
        return fit.rank_test(robust=True)
    value = getattr(fit, name)
    return value() if callable(value) else value


def _without_code(warning: str) -> str:
    """A table's reader cannot run a remedy, so a footnote ends before a sentence with a call."""
    first, *rest = re.split(r"(?<=\.) ", warning)
    return " ".join([first, *takewhile(lambda sentence: not re.search(r"\w\(", sentence), rest)])


def _cells(label: str, function: Callable[[Any], Any], fits: Mapping[Any, Any]) -> dict[Any, Cell]:
    cells, errors = {}, []
    for name, fit in fits.items():
        try:
            with collect_warnings() as doubts:
                value = function(fit)
        except (AttributeError, DataError, SpecificationError) as error:
            errors.append(error)
        else:
            own = [value.caution] if isinstance(value, HypothesisTest) and value.caution else []
            cells[name] = _cell(label, value)._replace(
                doubts=list(map(_without_code, doubts + own))
            )
            for message in doubts:
                warn(message)
    if not cells:
        raise SpecificationError(
            f"The row {label!r} applies to none of the fits, so remove it from rows=. The reason "
            f"for the first fit is: {errors[0]}"
        )
    return cells


def _cell(label: str, value: Any) -> Cell:
    for name in ("pvalue", "pval"):  # Our tests, statsmodels' and linearmodels'.
        if hasattr(value, name):
            return statistic_cell(float(getattr(value, name)), 3)
    if isinstance(value, str | Integral):
        return Cell(value, str(value))
    if not isinstance(value, Real):
        raise SpecificationError(
            f"The row {label!r} gave a {type(value).__name__}. Return a number, a test or text."
        )
    return statistic_cell(float(value))
