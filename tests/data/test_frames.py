"""Frames of other libraries give the pandas result, or are refused."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import reference
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import factorpricing as fp

R, F = (part.to_timestamp().rename_axis("date") for part in reference.make_data(72, 12, 2))
RATE = pd.Series(np.linspace(0.1, 0.4, 72), R.index, name="rate")
SIZE = pd.DataFrame({"size": np.random.default_rng(0).normal(size=12)}, R.columns.rename("asset"))


def arrow(frame):
    return pa.Table.from_pandas(frame, preserve_index=False)


LIBRARIES = {
    "polars": lambda frame: pl.from_arrow(arrow(frame)),
    "lazy": lambda frame: pl.from_arrow(arrow(frame)).lazy(),
    "pyarrow": arrow,
    "records": lambda frame: frame.to_records(index=False),
}


@pytest.fixture(params=LIBRARIES)
def foreign(request):
    """Labels become a column, and the rows are shuffled, so that position cannot serve."""
    seeds = iter(range(100))
    convert = LIBRARIES[request.param]
    return lambda table: convert(table.reset_index().sample(frac=1, random_state=next(seeds)))


def assert_same(found, expected):
    found, expected = found.fit(bandwidth=2), expected.fit(bandwidth=2)
    assert_series_equal(found.params, expected.params)
    assert_series_equal(found.bse, expected.bse)
    assert list(found.period_premia.index) == list(expected.period_premia.index)
    assert list(found.model.portfolios) == list(expected.model.portfolios)


@pytest.mark.parametrize("cls", [fp.TwoPass, fp.FourSplit, fp.OLIVE, fp.RollingTwoPass])
def test_constructors_and_formulas(cls, foreign):
    expected = cls(R, F, excess_of=RATE)
    assert_same(cls(foreign(R), foreign(F), excess_of=foreign(RATE)), expected)
    assert_same(cls(R, foreign(F), excess_of=RATE), expected)
    data = foreign(pd.concat([R, F, RATE], axis=1))
    assert_same(cls.from_formula(". ~ f0 + f1", data, excess_of="rate"), expected)
    options = {"portfolios": foreign(R), "excess_of": foreign(RATE)}
    assert_same(cls.from_formula("f0 + f1", foreign(F), **options), expected)


def test_inputs_by_asset(foreign):
    sigma, past = R.cov().rename_axis("asset"), R.rolling(2, min_periods=1).std().fillna(R)
    assert_same(fp.TwoPass(R, F, sigma=foreign(sigma)), fp.TwoPass(R, F, sigma=sigma))
    expected = fp.TwoPass(R, F, characteristics=SIZE)
    assert_same(fp.TwoPass(R, F, characteristics=foreign(SIZE)), expected)
    assert_same(fp.TwoPass(R, F, characteristics={"size": foreign(SIZE)}), expected)
    assert_same(
        fp.TwoPass(R, F, characteristics={"past": foreign(past)}),
        fp.TwoPass(R, F, characteristics={"past": past}),
    )
    assert_same(
        fp.RollingTwoPass(R, F, weights=foreign(SIZE.abs())),
        fp.RollingTwoPass(R, F, weights=SIZE["size"].abs()),
    )
    res = fp.TwoPass(R, F).fit()
    assert_allclose(res.predict(foreign(res.betas))[R.columns], res.fittedvalues)


def test_numbered_assets_are_labels_and_no_characteristic(foreign):
    numbers = pd.Index(range(10001, 10013), name="permno")
    returns, size = R.set_axis(numbers, axis=1), SIZE.set_axis(numbers)
    assert_same(
        fp.TwoPass(returns, F, characteristics=foreign(size)),
        fp.TwoPass(returns, F, characteristics=size),
    )


def test_a_covariance_with_column_names_alone():
    backwards = LIBRARIES["polars"](R.cov().iloc[::-1, ::-1])
    assert_same(fp.TwoPass(R, F, sigma=backwards), fp.TwoPass(R, F, sigma=R.cov()))


def test_reshaping(foreign):
    assert_allclose(fp.compound(foreign(R), "Q", True), fp.compound(R, "Q", True))
    long = R.melt(ignore_index=False, var_name="asset")
    assert_frame_equal(
        fp.to_wide(foreign(long), "date", "asset", "value"),
        fp.to_wide(long, "date", "asset", "value"),
    )


def test_polars_types_without_pyarrow(monkeypatch):
    gappy = (4 * reference.with_gaps(R)).round() / 4
    zoned = F.tz_localize("Asia/Tokyo")
    returns = LIBRARIES["polars"](gappy.reset_index()).with_columns(
        pl.col("date").cast(pl.Date), pl.col("p1").cast(pl.Decimal(10, 2))
    )
    factors = LIBRARIES["polars"](zoned.reset_index())
    rate = pl.Series("rate", RATE.to_numpy())
    with monkeypatch.context() as patch:
        patch.setattr(pl.DataFrame, "to_pandas", None)
        found = fp.TwoPass(returns, factors, excess_of=rate)
    assert_allclose(found.fit().params, fp.TwoPass(gappy, F, excess_of=RATE).fit().params)
    assert "rate" in str(found.fit().summary())


class Labelled:
    columns = ("date", "a")

    def __array__(self, dtype=None, copy=None):
        return R.to_numpy()


@pytest.mark.parametrize(
    "table", [xr.DataArray(R), R.to_xarray(), Labelled(), pa.RecordBatch.from_pandas(R)]
)
def test_other_labelled_types_are_refused(table):
    calls = [
        lambda: fp.TwoPass(table, F),
        lambda: fp.TwoPass(R, F, characteristics=table),
        lambda: fp.TwoPass.from_formula("p0 ~ p1", table),
        lambda: fp.compound(table, "Q"),
    ]
    for call in calls:
        with pytest.raises(fp.DataError, match="labels cannot be read.*to_pandas"):
            call()


def test_words_that_pandas_reads_as_missing_are_gaps():
    text = R.astype(object)
    text.iloc[3, :3] = ["#N/A N/A", "1.#IND", "-nan"]
    assert fp.TwoPass(text, F).portfolios.isna().to_numpy().sum() == 3
