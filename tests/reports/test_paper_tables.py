"""Tables that can go into a paper as they are."""

import csv
import io
import re

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(90, 8, 2, noise=0.5)
MODELS = {"CAPM": ["MktRF"], "FF3": ["MktRF", "SMB", "HML"]}


def fits(french, cls, **options):
    returns = french.loc[:, "S1V1":"S5V5"]
    return {
        name: cls(returns, french[factors], excess_of=french["RF"], **options).fit(bandwidth=2)
        for name, factors in MODELS.items()
    }


def body(table):
    return table.as_text().split("-\n", 1)[1].split("\n=")[0]


@pytest.mark.parametrize("stars", [False, True])
@pytest.mark.parametrize("scale", [1, 1200])
def test_decimal_points_line_up(french, stars, scale):
    table = fp.compare(fits(french, fp.TwoPass, risk_free=True), stars=stars, scale=scale)
    places = {m.start() for line in body(table).splitlines() for m in re.finditer(r"\.", line)}
    assert len(places) == 2


def test_a_block_shares_its_decimals_and_digits_reaches_every_row(french):
    both = fits(french, fp.TwoPass)
    estimates, last = body(fp.compare(both, stats="se", rows="grs_test")).split("-\n")
    for block in (estimates, last):
        assert len(set(map(len, re.findall(r"\.\d+", block)))) == 1
    table = fp.compare(both, digits=5, rows=["grs_test", "mean_abs_alpha"])
    assert set(map(len, re.findall(r"\.\d+", body(table)))) == {6}


def test_shared_settings_go_in_the_note(french):
    both = fits(french, fp.TwoPass)
    table = fp.compare(both)
    assert "robust" not in body(table) and "Covariance: robust. Lags: 2" in table.as_text()
    assert table.to_frame().loc[("Covariance", ""), "FF3"] == "robust"
    assert "Shanken" in body(fp.compare([both["FF3"], both["FF3"].model.fit("shanken")]))


def test_time_series_fits_give_the_usual_table(french):
    both = fits(french, fp.TradedFactorModel)
    table, res = fp.compare(both, scale=100, rows="grs_test"), both["FF3"]
    expected = {
        "GRS statistic": res.grs_test().statistic,
        "GRS p-value": res.grs_test().pvalue,
        "Mean absolute alpha": 100 * res.alphas.abs().mean(),
        "Average R-squared": res.rsquared_ts.mean(),
        "Highest Sharpe ratio": res.sharpe_ratios["factors"],
        "Time-series R-squared": res.rsquared,
    }
    found = [table.to_frame().loc[(label, ""), "FF3"] for label in expected]
    assert_allclose(found, list(expected.values()))
    assert table.as_text().count("GRS p-value") == 1
    assert "Pooled R-squared" in body(table) and "Factor means" in body(table)


def test_scale_on_a_single_fit(french):
    res = fits(french, fp.TwoPass)["CAPM"]
    row = re.search(r"^MktRF +(\S+) +(\S+) +(\S+)", res.summary(scale=100).as_text(), re.M)
    expected = [100 * res.params.iloc[0], 100 * res.bse.iloc[0], res.tvalues.iloc[0]]
    assert_allclose(list(map(float, row.groups())), expected, atol=1e-3)


def test_the_row_of_a_test_says_which_test_it_is():
    fits = {w: fp.LinearSDF(RETURNS, FACTORS, weighting=w).fit() for w in ("hj", "identity")}
    rows = fp.compare(fits, rows=["hj_test"]).to_frame().droplevel(1)
    rows = rows.loc[["HJ p-value", "Identity-weighted test p-value"]].astype(float)
    assert_allclose(np.diag(rows), [fit.hj_test().pvalue for fit in fits.values()])
    assert rows.count().sum() == 2


@pytest.mark.parametrize("name", ["a\r=1+1", "\r=1+1", "a\r\n=1+1"])
def test_a_carriage_return_stays_in_its_cell(name):
    res = fp.TwoPass(RETURNS, FACTORS.rename(columns={"f0": name})).fit()
    for table in (res.summary(), fp.compare([res])):
        cells = [cell for row in csv.reader(io.StringIO(table.as_csv(), None)) for cell in row]
        assert any("=1+1" in cell for cell in cells)
        assert not any(cell.lstrip().startswith("=") for cell in cells)
