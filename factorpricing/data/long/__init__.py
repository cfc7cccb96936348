"""Inputs with one row per asset and date, to a checked `LongPanel`."""
