"""The one door for tables: whatever has labels comes through it as pandas, or is refused."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from factorpricing.exceptions import DataError

_NATIVE = (pd.Index, pd.api.extensions.ExtensionArray, Sequence)
_SIGNS_OF_LABELS = ("columns", "column_names", "colnames", "index", "dims", "names", "schema")


def to_pandas(data: Any, role: str) -> Any:
    """A plain frame or Series for anything with labels; anything else as it is.

    Text, booleans, categories and timestamps keep their meaning. A library that has no row labels
    gets row numbers.
    """
    if isinstance(data, pd.DataFrame | pd.Series):
        return _without_arrow(data)
    if isinstance(data, _NATIVE) or data is None or np.isscalar(data):
        return data
    if isinstance(data, np.ndarray):
        return pd.DataFrame(data) if data.dtype.names else data
    if is_dict(data):
        return _from_dict(data, role)

    import narwhals

    frame = narwhals.from_native(data, pass_through=True, allow_series=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, narwhals.Series):
        return _series(frame)
    if isinstance(frame, narwhals.DataFrame):
        if frame.implementation.is_polars():  # Its own conversion needs pyarrow.
            return pd.DataFrame({name: _series(frame[name]) for name in frame.columns})
        return _without_arrow(frame.to_pandas())
    if _has_labels(data):
        kind = f"{type(data).__module__.partition('.')[0]} {type(data).__name__}"
        raise DataError(
            f"{role} is a {kind}, whose labels cannot be read here. Convert the data to a pandas "
            "DataFrame with one row per date, for example with .to_pandas()."
        )
    return data


def is_dict(data: Any) -> bool:
    """Some labelled tables are mappings too."""
    return isinstance(data, Mapping) and not _has_labels(data)


def has_row_labels(data: Any) -> bool:
    """Whether the index that `to_pandas` gives comes from the user."""
    return isinstance(data, pd.DataFrame | pd.Series | Mapping)


def _has_labels(data: Any) -> bool:
    return any(hasattr(data, name) for name in _SIGNS_OF_LABELS)


def _from_dict(data: Mapping[Any, Any], role: str) -> pd.DataFrame | pd.Series:
    entries = {name: to_pandas(entry, role) for name, entry in data.items()}
    try:
        if any(map(is_list_like, entries.values())):
            return pd.DataFrame(entries)
        return pd.Series(entries)
    except ValueError as error:
        raise DataError(f"The entries of {role} do not form a table: {error}.") from None


def _without_arrow(data: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    """Arrow-backed columns and labels, which pandas does not treat as dates or categories."""
    index = data.index
    if isinstance(index, pd.MultiIndex):
        if any(isinstance(level.dtype, pd.ArrowDtype) for level in index.levels):
            data = data.set_axis(pd.MultiIndex.from_frame(_without_arrow(index.to_frame(False))))
            data.index.names = index.names
    elif isinstance(index.dtype, pd.ArrowDtype):
        data = data.set_axis(pd.Index(_from_arrow(index), name=index.name))
    if isinstance(data, pd.Series):
        arrow = isinstance(data.dtype, pd.ArrowDtype)
        return pd.Series(_from_arrow(data), data.index, name=data.name) if arrow else data
    kinds = list(map(type, data.dtypes.array))
    if pd.ArrowDtype in kinds:
        data = data.copy(deep=False)
        for position in np.flatnonzero([kind is pd.ArrowDtype for kind in kinds]):
            data.isetitem(position, _from_arrow(data.iloc[:, position]))
    return data


def _from_arrow(column: pd.Series | pd.Index) -> Any:
    import pyarrow

    return pyarrow.array(column.array).to_pandas(date_as_object=False).array


def _series(column: Any) -> pd.Series:
    import narwhals

    if not column.implementation.is_polars():
        return _without_arrow(column.to_pandas())
    dtype = column.dtype
    if dtype == narwhals.Decimal:
        values = column.cast(narwhals.Float64).to_numpy()
    elif dtype in (narwhals.Categorical, narwhals.Enum):
        levels = getattr(dtype, "categories", None)  # Only an Enum has an order of its own.
        values = pd.Categorical(column.cast(narwhals.String).to_numpy(), levels, levels is not None)
    elif dtype == narwhals.Datetime and dtype.time_zone:
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        values = pd.DatetimeIndex(utc, tz="UTC").tz_convert(dtype.time_zone)
    else:
        values = column.to_list() if dtype.is_nested() else column.to_numpy()
    return pd.Series(values, name=column.name or None)
