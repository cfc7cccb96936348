"""The checks of `OLIVE`."""

from collections.abc import Iterator

from factorpricing.models.checks import _betas
from factorpricing.results._identification import ols_betas
from factorpricing.results._moments import TwoPasses
from factorpricing.results._record import check

_AS_MEASURED = (
    "The conf_set() of TwoPass is valid for weak factors, although it is for the premia of the "
    "factors as measured."
)

unidentified = _betas.unidentified(
    "Instrumented betas then mostly reflect the common movements of the returns, so even a random "
    "factor can get a significant premium and a high R-squared. Do not report these estimates. "
    f"placebo() shows the R-squared that unrelated factors reach. {_AS_MEASURED}"
)
noisy_betas = _betas.noisy_betas(
    "OLIVE corrects for error in the factors, but not for noise in the betas, so the premia may be "
    f"far from the truth. Use a longer sample, or portfolios instead of stocks. {_AS_MEASURED}"
)

# In OLIVE's standard errors, between its premia and those of OLS betas.
_FARTHEST = 2


@check("invalid_instruments")
def invalid_instruments(record: TwoPasses) -> Iterator[str]:
    """Only measurement error should move the premia, and it leaves a pattern in the residuals."""
    betas = ols_betas(record)
    if not betas or len(betas.weak):
        return
    distance = _betas.distance(record, betas.moments.solve(betas.moments.raw))
    if distance > _FARTHEST and (found := _betas.common_error(record)) and not found.alone:
        yield (
            f"These premia differ from those of TwoPass by up to {distance:.1f} standard errors. "
            "The residuals of the assets are correlated in a way that measurement error does not "
            "explain, so an omitted factor may cause the difference. The other assets are then not "
            "valid instruments. Add the missing factor, or report TwoPass for the factors as "
            "measured."
        )


INSTRUMENTED = (unidentified, noisy_betas, invalid_instruments)
# With method="ols", the estimate is that of TwoPass.
_TWO_PASS = "The premia are not reliable. Fit TwoPass, and report its conf_set()."
ORDINARY = (_betas.unidentified(_TWO_PASS), _betas.noisy_betas(_TWO_PASS), _betas.measurement_error)
