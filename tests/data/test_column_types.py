"""A formula sees each column with its real type, whichever library the table came from."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import factorpricing as fp

INPUTS = Path(__file__).parents[1] / "inputs"


@pytest.fixture
def panel():
    return pd.read_csv(INPUTS / "panel.csv", dtype={"sector": str})


def fit(formula, data, **options):
    return fp.FamaMacBeth.from_formula(formula, data, date="date", asset="id", **options).fit()


def by_statsmodels(formula, data):
    return pd.DataFrame([smf.ols(formula, rows).fit().params for _, rows in data.groupby("date")])


def test_text_stays_text(panel):
    res = fit("ret ~ 1 + I((sector == '40') | (x > 0.3))", panel)
    assert res.params.iloc[1] == pytest.approx(0.0199, abs=5e-5)


@pytest.mark.parametrize(
    "term",
    [
        "I(sector != '40')",
        "I('40' == sector)",
        "I(sector >= '30')",
        "sector.isin(['20', '40'])",
        "sector.str.startswith('4')",
        "I(sector.str[0] == '4')",
        "sector.eq('40')",
        "I(sector.values == '40')",
        "I(np.asarray(sector) == '40')",
        "np.isin(sector, ['40'])",
        "np.where(sector == '40', x, 0)",
        "C(sector, Treatment('20'))",
        "C(sector, Treatment(reference='40'))",
        "C(sector, Sum)",
        "C(sector):x",
        "I(x * (industry == 'Mine'))",
        "x + industry",
        "x * industry",
    ],
)
def test_terms_on_text_equal_statsmodels(panel, term):
    res, expected = fit(f"ret ~ 1 + {term}", panel), by_statsmodels(f"ret ~ 1 + {term}", panel)
    assert_allclose(res.params, expected.mean()[res.params.index], atol=1e-12)


def test_texts_that_are_one_number_are_two_groups(panel):
    panel["code"] = np.where(panel["id"] % 2, "01", "001")
    assert list(fit("ret ~ 0 + C(code)", panel).params.index) == ["C(code)[001]", "C(code)[01]"]


@pytest.mark.parametrize(
    "term", ["me", "np.log(me)", "I(code == 40)", "I(me * x)", "code.isin([40])"]
)
def test_numbers_stored_as_text_work_as_numbers(panel, term):
    numbers = panel.assign(me=np.exp(panel["x"]).round(3), code=panel["sector"].astype(int))
    text = numbers.astype({"me": str, "code": str})
    assert fit(f"ret ~ 1 + {term}", text).params.equals(fit(f"ret ~ 1 + {term}", numbers).params)


def test_a_number_compared_with_text_is_refused(panel):
    with pytest.raises(fp.DataError, match="compares numbers"):
        fit("ret ~ 1 + I(id == '4')", panel)


def test_categories_of_every_library_give_dummies(panel):
    order = ["40", "10", "20"]
    assert set(order) == set(panel["sector"])
    ordered = panel.assign(sector=pd.Categorical(panel["sector"], order))
    table, polars = pa.Table.from_pandas(ordered), pl.from_pandas(panel)
    expected = by_statsmodels("ret ~ 1 + sector", ordered).mean()
    for data in (
        ordered,
        table,
        table.to_pandas(types_mapper=pd.ArrowDtype),
        polars.with_columns(pl.col("sector").cast(pl.Enum(order))),
        panel.assign(sector=pd.Categorical(panel["sector"], ["05", *order, "50"])),  # two unused
    ):
        pd.testing.assert_series_equal(
            fit("ret ~ 1 + sector", data).params, expected, check_names=False
        )
    unordered = polars.with_columns(pl.col("sector").cast(pl.Categorical))
    assert_allclose(
        fit("ret ~ 1 + sector", unordered).params, by_statsmodels("ret ~ 1 + sector", panel).mean()
    )


@pytest.mark.parametrize("dtype", [bool, "boolean", "bool[pyarrow]", object])
@pytest.mark.parametrize("term", ["I(flag & (x > -0.3))", "I(~flag)", "I(flag | (id == 2))"])
def test_logic_on_booleans(panel, term, dtype):
    panel["flag"] = panel["id"] % 3 > 0
    res = fit(f"ret ~ 1 + {term}", panel.astype({"flag": dtype}))
    assert_allclose(res.params, by_statsmodels(f"ret ~ 1 + {term}", panel).mean())


def test_a_missing_text_or_boolean_drops_its_row(panel):
    panel["flag"] = (panel["id"] % 3 > 0).astype("boolean")
    holed = panel.copy()
    holed.loc[[3, 50], ["flag", "sector"]] = None
    for term in ("I(~flag)", "I(sector == '40')", "C(sector)", "sector.isin(['40'])"):
        formula = f"ret ~ 1 + {term}"
        assert_allclose(fit(formula, holed).params, fit(formula, panel.drop([3, 50])).params)


def test_unused_nested_columns_are_ignored(panel):
    nested = pl.from_pandas(panel).with_columns(
        pair=pl.struct("id", "x"), several=pl.concat_list("x", "ret")
    )
    for data in (nested, nested.to_arrow()):
        assert_allclose(fit("ret ~ 1 + x", data).params, fit("ret ~ 1 + x", panel).params)


def test_a_wide_formula_sees_text_too(french):
    data = french.assign(era=np.where(french.index.year < 1990, "01", "02"))
    data["late"] = data["MktRF"] * (data["era"] == "02")
    made, given = (
        fp.TradedFactorModel.from_formula(f"Hlth ~ MktRF + {term}", data).fit().betas
        for term in ("I(MktRF * (era == '02'))", "late")
    )
    assert_allclose(made, given)


TERMS = [
    *("x", "C(code)", "word", "group", "C(flag)", "I(~flag)", "I(flag & (x > -0.5))"),
    *("I(code == '01')", "x:word", "C(group, Sum)", "C(code, Treatment('2'))"),
]


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(TERMS[1:]))
def test_every_library_gives_the_coefficients_of_statsmodels(seed, term):
    rng, assets, periods = np.random.default_rng(seed), 60, 4

    def labels(*values):
        return np.concatenate([rng.permutation(np.resize(values, assets)) for _ in range(periods)])

    data = pd.DataFrame(
        {
            "id": np.tile(np.arange(assets), periods),
            "date": pd.date_range("2001-01-01", periods=periods, freq="MS").repeat(assets),
            "ret": rng.normal(0, 0.05, assets * periods),
            "x": rng.normal(size=assets * periods),
            "code": labels("01", "001", "2"),
            "name": labels("b", "a"),
            "word": labels("Oil", "Bank", "Mine"),
            "flag": labels(True, False),
            "mark": labels(True, False),
            "group": pd.Categorical(labels("low", "mid", "high"), ["low", "mid", "high"]),
            "size": pd.Categorical(labels("small", "big"), ["small", "big"]),
        }
    ).sample(frac=1, random_state=seed)
    formula = f"ret ~ 1 + name + size + I(mark | (x > 1)) + {term}"
    expected = by_statsmodels(formula, data)
    table = pa.Table.from_pandas(data, preserve_index=False)
    polars = pl.from_pandas(data).with_columns(
        pl.col(name).cast(pl.Enum(list(data[name].cat.categories))) for name in ("group", "size")
    )
    for frame in (data, table.to_pandas(types_mapper=pd.ArrowDtype), polars, table):
        found = fit(formula, frame).period_premia
        assert set(found) == set(expected)
        assert_allclose(found[expected.columns], expected, atol=1e-12)


@pytest.mark.parametrize(
    "right", ["1 + x + C(g) + C(h)", "0 + C(g) + x", "1 + C(g, Sum) + C(h) * x", "x + C(h, Poly)"]
)
def test_large_sets_of_dummies_equal_statsmodels(right):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"id": np.tile(range(210), 4), "date": np.repeat(range(4), 210)})
    data = data.assign(g=data["id"] % 7, h=data["id"] % 5, k=data["id"] % 2)
    data = data.assign(ret=rng.normal(size=840), x=rng.normal(size=840))
    absorbed = right.startswith("x")
    res = fit(f"ret ~ {right}", data, absorb="k" if absorbed else None)
    expected = by_statsmodels(f"ret ~ {right}{' + C(k)' * absorbed}", data).mean()
    assert_allclose(res.params, expected[res.params.index], atol=1e-12)
    assert pickle.loads(pickle.dumps(res)).params.equals(res.params)
    if not absorbed:
        assert "no constant" not in str(res)
        assert_allclose(res.fitted_values.iloc[:, 0], res.model.data.iloc[:, :-1] @ res.params)
