"""Formulas, evaluated on columns that have their real types."""
