"""Formulas do what was meant, or say what to type."""

import warnings

import numpy as np
import pandas as pd
import patsy
import pytest
import reference
from numpy.testing import assert_allclose

import factorpricing as fp

RETURNS, FACTORS = reference.make_data(60, 8, 3)
DATA = RETURNS.join(FACTORS)
LEFT = " + ".join(RETURNS) + " ~ "


def test_transforms_run_on_sorted_data_before_rows_are_dropped():
    def square(x):
        return x**2

    lag = 1  # noqa: F841 (the formula reads it)
    formula = "f0 * center(f1.shift(lag)) + square(f2) + I(f1 - f2) + np.log(f0.abs())"
    model = fp.TwoPass.from_formula(LEFT + formula, DATA.sample(frac=1, random_state=0))
    f0, f1, f2 = (FACTORS[name] for name in FACTORS)
    lagged = f1.shift(1) - f1.shift(1).mean()
    expected = pd.concat([f0, lagged, f0 * lagged, f2**2, f1 - f2, np.log(f0.abs())], axis=1)
    assert_allclose(model.factors, expected.iloc[1:])
    assert model.exog_names[2] == "f0:center(f1.shift(lag))"
    assert "Dropped 1 period" in str(model.fit().summary())


@pytest.mark.parametrize(
    ("column", "typed", "label"),
    [
        ("Mkt-RF", 'Q("Mkt-RF")', "Mkt-RF"), ("Mkt-RF", "`Mkt-RF`", "Mkt-RF"),
        ("Mkt-RF", "Mkt-RF", "Mkt-RF"), ("SMALL LoBM", "SMALL LoBM", "SMALL LoBM"),
        ("Mom   ", "Mom", "Mom"), ("Mom   ", "`Mom`", "Mom"), (10001, "`10001`", "10001"),
        ("10001", "10001", "10001"), ("alpha", "alpha", "alpha"), ("lambda", "lambda", "lambda"),
        ("risk_free", "risk_free", "risk_free"), ("C", "C", "C"), ("I", "I", "I"), ("Q", "Q", "Q"),
        ("a ~ b + c", "`a ~ b + c`", "a ~ b + c"), ("Mkt.RF", "Mkt.RF", "Mkt.RF"),
    ],
)  # fmt: skip
def test_awkward_names(column, typed, label):
    expected = fp.TwoPass(RETURNS, FACTORS[["f0", "f1"]]).fit()
    res = fp.TwoPass.from_formula(f"{LEFT}{typed} + f1", DATA.rename(columns={"f0": column})).fit()
    assert list(res.params.index) == [label, "f1"]
    assert_allclose(res.params, expected.params)
    assert_allclose(
        res.wald_test(f"{typed} = f1").statistic, expected.wald_test("f0 = f1").statistic
    )
    on_left = fp.TwoPass.from_formula(
        LEFT.replace("p0", typed) + "f0 + f1", DATA.rename(columns={"p0": column})
    )
    assert_allclose(on_left.fit().params, expected.params)


def test_bare_hyphenated_name_beside_its_second_half():
    data = DATA.rename(columns={"f0": "Mkt-RF", "f2": "RF"}).eval("RF = RF / 100")
    model = fp.TwoPass.from_formula(". ~ Mkt-RF + f1", data, excess_of="RF")
    assert model.exog_names == ["Mkt-RF", "f1"]
    assert list(model.portfolios) == list(RETURNS)
    with pytest.raises(fp.SpecificationError, match="`Mkt-RF`"):
        fp.TwoPass.from_formula(LEFT + "Mkt-RF", data.assign(Mkt=1.0))


@pytest.mark.parametrize(
    ("right", "constant"),
    [("f0", 0), ("1 + f0", 1), ("f0 + 1", 1), ("0 + f0", 0), ("f0 - 1", 0), ("-1 + f0", 0)],
)
def test_zero_beta_rate_only_when_asked(right, constant):
    assert fp.TwoPass.from_formula(LEFT + right, DATA).exog_names == ["risk_free"] * constant + [
        "f0"
    ]


def test_thousands_of_terms_on_the_left():
    returns, factors = reference.make_data(30, 2000, 1)
    model = fp.TwoPass.from_formula(" + ".join(returns) + " ~ f0", returns.join(factors))
    assert model.fit().nassets == 2000


def test_text_and_nullable_numbers_are_never_dummies():
    data = DATA.astype({"f0": object, "f1": "Float64", "f2": str, "p1": str}).assign(note="text")
    res = fp.TwoPass.from_formula(". ~ f0 + f1 + f2", data).fit()
    assert_allclose(res.params, fp.TwoPass(RETURNS, FACTORS).fit().params)


def test_linearmodels_style_with_a_date_column():
    data = DATA.to_timestamp().rename_axis("dates").reset_index().iloc[::-1]
    expected = fp.TwoPass(RETURNS, FACTORS["f0"]).fit(bandwidth=3)
    for portfolios in (data[list(RETURNS)], data[list(RETURNS)].to_numpy(), list(RETURNS)):
        res = fp.TwoPass.from_formula("f0", data, portfolios=portfolios).fit(bandwidth=3)
        assert_allclose(res.bse, expected.bse)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("p0 + p1 - f2 ~ f0", {}, "excess_of"),
        ("I(p0 - f2) + p1 ~ f0", {}, "excess_of"),
        (LEFT + "f0 - f1", {}, r"I\(a - b\)"),
        (LEFT + "f0 + F1", {}, "Did you mean 'f1'"),
        (LEFT + "f0 + outside", {}, "'outside' is not a column"),
        (LEFT + "f0 + np.log(outside)", {}, "'outside' is not a column"),
        (LEFT + "nonsense(f0)", {}, "nonsense"),
        (LEFT + "f0 + f0**2", {}, r"I\(f0\*\*2\)"),
        (LEFT + "f0 + f0 * f0", {}, "no arithmetic"),
        (LEFT + "f0 / f1", {}, "no arithmetic"),
        (LEFT + "f0 +", {}, "Cannot read"),
        (LEFT + "1", {}, "no factor"),
        ("f0 + f1", {}, "portfolios="),
        (LEFT + "f0", {"portfolios": RETURNS}, "both name the test assets"),
        (LEFT + "1 + f0", {"risk_free": False}, "Remove the risk_free option"),
        (LEFT + "0 + f0", {"risk_free": True}, "Remove the risk_free option"),
        (LEFT + "f0", {"excess_of": "RF"}, "'RF' is not a column"),
        (LEFT + "f0", {"weigthing": "gls"}, "Did you mean 'weighting'"),
        (LEFT + "np.sort(f0)[1:]", {}, "one row for each date|Cannot evaluate"),
    ],
)
def test_errors(formula, options, message):
    outside = FACTORS["f1"]  # noqa: F841 (the formula must not read it)
    with pytest.raises(fp.SpecificationError, match=message):
        fp.TwoPass.from_formula(formula, DATA, **options)


def test_numbers_in_expressions_are_not_columns():
    data = DATA.rename(columns={f"p{i}": i + 1 for i in range(8)})
    model = fp.TwoPass.from_formula(". ~ (f0 + f1) ** 2 + I(3 * np.exp(f2 / 8) ** 2)", data)
    assert model.fit().nassets == 8
    assert_allclose(model.factors.iloc[:, -1], 3 * np.exp(FACTORS["f2"] / 4))


def test_a_dot_leaves_out_a_rate_given_as_a_series():
    data = DATA.assign(RF=0.1)
    assert (
        "RF"
        not in fp.TwoPass.from_formula(". ~ f0 + f1 + f2", data, excess_of=data["RF"]).portfolios
    )


def test_a_dot_that_takes_in_factors_warns(french):
    with pytest.warns(fp.FactorPricingWarning, match="test assets of 'SMB', 'HML', 'Mom'"):
        res = fp.TwoPass.from_formula(". ~ MktRF", french, excess_of="RF").fit()
    assert "Rate subtracted:,RF" in res.summary().as_csv()


Z = FACTORS["f1"].mask(np.arange(len(FACTORS)) < 5)
GAPPY = DATA.assign(z=Z, k=np.sign(Z), word=np.sign(Z).map({-1: "low", 1: "high"}))


def is_high(values):
    return values > 0


@pytest.mark.parametrize(
    "term",
    [
        "I(z > 0)",
        "I(0 < z)",
        "I(~(z <= 0))",
        "I((z > 0) & ~(z > 100))",
        "I((z > 0) * 1.0)",
        "z.gt(0)",
        "z.between(0, 100)",
        "np.greater(z, 0)",
        "np.where(z > 0, 1, 0)",
        "is_high(z)",
        "C(z > 0)",
        "C(k)",
        "C(k, Treatment(-1))",
        "I(word == 'high')",
        "C(word, Treatment('low'))",
    ],
)
def test_a_missing_value_is_neither_true_nor_false(term):
    res = fp.TwoPass.from_formula(f"{LEFT} f0 + f0:{term}", GAPPY).fit()
    factors = FACTORS[["f0"]].assign(both=FACTORS["f0"] * (Z > 0)).iloc[5:]
    assert_allclose(res.model.factors, factors)
    assert "Dropped 5 periods" in str(res.summary())


@pytest.mark.parametrize(
    ("term", "lost"),
    [
        ("I(f1.shift(2) > 0)", 2),
        ("I((z > 0).shift(1) * 1.0).astype(float)", 6),
        ("I(z.fillna(0) > 0)", 0),
        ("z.isna()", 0),
        ("np.where(np.isnan(z), 0, z > 0)", 0),
    ],
)
def test_only_rows_that_depend_on_a_gap_are_lost(term, lost):
    assert fp.TwoPass.from_formula(f"{LEFT} f0 + {term}", GAPPY).fit().nobs == len(DATA) - lost


@pytest.mark.parametrize(
    "right",
    ["C(k)", "C(k, Sum)", "f0 + C(word)", "f0:C(word, Helmert)", "np.where(f0 > 0, f0, 0)"],
)
def test_terms_are_those_of_patsy(right):
    expected = patsy.dmatrix(right, GAPPY, return_type="dataframe").drop(columns="Intercept")
    found = fp.TwoPass.from_formula(LEFT + right, GAPPY).factors
    assert list(found) == list(expected)
    assert_allclose(found, expected)


def test_the_callers_functions_win():
    def center(values):
        return values - 100

    scale = 3
    found = fp.TwoPass.from_formula(LEFT + "center(f0) + scale(f1) + I(scale * f2)", DATA).factors
    assert_allclose(found.iloc[:, 0], center(DATA["f0"]))
    assert_allclose(found.iloc[:, 1].std(ddof=0), 1)
    assert_allclose(found.iloc[:, 2], scale * DATA["f2"])


def test_twenty_thousand_names_in_backticks():
    returns, factors = reference.make_data(8, 20_000, 1)
    returns = returns.add_suffix(" x")
    left = " + ".join(f"`{name}`" for name in returns)
    model = fp.TwoPass.from_formula(left + " ~ f0", returns.join(factors))
    assert list(model.portfolios) == list(returns)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("S1V1 + S1V3 + S1V5 ~ MktRF + HML", {"excess_of": "RF"}),
        ("S5V5 + Hlth + S1V1 + Utils ~ 1 + HML + MktRF", {"excess_of": 0.001}),
        ("S5V5 + Hlth + S1V1 ~ 0 + MktRF", {}),
        (". ~ MktRF + SMB + HML + Mom", {"excess_of": "RF"}),
        (". ~ MktRF", {"excess_of": "RF"}),
        (". ~ MktRF", {}),
    ],
)
def test_the_short_cut_equals_the_full_path(french, formula, options):
    """A column of text makes the formula take the full path."""
    outcomes = []
    for data in (french, french.assign(remark="none")):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            summary = str(fp.TwoPass.from_formula(formula, data, **options).fit())
        outcomes.append((summary, [str(warning.message) for warning in caught]))
    assert outcomes[0] == outcomes[1]
