"""The errors and the warning that factorpricing raises."""

__all__ = ["DataError", "FactorPricingWarning", "NotAvailableError", "SpecificationError"]


class DataError(ValueError):
    """The data cannot be used as they are. The message names the cause and the remedy."""


class SpecificationError(ValueError):
    """An option, formula or request is unknown, or does not apply to this model or sample."""


class NotAvailableError(SpecificationError, DataError, AttributeError):
    """This fit does not have the attribute that you asked for. The message says why.

    The error is also an ``AttributeError``, so ``hasattr(res, name)`` returns False.
    """


class FactorPricingWarning(UserWarning):
    """The data look suspicious, some data were left out, or a result may not be reliable."""
