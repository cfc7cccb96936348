"""Inputs with one row per date, to a checked `Panel`."""
