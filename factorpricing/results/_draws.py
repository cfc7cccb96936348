"""The bootstrap's estimates."""

import pandas as pd

from factorpricing.exceptions import SpecificationError
from factorpricing.results._base import Results


class Draws(Results):
    @property
    def bootstrap_params(self) -> pd.DataFrame:
        """The estimates on each bootstrap resample, one per row."""
        if self._record.covariance.draws is None:
            raise SpecificationError('There are no draws. Fit with cov_type="bootstrap".')
        return pd.DataFrame(self._record.covariance.draws, columns=self._names, copy=True)
