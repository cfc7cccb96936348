"""A term of a formula is judged by what it does, and random formulas equal a literal loop."""

import re
import warnings

import numpy as np
import pandas as pd
import patsy
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(90, 8, 2, noise=0.5)
WARNS = fp.FactorPricingWarning


def make_long(seed=0, assets=30, periods=14):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [range(assets), RETURNS.index[:periods]], names=["firm", "date"]
    )
    data = pd.DataFrame(rng.normal(size=(len(index), 3)), index, ["ret", "x", "z"]).reset_index()
    return data.assign(
        size=np.exp(rng.normal(size=len(data))),
        shares=rng.integers(1e3, 1e8, len(data)).astype("int32"),
        price=rng.integers(1, 100, len(data)).astype("int32"),
        k=rng.integers(0, 120, len(data)).astype("int8"),
        rating=rng.choice(["A", "B", "C"], len(data)),
    )


LONG = make_long()
ORDERS = {
    "by asset": LONG,
    "by date": LONG.sort_values(["date", "firm"]),
    "shuffled": LONG.sample(frac=1, random_state=0),
}


def long_model(terms, data=LONG, left="ret"):
    return fp.FamaMacBeth.from_formula(f"{left} ~ 1 + {terms}", data, date="date", asset="firm")


def previous(x):
    return x.shift(1)


def own_previous(x, firm):
    return x.groupby(firm).shift(1)


def up(x):
    return np.where(x > 0.003, 1, 0)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    "term",
    [
        "previous(x)",
        "x.transform('shift')",
        "x.shift(1)",
        "np.roll(x, 1)",
        "np.gradient(x)",
        "np.add.accumulate(x)",
        "C(previous(rating))",
        "previous(x > 2)",
        "zscore(previous(x))",
        "x.mask(z > 1.5).ffill()",
    ],
)
def test_a_term_that_follows_the_rows_is_refused(term, order):
    with pytest.raises(fp.SpecificationError, match=r"move along the rows.*lag\(x\)"):
        long_model(term, ORDERS[order])


def test_the_left_side_is_tried_too():
    with pytest.raises(fp.SpecificationError, match="move along the rows"):
        long_model("z", left="previous(ret)")


@pytest.mark.filterwarnings("ignore:Skipped")
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    "term",
    [
        "I(size / size.sum())",
        "I(size / size.max())",
        "I(size - min(size))",
        "pd.cut(np.log(size), 3)",
        "pd.qcut(k.rank(method='first'), 3)",
        "x.clip(x.quantile(0.05), x.quantile(0.95))",
        "lag(x.groupby(firm).transform('mean'))",
    ],
)
def test_a_term_that_pools_the_dates_is_a_caution(term, order):
    with pytest.warns(WARNS, match=r"pools all the dates.*demean\(x\) or zscore\(x\)"):
        assert "formula" in long_model(term, ORDERS[order]).fit().cautions


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    "term",
    [
        "up(x)",
        "x.clip(-1, 1)",
        "k.groupby(date).rank(method='first')",
        "zscore(x.abs())",
        "C(rating, Sum)",
    ],
)
def test_a_sound_term_is_silent(term, order):
    assert long_model(term, ORDERS[order]).fit().cautions == {}


def test_a_lag_within_each_asset_is_right_only_in_order_and_without_holes():
    term = "own_previous(x, firm)"
    for order in ("by asset", "by date"):
        assert_allclose(long_model(term, ORDERS[order]).data, long_model("lag(x)").data)
    with pytest.raises(fp.SpecificationError, match="move along the rows"):
        long_model(term, ORDERS["shuffled"])
    with pytest.warns(WARNS, match="jumps over the dates"):
        long_model(term, LONG.drop(index=5))


def test_a_large_panel_is_tried_on_some_assets():
    data = make_long(assets=9000)
    with pytest.raises(fp.SpecificationError, match="move along the rows"):
        long_model("previous(x)", data)
    with pytest.warns(WARNS, match="pools all the dates"):
        long_model("I(size / size.max())", data)


@pytest.fixture
def wide(french):
    def model(terms, data=french, returns=french.loc[:, "S1V1":"S5V5"], **options):
        return fp.TwoPass.from_formula(terms, data, portfolios=returns, excess_of=0, **options)

    return model


@pytest.mark.parametrize(
    "state",
    [
        "up(RF.shift(12))",
        "up(lag(RF, 12))",
        "RF.shift(12).apply(lambda x: 1 if x > 0.003 else 0)",
        "np.digitize(RF.shift(12), [0.00305])",
    ],
)
def test_an_unknown_value_does_not_become_a_state(wide, state):
    found = wide(f"MktRF:{state}").factors
    assert len(found) == 807
    assert_allclose(found, wide("MktRF:I(1 * (RF.shift(12) > 0.003))").factors)


def test_gaps_that_the_user_fills_stay_filled(wide):
    def zeros(x):
        return np.log1p(x.fillna(0))

    for term in (
        "RF.shift(12).fillna(0)",
        "np.sign(HML).shift(12).fillna(1)",
        "np.nan_to_num(RF.shift(12))",
    ):
        assert len(wide(f"MktRF + {term}").factors) == 819
    data = FACTORS.assign(f1=FACTORS["f1"].abs().mask(FACTORS["f0"] > 2))
    assert len(fp.TwoPass.from_formula("f0 + zeros(f1)", data, portfolios=RETURNS).factors) == 90


def test_a_pooled_function_loses_only_the_missing_period(wide, french):
    state = (french["RF"].shift(1) > 0.003)[1:]
    found = wide("MktRF:center(RF.shift(1) > 0.003)").factors
    assert_allclose(found.iloc[:, 0], french["MktRF"][1:] * (state - state.mean()))
    expected = patsy.dmatrix("0 + bs(x, df=3)", {"x": french["RF"].to_numpy()[:-1]})
    assert_allclose(wide("bs(RF.shift(1), df=3)").factors, expected)


@pytest.mark.parametrize("name", ["Riskfree Rate", "Tbill", "t30ret", "growth", "unemployment"])
@pytest.mark.parametrize("rate", [None, "RF"])
def test_the_dot_warns_of_a_column_that_is_no_return(name, rate):
    data = fp.datasets.load_french("Q").join(fp.datasets.load_macro(), how="inner")
    extra = {"growth": data["consumption"], "unemployment": data["unemployment"]}
    table = data.loc[:, "S1V1":"S5V5"].join(data[["MktRF", *[rate] * bool(rate)]])
    fp.TwoPass.from_formula(". ~ MktRF", table, excess_of=rate)
    table[name] = extra.get(name, data["tbill"] / 4)
    with pytest.warns(WARNS, match=f"{name!r}, whose size or persistence"):
        fp.TwoPass.from_formula(". ~ MktRF", table, excess_of=rate)


def test_only_a_factor_that_behaves_like_a_return_has_wrong_units(french):
    returns = french.loc[:, "S1V1":"S5V5"]
    spread_change = 1e4 * french["RF"].diff().dropna().rename("change")  # in basis points
    component = np.linalg.svd(returns - returns.mean(), full_matrices=False)[0][:, 0]
    for assets, factor in (
        (returns, spread_change),
        (100 * returns, spread_change / 1e4),
        (returns / 2, component * 819**0.5),
        (100 * returns, component),
    ):
        assert "units" not in fp.TwoPass(assets, factor).fit().cautions
    for name in ("MktRF", "SMB", "HML", "Mom"):
        for scales in ((1, 100), (100, 1)):
            with pytest.warns(WARNS, match="look like percent"):
                fp.TwoPass(scales[0] * returns, scales[1] * french[name])


def test_whole_numbers_do_not_overflow():
    big = LONG["shares"].astype(float) * LONG["price"] > 1e9
    for term, expected in {"shares * price > 1e9": big, "k + k > 130": LONG["k"] > 65}.items():
        assert_allclose(long_model(f"C({term})").data.iloc[:, 1], expected)
    assert long_model("C(k // 60 * 10)").exog_names == ["Intercept", "C(k // 60 * 10)[T.10]"]


def test_numbers_of_object_type_are_one_term(wide, french):
    codes = {"A": 1, "B": 2, "C": 4}
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # of pandas 2
        found = long_model(f"rating.replace({codes})").data
    assert_allclose(found.iloc[:, 1], LONG["rating"].map(codes))
    expected = french["MktRF"] * (french["RF"].shift(1) > 0.003)
    assert_allclose(wide("I(MktRF * (RF > 0.003).shift(1))").factors.iloc[:, 0], expected[1:])


@pytest.mark.parametrize(
    "options", ["False", "center=False", "rescale=False", "True, True, 1", "ddof=1"]
)
def test_standardize_has_the_meaning_of_patsy(options):
    term = f"standardize(f0, {options})"
    found = fp.TwoPass.from_formula(term, FACTORS, portfolios=RETURNS).factors
    assert_allclose(found, patsy.dmatrix(f"0 + {term}", FACTORS))


@pytest.mark.parametrize("terms", ["f0 + f1", "f0 + I(f1)"])
def test_undated_data_are_not_paired_with_dated_returns(terms):
    returns = RETURNS[::-1].rename_axis("date").reset_index()
    with pytest.raises(fp.DataError, match="only one of the two is labelled with dates"):
        fp.TwoPass.from_formula(terms, FACTORS.reset_index(drop=True), portfolios=returns)


@pytest.mark.parametrize("term", ["RF.shift(1)", "previous(RF)", "RF.diff()"])
def test_a_shift_over_absent_dates(wide, french, term):
    data = french.drop(french.index[100:103])
    with pytest.warns(WARNS, match=r"jumps over.*lag\(x\)"):
        wide(f"MktRF + {term}", data, data.loc[:, "S1V1":"S5V5"])
    assert len(wide("MktRF + center(HML)", data, data.loc[:, "S1V1":"S5V5"]).factors) == 816


@pytest.mark.parametrize("term", ["center(RF)", "standardize(RF)", "I(RF - RF.mean())"])
def test_a_centre_from_other_periods(wide, french, term):
    late = french.loc["2000":, "S1V1":"S5V5"]
    with pytest.warns(WARNS, match="demean"):
        found = wide(f"MktRF * {term}", returns=late).factors
    assert_allclose(found, wide(f"MktRF * {term}").factors.loc["2000":])


def test_a_product_in_either_order():
    def fit(name):
        return fp.TwoPass.from_formula(
            "f0 * f1", FACTORS, portfolios=RETURNS, priced=["f0", name]
        ).fit()

    res = fit("f1:f0")
    assert_allclose(res.params, fit("f0:f1").params)
    assert_allclose(res.wald_test("f1:f0 = 0").statistic, res.tvalues["f0:f1"] ** 2)
    assert_allclose(res.t_test("`f1:f0` = 0").tvalue, res.tvalues["f0:f1"])


def test_columns_with_the_names_of_functions_and_with_a_micro_sign():
    data = LONG.rename(columns={"x": "I", "size": "C", "z": "\N{MICRO SIGN}"})
    found = long_model("I(I / C) + I(\N{MICRO SIGN} * price) + \N{MICRO SIGN}", data).data
    assert_allclose(found.iloc[:, 1:4].T, [LONG.x / LONG["size"], LONG.z * LONG.price, LONG.z])


@pytest.mark.parametrize(("term", "levels"), [("C(g)", 999), ("x:C(g)", 400)])
def test_too_many_cells(term, levels):
    rows = np.arange(1_800_000)
    data = pd.DataFrame({"firm": rows // 3, "date": rows % 3, "g": rows // 3 % levels})
    with pytest.raises(fp.DataError, match="too much time and memory"):
        long_model(term, data.assign(x=np.sin(rows), ret=np.cos(rows)))


def test_a_column_that_one_asset_has_is_named():
    with pytest.raises(fp.DataError, match="'tb' is missing in most rows"):
        long_model("x", LONG.assign(tb=np.where(LONG["firm"] == 3, 0.01, np.nan)), "I(ret - tb)")


def test_a_table_of_regressions_with_very_different_scales():
    data = LONG.assign(x=LONG["x"] * 1e-6, z=LONG["z"] * 1e7).iloc[np.arange(len(LONG)) % 5 > 0]
    table = fp.compare([long_model("x + z", data).fit()], rows=["mean_nassets"])
    assert re.search(r"^x +-?\d+\.\d\d\s*$", str(table), re.MULTILINE)
    assert table.to_frame().loc["Mean assets a period"].iloc[0, 0] == 24


# A random term is its text, and a function from (data, asset, date) to one value.
def _column(name):
    return name, lambda d, i, t: float(d.get((i, t), {}).get(name, np.nan))


def _state(value, limit):
    return np.nan if np.isnan(value) else float(value > limit)


def twice(x):
    return 2 * x


def _unary(inner, kind):
    text, value = inner
    return {
        "lag": (f"lag({text})", lambda d, i, t: value(d, i, t - 1) if (i, t - 1) in d else np.nan),
        "abs": (f"np.abs({text})", lambda *at: abs(value(*at))),
        "twice": (f"twice({text})", lambda *at: 2 * value(*at)),
        "up": (f"up({text})", lambda *at: _state(value(*at), 0.003)),
        "over": (f"(1 * ({text} > 0.5))", lambda *at: _state(value(*at), 0.5)),
    }[kind]


def _binary(one, two, sign):
    function = {"+": np.add, "*": np.multiply}[sign]
    return f"({one[0]} {sign} {two[0]})", lambda *at: function(one[1](*at), two[1](*at))


# A comparison is only made of plain columns: an unknown answer that cannot change a term is kept.
_FLOATS = st.sampled_from(["x", "z"]).map(_column)
_STATES = st.builds(
    _unary, _FLOATS | _FLOATS.map(lambda x: _unary(x, "lag")), st.sampled_from(["up", "over"])
)
_NUMBERS = st.recursive(
    _FLOATS | st.just(_column("k")),
    lambda inner: (
        st.builds(_unary, inner, st.sampled_from(["lag", "abs", "twice"]))
        | st.builds(_binary, inner, inner, st.sampled_from("+*"))
    ),
    max_leaves=4,
)
TERMS = _NUMBERS | st.builds(_binary, _NUMBERS, _STATES, st.just("+"))


def gappy(seed, assets, periods):
    data = make_long(seed, assets, periods)[["firm", "date", "ret", "x", "z", "k"]]
    holes = np.random.default_rng(seed).random((len(data), 2)) < 0.05
    data[["x", "z"]] = data[["x", "z"]].mask(holes)
    return data.sample(frac=0.95, random_state=seed)


@pytest.mark.filterwarnings("ignore::factorpricing.FactorPricingWarning")
@pytest.mark.parametrize("is_long", [False, True])
@given(term=TERMS, seed=st.integers(0, 99))
def test_random_formulas_equal_a_literal_calculation(term, seed, is_long):
    data = gappy(seed, *((25, 12) if is_long else (1, 90)))
    rows = data.set_index(["firm", "date"]).to_dict("index")
    expected = pd.Series({at: term[1](rows, *at) for at in sorted(rows)}).dropna()
    text = f"I({term[0]})"
    if is_long:
        found = long_model(text, data).data[text]
    else:
        table = data.drop(columns="firm")
        found = fp.TwoPass.from_formula(text, table, portfolios=RETURNS).factors[text]
    assert_allclose(found, expected)


@pytest.mark.filterwarnings("ignore::factorpricing.FactorPricingWarning")
@given(
    seed=st.integers(0, 99),
    names=st.permutations(["f0", "f1"]),
    constant=st.sampled_from(["", "1 + ", "0 + "]),
    left=st.sampled_from([". ~ ", "p3 + p0 + p5 + p1 ~ ", ""]),
    rate=st.sampled_from([None, "rate", 0.1]),
    shuffle=st.booleans(),
)
def test_the_two_formula_paths_agree(seed, names, constant, left, rate, shuffle):
    data = RETURNS.join(FACTORS).assign(rate=0.2)
    data = data.mask(np.random.default_rng(seed).random(data.shape) < 0.02)
    data = data if rate == "rate" else data.drop(columns="rate")
    returns = None if left else RETURNS.sample(frac=1 - 0.1 * shuffle, random_state=seed)
    short_cut, by_patsy = (
        fp.TwoPass.from_formula(
            left + constant + " + ".join(map(form.format, names)),
            data,
            portfolios=returns,
            excess_of=rate,
        )
        for form in ("{}", "I({})")
    )
    pd.testing.assert_frame_equal(short_cut.portfolios, by_patsy.portfolios)
    assert_allclose(short_cut.fit().params, by_patsy.fit().params)
