"""What a comparison shows of one fit, which may be ours or linearmodels'."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing.data.tables._labels import as_list, plain
from factorpricing.estimators._factor_means import FactorMeans
from factorpricing.estimators._sdf import DiscountFactor
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._cov_types import cov_name
from factorpricing.inference._ratios import Reference
from factorpricing.reports._comparison_cells import SETS
from factorpricing.reports._marks import columns_named
from factorpricing.results._base import (
    COLUMNS,
    Results,
    by_covariance,
    facts_of,
    premia_of,
    record_of,
    regression_of,
    tables_by_covariance,
)
from factorpricing.results._mimicking import MimickingPremia
from factorpricing.results._sets import ConfidenceSets
from factorpricing.results._weak_factors import WeakFactors
from factorpricing.results.verdicts._findings import findings_of

# Three things are called R-squared, and each has its own row.
FITS = ("R-squared", "Mean R-squared", "Time-series R-squared")
_LINES = (
    *(
        "Dependent",
        "Returns",
        "Premia",
        "Given",
        "Zero-beta rate",
        "Components (p)",
        "Second pass",
        "Weights",
    ),
    *("Regressors' lag", "Winsorized", "Absorbed"),
)
SETTINGS = ("Estimates", *_LINES, "Bias correction", "Covariance", "Lags", "P-values")
FACTS = ("N", "T", "Sample", "Model", *SETTINGS)


class Entry(NamedTuple):
    tables: dict[str, pd.DataFrame]  # by the name of the covariance
    facts: dict[str, Any]  # by the labels in FITS and FACTS


def common_kind(fits: Iterable[Any]) -> str:
    """Only parameters of one kind may share a row, and every fit has premia."""
    kinds = set(map(_kind_of, fits))
    return kinds.pop() if len(kinds) == 1 else "premia"


def _kind_of(fit: Any) -> str:
    if not isinstance(fit, Results):
        return "premia"
    if isinstance(estimate := record_of(fit).estimate, DiscountFactor):
        return "gross" if estimate.moments.gross else "excess"  # The signs differ.
    if isinstance(estimate, FactorMeans):
        return "regression" if fit.nassets == 1 else "means"
    return "premia"


def read_entry(fit: Any, role: str, cov_types: Any, kind: str) -> Entry:
    if type(fit).__module__.startswith("linearmodels."):
        return _from_linearmodels(fit, role, cov_types)
    record = record_of(fit, role)
    for name in [] if cov_types is None else as_list(cov_types):
        try:
            cov_name(name, record.cov_types)
        except SpecificationError as error:
            raise SpecificationError(
                f"In column {role}: {error} To choose for each column, give cov_types as a dict, "
                f"such as cov_types={{{role}: [{record.cov_types[0]!r}]}}."
            ) from None
    facts = {
        **facts_of(fit),
        "N": fit.nassets,
        "T": fit.nobs,
        "Model": record.name,
        "Bias correction": record.lines.get("Bias correction", "none"),
        "Covariance": record.covariance.label,
        "Lags": record.covariance.describe_lags(),
        "P-values": "small-sample" if _is_small_sample(fit, cov_types) else "usual",
    }
    facts |= {name: record.lines[name] for name in _LINES if name in record.lines}
    if kind == "regression":
        del facts["N"]
        facts["Dependent"] = plain(record.panel.assets[0])
        fits = by_covariance(fit, cov_types)
        return Entry({label: regression_of(one) for label, one in fits.items()}, facts)
    if isinstance(record.estimate, FactorMeans):
        facts["Premia"] = "factor means"
    if premia_of(fit) is not fit:
        facts["Estimates"] = "implied premia" if kind == "premia" else "SDF coefficients"
        fit = premia_of(fit) if kind == "premia" else fit
    return Entry(tables_by_covariance(fit, cov_types, 0.05), facts)


def _is_small_sample(fit: Results, cov_types: Any) -> bool:
    """Under the first covariance, which gives the stars."""
    record = record_of(fit)
    if cov_types is None or not record.covariance.request.small_sample:
        return record.covariance.request.small_sample
    name = cov_name(as_list(cov_types)[0], record.cov_types)
    return record.covariance.request_for(name).small_sample


def doubts_of(
    fit: Any, cov_types: Any, kind: str, labels: Mapping[str, str]
) -> dict[str, list[str] | None]:
    """Each footnote, under any of the covariances shown, and its rows. None is the whole column."""
    if not isinstance(fit, Results):
        return {}
    names = record_of(fit).estimate.names
    shown = record_of(premia_of(fit) if kind == "premia" else fit).estimate.names
    labels = {
        plain(name): labels.get(plain(row), plain(row))
        for name, row in zip(names, shown, strict=True)
    }
    return {
        found.footnote(labels): None
        if found.is_general(names)
        else [labels[plain(name)] for name in found.parameters]
        for one in by_covariance(fit, cov_types).values()
        for found in findings_of(record_of(one))
    }


def with_sets(entry: Entry, fit: Any, role: str, method: str) -> Entry:
    """``method`` is conf_set or far_set. The interval of a mimicking premium serves as either."""
    if isinstance(fit, MimickingPremia):
        sets = fit.conf_int().reindex(columns=range(4))
    elif isinstance(fit, ConfidenceSets if method == "conf_set" else WeakFactors):
        sets = getattr(fit, method)()
    else:
        owners = (
            " and SimpleBetaCSR"
            if method == "conf_set"
            else ", SimpleBetaCSR, FourSplit, OLIVE and LinearSDF"
        )
        raise SpecificationError(
            f'{role} has no {method}(). Only TwoPass{owners} have such sets. Use stats="t" or "se".'
        )
    ends = dict(zip(sets.index, sets.to_numpy().tolist(), strict=True))
    tables = {
        label: table.assign(set=[ends.get(name) for name in table.index])
        for label, table in entry.tables.items()
    }
    return Entry(tables, {key: value for key, value in entry.facts.items() if key != "Covariance"})


def sets_of(
    fit: Any, tables: Mapping[str, pd.DataFrame], labels: Mapping[str, str]
) -> dict[str, list[float]]:
    """For a plot, the sets that the column shows, or else the fit's confidence sets, if any."""
    table = next(iter(tables.values()))
    if "set" in table and not isinstance(fit, MimickingPremia):
        return {row: ends for row, ends in table["set"].items() if ends}
    if isinstance(fit, ConfidenceSets):
        with suppress(DataError, SpecificationError):
            rows = fit.conf_set().iterrows()
            return {labels.get(plain(row), plain(row)): ends.tolist() for row, ends in rows}
    return {}


def remarks_on(fits: Mapping[Any, Any], stats: str) -> list[str]:
    """Notes for the columns whose numbers do not mean what the reader would assume."""
    records = {name: record_of(fit) for name, fit in fits.items() if isinstance(fit, Results)}
    remarks = []
    if mimicking := [name for name in records if isinstance(fits[name], MimickingPremia)]:
        remarks.append(
            f"The estimates in {columns_named(mimicking)} are the premia of mimicking portfolios. "
            "Their scale is not that of the other columns"
            f"{', and their brackets show 95% confidence intervals' * (stats in SETS)}."
        )
    others = [name for name, record in records.items() if record.name in ("OLIVE", "SimpleBetaCSR")]
    if others and stats == "far_set":
        remarks.append(
            f"The sets in {columns_named(others)} are for the premia of TwoPass, with the factors "
            "as measured."
        )
    return remarks


def _from_linearmodels(fit: Any, role: str, cov_types: Any) -> Entry:
    from linearmodels.asset_pricing.results import LinearFactorModelResults
    from linearmodels.panel.results import FamaMacBethResults

    if isinstance(fit, LinearFactorModelResults):
        params, errors = fit.risk_premia, fit.risk_premia_se
        ratios = (params / errors).to_numpy()
        pvalues = Reference().pvalues(ratios)
        limits = Reference().intervals(params.to_numpy(), errors.to_numpy(), 0.05)
        covariance = "kernel" if "Kernel" in fit.cov_estimator else "robust"
        facts = {"Time-series R-squared": fit.rsquared, "N": len(fit.alphas), "T": fit.nobs}
    elif isinstance(fit, FamaMacBethResults):
        params, errors, ratios = fit.params, fit.std_errors, fit.tstats
        pvalues, limits = fit.pvalues, fit.conf_int()
        # Its results do not say whether a kernel was used, but their covariance does.
        slopes = fit.all_params.dropna()
        plain_errors = [slopes.std(ddof=ddof) / len(slopes) ** 0.5 for ddof in (0, 1)]
        kernel = not any(np.allclose(errors, own, rtol=1e-9, atol=0) for own in plain_errors)
        covariance = "Fama-MacBeth, kernel" if kernel else "Fama-MacBeth"
        facts = {"N": int(fit.entity_info["total"]), "T": len(fit.all_params.dropna())}
        if hasattr(fit, "avg_rsquared"):  # Older releases lack it.
            facts["Mean R-squared"] = fit.avg_rsquared
    else:
        raise SpecificationError(
            f"{role} is a {type(fit).__name__}. From linearmodels, compare takes only the results "
            "of the asset-pricing models and of FamaMacBeth."
        )
    if cov_types is not None:
        raise SpecificationError(
            f"{role} is a fit from linearmodels, so compare cannot compute other standard errors "
            "for this column. Give cov_types as a dict that names only the other columns, such as "
            f"cov_types={{'my column': {as_list(cov_types)}}}."
        )
    table = pd.DataFrame(
        np.column_stack([params, errors, ratios, pvalues, limits]), params.index, COLUMNS
    )
    facts |= {"Model": f"{type(fit.model).__name__} (linearmodels)", "Covariance": covariance}
    return Entry({covariance: table}, facts)
