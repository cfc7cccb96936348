"""Missing codes, misplaced columns and long data get a warning or an error. Clean data get none."""

import numpy as np
import pandas as pd
import pytest

import factorpricing as fp

DATA = fp.datasets.load_french()
R, F, RF = DATA.loc[:, "S1V1":"S5V5"], DATA[["MktRF", "SMB", "HML"]], DATA["RF"]


def warns(pattern):
    return pytest.warns(fp.FactorPricingWarning, match=pattern)


@pytest.mark.parametrize("scale", [0.01, 1, 100])
@pytest.mark.parametrize("code", [-99, -99.99, -999, -9999, 999, -88])
@pytest.mark.parametrize("role", ["portfolios", "factors"])
def test_missing_codes_at_any_scale(scale, code, role):
    inputs = {"portfolios": 100 * R, "factors": 100 * F}
    inputs[role].iloc[:5, 1] = code
    with pytest.warns(fp.FactorPricingWarning) as caught:  # A code can upset the units too.
        fp.TwoPass(*(table * scale for table in inputs.values()))
    (message,) = [str(warning.message) for warning in caught if "code" in str(warning.message)]
    assert message.startswith(role) and inputs[role].columns[1] in message


@pytest.mark.parametrize("code", [-9900, -0.9999])
def test_a_lone_code_that_no_return_could_be(code):
    returns = R.copy()
    returns.iloc[7, 0] = code
    with warns("code for missing"):
        fp.TwoPass(returns, F)


@pytest.mark.parametrize("scale", [1, 100])
def test_real_stocks_and_portfolios_raise_no_warning(data_folder, scale):
    factors = fp.read_returns(data_folder / "french_2022/F-F_Research_Data_Factors.CSV") / 100
    rate = factors.pop("RF")
    stocks = fp.read_returns(data_folder / "other/stocks_1963_1992.csv.gz")
    industries = fp.read_returns(data_folder / "french_2015/49_Industry_Portfolios.CSV") / 100
    for returns in (stocks, stocks.round(2), industries, industries.loc["2009":]):
        res = fp.TwoPass(returns * scale, factors * scale, excess_of=rate * scale).fit()
        assert res.nassets == returns.shape[1]


@pytest.mark.parametrize("years", [slice(None), slice("1995", "1999"), slice("2009", "2015")])
def test_a_rate_in_decimals_beside_percent(years):
    returns, factors = 100 * R.loc[years], 100 * F.loc[years]
    with warns("excess_of.*decimals"):
        fp.TwoPass(returns, factors, excess_of=RF)
    with warns("excess_of.*decimals"):
        fp.TwoPass(returns.to_numpy(), factors.to_numpy(), excess_of=RF.loc[years].to_numpy())


@pytest.mark.parametrize("length", [24, 60, 84, 120])
def test_rates_near_zero_raise_no_warning(length):
    for end in range(len(R) - 36, len(R), 3):
        rows = slice(end - length, end)
        res = fp.TwoPass(100 * R[rows], 100 * F[rows], excess_of=100 * RF).fit()
        assert res.nobs == length


def test_a_whole_data_set_as_the_returns():
    for returns, options in [
        (DATA, {}),
        (DATA.drop(columns="RF"), {}),
        (R.join(RF), {}),
        (R.join(F), {"excess_of": RF}),
    ]:
        with warns("makes test assets of .* look like factors or rates"):
            fp.TwoPass(returns, F, **options)
    with warns("test assets") as caught:
        fp.TwoPass.from_formula(". ~ MktRF", DATA)
    assert len(caught) == 1
    assert fp.TwoPass(R.join(F), F).fit().nassets == 12  # That is how users impose traded factors.


def long_data(**columns):
    rng = np.random.default_rng(0)
    keys = {"firm": np.repeat(range(1, 9), 6), "year": np.tile(range(1, 7), 8)}
    return pd.DataFrame(keys | {"x": rng.normal(size=48), "y": rng.normal(size=48)} | columns)


@pytest.mark.parametrize(
    "long",
    [
        long_data(),
        long_data(firm=np.repeat(list("abcdefgh"), 6)).iloc[3:],
        long_data(year=np.tile(range(2001, 2007), 8)),
        long_data().set_index(["firm", "year"]),
    ],
)
def test_long_data_are_refused(long):
    for call in (
        lambda: fp.TwoPass.from_formula("y ~ x", long),
        lambda: fp.TwoPass(long.drop(columns="x"), long["x"]),
    ):
        with pytest.raises(fp.DataError, match="long.*FamaMacBeth.*to_wide"):
            call()


def test_long_columns_alone_get_a_warning():
    long = long_data()
    for y, x in (("y", "x"), (["y"], ["x"])):
        with warns("one asset over 48 periods.*long.*FamaMacBeth.*to_wide"):
            fp.TwoPass(long[y], long[x])


DAYS = pd.Series(0.001, pd.bdate_range("2001-01-01", "2001-12-31"))


@pytest.mark.parametrize(
    "days", [[8, 9, 10, 11], [9, 10, 11, 12], [11, 12, 15, 16], [2, 10, 18, 26], [9, 10, 11]]
)
def test_compound_names_the_days_of_a_short_hole(days):
    absent = [pd.Timestamp(2001, 10, day) for day in days]
    with warns(", ".join(f"'{day.date()}'" for day in absent)):
        fp.compound(DAYS.drop(absent), "M")
    assert len(fp.compound(DAYS.drop(absent), "M", max_gap=10)) == 12


def test_known_closures_need_no_warning(data_folder):
    closed = pd.date_range("2001-09-11", "2001-09-14")
    assert fp.compound(DAYS.drop(closed), "M").notna().all()
    daily = fp.read_returns(data_folder / "french_2015/F-F_Research_Data_Factors_daily.CSV")
    assert fp.compound(daily, "M", percent=True).notna().all(axis=None)


@pytest.mark.parametrize("date", [["year", "month"], ["month", "year"], ["yr", "mo"]])
def test_to_wide_with_several_keys(date):
    keys = [[2001], [3, 1, 2], [1, 2], ["a", "b"]]
    long = pd.MultiIndex.from_product(keys, names=["year", "month", "A", "B"]).to_frame(index=False)
    long = long.assign(ret=np.arange(12.0), yr=long["year"], mo=long["month"] * 1.0)
    wide = fp.to_wide(long, date, ["A", "B"], "ret")
    assert list(map(str, wide.index)) == ["2001-01", "2001-02", "2001-03"]
    assert list(wide) == [(1, "a"), (1, "b"), (2, "a"), (2, "b")]
    assert wide.to_numpy().tolist() == [[4, 5, 6, 7], [8, 9, 10, 11], [0, 1, 2, 3]]


def test_numbered_headings_stay_text_in_a_spreadsheet():
    res = fp.TwoPass(R, F).fit()
    assert fp.compare([res, res]).as_csv().splitlines()[0] == ",,'(1),'(2)"


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.TradedFactorModel, fp.LinearSDF])
def test_a_rate_in_the_data_that_was_not_subtracted(cls):
    data, formula = F.join(RF), "MktRF + SMB + HML"
    for returns in (R, R.iloc[100:].to_timestamp()):
        with warns('excess_of="RF"'):
            cls.from_formula(formula, data.iloc[::-1], portfolios=returns)
    kept = cls.from_formula(formula, data, portfolios=R, excess_of=0)
    assert kept.portfolios.equals(R)
    cls.from_formula(formula, data, portfolios=R.sub(RF, axis=0))
    if cls is not fp.TradedFactorModel:  # A zero-beta rate can stand for it.
        cls.from_formula(f"1 + {formula}", data, portfolios=R)


def test_alphas_without_a_rate_say_what_they_assume():
    assert "excess returns" in " ".join(str(fp.TradedFactorModel(R, F).fit()).split())
    assert "excess returns" not in " ".join(
        str(fp.TradedFactorModel(R, F, excess_of=RF).fit()).split()
    )


def test_quarterly_consumption_growth_in_percent_is_not_taken_for_decimals():
    returns = fp.compound(R.iloc[:816], "Q") * 100
    growth = pd.Series(np.random.default_rng(0).normal(0.5, 0.35, len(returns)), returns.index)
    assert returns.std().median() > 25 * growth.std()
    fp.TwoPass(returns, growth)
    with warns("factors look like decimals"):
        fp.TwoPass(returns, growth / 100)
