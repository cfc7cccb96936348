"""Which data allow the methods that are valid for weak factors."""

from factorpricing.data.panel._panel import Panel
from factorpricing.exceptions import DataError, SpecificationError

# With fewer periods for each asset, the intervals and tests are too liberal in simulations.
_PERIODS_PER_ASSET = 2


def require_valid_data(panel: Panel, what: str) -> None:
    panel.require_fixed_design(what)
    periods, assets = panel.returns.shape
    if periods < (needed := _PERIODS_PER_ASSET * assets + panel.factors.shape[1] + 1):
        raise SpecificationError(
            f"{what} inverts the covariance of {assets:,} assets, and is reliable only with at "
            f"least {needed:,} periods. There are only {periods:,} periods. Use fewer assets, for "
            "example by forming portfolios."
        )


def has_valid_data(panel: Panel) -> bool:
    try:
        require_valid_data(panel, "")
    except (DataError, SpecificationError):
        return False
    return True
