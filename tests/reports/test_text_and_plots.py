"""Tables keep users' text as text, and plots show the numbers that they claim to."""

import csv
import io
import pickle
import shutil
import subprocess
from xml.etree import ElementTree

import linearmodels
import matplotlib
import numpy as np
import pytest
import reference
from matplotlib import pyplot
from numpy.testing import assert_allclose

import factorpricing as fp

matplotlib.use("Agg")
NAMES = [
    "a_b %&#${}",
    '<script>"x"</script>',
    "=cmd|' /C calc'!A0",
    "[1] ~^\\",
    "*Δc é 市場 --",
    "@SUM(A1)",
    "-1+2",
]
R, F = reference.make_data(90, 25, len(NAMES))
AWKWARD = fp.TwoPass(R.add_prefix("$_"), F.set_axis(NAMES, axis=1), risk_free=True).fit()
FITS = {
    "small": fp.TwoPass(R, F[["f1"]]).fit("fm", bandwidth=4),
    "large": fp.SimpleBetaCSR(R, F[["f0", "f1"]], risk_free=True).fit(),
}


@pytest.fixture(params=["summary", "comparison"])
def table(request):
    if request.param == "summary":
        return AWKWARD.summary()
    return fp.compare(dict.fromkeys(NAMES[:3], AWKWARD), stars=True, title="=R&D_1 50%")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_html_shows_names_as_text(table):
    root = ElementTree.fromstring(table.as_html().replace("<br>", ""))
    assert set(NAMES) <= {cell.text for cell in root.iter("td")}
    assert not list(root.iter("script"))


def test_a_spreadsheet_runs_no_formula(table):
    cells = [cell for row in csv.reader(io.StringIO(table.as_csv())) for cell in row]
    assert set(NAMES) <= {cell.removeprefix("'") for cell in cells}
    assert np.isfinite(
        [float(cell) for cell in cells if cell.startswith(("=", "+", "-", "@", "("))]
    ).all()


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_latex_compiles(table, tmp_path):
    (tmp_path / "t.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{table.as_latex()}\n\\end{{document}}",
        "utf-8",
    )
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"],
        cwd=tmp_path,
        capture_output=True,
    )
    assert run.returncode == 0, run.stdout[-1000:]


def test_compare():
    table = pickle.loads(
        pickle.dumps(fp.compare(FITS, scale=100, stats="se", stars=True, digits=1))
    )
    frame, large = table.to_frame(), FITS["large"]
    assert list(frame.index.unique(0))[:6] == ["risk_free", "f1", "f0", "R-squared", "N", "T"]
    assert_allclose(
        frame.loc["f0", "large"].astype(float), [100 * large.params["f0"], 100 * large.bse["f0"]]
    )
    assert np.isnan(frame.loc[("f0", "estimate"), "small"])
    assert list(frame.loc[("Covariance", "")]) == ["Fama-MacBeth", "robust"]
    for name in large.params.index:
        stars = "*" * sum(large.pvalues[name] < level for level in (0.1, 0.05, 0.01))
        assert f"{100 * large.params[name]:.1f}{stars}\n" in table.as_text()
    assert f"({100 * large.bse['f0']:.1f})" in table.as_text() and "4 (Bartlett)" in table.as_text()


def test_compare_under_several_covariances():
    frame = fp.compare(list(FITS.values()), cov_types=["fm", "jw"]).to_frame()
    expected = FITS["small"].model.fit("jw", bandwidth=4).tvalues["f1"]
    assert_allclose(frame.loc[("f1", "t, Jagannathan-Wang"), "(1)"], expected)
    with pytest.raises(fp.SpecificationError, match="'jackknife' is not available"):
        fp.compare(FITS, cov_types={"large": ["jackknife"]})
    with pytest.raises(fp.SpecificationError, match="fit"):
        fp.compare({"a": FITS["small"].model})


def test_tiny_premia_keep_their_digits():
    res = fp.TwoPass(R / 100, F[["f0", "f1"]] * [0.01, 1e-5]).fit()
    row = next(row for row in csv.reader(io.StringIO(res.summary().as_csv())) if row[0] == "f1")
    assert_allclose(float(row[2]), res.bse["f1"], rtol=0.005)


@pytest.mark.parametrize(("assets", "labels"), [(25, 25), (1000, 8)])
def test_plot_fit(assets, labels):
    res = fp.TwoPass(*reference.make_data(60, assets)).fit()
    ax = res.plot_fit().axes[0]
    assert_allclose(
        ax.collections[0].get_offsets(),
        np.column_stack([res.fittedvalues, res.model.portfolios.mean()]),
    )
    assert [text.get_text() for text in ax.texts] == list(res.alphas.abs().nlargest(labels).index)
    assert_allclose(*ax.lines[0].get_data())


def test_other_plots():
    res = FITS["large"]
    ax = res.plot_premia(["fm", "robust"], alpha=0.1).axes[0]
    assert_allclose(np.array(ax.collections[1].get_segments())[:, :, 1], res.conf_int(0.1))
    assert_allclose(
        res.plot_period_premia("f1", 1).axes[0].lines[0].get_ydata(), res.period_premia["f1"]
    )
    bars = res.plot_residual_components().axes[0].patches
    assert_allclose([bar.get_height() for bar in bars], 100 * res.residual_components(10))
    fs = fp.FiniteSample.from_results(FITS["small"])
    assert_allclose(
        fs.plot_bias([60, 120]).axes[0].lines[0].get_ydata(),
        fs.bias_table([60, 120], percent=True).iloc[:, 0],
    )


def test_plots_draw_on_given_axes_with_awkward_names():
    res = fp.TwoPass(R.add_prefix("$_"), F.iloc[:, :2].set_axis(["$a_$", "_b"], axis=1)).fit()
    plots = [res.plot_fit, res.plot_premia, res.plot_period_premia, res.plot_residual_components]
    plots += [fp.compare(FITS).plot_premia, fp.RollingTwoPass(R, F["f0"]).fit().plot_period_premia]
    figure, axes = pyplot.subplots(2, 3)
    for plot, ax in zip(plots, axes.flat, strict=True):
        assert plot(ax=ax) is figure
        assert ax.has_data()
    figure.canvas.draw()


@pytest.fixture(scope="module")
def mixed():
    returns, factors = reference.make_data(90, 8, 2)
    betas = fp.rolling_betas(returns, factors, 30).assign(const=1.0)
    long = returns.unstack().reindex(betas.index)
    stamped = [table.rename(index=lambda p: p.to_timestamp(), level=1) for table in (long, betas)]
    return {
        "two-pass": fp.TwoPass(returns, factors, risk_free=True).fit(),
        "long": fp.FamaMacBeth(long, betas).fit(),
        "traded": fp.TradedFactorModel(returns, factors).fit(),
        "GMM": linearmodels.LinearFactorModelGMM(returns, factors).fit(disp=0),
        "theirs": linearmodels.FamaMacBeth(*stamped).fit("kernel", bandwidth=2),
    }


def test_compare_takes_linearmodels_and_keeps_kinds_of_rsquared_apart(mixed):
    table = fp.compare(mixed).to_frame()
    assert table.loc[("f1", "t"), "GMM"] == pytest.approx(mixed["GMM"].risk_premia_tstats["f1"])
    assert table.loc[("f0", "t"), "theirs"] == pytest.approx(mixed["theirs"].tstats["f0"])
    assert list(table.loc[("T", "")]) == [90, 71, 90, 90, 71]
    assert list(table.loc[("R-squared", "")].dropna().index) == ["two-pass"]
    assert table.loc[("Mean R-squared", ""), "long"] == mixed["long"].rsquared
    assert list(table.loc[("Time-series R-squared", "")].dropna().index) == ["traded", "GMM"]
    with pytest.raises(fp.SpecificationError, match="dict that names only the other columns"):
        fp.compare([mixed["GMM"]], cov_types=["robust"])


def test_compare_with_more_rows_and_other_labels(mixed):
    rows = ["rsquared_se", "mean_abs_alpha", "grs_test", "j_statistic"]
    labels = {"risk_free": "Constant", "const": "Constant", "f0": "Market", "N": "Assets"}
    table = fp.compare(mixed, rows=rows, labels=labels, scale=100).to_frame().droplevel(1)
    res = mixed["two-pass"]
    assert list(table.index[:3]) == ["Constant", "Constant", "Market"] and "Assets" in table.index
    assert table.iloc[0].notna().tolist() == [True, True, False, False, True]
    assert table.loc["R-squared s.e."].dropna().tolist() == [res.rsquared_se]
    assert table.loc["Mean abs. pricing error", "two-pass"] == 100 * res.alphas.abs().mean()
    assert table.loc["GRS p-value"].dropna().tolist() == [res.grs_test().pvalue] * 2
    assert table.loc["J p-value", "GMM"] == mixed["GMM"].j_statistic.pval
    own = fp.compare([res, res], rows={"<b>": lambda r: r.nobs / 7}, labels=["a", "b"])
    assert "&lt;b&gt;" in own.as_html() and "<b>,,12.86,12.86" in own.as_csv()
    assert list(own.to_frame()) == ["a", "b"]
    for options, message in [
        ({"rows": ["alpha_test"]}, "none of the fits"),
        ({"rows": [lambda r: 1]}, "own label"),
        ({"rows": {"x": lambda r: r.params}}, "Return a number"),
        ({"labels": {"F0": "x"}}, "but the rows are"),
        ({"labels": {"f0": "f1"}}, "same name"),
    ]:
        with pytest.raises(ValueError, match=message):
            fp.compare([res], **options)


def test_t_ratios_stand_indented_under_their_factor(mixed):
    table = fp.compare([mixed["two-pass"]], cov_types=["fm", "robust"])
    assert "\n  t, robust" in str(table) and "\\quad t, robust" in table.as_latex()
    assert "&emsp;t, robust" in table.as_html()
