"""The checks of `OLIVE`."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from factorpricing.results._moments import TwoPasses
from factorpricing.results._record import Check
from factorpricing.results.verdicts import _noise, _remedies, _rule
from factorpricing.results.verdicts._betas import ols_betas
from factorpricing.results.verdicts._findings import Finding
from factorpricing.results.verdicts._residuals import common_error, mismeasured

_REMEDIES = _remedies.two_pass(", for the factors as measured")


def _invalid_instruments(record: TwoPasses) -> Iterator[Finding]:
    """Only measurement error should move the premia, and it leaves a pattern in the residuals."""
    if not _noise.corrects_much(record):
        return
    if exact := mismeasured(record).like_returns:
        yield Finding("exact_return", exact)
    betas = ols_betas(record)
    if not betas or len(betas.unidentified) or not (found := common_error(record)) or found.alone:
        return
    distances = _noise.in_errors(np.abs(record.params - betas.plain.params), record.errors)
    far = _noise.olive(record).large & (distances > _noise.LARGE_BIAS)
    if names := list(compress(record.estimate.names, far)):
        yield Finding("invalid_instruments", names, distances[far].max(), _REMEDIES(record, names))


INSTRUMENTED = (
    Check(_invalid_instruments),
    _rule.noisy_betas(_noise.olive, _REMEDIES, _invalid_instruments),
)
# With method="ols", the estimate is that of TwoPass.
ORDINARY = (_rule.noisy_betas(_noise.two_pass, _remedies.two_pass()), _rule.measurement_error)
