"""Gather the numbers of several fits for one table."""

from collections.abc import Mapping, Sequence
from typing import Any

from factorpricing import _options
from factorpricing._messages import listing
from factorpricing.data._calendar import span
from factorpricing.data._labels import as_list, plain
from factorpricing.exceptions import SpecificationError
from factorpricing.reports._comparison import Column, Comparison, Style
from factorpricing.results._base import Results, record_of, tables_by_covariance
from factorpricing.results._periods import PeriodFits
from factorpricing.results._pricing_errors import PricingErrors

# A last row is left out if it has this value everywhere.
_USUAL = {"Second pass": "OLS", "Bias correction": "none", "Lags": "none"}
_ONLY_IF_DIFFERENT = ("Sample", "Model")


def compare(
    results: Mapping[str, Results] | Sequence[Results],
    *,
    stats: str = "t",
    cov_types: Sequence[str] | Mapping[str, Sequence[str]] | None = None,
    stars: bool = False,
    scale: float = 1,
    digits: int | None = None,
    title: str = "",
) -> Comparison:
    """Put several fits side by side, with t-ratios or standard errors beneath the estimates.

    Parameters
    ----------
    results : dict or list of results
        One column each. A dict's keys are the headings.
    stats : {"t", "se"}
        What goes in parentheses.
    cov_types : list of str, or dict of them by column, optional
        A line under each of these covariances, with the fit's own lags. By default each fit has
        one line, under its own covariance.
    stars : bool
        Mark estimates that are significant at 10%, 5% and 1%, by their first covariance.
    scale : float
        Multiply estimates and standard errors by this, such as 100.
    digits : int, optional
        Decimals of estimates and standard errors. By default, enough for two digits of each error.
    title : str
        A title above the table.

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
    fits, wanted = _read_fits(results, cov_types)
    stats = _options.choice("stats", stats, ("t", "se"), {"tvalues": "t", "bse": "se"})
    stars = _options.flag("stars", stars)
    if _options.number("scale", scale) <= 0:
        raise SpecificationError(f"scale must be positive, not {scale}.")
    digits = None if digits is None else _options.integer("digits", digits, 0)
    footers = {name: _footer(fit, cov_types is None) for name, fit in fits.items()}
    columns = {}
    for (name, fit), footer in zip(fits.items(), _informative(footers), strict=True):
        tables = tables_by_covariance(fit, wanted.get(name) or None, 0.05)
        columns[str(name)] = Column({k: v.rename(index=plain) for k, v in tables.items()}, footer)
    return Comparison(
        str(title), columns, Style(stats, cov_types is not None, stars, scale, digits)
    )


def _read_fits(results: Any, cov_types: Any) -> tuple[Mapping[Any, Results], Mapping[Any, Any]]:
    """The fit of each column, and the covariances that are asked for."""
    if not isinstance(results, Mapping):
        results = {f"({k})": fit for k, fit in enumerate(as_list(results), 1)}
    if not results or len(set(map(str, results))) < len(results):
        raise SpecificationError("compare needs at least one fit, and a different name for each.")
    if not isinstance(cov_types, Mapping):
        cov_types = dict.fromkeys(results, cov_types)
    if unknown := [name for name in cov_types if name not in results]:
        raise SpecificationError(
            f"cov_types names {listing(unknown)}, not among {listing(results)}."
        )
    for name, fit in results.items():
        record_of(fit, repr(name))
    return results, cov_types


def _footer(fit: Results, own_covariance: bool) -> dict[str, Any]:
    record = record_of(fit)
    rows: dict[str, Any] = {}
    if isinstance(fit, PricingErrors | PeriodFits):
        rows["R-squared"] = fit.rsquared
    return rows | {
        "N": fit.nassets,
        "T": fit.nobs,
        "Sample": span(record.dates),
        "Model": record.name,
        "Second pass": record.lines.get("Second pass", "none"),
        "Bias correction": record.lines.get("Bias correction", "none"),
        "Covariance": record.covariance.label if own_covariance else "as labelled",
        "Lags": record.covariance.describe_lags(),
    }


def _informative(footers: Mapping[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """Leave out the rows that would tell the reader nothing."""

    def matters(label: str) -> bool:
        values = {footer.get(label) for footer in footers.values()}
        if label in _ONLY_IF_DIFFERENT:
            return len(values) > 1
        return values != {_USUAL.get(label)}

    return [
        {label: value for label, value in footer.items() if matters(label)}
        for footer in footers.values()
    ]
