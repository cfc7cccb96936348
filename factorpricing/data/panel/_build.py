"""The data boundary: every model gets its checked, aligned arrays from `build_panel`."""

from typing import Any

import numpy as np

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import caution, count, found_cautions, keeps_cautions, warn
from factorpricing.data.checks import _units
from factorpricing.data.checks._values import check_factors, require_gross, scan
from factorpricing.data.panel import _align, _gaps
from factorpricing.data.panel._matrix import Matrix, to_matrix
from factorpricing.data.panel._panel import Panel
from factorpricing.data.panel._test_assets import warn_of_assets, warn_of_spreads
from factorpricing.data.tables._labels import REMEDY, plain
from factorpricing.exceptions import DataError, SpecificationError


@keeps_cautions
def build_panel(
    portfolios: Any,
    factors: Any,
    *,
    excess_of: Any = None,
    characteristics: Any = None,
    weights: Any = None,
    sigma: Any = None,
    missing: str = "available",
    min_obs: int | None = None,
    refuser: str = 'missing="raise"',
    drop_short: bool = True,
    cross_section: bool = True,
    gross: bool = False,
    factor_gaps: str = "",
    copy: bool = True,
) -> Panel:
    """Align the inputs, check them, and apply the rule for gaps.

    ``refuser`` is what the error names when gaps are refused. Without ``drop_short``, assets
    with few returns are kept. Without ``cross_section``, any column makes sense as an asset.
    With ``factor_gaps``, periods that lack a factor get a warning, which ends with that text.
    Without ``copy``, the returns may be the user's own array, and must not be kept or changed.
    """
    if isinstance(portfolios, str):
        raise SpecificationError(
            "portfolios must be the returns, but you passed text. For a formula, use from_formula."
        )
    returns, drivers = to_matrix(portfolios, "portfolios"), to_matrix(factors, "factors")
    rate = _align.read_rate(excess_of, len(returns.values))
    axes = _align.Axes(returns, [drivers] if rate is None else [drivers, rate])
    panel = Panel(
        axes.by_date(returns, "portfolios", copy or rate is not None),
        axes.by_date(drivers, "factors"),
        axes.dates,
        axes.assets,
        drivers.names("factor").tolist(),
        characteristics=_align.read_characteristics(characteristics, axes),
        weights=None if weights is None else _align.read_weights(weights, axes),
        sigma=None if sigma is None else _align.read_covariance(sigma, axes.assets, "sigma"),
        cautions=found_cautions(),
    )
    if (returns.replaced is None) != (drivers.replaced is None) and any(
        one.rows is not None and one.rows.equals(two.replaced)
        for one, two in ((returns, drivers), (drivers, returns))
    ):
        panel.notes.append(
            "Only one of the returns and the factors has dates, so the rows were paired by their "
            "row numbers."
        )
    if len(drivers.values) > len(panel.dates):
        extra = count(len(drivers.values) - len(panel.dates), "more period")
        panel.notes.append(
            f"The factors have {extra} than the returns. The extra periods are not used."
        )
    panel.gaps, lowest = scan(panel.returns, panel.dates, panel.assets, "portfolios")
    if panel.gaps and np.isnan(lowest).all():
        raise DataError(
            "portfolios is all NaN. If you computed returns - rate, pandas matched the dates of "
            "the rate to the columns of the returns. Pass excess_of=rate, or use returns.sub(rate, "
            "axis=0)."
        )
    if gross:
        require_gross(panel.returns, lowest, panel.assets)
    else:
        _units.warn_of_levels(panel.returns, lowest, panel.assets, panel.dates, panel.factors)
    if scan(panel.factors, panel.dates, panel.factor_names, "factors")[0]:
        for name, column in zip(panel.factor_names, panel.factors.T, strict=True):
            if np.isnan(column).all():
                raise DataError(
                    f"The factor {name!r} has no values in the sample. Remove this factor."
                )
        _gaps.drop_periods_without(panel, np.isnan(panel.factors).any(axis=1), "all the factors")
        if factor_gaps:
            warn(f"{panel.notes[-1]} {factor_gaps}")
    rates = None if rate is None else _align_rate(panel, axes, rate)
    dates = panel.dates
    _gaps.apply_gap_rule(panel, missing if drop_short else "keep", min_obs, refuser)
    moments = _units.typical_moments(panel.returns, panel.gaps)
    if rates is not None:
        rates = rates if len(dates) == len(panel.dates) else rates[dates.get_indexer(panel.dates)]
        if rates.any():
            warn_of_spreads(panel.returns, panel.assets, named=not cross_section)
        panel.returns -= rates[:, None]
        panel.rate = rates
        _units.warn_of_rate(rates, moments, panel.dates)
    _check_size(panel)
    _check_characteristics(panel, missing)
    sds = check_factors(panel.factors, panel.factor_names)
    _units.warn_of_units(panel.returns, moments.deviation, panel.factors, sds, panel.factor_names)
    if cross_section and not gross:  # The gross rate is a usual test asset.
        warn_of_assets(panel)
        if len(panel.assets) == 1 and returns.rows is not None and panel.dates.dtype.kind == "i":
            caution(
                "suspect_columns",
                f"portfolios has only one column of returns, so it is fitted as one asset over "
                f"{len(panel.dates):,} periods. {REMEDY}",
            )
    return panel


def build_full_panel(
    model: str, portfolios: Any, factors: Any, excess_of: Any, missing: str, gross: bool = False
) -> Panel:
    """The panel of a model that cannot work with gaps."""
    missing = _options.choice("missing", missing, _gaps.MISSING)
    rule = "raise" if missing == "available" else missing
    return build_panel(
        portfolios, factors, excess_of=excess_of, missing=rule, refuser=model, gross=gross
    )


def _align_rate(panel: Panel, axes: _align.Axes, matrix: Matrix) -> Array:
    """The rate on the panel's dates. Periods without a rate are dropped."""
    rate = axes.by_date(matrix, "excess_of")
    if len(panel.dates) < len(axes.dates):
        rate = rate[axes.dates.get_indexer(panel.dates)]
    if scan(rate, panel.dates, matrix.names("rate"), "excess_of")[0]:
        absent = np.isnan(rate[:, 0])
        _gaps.drop_periods_without(panel, absent, "excess_of")
        rate = rate[~absent]
    panel.rate_name = "a rate" if matrix.columns is None else plain(matrix.columns[0])
    return rate[:, 0]


def _check_size(panel: Panel) -> None:
    periods, factors = panel.factors.shape
    if periods < factors + 2:
        raise DataError(
            f"{count(periods, 'period')} cannot give betas on {count(factors, 'factor')}: at least "
            f"{factors + 2} periods are needed. Check that the rows are periods, and that the "
            "columns are assets or factors. " + " ".join(panel.notes)
        )


def _check_characteristics(panel: Panel, missing: str) -> None:
    extras = {f"the characteristic {name!r}": v for name, v in panel.characteristics.items()}
    for what, values in extras.items():
        table = np.atleast_2d(values)
        if not (np.fmax.reduce(table, axis=1) > np.fmin.reduce(table, axis=1)).any():
            raise DataError(
                f"All assets have the same value of {what}, so it cannot explain differences "
                "between the assets. Remove this characteristic. For a constant, use "
                "risk_free=True."
            )
    if panel.weights is not None:
        extras["a weight"] = panel.weights
    usable = None
    for what, values in extras.items():
        if values.ndim == 2 and (lacking := np.isnan(values) & ~np.isnan(panel.returns)).any():
            note = f"{count(lacking.sum(), 'return')} without {what}"
            if missing != "available":
                raise DataError(
                    f'There are {note}. Fill in the values, or use missing="available".'
                )
            panel.notes.append(f"The second pass leaves out {note}.")
            usable = (~np.isnan(panel.returns) if usable is None else usable) & ~lacking
    if usable is not None:
        reason = "that lack a characteristic or weight whenever they have a return"
        remedy = "Fill in the values to use these assets."
        _gaps.drop_assets(panel, ~usable.any(axis=0), reason, remedy)
