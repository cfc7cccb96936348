"""The test that a second pass prices traded factors at their means."""

from typing import Any

import numpy as np

from factorpricing._messages import listing
from factorpricing.data._labels import positions_of
from factorpricing.estimators._period_pass import mean_influence
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._covariance import TERMS, series_covariance
from factorpricing.inference._request import Request
from factorpricing.results._base import Results
from factorpricing.results._hypotheses import HypothesisTest, chi2_test, wald_statistic
from factorpricing.results._model_tests import TwoPasses


class TradedFactors(Results):
    _record: TwoPasses

    def traded_factor_test(self, factors: Any = None) -> HypothesisTest:
        """Test that the premia equal the factors' means, as they must for traded excess returns.

        The two share most of their sampling error, so this is a Wald test on the influence series
        of their difference. It follows this fit's covariance and lags; after the bootstrap it is
        robust. To impose the restriction instead, add the factors to the test assets under GLS.

        Parameters
        ----------
        factors : str or list of str, optional
            The traded factors. By default, all that are priced.
        """
        second, covariance = self._record.estimate, self._record.covariance
        first, regressors = second.first, second.regressors
        if first.simple:
            raise SpecificationError("Simple-beta premia are not the factors' means. Fit TwoPass.")
        names = regressors.names[regressors.beta_columns]
        chosen = (
            list(range(len(names))) if factors is None else positions_of(factors, names, "factors")
        )
        columns = np.add(chosen, regressors.beta_columns.start)
        skipped = np.isnan(second.period_params[:, :1])
        values = np.where(skipped, np.nan, first.factors[:, np.take(regressors.priced, chosen)])
        gaps = self._record.params[columns] - np.nanmean(values, axis=0)

        terms = 1 if self.cov_type == "shanken" else TERMS.get(self.cov_type, 3)
        series = second.influence(terms)[:, columns] - mean_influence(values)
        if (series.var(axis=0) < 1e-16 * np.nanvar(values, axis=0)).any():
            raise SpecificationError(
                "This fit prices a factor at its mean by construction, so there is nothing to "
                "test. Take it out of the test assets, or name the others in factors=."
            )
        lost = 1 if self.cov_type == "fama-macbeth" else len(first.factor_cov) + 1
        request = covariance.request_for("robust")
        if self.cov_type == "shanken":  # Its lags are in the factors' means, which cancel here.
            premia = regressors.factor_premia(second.params, len(first.factor_cov))
            series *= np.sqrt(1 + first.sharpe_squared(premia))
            request = Request("robust", request.debiased)
        matrix = series_covariance(series, request, lost, second.periods_used).matrix
        null = f"The premia of {listing(names[k] for k in chosen)} equal their means"
        return chi2_test("Traded-factor test", null, wald_statistic(gaps, matrix), len(gaps))
