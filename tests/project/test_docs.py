"""The code in the README and the manual runs, and prints what it is shown to print."""

import contextlib
import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

matplotlib.use("Agg")
ROOT = Path(__file__).parents[2]
EXAMPLE = re.compile(r"```python\n(.*?)```(?:\n```text\n(.*?)```)?", re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text("utf-8")
]
SCRIPTS = [p for f in ("examples", "studies") for p in sorted(ROOT.glob(f"docs/{f}/[!_]*.py"))]


def name(path):
    return path.name


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=pytest.mark.slow) if p.stem == "simulation" else p for p in PAGES],
    ids=name,
)
def test_examples(page, tmp_path, monkeypatch, request):
    if page.name == "data.md":
        shutil.copytree(
            request.getfixturevalue("data_folder") / "french_2022",
            tmp_path,
            dirs_exist_ok=True,
            copy_function=shutil.copyfile,
        )
        tmp_path.chmod(0o700)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code, shown in EXAMPLE.findall(page.read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, page.name, "exec"), namespace)
        assert not shown or printed.getvalue().split() == shown.split()
    pyplot.close("all")


def test_the_plots_of_a_page_share_one_block():
    """Each eval-rst block numbers its plots from 1, so a second block would overwrite a picture."""
    for page in ROOT.glob("docs/*.md"):
        blocks = re.findall(r"```\{eval-rst\}.*?```", page.read_text("utf-8"), re.DOTALL)
        assert sum(".. plot::" in block for block in blocks) <= 1, page.name


def test_the_readme_works_away_from_the_repository():
    """Relative links break on PyPI, so it names the pages by their paths."""
    text = (ROOT / "README.md").read_text("utf-8")
    paths = re.findall(r"`(docs/[^`]*)`", text)
    assert "](" not in text and paths and all((ROOT / path).exists() for path in paths)


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=name)
def test_scripts(script):
    run = subprocess.run([sys.executable, script, "12"], capture_output=True, text=True)
    assert run.returncode == 0 and run.stdout, run.stderr


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("docs/notebooks/*.ipynb")), ids=name)
def test_notebooks(path):
    import nbformat
    from nbclient import NotebookClient

    notebook = NotebookClient(nbformat.read(path, 4)).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [
        output.text for output in outputs if "FactorPricingWarning" in output.get("text", "")
    ]
