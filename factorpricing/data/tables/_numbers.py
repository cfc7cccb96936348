"""A column as numbers."""

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.data.tables._labels import REMEDY, show
from factorpricing.exceptions import DataError

MISSING_WORDS = (
    *("", ".", "-", "--", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>"),
    *("#n/a n/a", "#na", "-nan", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan"),
)


def is_boolean(column: pd.Series | Array) -> bool:
    """Booleans with gaps are held as objects."""
    return column.dtype.kind in "bO" and pd.api.types.infer_dtype(column, skipna=True) == "boolean"


def has_numbers(column: pd.Series) -> bool:
    return bool(pd.to_numeric(column.astype(str).drop_duplicates(), errors="coerce").notna().any())


def to_floats(column: pd.Series, role: str) -> Array:
    """One column as floats, perhaps the user's own. Text that is no number is named."""
    if column.dtype == float:
        return np.asarray(column)
    if column.dtype.kind in "fiub" or is_boolean(column):
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    codes, distinct = pd.factorize(column.astype(str).where(column.notna(), ""))
    text = distinct.str.strip()
    blank = text.str.lower().isin(MISSING_WORDS)
    bad = pd.to_numeric(text, errors="coerce").isna() & ~blank
    if bad.any():
        at = bad[codes].argmax()
        raise DataError(
            f"{role} has {text[codes[at]]!r} in column {column.name!r} at "
            f"{show(column.index[at])}, which is not a number. Correct the value or make it NaN. "
            f"Files can be read with factorpricing.read_returns. {REMEDY}"
        )
    return np.asarray(np.where(blank, "nan", text.to_numpy(dtype=str)).astype(float)[codes])
