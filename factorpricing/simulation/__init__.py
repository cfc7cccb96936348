"""Simulated panels with known premia, and a Monte Carlo runner to try estimators on them."""

from factorpricing.simulation._calibrated import CalibratedDesign
from factorpricing.simulation._designs import (
    MeasurementErrorDesign,
    OmittedFactorDesign,
    Sample,
    WeakFactorDesign,
)
from factorpricing.simulation._runner import monte_carlo
from factorpricing.simulation._statistics import MonteCarloResults

__all__ = [
    "CalibratedDesign",
    "MeasurementErrorDesign",
    "MonteCarloResults",
    "OmittedFactorDesign",
    "Sample",
    "WeakFactorDesign",
    "monte_carlo",
]
