"""Whether one model's factors are another model's, but for rounding or a revision of the data."""

import numpy as np

from factorpricing._arrays import Array

# As shares of a factor's second moment. Single precision leaves less than the first.
ROUNDING, REVISION = 1e-12, 1e-3
NEARLY_NESTED = (
    "The factors of one model differ only slightly from factors of the other model, perhaps by "
    "rounding or by a revision of the data. {} Take both models' factors from one table."
)


def project(small: Array, large: Array) -> tuple[Array, float]:
    """The closest combinations of the larger model's factors, and the most that one misses."""
    scaled = large / np.linalg.norm(large, axis=0)
    fitted = scaled @ np.linalg.lstsq(scaled, small, rcond=None)[0]
    return fitted, float((((small - fitted) ** 2).sum(axis=0) / (small**2).sum(axis=0)).max())
