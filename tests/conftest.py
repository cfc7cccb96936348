import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import factorpricing as fp

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The matrices here are small, and threads only slow them."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def french():
    return fp.datasets.load_french()


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("FACTORPRICING_DATA")
    if not folder:
        pytest.skip("FACTORPRICING_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def french_sample(data_folder):
    """The 25 portfolios' excess returns and three factors, in percent, 1963-07 to 2019-12."""
    returns, factors = (
        fp.read_returns(data_folder / "french_2022" / name).loc["1963-07":"2019-12"]
        for name in ("25_Portfolios_5x5.CSV", "F-F_Research_Data_Factors.CSV")
    )
    return returns.sub(factors["RF"], axis=0), factors.drop(columns="RF")


@pytest.fixture(scope="session")
def real_stocks(data_folder):
    """The 1,168 stocks' excess returns, with gaps, and three factors, in percent."""
    stocks = 100 * fp.read_returns(data_folder / "other/stocks_1963_1992.csv.gz")
    factors = fp.read_returns(data_folder / "french_2015/F-F_Research_Data_Factors.CSV")
    factors = factors.loc[stocks.index]
    return stocks.sub(factors["RF"], axis=0), factors.drop(columns="RF")
