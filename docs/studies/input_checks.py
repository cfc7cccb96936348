"""Measure how often the checks for slips in the data fire on sound data, and on the slips.

Usage: python input_checks.py [windows]. FACTORPRICING_DATA must name the folder of public data.
"""

import os
import sys
import warnings
from collections import defaultdict
from itertools import islice, product
from pathlib import Path

import numpy as np
import pandas as pd
from _tables import show

import factorpricing as fp

YEARS = (5, 10, 20, 30, 50)
WORDS = {
    "Out of step": "out of step",
    "Another frequency": "new value of",
    "Runs of zeros": "exactly zero",
    "Prices or cumulative returns": " look like prices",
}


def read(name, scale=1):
    return scale * fp.read_returns(Path(os.environ["FACTORPRICING_DATA"]) / name)


def data_sets():
    """Returns, factors and the rate, all in percent. A rate of None means excess returns."""
    old, new = (read(f"french_{year}/F-F_Research_Data_Factors.CSV") for year in (2015, 2022))
    three, rate = new.iloc[:, :3], new["RF"]
    five = read("french_2015/F-F_Research_Data_5_Factors_2x3.CSV").iloc[:, :5]
    liquidity = read("layouts/liq_data_1962_2023.txt", 100).iloc[:, 1:]
    income = 100 * np.log(read("macro/bea_income_monthly.csv")["income"]).diff()
    for name, scale, factors in [
        ("french_2015/25_Portfolios_5x5.CSV", 1, old.iloc[:, :3]),
        (
            "french_2015/49_Industry_Portfolios.CSV",
            1,
            five.join(read("french_2015/F-F_Momentum_Factor.CSV")),
        ),
        ("french_2022/25_Portfolios_5x5.CSV", 1, three.join(liquidity).join(income)),
        ("layouts/25_Portfolios_ME_BETA_5x5.txt", 1, five),
        ("layouts/Japan.Dat", 1, three),
        ("macro/sp500_1926_2005.csv", 100, three),
        ("other/stocks_1963_1992.csv.gz", 100, three),
    ]:
        yield read(name, scale), factors, rate
    yield read("other/returns_1972_2013.csv"), read("other/factors_1972_2013.csv"), None
    yield read("other/testassets.xlsx", 100), read("other/FFFactors.xlsx", 100), None
    daily = read("french_2015/F-F_Research_Data_Factors_daily.CSV")
    yield daily[["SMB", "HML"]], daily[["Mkt-RF"]], None
    hkm = read("other/He_Kelly_Manela_Factors_And_Test_Assets.csv", 100)
    for kind in ("FF25", "US_bonds", "Sov_bonds", "Options", "CDS", "Commod", "FX"):
        factors = hkm[["mkt_rf", "intermediary_capital_risk_factor", "aem_leverage_factor"]]
        yield hkm.filter(regex=f"^{kind}_"), factors, None
    monthly, quarterly = (100 * fp.datasets.load_french(freq) for freq in "MQ")
    yield monthly.loc[:, "NoDur":], monthly.loc[:, :"Mom"], monthly["RF"]
    macro = quarterly[["MktRF"]].join(100 * fp.datasets.load_macro())
    cay = read("macro/cay_2015Q3.txt", 100)["cay"].shift(1)
    yield quarterly.loc[:, "NoDur":], macro.join(cay), quarterly["RF"]
    annual = fp.compound(monthly.loc[:"2016", "RF":], "Y", percent=True)
    yield annual.iloc[:, 1:], fp.compound(macro.iloc[:, 1:].dropna(), "Y", how="sum"), annual["RF"]


def windows():
    """Windows that overlap by half, each in percent and in decimals."""
    for returns, factors, rate in data_sets():
        returns = returns.dropna(how="all")
        dates = returns.index.intersection(factors.dropna().index)
        for years, scale in product(YEARS, (1, 0.01)):
            for start in range(dates[0].year, dates[-1].year - years + 2, (years + 1) // 2):
                own = dates[(dates.year >= start) & (dates.year < start + years)]
                if len(own) > factors.shape[1] + 8:
                    part = scale * returns.loc[own].dropna(axis=1, thresh=min(len(own), 24))
                    yield (
                        part,
                        scale * factors.loc[own],
                        None if rate is None else scale * rate[own],
                    )


def said(returns, factors, rate):
    return " ".join(fp.TradedFactorModel(returns, factors, excess_of=rate).fit().cautions.values())


def long_fit(returns, lag):
    size = (1 + returns / (100 if returns.std().median() > 0.5 else 1)).cumprod()
    columns = {"ret": returns, "me": size, "past": returns.rolling(6).sum()}
    long = pd.concat({name: table.T.stack() for name, table in columns.items()}, axis=1).dropna()
    model = fp.FamaMacBeth.from_formula("ret ~ 1 + np.log(me) + past", long, weights="me", lag=lag)
    return "one for one" in " ".join(model.fit().cautions.values())


def main():
    rng, found = np.random.default_rng(0), defaultdict(list)
    for returns, factors, rate in islice(windows(), int(sys.argv[1]) if sys.argv[1:] else None):
        if returns.empty:
            continue
        message = said(returns, factors, rate)
        for check, words in WORDS.items():
            found[check, "sound"].append(words in message)
        percent = 100 if returns.std().median() > 0.5 else 1
        zeros = returns.copy()
        zeros.iloc[len(zeros) // 2 :, 0] = 0
        slips = {
            "Out of step": (returns.shift(-1).iloc[:-1], factors),
            "Another frequency": (returns, factors.iloc[::3].reindex(factors.index).ffill()),
            "Runs of zeros": (zeros, factors),
            "Prices or cumulative returns": (
                percent * ((1 + returns / percent).cumprod() - 1),
                factors,
            ),
        }
        for check, pair in slips.items():
            try:
                found[check, "slip"].append(WORDS[check] in said(*pair, rate))
            except fp.DataError:  # The slip leaves too little data for a fit.
                continue
        if returns.shape[1] > 9 and len(returns) > 30:
            for kind, lag in {"sound": 1, "slip": 0}.items():
                found["End-of-period values", kind].append(long_fit(returns.iloc[:, :100], lag))
        if rate is not None and factors.columns[0].lower().startswith("mkt"):
            market = factors.iloc[:, 0]
            for size in (size for size in (1, 2, 4, 9) if size <= returns.shape[1]):
                some = returns.iloc[:, rng.choice(returns.shape[1], size, replace=False)]
                row = f"Wrong rate, {size} asset{'s' * (size > 1)}"
                for kind, factor in [
                    ("sound", market),
                    ("sound", factors.iloc[:, :3]),
                    ("slip", market + rate),
                    ("slip", market - rate),
                ]:
                    found[row, kind].append("The mean alpha" in said(some, factor, rate))
    rows = {
        check: [
            f"{len(found[check, 'sound']):,}",
            *(f"{np.mean(found[check, kind]):.1%}" for kind in ("sound", "slip")),
        ]
        for check, _ in found
    }
    show("input-checks", pd.DataFrame(rows, ["sound fits", "false alarms", "slips found"]).T, str)


if __name__ == "__main__":
    warnings.simplefilter("ignore", fp.FactorPricingWarning)
    if "FACTORPRICING_DATA" in os.environ:
        main()
    else:
        print("This study needs public data. Set FACTORPRICING_DATA.")
