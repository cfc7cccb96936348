"""Tables that leave Python, read back by programs that did not write them."""

import io
import os
import pickle
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pandas as pd
import pypandoc
import pytest
import reference
from numpy.testing import assert_allclose

import factorpricing as fp
from factorpricing.simulation import WeakFactorDesign, monte_carlo

NAMES = ["=1+1", "#N/A", "a|b *c* _d_ <b>$x$ @e \\ `f`", "1.50", "it's -- [x](y) &amp; é 株"]
RETURNS, FACTORS = reference.make_data(200, 14, 4, noise=0.5)
FACTORS = FACTORS.assign(noise=np.random.default_rng(0).normal(size=200)).set_axis(NAMES, axis=1)
RES = fp.TwoPass(RETURNS, FACTORS).fit()
TITLE = "=Table *1*"
SUFFIXES = [".docx", ".xlsx", ".md", ".tex", ".html", ".csv", ".txt"]


def comparison(**options):
    small = fp.TwoPass(RETURNS, FACTORS.iloc[:, :2]).fit()
    return fp.compare({"+small": small, "2020": RES}, title=TITLE, **options)


TABLES = {
    "comparison": lambda: comparison(stars=True, scale=100, rows=["far_test"]),
    "sets": lambda: comparison(stats="conf_set"),
    "summary": lambda: RES.summary,
    "full": lambda: fp.TradedFactorModel(RETURNS, FACTORS).fit().full_summary,
    "simulation": lambda: monte_carlo(
        WeakFactorDesign(25, 100), {"a": lambda s: fp.TwoPass(s.portfolios, s.factors).fit()}, 4
    ).summary(),
}


@pytest.fixture(params=TABLES)
def table(request):
    return TABLES[request.param]()


def plain(text):
    return " ".join(text.replace("\N{MINUS SIGN}", "-").split())


def through_pandoc(path, kind):
    """The cells and the paragraphs, as pandoc reads them."""
    html = pypandoc.convert_file(path, "html", kind, ["--wrap=none"])
    root = ElementTree.fromstring(f"<div>{html}</div>")
    for raised in root.iter("sup"):
        raised.text = f" [{raised.text}]"
    markup = {element.tag for element in root.iter()} & {"a", "b", "em", "code", "span", "li"}
    assert not markup
    cells = [plain("".join(x.itertext())) for x in root.iter() if x.tag in ("td", "th")]
    return [x for x in cells if x], [plain("".join(x.itertext())) for x in root.findall("p")]


@pytest.mark.parametrize(
    ("suffix", "kind"), [(".md", "gfm"), (".md", "markdown"), (".docx", "docx")]
)
def test_pandoc_finds_every_cell_mark_and_note(table, suffix, kind, tmp_path):
    table.save(path := tmp_path / f"t{suffix}")
    if kind == "docx":  # pandoc takes an indented paragraph for a quotation.
        paragraphs = [plain(x.text) for x in docx.Document(path).paragraphs if x.text]
    cells, found = through_pandoc(path, kind)
    paragraphs = paragraphs if kind == "docx" else found
    expected = [plain(cell) for row in table.data for cell in row if cell]
    text = plain(table.as_text())
    assert len(cells) == len(expected)
    assert all(
        one.startswith(two) and one in text for one, two in zip(cells, expected, strict=True)
    )
    assert paragraphs[0] == plain(table.as_text().splitlines()[0])
    assert text.endswith(paragraphs[-1][-40:])
    assert len(" ".join(cells + paragraphs).split()) == len(
        [word for word in text.split() if word.strip("=-") or len(word) < 9]
    )


def test_word_has_three_rules_and_raised_marks():
    comparison(stars=True).to_word(file := io.BytesIO())
    (grid,) = docx.Document(file).tables
    edges = [
        {edge.tag.rpartition("}")[2] for edge in row._tr.xpath(".//w:tcBorders/*")}
        for row in grid.rows
    ]
    assert edges == [{"top", "bottom"}, *[set()] * (len(edges) - 2), {"bottom"}]
    cell = next(row.cells[2] for row in grid.rows if row.cells[0].text == NAMES[-1])
    assert [bool(run.font.superscript) for run in cell.paragraphs[0].runs] == [False, True]


def test_excel_holds_unrounded_numbers_and_no_formula(table, tmp_path):
    table.to_excel(path := tmp_path / "t.xlsx")
    xml = zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml").decode()
    assert "<f>" not in xml and 't="e"' not in xml
    cells = [x.value for row in openpyxl.load_workbook(path).active for x in row]
    numbers = np.array([x for x in cells if isinstance(x, int | float)])
    for value in table.tables[-1].to_frame().stack().dropna():
        assert np.isclose(numbers, value, rtol=1e-14, atol=0).any()
    assert plain(table.as_text()).endswith([x for x in cells if x][-1][-40:])


def test_excel_shows_brackets_stars_and_marks_by_number_formats():
    comparison(stars=True).to_excel(file := io.BytesIO())
    rows = list(openpyxl.load_workbook(file).active)
    assert [rows[0][0].value, rows[1][1].value] == [TITLE, "+small"]
    assert [row[0].value for row in rows[2:12:2]] == NAMES
    assert_allclose([row[2].value for row in rows[2:12:2]], RES.params, rtol=1e-14)
    assert_allclose([row[2].value for row in rows[3:12:2]], RES.tvalues, rtol=1e-14)
    assert '"***"' in rows[2][1].number_format and "[a]" in rows[10][2].number_format
    assert rows[3][2].number_format.startswith('"("0.00")"')


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_control_character_breaks_no_format(suffix, tmp_path):
    fp.compare({"a\x01b_x000D_": RES}).save(path := tmp_path / f"t{suffix.upper()}")
    if suffix == ".docx":
        assert docx.Document(path).tables[0].cell(0, 1).text == "a(U+0001)b_x000D_"
    assert list(tmp_path.iterdir()) == [path] and path.stat().st_size > 200


def test_text_files_hold_the_text_of_their_methods(tmp_path):
    table = comparison()
    for suffix, name in {".md": "markdown", ".tex": "latex", ".csv": "csv", ".txt": "text"}.items():
        table.save(path := tmp_path / f"t{suffix}")
        assert path.read_text("utf-8-sig").strip() == getattr(table, f"as_{name}")().strip()
    table.save(path := tmp_path / "t.html")
    assert "&#233;" in path.read_text("ascii")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_failed_write_leaves_the_old_file_whole(suffix, tmp_path, monkeypatch):
    (path := tmp_path / f"t{suffix}").write_text("old")

    def fill_the_disk(self, content):
        self.write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        RES.summary().save(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_bad_targets_name_the_remedy(tmp_path, monkeypatch):
    table = RES.summary()
    with pytest.raises(fp.SpecificationError, match=r"one of '\.docx', .* '\.txt'"):
        table.save(tmp_path / "t.pdf")
    with pytest.raises(fp.SpecificationError, match=r"must end in \.xlsx"):
        table.to_excel(tmp_path / "t.xls")
    with pytest.raises(fp.SpecificationError, match="name of a file"):
        table.save(io.StringIO())
    with pytest.raises(FileNotFoundError, match="folder"):
        table.save(tmp_path / "absent" / "t.md")
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match="pip install python-docx"):
        table.to_word(tmp_path / "t.docx")
    assert not os.listdir(tmp_path)


def test_the_numbers_of_a_summary_are_floats():
    frame = RES.summary(scale=100).to_frame()
    assert list(frame) == ["coef", "std err", "t", "P>|t|", "[0.025", "0.975]"]
    expected = [100 * RES.params, 100 * RES.bse, RES.tvalues, RES.pvalues, 100 * RES.conf_int()]
    assert_allclose(frame, np.column_stack(expected))
    facts, estimates = RES.summary.tables
    assert facts.to_frame().loc["Model", "value"] == "TwoPass"
    assert "Caution (unidentified)" in str(estimates) and estimates.data[1][0] == NAMES[0]
    alphas = fp.TradedFactorModel(RETURNS, FACTORS).fit()
    assert_allclose(alphas.summary().to_frame().loc["alpha", "coef"], alphas.alphas)


def test_the_numbers_of_a_comparison_are_floats():
    frame = fp.compare([RES, fp.OLIVE(RETURNS, FACTORS).fit()]).to_frame(numeric=True)
    assert (frame.dtypes == "float64").all() and frame.loc[("T", ""), "(1)"] == 200
    assert frame.round(2).loc[(NAMES[0], "t"), "(1)"] == round(RES.tvalues.iloc[0], 2)
    sets = comparison(stats="conf_set").to_frame(numeric=True)
    assert_allclose(sets.loc[NAMES[0], "2020"].iloc[1:], RES.conf_set().iloc[0])


@pytest.mark.parametrize("name", ["Summary", "Comparison"])
def test_an_old_table_can_be_saved_with_its_rounded_numbers(name, tmp_path):
    old = pickle.loads((Path(__file__).parents[1] / f"pickles/format-1/{name}.pickle").read_bytes())
    for suffix in SUFFIXES:
        old.save(tmp_path / f"t{suffix}")
    shown = pd.read_excel(tmp_path / "t.xlsx", header=None).to_numpy()
    assert old.tables[-1].to_frame().iloc[0].dropna().iloc[0] in shown


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.TradedFactorModel, fp.LinearSDF, fp.RollingTwoPass])
def test_other_libraries_spellings_get_ours(cls):
    res = cls(RETURNS, FACTORS).fit()
    hints = {"summary2": "compare", "get_robustcov_results": "model.fit", "save": r"\(\).save"}
    shared = {"to_latex": "as_latex", "to_docx": "to_word", "to_markdown": "as_markdown"}
    for owner, own in [(res, hints), (res.summary, {}), (res.summary(), {}), (comparison(), {})]:
        for name, hint in (shared | own).items():
            with pytest.raises(AttributeError, match=hint):
                getattr(owner, name)
    with pytest.raises(TypeError, match=r"alpha=0\.1 gives 90%"):
        res.conf_int(level=0.9)
