"""The test that a second pass prices traded factors at their means."""

from dataclasses import replace

import numpy as np

from factorpricing._arrays import Array
from factorpricing._messages import listing, warn
from factorpricing._types import Names
from factorpricing.data.tables._labels import positions_of
from factorpricing.estimators._period_pass import mean_influence
from factorpricing.estimators._robust_correction import RobustlyCorrected
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._cov_types import Formula
from factorpricing.inference._covariance import series_covariance
from factorpricing.results._base import Results
from factorpricing.results._hypotheses import HypothesisTest, wald_statistic
from factorpricing.results._moments import TwoPasses, moments_of
from factorpricing.results._period_tests import wald_result
from factorpricing.results.verdicts._betas import own_betas
from factorpricing.results.verdicts._tests import warn_if_unidentified

_LARGEST_SIZE = 0.08


class PremiaAgainstMeans(Results):
    _record: TwoPasses

    def traded_factor_test(self, factors: Names | None = None) -> HypothesisTest:
        """Test that the premia equal the factor means, as they must if the factors are traded.

        A premium and its factor's mean share most of their sampling error. So the test is a Wald
        test on the influence series of their difference. It uses this fit's covariance and lags.
        After the bootstrap, it uses the robust covariance. To impose the restriction instead of
        testing it, add the factors to the test assets and use GLS.

        Noisy betas bias the premia, and with many assets this test can mistake that bias for a
        wrong model. The test then warns you. ``bias_correction="robust"`` removes the bias.

        Parameters
        ----------
        factors : str or list of str, optional
            The factors that are traded excess returns. The default is every priced factor.

        Returns
        -------
        HypothesisTest
            The statistic, its distribution and its p-value.
        """
        second, covariance = self._record.estimate, self._record.covariance
        first, regressors = second.first, second.regressors
        if first.simple:
            raise SpecificationError(
                "Simple-beta premia need not equal the factors' means, so this test does not "
                "apply. Fit TwoPass."
            )
        names = regressors.names[regressors.beta_columns]
        chosen = (
            list(range(len(names))) if factors is None else positions_of(factors, names, "factors")
        )
        columns = np.add(chosen, regressors.beta_columns.start)
        skipped = np.isnan(second.period_params[:, :1])
        values = np.where(skipped, np.nan, first.factors[:, np.take(regressors.priced, chosen)])
        gaps = self._record.params[columns] - np.nanmean(values, axis=0)

        kind = covariance.request.kind
        series = second.influence(kind.terms)[:, columns] - mean_influence(values)
        if (exact := series.var(axis=0) < 1e-16 * np.nanvar(values, axis=0)).any():
            names = listing([self._names[k] for k in columns[exact]])
            raise SpecificationError(
                f"In this fit, the premium of {names} equals the "
                "factor's mean by construction, so there is nothing to test. Remove such a factor "
                "from the test assets, or test only the other factors with "
                "traded_factor_test(factors=[...])."
            )
        unbiased = isinstance(second, RobustlyCorrected)
        lost = 1 if unbiased else kind.lost(len(first.factor_cov))
        request = covariance.request_for("robust")
        if kind.formula is Formula.SHANKEN:  # Its lags are in the factors' means, which cancel.
            premia = regressors.factor_premia(second.params, len(first.factor_cov))
            series *= np.sqrt(1 + first.sharpe_squared(premia))
            request = replace(request, bandwidth=0)
        own = series_covariance(series, request, lost, second.periods_used)
        matrix, short = own.matrix, own.short_sample(self.nobs)
        warn_if_unidentified("The traded-factor test", (self._record, own_betas(self._record)))
        if not unbiased:
            _warn_of_bias(self._record, columns, matrix)
        null = f"The premia of {listing(names[k] for k in chosen)} equal their means"
        return wald_result(
            "Traded-factor test", null, wald_statistic(gaps, matrix), len(gaps), short
        )


def _warn_of_bias(record: TwoPasses, columns: Array, covariance: Array) -> None:
    """Under the null, a bias makes the statistic a noncentral chi-square."""
    from scipy.special import chdtri, chndtr

    moments = moments_of(record)
    biased = record.params if record.options["bias_correction"] else moments.solve(moments.raw)
    shift = wald_statistic((biased - moments.solve(moments.corrected))[columns], covariance)
    size = 1 - chndtr(chdtri(len(columns), 0.05), len(columns), shift)
    if size > _LARGEST_SIZE:
        warn(
            f"Noise in the betas of these {len(moments.table):,} assets biases the premia. At the "
            f"5% level, this test would reject a true model in about {size:.0%} of samples. Fit "
            'TwoPass with bias_correction="robust", and run the test on that fit.'
        )
