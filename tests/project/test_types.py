"""The types that editors show are those that the code accepts."""

import inspect
import runpy
from pathlib import Path
from typing import Any, get_args

import pytest

import factorpricing as fp
from factorpricing import _types
from factorpricing.data.panel import _compound, _gaps
from factorpricing.inference._cov_types import COV_TYPES
from factorpricing.inference._long_run import KERNELS
from factorpricing.models import _least_squares, _olive
from factorpricing.models._panel_model import PanelModel
from factorpricing.reports._comparison_cells import LEGENDS
from factorpricing.results import _rows


@pytest.mark.parametrize(
    ("literal", "choices"),
    [
        (get_args(_types.CovName)[0], COV_TYPES),
        (_types.Kernel, KERNELS),
        (_types.Missing, _gaps.MISSING),
        (_types.Frequency, _compound._TARGETS),
        (_types.BiasCorrection, _least_squares._CORRECTIONS),
        (_types.Method, _olive._METHODS),
        (_types.Stats, LEGENDS),
        (_types.RowName, _rows._LABELS),
    ],
)
def test_a_literal_lists_the_choices(literal, choices):
    assert set(get_args(literal)) == set(choices)


def test_from_formula_knows_the_options_of_every_model():
    models = [v for v in vars(fp).values() if inspect.isclass(v) and issubclass(v, PanelModel)]
    options = {name for model in models for name in inspect.signature(model).parameters}
    assert options - {"portfolios", "factors"} == set(_types.FormulaOptions.__annotations__)


def test_no_public_argument_is_untyped():
    untyped = []
    for module in (fp, fp.datasets, fp.simulation):
        for value in (getattr(module, name) for name in module.__all__):
            members = inspect.getmembers(value, inspect.isroutine) if inspect.isclass(value) else []
            for name, function in [("", value), *members]:
                ours = getattr(function, "__module__", None) or ""
                if not ours.startswith("factorpricing") or name.startswith("_"):
                    continue
                if inspect.isclass(function) and issubclass(function, Exception):
                    continue
                arguments = inspect.signature(function).parameters.values()
                untyped += [
                    (value, name, p.name) for p in arguments if p.annotation in (Any, "Any")
                ]
    assert not untyped


def test_the_typed_script_runs():
    names = runpy.run_path(str(Path(__file__).with_name("typed_script.py")))
    assert "GLS" in str(names["table"])
