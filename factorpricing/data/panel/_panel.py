"""The checked arrays that a model keeps."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from factorpricing._arrays import Array, Mask
from factorpricing._messages import count
from factorpricing.data.tables._labels import show
from factorpricing.exceptions import DataError, SpecificationError


@dataclass
class Panel:
    """A private copy of the data, sorted by date. Only `build_panel` changes one."""

    returns: Array  # T x N, NaN in gaps
    factors: Array  # T x K, complete
    dates: pd.Index
    assets: pd.Index
    factor_names: list[Any]
    gaps: bool = False
    characteristics: dict[Any, Array] = field(default_factory=dict)  # each N, or T x N with NaN
    weights: Array | None = None  # N, or T x N with NaN
    sigma: Array | None = None  # N x N
    rate_name: str | None = None  # what was subtracted from the returns
    rate: Array | None = None  # T: its values
    notes: list[str] = field(default_factory=list)  # what was left out
    cautions: dict[str, str] = field(default_factory=dict)  # what looked wrong in the inputs
    lagged: list[Any] = field(default_factory=list)  # the factors that a formula has lagged

    @property
    def time_varying(self) -> bool:
        """Whether the second-pass regressors differ between periods."""
        return any(values.ndim == 2 for values in self.characteristics.values())

    def select(self, periods: Mask = None, assets: Mask = None) -> "Panel":
        """The panel of some periods and assets, given as masks or positions."""

        def cut(values: Array) -> Array:
            values = values if periods is None or values.ndim == 1 else values[periods]
            return values if assets is None else values[..., assets]

        part = replace(
            self,
            returns=cut(self.returns),
            characteristics={name: cut(values) for name, values in self.characteristics.items()},
            weights=None if self.weights is None else cut(self.weights),
        )
        part.gaps = self.gaps and bool(np.isnan(part.returns).any())
        if periods is not None:
            part.factors, part.dates = self.factors[periods], self.dates[periods]
            part.rate = None if self.rate is None else self.rate[periods]
        if assets is not None:
            part.assets = self.assets[assets]
            part.sigma = None if self.sigma is None else self.sigma[np.ix_(assets, assets)]
        return part

    def describe(self) -> dict[str, str]:
        """A summary's lines about the size of the data, beyond T and N."""
        return {"Factors (K)": str(len(self.factor_names))}

    def require_complete(self, what: str, *, available: bool = False) -> None:
        """Refuse gaps, and say what each way of handling them would keep."""
        if not self.gaps:
            return
        absent = np.isnan(self.returns)
        periods, assets = absent.shape
        row, column = np.unravel_index(absent.argmax(), absent.shape)
        message = (
            f"{what} needs a full panel, which has no gaps. The returns have "
            f"{count(absent.sum(), 'missing value')}, the first for {self.assets[column]!r} at "
            f'{show(self.dates[row])}. missing="drop-periods" would keep {assets:,} assets and '
            f'{(~absent.any(axis=1)).sum():,} of {periods:,} periods. missing="drop-assets" would '
            f"keep {(~absent.any(axis=0)).sum():,} of {assets:,} assets and {periods:,} periods."
        )
        if available:
            message += (
                ' TwoPass and SimpleBetaCSR can use all the returns, with missing="available".'
            )
        raise DataError(message)

    def require_fixed_design(self, what: str) -> None:
        """Refuse data whose second pass differs from period to period."""
        self.require_complete(what)
        if self.time_varying:
            raise SpecificationError(
                f"{what} needs characteristics that are constant over time. Fit the model again "
                "without the characteristics that change."
            )
