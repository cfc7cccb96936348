"""The promises to users: public names and signatures stay, and old pickles open.

Run this file as a script to rewrite public_api.txt and the manual's table of members.
"""

import dataclasses
import inspect
import json
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import factorpricing as fp

TESTS = Path(__file__).parents[1]
MEMBERS = TESTS.parent / "docs/tables/members.md"
MADE_FOR_USERS = (
    "Results",
    "Summary",
    "Comparison",
    "Diagnosis",
    "HypothesisTest",
    "Screening",
    "Placebo",
    "MimickingPremia",
)


def signature(function):
    full = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in full.parameters.values() if p.name != "self"]
    return str(inspect.Signature(bare))


def public_objects():
    for module in (fp, fp.datasets, fp.simulation):
        for name in sorted(module.__all__):
            yield f"{module.__name__}.{name}", getattr(module, name)


def public_interface():
    for name, value in public_objects():
        if inspect.ismodule(value) or (inspect.isclass(value) and issubclass(value, Exception)):
            yield name
            continue
        yield name if name.endswith(MADE_FOR_USERS) else name + signature(value)
        fields = (
            [field.name for field in dataclasses.fields(value)]
            if dataclasses.is_dataclass(value)
            else []
        )
        for member in sorted({*dir(value), *fields}) if inspect.isclass(value) else ():
            if not member.startswith("_"):
                attribute = getattr(value, member, None)
                yield f"{name}.{member}{signature(attribute) if callable(attribute) else ''}"


def test_public_names_and_signatures():
    assert list(public_interface()) == (TESTS / "public_api.txt").read_text().splitlines()


def test_everything_public_is_documented():
    api = (TESTS.parent / "docs/api.md").read_text("utf-8")
    for name, value in public_objects():
        entry = name.removeprefix("factorpricing.")
        assert value.__doc__ and (inspect.ismodule(value) or f"   {entry}\n" in api), name
        for member, attribute in inspect.getmembers(
            value, lambda a: isinstance(a, property) or inspect.isfunction(a)
        ):
            assert member.startswith("_") or attribute.__doc__, (name, member)


def public_callables():
    for name, value in public_objects():
        if inspect.isclass(value) and not issubclass(value, Exception):
            yield name, value
            for member, method in inspect.getmembers(value, inspect.isroutine):
                if not member.startswith("_"):
                    yield f"{name}.{member}", method
        elif inspect.isfunction(value):
            yield name, value


def test_docstrings_have_their_sections_and_name_every_argument():
    faults = []
    for name, value in public_callables():
        text = inspect.getdoc(value)
        silent = inspect.isclass(value) or inspect.signature(value).return_annotation is None
        needed = set() if silent else {"Returns"}
        if name in dict(public_objects()):
            needed.add("Examples")
        if hasattr(value, "fit") or value is fp.FiniteSample:
            needed |= {"Notes", "References"}
        faults += [(name, section) for section in needed if f"\n{section}\n---" not in text]
        if not name.endswith(MADE_FOR_USERS):
            section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
            entries = [line.split(" :")[0] for line in section.splitlines() if line[0] != " "]
            named = {word.strip("*") for entry in entries for word in entry.split(", ")}
            arguments = set(inspect.signature(value).parameters) - {"self"}
            faults += [(name, argument) for argument in named ^ arguments]
    assert not faults


@pytest.mark.parametrize(
    "path", sorted(TESTS.glob("pickles/format-*/*.pickle")), ids=lambda path: path.stem
)
def test_stored_pickles_open_whole(path):
    """The JSON file beside each holds expressions, and their values when it was stored."""
    stored = pickle.loads(path.read_bytes())
    for expression, expected in json.loads(path.with_suffix(".json").read_text()).items():
        found = eval(expression, {"x": stored})
        if isinstance(expected, str):
            assert found == expected, expression
        elif expression in ("x.params", "x.cov_params()"):
            assert_array_equal(found, expected)
        else:
            assert_allclose(
                np.asarray(found, dtype=float), expected, rtol=1e-8, atol=1e-12, err_msg=expression
            )

    # Stored again, it refers to nothing of ours but the one entry point, and to nothing of pandas.
    for content in (path.read_bytes(), pickle.dumps(stored, protocol=4)):
        words = [word for _, word, _ in pickletools.genops(content) if isinstance(word, str)]
        assert {word for word in words if word.startswith(("factorpricing", "pandas"))} == {
            "factorpricing"
        }


def test_every_class_has_a_stored_pickle():
    stored = [pickle.loads(path.read_bytes()) for path in TESTS.glob("pickles/format-*/*.pickle")]
    found = {type(x) for x in stored} | {type(x.model) for x in stored if hasattr(x, "model")}
    classes = {value for _, value in public_objects() if inspect.isclass(value)}
    assert found == {cls for cls in classes if not issubclass(cls, Exception)}


def test_a_pickle_from_the_future_asks_for_an_upgrade():
    with pytest.raises(fp.DataError, match="Upgrade"):
        fp._restore(1000, "TwoPassResults", {})
    with pytest.raises(fp.DataError, match="Upgrade"):
        fp._restore(1, "LaterResults", {})


def test_the_version_is_shown(french):
    res = fp.TwoPass.from_formula("S1V1 + S5V5 ~ MktRF", french, excess_of="RF").fit()
    assert f"factorpricing {fp.__version__}." in res.full_summary.as_html()
    assert f"factorpricing-{fp.__version__}-" in (TESTS.parent / "docs/install.md").read_text()


def members_table():
    """The members of the results classes, in one row for each set of classes that have them."""
    names = [
        "TwoPass",
        "FourSplit",
        "OLIVE",
        "TradedFactor",
        "FamaMacBeth",
        "Rolling",
        "ThreePass",
        "LinearSDF",
    ]
    assert {f"{x}Results" for x in names} == {x for x in fp.__all__ if x.endswith("Results")}
    classes = [getattr(fp, f"{name}Results") for name in names]
    rows = {}
    for member in sorted({x for cls in classes for x in dir(cls) if not x.startswith("_")}):
        owners = [name for name, cls in zip(names, classes, strict=True) if hasattr(cls, member)]
        call = "()" * inspect.isfunction(getattr(classes[names.index(owners[0])], member))
        rows.setdefault(tuple(owners), []).append(f"`{member}{call}`")
    lines = ["| Results of | Members |", "|---|---|"]
    for owners in sorted(rows, key=lambda x: (-len(x), [*map(names.index, x)])):
        lacking = [name for name in names if name not in owners]
        label = f"All except {', '.join(lacking)}" if len(lacking) < 3 else ", ".join(owners)
        lines.append(f"| {label if lacking else 'All'} | {', '.join(rows[owners])} |")
    return "\n".join(lines) + "\n"


def test_the_table_of_members_is_current():
    assert MEMBERS.read_text() == members_table()


def test_slow_imports_wait_until_they_are_needed():
    code = "import sys, factorpricing; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {
        "statsmodels",
        "linearmodels",
        "patsy",
        "scipy.stats",
        "matplotlib",
        "joblib",
    } & set(loaded)


if __name__ == "__main__":
    (TESTS / "public_api.txt").write_text("\n".join(public_interface()) + "\n")
    MEMBERS.write_text(members_table())
