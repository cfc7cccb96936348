"""The checks that several models share. Each model lists its checks in ``_checks``."""
