"""Members for parameters that are risk premia."""

import numpy as np
import pandas as pd

from factorpricing._messages import listing
from factorpricing._types import Table
from factorpricing.data.panel._matrix import to_matrix
from factorpricing.data.tables._labels import match_labels, plain
from factorpricing.data.tables._libraries import to_pandas
from factorpricing.estimators._estimate import OnBetas
from factorpricing.exceptions import DataError
from factorpricing.results._base import Results
from factorpricing.results._record import Data, Record


class Premia(Results):
    """linearmodels' names for the parameters."""

    @property
    def risk_premia(self) -> pd.Series:
        """linearmodels' name for `params`."""
        return self.params

    @property
    def risk_premia_se(self) -> pd.Series:
        """linearmodels' name for `bse`."""
        return self.bse

    @property
    def risk_premia_tstats(self) -> pd.Series:
        """linearmodels' name for `tvalues`."""
        return self.tvalues


class Predictions(Results):
    _record: Record[OnBetas, Data]

    def predict(self, betas: Table) -> pd.Series:
        """Compute the expected returns of assets with given betas.

        Parameters
        ----------
        betas : DataFrame, Series, dict or array
            One row for each asset, and one column for each priced factor and characteristic.
            Columns with labels are matched by label. A Series or dict with one value for each
            factor describes a single asset.

        Returns
        -------
        Series
            The expected return of each asset, including the zero-beta rate if there is one.
        """
        first = self._record.estimate.regressors.beta_columns.start
        names = self._names[first:]
        given = to_pandas(betas, "betas")
        if isinstance(given, pd.Series) and set(map(plain, names)) <= set(map(plain, given.index)):
            betas = given.to_frame().T
        table = to_matrix(betas, "betas", dated=False)
        values = table.values
        if table.columns is not None:
            values = values[:, match_labels(names, table.columns, "betas")]
        elif table.rows is None and np.ndim(given) == 1 and len(names) > 1:
            values = values.T
        if values.shape[1] != len(names):
            raise DataError(
                f"betas has {values.shape[1]} columns, but it needs a column for each of "
                f"{listing(names, 20)}."
            )
        params = self._record.params
        rate = params[0] if self._record.estimate.regressors.constant else 0
        return pd.Series(values @ params[first:] + rate, table.rows)
