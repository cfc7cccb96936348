"""Notice data with one row per asset and date, where one row per date is needed."""

import pandas as pd

from factorpricing.data._labels import plain
from factorpricing.exceptions import DataError

REMEDY = (
    "If the data are long, with one row per asset and date, fit factorpricing.FamaMacBeth or "
    "reshape them with factorpricing.to_wide."
)
TIME_NAMES = {"date", "year", "month", "quarter", "week", "day", "period", "time", "t", "yyyymm"}
_MOST_COLUMNS = 200


def refuse_long(frame: pd.DataFrame, role: str) -> None:
    """Refuse a frame without dates whose rows are told apart by a time and something else."""
    if frame.index.dtype.kind != "i" or frame.shape[1] > _MOST_COLUMNS:
        return
    times = [name for name in frame.columns if plain(name).lower() in TIME_NAMES]
    for time in times:
        if not _is_key(frame[time]):
            continue
        for other in frame.columns.difference(times, sort=False):
            if _is_key(frame[other]) and not frame.duplicated([other, time]).any():
                raise DataError(
                    f"{role} looks long: it has a row for each {other!r} and {time!r}, and this "
                    f"model needs one for each date. {REMEDY}"
                )


def _is_key(column: pd.Series) -> bool:
    whole = column.dtype.kind != "f" or (column % 1 == 0).all()
    return whole and 1 < column.nunique() <= len(column) / 2
