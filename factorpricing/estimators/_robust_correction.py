"""Premia that are corrected for the noise in the betas, whatever the residuals' variance does."""

from factorpricing._arrays import Array
from factorpricing.estimators._corrected_moments import CorrectedMoments
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.estimators._second_pass import SecondPass, Terms


class RobustlyCorrected(SecondPass):
    """The premia that solve the corrected moments. The influence series has no separate terms.

    With gaps, the mean returns are those that the assets would have had in the whole sample, and
    the weights include each asset's share of the periods.
    """

    def __init__(self, uncorrected: SecondPass) -> None:
        first, weights = uncorrected.first.ordinary, uncorrected.weights
        self.uncorrected = uncorrected
        self.moments = moments = CorrectedMoments(first, uncorrected.regressors, weights)
        full = isinstance(first, LeastSquares)
        super().__init__(first, uncorrected.regressors, weights if full else moments.weights)
        self.params = moments.solve(moments.corrected)
        self.mean_returns = moments.table[:, 0]
        self.pricing_errors = self.mean_returns - moments.table[:, moments.x] @ self.params

    def influence(self, terms: Terms) -> Array:
        return self.moments.premia_influence(self.moments.corrected)
