"""The checks of single models, and of their lags and samples. A model lists them in ``_checks``."""
