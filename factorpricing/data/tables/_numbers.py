"""A column as numbers."""

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing.data.tables._labels import REMEDY, plain, show
from factorpricing.exceptions import DataError

MISSING_WORDS = (
    *("", ".", "-", "--", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>"),
    *("#n/a n/a", "#na", "-nan", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan"),
)


def has_numbers(column: pd.Series) -> bool:
    return bool(pd.to_numeric(column.astype(str), errors="coerce").notna().any())


def to_floats(column: pd.Series, role: str) -> Array:
    """One column as floats, perhaps the user's own. Text that is no number is named."""
    if column.dtype == float:
        return np.asarray(column)
    if column.dtype.kind in "fiub":
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    text = column.astype(object).where(column.notna(), "").map(plain)
    blank = text.str.lower().isin(MISSING_WORDS).to_numpy()
    bad = pd.to_numeric(text, errors="coerce").isna().to_numpy() & ~blank
    if bad.any():
        at = bad.argmax()
        raise DataError(
            f"{role} has {text.iloc[at]!r} in column {column.name!r} at "
            f"{show(column.index[at])}, which is not a number. Correct it or make it NaN. "
            f"Files can be read with factorpricing.read_returns. {REMEDY}"
        )
    return np.where(blank, "nan", text.to_numpy(dtype=str)).astype(float)
