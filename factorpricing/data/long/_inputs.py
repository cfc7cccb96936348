"""The columns of a long panel, from separate inputs or from a formula."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.data.checks._units import warn_of_subtracted
from factorpricing.data.dates._calendar import calendar_of
from factorpricing.data.dates._matching import match_rows, shared_clock
from factorpricing.data.dates._names import date_part
from factorpricing.data.dates._parsing import date_fields
from factorpricing.data.formulas._design import Design, Variable
from factorpricing.data.formulas._table import Table, read_data
from factorpricing.data.formulas._transforms import Transforms
from factorpricing.data.long._keys import Keys, find_columns, key_list, read_keys
from factorpricing.data.long._panel import LongInputs
from factorpricing.data.tables._labels import require_distinct
from factorpricing.data.tables._libraries import to_pandas
from factorpricing.data.tables._numbers import to_floats
from factorpricing.exceptions import DataError, SpecificationError


def from_tables(dependent: Any, exog: Any, weights: Any, absorb: Any) -> LongInputs:
    """Inputs with an (asset, date) index, matched by asset and calendar period."""
    if isinstance(dependent, str):
        raise SpecificationError(
            "dependent must be the returns, but you passed text. For a formula, use from_formula."
        )
    given = {"dependent": dependent, "exog": exog, "weights": weights, "absorb": absorb}
    frames = {role: _frame(data, role) for role, data in given.items() if data is not None}
    for role, frame in frames.items():
        if role != "exog" and frame.shape[1] != 1:
            raise DataError(f"{role} has {frame.shape[1]} columns. Pass a single column.")
    keys, frames = _on_common_rows(frames)
    require_distinct(frames["exog"].columns, "exog")
    single = {role: frame.iloc[:, 0] for role, frame in frames.items()}
    regressors = {name: Variable(to_floats(x, "exog")) for name, x in frames["exog"].items()}
    return LongInputs(
        keys,
        _floats(single["dependent"], "dependent"),
        Design(regressors, [[name] for name in regressors], len(keys.members)),
        _floats(single["weights"], "weights") if "weights" in single else None,
        single.get("absorb"),
    )


def from_formula(
    formula: str,
    data: Any,
    date: Any,
    asset: Any,
    weights: Any,
    absorb: Any,
    namespace: Mapping[str, Any],
) -> LongInputs:
    from factorpricing.data.formulas._terms import Terms  # patsy is slow to import

    if not isinstance(formula, str):
        raise SpecificationError('The formula comes first, as text: "ret ~ 1 + beta + size".')
    data = read_data(data, "asset and date")
    if (date is None) != (asset is None):
        raise SpecificationError(
            "Give both date= and asset=. You can leave out both options if data has an (asset, "
            "date) index."
        )
    if date is None:
        keys = read_keys(*_index_columns(data.index, "data"))
    else:
        keys = read_keys(
            *(list(find_columns(data, key_list(key)).values()) for key in (date, asset))
        )
    table = Table(
        _numbered(data), long=Transforms(keys.dates, keys.stamps, keys.periods, keys.members)
    )
    sides = table.sides(formula)
    if len(sides) != 2 or not all(map(str.strip, sides)):
        raise SpecificationError(f'Cannot read the formula {formula!r}. Write "ret ~ 1 + x + z".')
    left, right = (Terms(side, table, namespace) for side in sides)
    names, returns = left.design(intercept=False).matrix()
    if len(names) != 1:
        raise SpecificationError(
            "The left side of the formula must be one column of returns, or a difference such as "
            "I(ret - rf)."
        )
    for name, first, second in left.differences():
        warn_of_subtracted(name, first, second, keys.periods, keys.dates)
    intercept = bool(right.constant) or absorb is not None
    regressors = right.design(intercept)
    if not any(regressors.terms) and (absorb is not None or not right.constant):
        raise SpecificationError(
            "The right side of the formula names no regressor. Add a regressor."
        )

    def column(option: Any, role: str) -> pd.Series | None:
        if option is None:
            return None
        if not pd.api.types.is_list_like(option):
            return table.frame[table.label(option)]
        option = to_pandas(option, role)
        if isinstance(option, pd.Series) and option.index.equals(data.index):
            return option
        raise SpecificationError(
            f"{role} must name one column of data, or be a Series with the same index as data."
        )

    def on_sample(rows: Array, earlier: Array) -> tuple[Array, Design]:
        return left.design(False, rows).matrix()[1][0], right.design(intercept, earlier)

    weights = column(weights, "weights")
    return LongInputs(
        keys,
        pd.Series(returns[0], name=names[0], copy=False),
        regressors,
        None if weights is None else _floats(weights, "weights"),
        column(absorb, "absorb"),
        constant_is_open=right.constant is None,
        on_sample=on_sample if left.need_sample or right.need_sample else None,
        sources={name: data[table.labels[name]] for name in sorted(table.used)},
    )


def _numbered(data: pd.DataFrame) -> pd.DataFrame:
    """The same columns on row numbers, which are quick to compare and never repeat."""
    numbered = data.copy(deep=False)
    numbered.index = pd.RangeIndex(len(data))
    return numbered


def _floats(column: pd.Series, role: str) -> pd.Series:
    return pd.Series(to_floats(column, role), name=column.name, copy=False)


def _frame(data: Any, role: str) -> pd.DataFrame:
    data = to_pandas(data, role)
    if isinstance(data, pd.Series):
        data = data.to_frame(role if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame) or data.empty or data.index.nlevels != 2:
        raise _no_index(role)
    return data


def _no_index(role: str) -> DataError:
    return DataError(
        f"{role} needs a row for each asset and date, with an (asset, date) MultiIndex. If the "
        "assets and dates are columns, use FamaMacBeth.from_formula(formula, data, date=..., "
        "asset=...)."
    )


def _index_columns(index: pd.Index, role: str) -> tuple[list[pd.Series], list[pd.Series]]:
    """The dates and the assets of an index, whichever comes first."""
    if index.nlevels != 2:
        raise _no_index(role)
    asset, date = (
        pd.Series(index.get_level_values(k), name=index.names[k] or name)
        for k, name in enumerate(("asset", "date"))
    )
    if _dated(asset) > _dated(date):
        asset, date = date, asset
    elif not _dated(date) and _spelled(index.levels[0]) and not _spelled(index.levels[1]):
        raise DataError(
            f"The index of {role} must be (asset, date), but only its first level looks like "
            'dates. Use .swaplevel(), or name the level of dates "date".'
        )
    return [date], [asset]


def _dated(level: pd.Series) -> int:
    """A type says more than a name."""
    typed = level.dtype.kind == "M" or isinstance(level.dtype, pd.PeriodDtype)
    return 2 * typed + bool(date_part(level.name))


def _spelled(labels: pd.Index) -> bool:
    return all(date_fields(label) is not None for label in labels)


def _on_common_rows(frames: dict[str, pd.DataFrame]) -> tuple[Keys, dict[str, pd.DataFrame]]:
    """Reindex to every asset and period that any has: a lag can reach beyond the returns' rows."""
    index = frames["dependent"].index
    if all(f.index.equals(index) and f.index.dtypes.equals(index.dtypes) for f in frames.values()):
        return read_keys(*_index_columns(index, "dependent")), frames
    dates, assets = zip(*(_index_columns(f.index, role) for role, f in frames.items()), strict=True)
    codes, stamps = zip(*(pd.factorize(x, use_na_sentinel=False) for (x,) in dates), strict=True)
    keys = {
        role: read_keys([pd.Series(labels[rows], name=dates[0][0].name)], asset)
        for role, labels, rows, asset in zip(
            frames, shared_clock(stamps, list(frames)), codes, assets, strict=True
        )
    }
    ours, indexes = keys["dependent"], {}
    for role, theirs in keys.items():
        if not set(ours.assets) & set(theirs.assets):
            raise DataError(
                f"dependent ({listing(ours.assets, 3)}) and {role} ({listing(theirs.assets, 3)}) "
                "have no assets in common. Check the labels and their types, because the number 1 "
                "does not match the text '1'."
            )
        levels = [theirs.assets, _relabelled(theirs.dates, ours.dates, role)]
        indexes[role] = pd.MultiIndex(levels, [theirs.members, theirs.periods])
    rows = reduce(lambda one, two: one.union(two, sort=False), indexes.values())
    rows = rows.set_names([ours.assets.name, ours.dates.name])
    own = ours.row_stamps[indexes["dependent"].get_indexer(rows)]  # Other rows have no return.
    common = read_keys(*_index_columns(rows, "dependent"))
    common = common._replace(stamps=ours.stamps, row_stamps=own)
    return common, {role: f.set_axis(indexes[role]).reindex(rows) for role, f in frames.items()}


def _relabelled(theirs: pd.Index, ours: pd.Index, role: str) -> pd.Index:
    """Their dates, spelled as the returns spell the same periods."""
    if calendar_of(ours).frequency != calendar_of(theirs).frequency and set(ours) & set(theirs):
        return theirs  # Some days of a daily series, for example.
    positions, labels = match_rows(ours, theirs, role, "dependent"), theirs.to_numpy(object, True)
    if positions is not None:
        labels[positions[positions >= 0]] = ours[positions >= 0]
    return pd.Index(list(labels))
