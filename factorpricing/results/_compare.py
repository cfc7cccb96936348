"""Gather the numbers of several fits for one table."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, get_args

from factorpricing import _options
from factorpricing._messages import listing
from factorpricing._types import CovName, Fit, Rows, Stats
from factorpricing.data.tables._labels import as_list, plain, require_distinct
from factorpricing.exceptions import SpecificationError
from factorpricing.reports._comparison import Comparison
from factorpricing.reports._comparison_cells import SETS, Cell, Column, Style, statistic_cell
from factorpricing.results._base import ALPHA
from factorpricing.results._entries import (
    FACTS,
    FITS,
    SETTINGS,
    Entry,
    common_kind,
    doubts_of,
    read_entry,
    remarks_on,
    sets_of,
    with_sets,
)
from factorpricing.results._hypotheses import TESTED_IN_SUMMARY
from factorpricing.results._rows import extra_rows, model_rows

_Rows = dict[str, dict[Any, Cell]]
_POOLED, _CAPTION = "Time-series R-squared", "Pooled R-squared"
_CONSTANTS = ("risk_free", "risk_free - 1", "Intercept", "const")
# A last row is left out if it has this value everywhere.
_USUAL = {
    "Second pass": "OLS",
    "Bias correction": "none",
    "Lags": "none",
    "P-values": "usual",
    "Given": "none",
    "Zero-beta rate": "zero",
}
_NO_GRS = (
    f'For more than {TESTED_IN_SUMMARY} assets, the GRS test is run only with rows="grs_test".'
)
_ONLY_IF_DIFFERENT = ("Sample", "Model", "Dependent", "Returns", "Regressors' lag")


@_options.suggests_keywords
def compare(
    results: Mapping[Any, Fit] | Sequence[Fit],
    *,
    stats: Stats = "t",
    cov_types: Sequence[CovName] | Mapping[str, Sequence[CovName]] | None = None,
    stars: bool = False,
    scale: float = 1,
    digits: int | None = None,
    title: str = "",
    rows: Rows | None = None,
    labels: Mapping[str, str] | Sequence[str] | None = None,
    cautions: bool = True,
) -> Comparison:
    """Put several fits side by side, with t-ratios, errors or sets beneath the estimates.

    Parameters
    ----------
    results : dict or list of results
        The fits, one for each column. The keys of a dict are the headings. You can include the
        results of linearmodels' asset-pricing models and of its ``FamaMacBeth``.
    stats : {"t", "se", "conf_set", "far_set"}
        What to show below each estimate: the t-ratio, the standard error, the 95% confidence set of
        `TwoPass` and `SimpleBetaCSR`, or the premia that the robust FAR test does not reject. A
        column of ``mimicking_premia()`` then shows its confidence intervals.
        Sets cannot be combined with `stars` or `cov_types`.
    cov_types : list of str, or dict of such lists by column, optional
        Show one line for each of these covariances, with the fit's own lags. By default, each fit
        has one line, which uses the fit's own covariance.
    stars : bool, default False
        Mark the estimates that are significant at 10%, 5% and 1%, using the first covariance.
    scale : float, default 1
        Multiply the estimates and their standard errors by this number, such as 100 for percent.
        Betas and t-ratios are never multiplied.
    digits : int, optional
        The number of decimals in every row. By default, all the estimates have enough decimals to
        show two digits of each standard error, and t-ratios have two decimals.
    title : str, optional
        A title above the table.
    rows : list or dict, optional
        More rows at the bottom. A row can be ``"rsquared_se"``, ``"mean_abs_alpha"`` (the mean
        absolute pricing error), ``"mean_nassets"`` (the mean number of assets in a period's
        regression), or the name of a test, such as ``"grs_test"``, ``"far_test"`` or
        ``"robust_rank_test"``, to show its p-value. ``"placebo"`` adds the median R-squared and the
        p-value of ``placebo()``. A row can also be a function that takes a fit and returns a
        number, a test or text. The keys of a dict are the labels. If a row does not apply to a
        fit, the cell is empty.
    labels : dict or list, optional
        A dict gives new names to parameters and to the bottom rows, such as ``{"MktRF":
        "Market"}``. Parameters of different fits share a row if they get the same name. A list
        gives the headings of the columns.
    cautions : bool, default True
        Mark each doubtful estimate and test with a letter, and give the cause in a footnote. A
        caution about a whole fit marks its heading. Each fit's ``cautions`` has the full messages.
        Fits from linearmodels are not checked.

    Returns
    -------
    Comparison
        The table prints as text, and ``save()`` writes Word, Excel, LaTeX and other files.

    Notes
    -----
    If all the fits are from `TradedFactorModel` and each has one asset, the table shows the
    alphas and betas. If each has several assets, the table starts with the GRS test, the mean
    absolute alpha, the average R-squared and the factors' highest Sharpe ratio per period.

    If all the fits are from `LinearSDF` and have the same form, the table shows the discount
    factor's coefficients. Beside any other fit, `LinearSDF` shows the premia that it implies.

    A setting that all the columns share, such as the covariance, is stated in the note.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> fits = {
    ...     name: fp.TwoPass(data.loc[:, "S1V1":"S5V5"], data[factors], excess_of=data["RF"]).fit()
    ...     for name, factors in {"CAPM": ["MktRF"], "FF3": ["MktRF", "SMB", "HML"]}.items()
    ... }
    >>> table = fp.compare(fits, scale=100, stars=True)
    >>> round(table.to_frame().loc[("HML", "estimate"), "FF3"], 2)
    0.42
    """
    stats = _options.choice("stats", stats, get_args(Stats), {"tvalues": "t", "bse": "se"})
    stars = _options.flag("stars", stars)
    if stats in SETS and (stars or cov_types is not None):
        raise SpecificationError(
            "Confidence sets have no p-values and no choice of covariance. Remove stars= and "
            "cov_types=."
        )
    cautions, scale = _options.flag("cautions", cautions), _options.scale(scale)
    digits = None if digits is None else _options.integer("digits", digits, 0)
    fits = _headed(results, labels)
    wanted = _by_column(cov_types, fits)
    kind = "premia" if stats in SETS else common_kind(fits.values())
    entries = {
        name: read_entry(fit, repr(name), wanted.get(name) or None, kind)
        for name, fit in fits.items()
    }
    if stats in SETS:
        entries = {
            name: with_sets(entries[name], fit, repr(name), stats) for name, fit in fits.items()
        }
    usual = model_rows(fits, scale) if kind == "means" else {}
    extra = extra_rows(rows, fits, scale)
    last = _last_rows(entries, usual, extra, cov_types is None)
    large = bool(usual) and any(entry.facts["N"] > TESTED_IN_SUMMARY for entry in entries.values())
    skips_grs = large and "GRS p-value" not in extra
    renamed = _read_labels(labels, entries, last)
    columns = {}
    for name, entry in entries.items():
        tables = {
            covariance: table.rename(index=lambda key: renamed.get(plain(key), plain(key)))
            for covariance, table in entry.tables.items()
        }
        require_distinct(next(iter(tables.values())).index, f"With these labels, {name!r}")
        footer = {renamed.get(k, k): row.get(name) for k, row in last.items()}
        doubts = doubts_of(fits[name], wanted.get(name) or None, kind, renamed) if cautions else {}
        if not cautions:
            footer = {k: cell and cell._replace(doubts=()) for k, cell in footer.items()}
        columns[str(name)] = Column(
            tables, footer, doubts, partial(sets_of, fits[name], tables, renamed)
        )
    pooled = any(_POOLED in facts and facts.get("N", 1) > 1 for _, facts in entries.values())
    obvious = ["Covariance"] * (cov_types is not None) + ["Premia"] * (kind == "means")
    style = Style(
        stats,
        cov_types is not None,
        stars,
        scale,
        digits,
        constants=[renamed.get(name, name) for name in _CONSTANTS],
        alpha=renamed.get(ALPHA, ALPHA) if kind == "regression" else None,
        settings=[renamed.get(name, name) for name in SETTINGS],
        obvious=[renamed.get(name, name) for name in obvious],
        captions={_POOLED: _CAPTION} if pooled else {},
        means=kind == "means",
        remarks=[*remarks_on(fits, stats), *[_NO_GRS] * skips_grs],
    )
    return Comparison(str(title), columns, style)


def _headed(results: Any, labels: Any) -> Mapping[Any, Any]:
    fits = list(results.values()) if isinstance(results, Mapping) else as_list(results)
    if labels is not None and not isinstance(labels, Mapping):
        headings = as_list(labels)
        if len(headings) != len(fits):
            raise SpecificationError(
                f"labels has {len(headings)} headings for {len(fits)} fits. Give one heading for "
                "each fit."
            )
    elif isinstance(results, Mapping):
        headings = list(results)
    else:
        headings = [f"({number})" for number in range(1, len(fits) + 1)]
    if not fits or not len(fits) == len(headings) == len(set(map(str, headings))):
        raise SpecificationError("compare needs at least one fit, and a different name for each.")
    return dict(zip(headings, fits, strict=True))


def _by_column(cov_types: Any, fits: Mapping[Any, Any]) -> Mapping[Any, Any]:
    if not isinstance(cov_types, Mapping):
        return dict.fromkeys(fits, cov_types)
    if unknown := [name for name in cov_types if name not in fits]:
        raise SpecificationError(
            f"cov_types names {listing(unknown)}, but the columns are {listing(fits)}."
        )
    return cov_types


def _last_rows(
    entries: Mapping[Any, Entry], usual: _Rows, extra: _Rows, own_covariance: bool
) -> _Rows:
    """By label and column. Rows that would tell the reader nothing are left out."""
    rows: _Rows = {label: {} for label in (*FITS, *extra, *FACTS)}
    if len(rows) < len(FITS) + len(extra) + len(FACTS):
        raise SpecificationError(
            f"rows cannot use the labels {listing([*FITS, *FACTS], 20)}, because the table has "
            "such rows of its own. Choose another label."
        )
    for name, entry in entries.items():
        facts = entry.facts if own_covariance else entry.facts | {"Covariance": "as labelled"}
        for label, value in facts.items():
            rows[label][name] = (
                statistic_cell(float(value), 2) if label in FITS else Cell(value, str(value))
            )
    if rows["Zero-beta rate"]:  # A mimicking premium states this, so the other columns do too.
        for name, entry in entries.items():
            free = any(row in _CONSTANTS for row in next(iter(entry.tables.values())).index)
            text = "free" if free else "zero"
            rows["Zero-beta rate"].setdefault(name, Cell(text, text))
    rows = usual | rows | extra

    def matters(label: str, row: dict[Any, Cell]) -> bool:
        texts = {cell.text for cell in row.values()}
        if label in _ONLY_IF_DIFFERENT:
            return len(texts) > 1
        return bool(texts - {_USUAL.get(label)})

    return {label: row for label, row in rows.items() if matters(label, row)}


def _read_labels(
    labels: Any, entries: Mapping[Any, Entry], last: Mapping[str, Any]
) -> dict[str, str]:
    if not isinstance(labels, Mapping):
        return {}
    renamed = {plain(old): str(new) for old, new in labels.items()}
    if _CAPTION in renamed:
        renamed[_POOLED] = renamed.pop(_CAPTION)
    tables = (table for entry in entries.values() for table in entry.tables.values())
    known = list(dict.fromkeys([*(plain(name) for table in tables for name in table.index), *last]))
    if unknown := [name for name in renamed if name not in known]:
        raise SpecificationError(
            f"labels names {listing(unknown)}, but the rows are {listing(known, 20)}."
        )
    require_distinct([renamed.get(label, label) for label in last], "With these labels, the table")
    return renamed
