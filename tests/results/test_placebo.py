"""``placebo()`` against the values of a separate program, and against a literal loop of fits."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(41, 9, 3)
SIZES = pd.DataFrame({"size": np.arange(9.0) ** 2}, RETURNS.columns)


def literal(make, returns, factors, named, shifts):
    others = np.column_stack([np.ones(len(factors)), factors.drop(columns=named)])
    fitted = others @ np.linalg.lstsq(others, factors[named], rcond=None)[0]
    residuals = factors[named].to_numpy() - fitted
    for shift in shifts:
        placebo = factors.copy()
        placebo[named] = fitted + np.roll(residuals, shift, axis=0)
        yield make(returns, placebo).fit().rsquared


@pytest.mark.parametrize(
    ("cls", "factors", "expected"),
    [
        (fp.TwoPass, None, [0.713454, 0.318947, 0.279808, 0.002442]),
        (fp.TwoPass, "Mom", [0.713454, 0.171176, 0.214683, 0.002442]),
        (fp.OLIVE, None, [0.688110, 0.525948, 0.365140, 0.018315]),
        (fp.OLIVE, "Mom", [0.688110, 0.288654, 0.487335, 0.101343]),
    ],
)
def test_the_reference_values(french, cls, factors, expected):
    res = cls.from_formula(". ~ 1 + MktRF + SMB + HML + Mom", french, excess_of="RF").fit()
    found = res.placebo(factors)
    values = [found.rsquared, found.draws[1], found.draws.median(), found.pvalue]
    assert_allclose(values, expected, atol=5e-7)
    assert list(found.draws.index) == list(range(1, 819))


@pytest.mark.filterwarnings("ignore:The estimated noise")
@pytest.mark.parametrize(
    "make",
    [
        *(
            partial(cls, **options)
            for cls in (fp.TwoPass, fp.SimpleBetaCSR)
            for options in (
                {},
                {"weighting": "wls"},
                {"weighting": "gls", "characteristics": SIZES},
                {"sigma": RETURNS.cov() + np.eye(9)},
                {"priced": ["f0", "f2"]},
            )
        ),
        *(partial(fp.OLIVE, constant=name) for name in ("partial", "instrument", "none")),
        partial(fp.OLIVE, priced="f1"),
        partial(fp.OLIVE, method="liml"),
        partial(fp.TwoPass, bias_correction="robust"),
        partial(fp.TwoPass, characteristics={"past": RETURNS.iloc[::-1].set_axis(RETURNS.index)}),
    ],
)
@pytest.mark.parametrize(("named", "constant"), [(["f0", "f1", "f2"], True), (["f2"], False)])
def test_each_draw_is_a_fit_with_the_same_options(make, named, constant):
    make = partial(make, risk_free=constant)
    draws = make(RETURNS, FACTORS).fit().placebo(named, 4, progress=False).draws
    assert list(draws.index) == [8, 16, 24, 32]
    assert_allclose(draws, list(literal(make, RETURNS, FACTORS, named, draws.index)), rtol=1e-7)


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.OLIVE])
@given(periods=st.integers(20, 70), assets=st.sampled_from([6, 80, 1800]), draws=st.integers(1, 3))
def test_any_size_and_any_units(cls, periods, assets, draws):
    returns, factors = reference.make_data(periods, assets, 2, periods)
    factors = factors * [1, 1e-5] + [0, 1]
    found = cls(returns, factors).fit().placebo("f1", draws).draws
    assert len(found) == draws and found.index.is_unique and 0 < found.index[0] < periods
    assert_allclose(found, list(literal(cls, returns, factors, ["f1"], found.index)), rtol=1e-5)


def test_only_a_loop_shows_progress(capsys):
    fp.TwoPass(RETURNS, FACTORS).fit().placebo()
    assert not capsys.readouterr().err
    gappy = reference.with_gaps(RETURNS, 0.1)
    draws = fp.TwoPass(gappy, FACTORS).fit().placebo("f0", 3).draws
    assert "Placebo" in capsys.readouterr().err
    assert_allclose(draws, list(literal(fp.TwoPass, gappy, FACTORS, ["f0"], draws.index)))


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.OLIVE])
def test_a_useless_factor_is_seldom_significant(french, cls):
    returns, rng = french.loc["1990":, "S1V1":"S5M5"].to_numpy(), np.random.default_rng(0)
    walks = (pd.Series(rng.normal(size=len(returns))).ewm(alpha=0.3).mean() for _ in range(300))
    pvalues = [
        cls(returns, 0.05 * walk.to_numpy(), risk_free=True).fit().placebo().pvalue
        for walk in walks
    ]
    assert 0.02 <= np.mean(np.less_equal(pvalues, 0.05)) <= 0.09


def test_shifts_without_an_estimate_are_counted():
    """The second factor is the first one three periods later, so one shift makes them equal."""
    first = np.eye(40)[5] - np.eye(40)[25]
    factors = np.column_stack([first, np.roll(first, 3)])
    found = fp.TwoPass(RETURNS.to_numpy()[:40], factors).fit().placebo("factor.0")
    assert set(range(1, 40)) - set(found.draws.index) == {3, 23}
    assert "2 more had no estimate" in " ".join(str(found).split())


def test_words_plot_pickle_and_table():
    res = fp.TwoPass(RETURNS, FACTORS, risk_free=True).fit()
    found = res.placebo()
    assert f"median R-squared is {found.draws.median():.2f}" in " ".join(str(found).split())
    draws = found.draws
    draws.iloc[:] = 0
    again = pickle.loads(pickle.dumps(found))
    pd.testing.assert_series_equal(again.draws, res.placebo().draws)
    ax = found.plot(ax=Figure().add_subplot()).axes[0]
    assert sum(bar.get_height() for bar in ax.patches) == 40
    assert ax.lines[0].get_xdata()[0] == res.rsquared
    fits = [res, fp.FourSplit(RETURNS, FACTORS).fit()]
    table = fp.compare(fits, rows=["placebo"]).to_frame().droplevel(1)
    rows = table.loc[["Placebo median R-squared", "Placebo p-value"]]
    assert list(rows["(1)"]) == [again.draws.median(), found.pvalue] and rows["(2)"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factors": "f9"}, "f9"),
        ({"factors": []}, "factors"),
        ({"draws": 0}, "at least 1"),
        ({"draws": 2.5}, "whole number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fp.TwoPass(RETURNS, FACTORS).fit().placebo(**options)


def test_fits_that_have_no_placebo():
    with pytest.raises(fp.SpecificationError, match="more assets than premia"):
        fp.TwoPass(RETURNS.iloc[:, :3], FACTORS).fit().placebo()
    with pytest.raises(fp.NotAvailableError, match="Only TwoPass, SimpleBetaCSR and OLIVE"):
        fp.ThreePass(RETURNS, FACTORS).fit().placebo()
