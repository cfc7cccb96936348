"""Notes on which data a fit used, and cautions about its resamples."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from factorpricing._arrays import Array
from factorpricing._messages import count, listing
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import show
from factorpricing.estimators._estimate import Estimate
from factorpricing.results._record import Data, Record, note


@note()
def left_out(record: Record[Estimate, Data]) -> Iterator[str]:
    yield from record.panel.notes


@note()
def gaps(record: Record[Estimate, Panel]) -> Iterator[str]:
    if record.panel.gaps:
        present = ~np.isnan(record.panel.returns)
        by_period, by_asset = present.sum(axis=1), present.sum(axis=0)
        yield (
            f"The returns have gaps: {by_asset.sum():,} of {present.size:,} returns are present "
            f"({1 - present.mean():.1%} missing). There are {by_period.min():,} to "
            f"{by_period.max():,} assets in a period, and {by_asset.min():,} to {by_asset.max():,} "
            "periods for an asset. The gaps must be unrelated to the returns, so delisting returns "
            "belong in the data."
        )


def skipped_periods(period_params: Array, dates: pd.Index) -> Iterator[str]:
    if len(skipped := dates[np.isnan(period_params[:, 0])]):
        yield (
            f"Skipped {count(len(skipped), 'period')} in the second pass, because of too few "
            f"assets or collinear regressors: {listing(map(show, skipped), 3)}."
        )
