"""When a sample is too short for its standard errors.

Each limit is where, in simulations with normal data, a 5% test rejects about 10% of the time.
"""

import math

from factorpricing.inference._request import Covariance

# The area under each kernel, and what linearmodels adds to the bandwidth to scale the kernel.
_AREAS = {"bartlett": (1.0, 1), "parzen": (0.75, 1), "quadratic-spectral": (1.25, 0)}


def periods_needed(covariance: Covariance, coefficients: int) -> int:
    """The fewest periods for robust errors of this many coefficients, with this fit's lags.

    The errors are too small, and too noisy, by the sum of the kernel's weights over the periods.
    """
    area, offset = _AREAS[covariance.lags.kernel]
    width = max(area * (covariance.lags.bandwidth + offset), 1)
    if not covariance.request.debiased:
        width += coefficients / 2
    return math.ceil(6 * (width + 2)) + coefficients
