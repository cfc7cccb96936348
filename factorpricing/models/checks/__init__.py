"""The checks of single models, and of their samples. A model lists them in ``_checks``."""
