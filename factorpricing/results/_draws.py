"""The bootstrap's estimates."""

import pandas as pd

from factorpricing.exceptions import NotAvailableError
from factorpricing.results._base import Results


class Draws(Results):
    @property
    def bootstrap_params(self) -> pd.DataFrame:
        """The estimates from the bootstrap, with one row for each draw."""
        if self._record.covariance.draws is None:
            remedy = 'Fit with cov_type="bootstrap".'
            if "bootstrap" not in self._record.cov_types:
                remedy = f"{self._record.name} does not offer a bootstrap."
            raise NotAvailableError(f"This fit has no bootstrap draws. {remedy}")
        return pd.DataFrame(self._record.covariance.draws, columns=self._names, copy=True)
