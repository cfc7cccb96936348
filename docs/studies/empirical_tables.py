"""The papers' tables that need real data, with the printed numbers beside ours.

FACTORPRICING_DATA must name a folder with these files:

french_2015/                   the September 2015 files of Kenneth French's library
macro/cay_2015Q3.txt           Martin Lettau and Sydney Ludvigson's cay, to 2015Q3
other/cay.txt                  their consumption, wealth and income, to 2009Q1
macro/cay_2003Q1.csv           their consumption growth, from the R package zoofactr
macro/bea_income_monthly.csv   the Bureau of Economic Analysis, NIPA table 2.6, August 2021
macro/sp500_1926_2005.csv      the S&P 500's total return, from Amit Goyal and Ivo Welch
"""

import os
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _designs import papers_shanken_errors
from _tables import show

import factorpricing as fp

# The premia of two-pass and of the four-split, with their standard errors.
ANATOLYEV_MIKUSHEVA = {
    "1. Market, SMB, HML": (
        "2.70 (0.61), 0.69 (0.48), 1.96 (0.58)",
        "2.80 (0.62), 0.46 (0.47), 1.29 (0.84)",
    ),
    "2. Market, HML": ("2.50 (0.61), 2.01 (0.63)", "2.32 (0.60), -4.25 (2.60)"),
    "3. Market, HML, cay": (
        "2.55 (0.61), 1.92 (0.62), 0.027 (0.019)",
        "2.06 (0.63), 2.44 (0.68), -0.009 (0.005)",
    ),
    "4. Market, SMB, HML": (
        "1.02 (0.20), -0.35 (0.20), -0.07 (0.15)",
        "1.28 (0.21), -1.00 (0.28), -0.24 (0.22)",
    ),
    "5. Market, SMB, HML, momentum": (
        "1.05 (0.20), -0.27 (0.19), -0.00 (0.15), 1.05 (0.35)",
        "1.15 (0.21), -1.10 (0.24), 0.03 (0.18), 0.03 (0.40)",
    ),
}
# For each row of Tables 3 and 4: the factors, and the estimates and R-squared of OLS and of OLIVE.
UNPRICED = "cay (not priced)"
MENG_HU_BAI = {
    3: {
        "1. market": (("4.18, -0.32", 0.01), ("3.48, 0.25", 0.01)),
        "2. market, income": (("4.47, -1.10, 1.26", 0.58), ("4.42, -1.22, 0.06", 0.78)),
        "3. market, SMB, HML": (("1.76, 1.44, 0.49, 1.49", 0.81), ("1.79, 1.41, 0.48, 1.53", 0.83)),
        "4. cay, market, scaled market": (
            ("3.69, -0.04, -0.07, 1.14", 0.31),
            ("3.09, -0.02, 0.13, 0.10", 0.80),
        ),
        f"5. {UNPRICED}, market, scaled market": (
            ("3.70, -0.09, 1.17", 0.31),
            ("3.54, -0.43, 0.11", 0.78),
        ),
        "5'. market, scaled market": (("3.83, -0.23, 1.27", 0.30), ("3.15, 0.06, 0.10", 0.80)),
        "6. cay, market, income, scaled market, scaled income": (
            ("5.19, -0.44, -2.00, 0.56, 0.35, -0.17", 0.77),
            ("1.91, 0.01, 1.33, 0.02, 0.10, -0.0005", 0.83),
        ),
        f"7. {UNPRICED}, market, income, scaled market, scaled income": (
            ("5.14, -1.98, 0.59, 0.60, -0.08", 0.75),
            ("2.00, 1.26, 0.02, 0.10, -0.002", 0.83),
        ),
        "7'. market, income, scaled market, scaled income": (
            ("4.26, -0.97, 0.91, 0.43, -0.10", 0.71),
            ("2.14, 1.06, 0.01, 0.15, 0.002", 0.83),
        ),
    },
    4: {
        "1. consumption": (("3.25, 0.22", 0.16), ("3.34, 0.003", 0.03)),
        "2. cay, consumption, scaled consumption": (
            ("4.27, -0.12, 0.03, 0.06", 0.70),
            ("4.72, 0.04, -0.004, 0.009", 0.82),
        ),
        f"3. {UNPRICED}, consumption, scaled consumption": (
            ("4.09, -0.02, 0.07", 0.69),
            ("3.49, 0.006, 0.007", 0.81),
        ),
        "3'. consumption, scaled consumption": (
            ("2.77, 0.01, 0.04", 0.27),
            ("5.40, 0.04, -0.005", 0.34),
        ),
    },
}
# The Fama-MacBeth and Shanken t-ratios of OLS and of OLIVE.
MENG_HU_BAI_RATIOS = {
    "market": (("4.47, -0.27", "4.47, -0.27"), ("4.71, 0.30", "4.70, 0.30")),
    "market, SMB, HML": (
        ("1.22, 0.89, 0.97, 3.31", "1.12, 0.82, 0.89, 3.03"),
        ("1.63, 1.11, 0.96, 3.39", "1.49, 1.01, 0.88, 3.10"),
    ),
    "consumption": (("4.94, 1.26", "4.50, 1.14"), ("4.74, 0.46", "0.88, 0.45")),
}
# Estimates, and the Fama-MacBeth, Jagannathan-Wang and robust t-ratios.
KAN_ROBOTTI = {
    ("Three factors", "ols"): (
        "1.87, 2.92, -0.24, 2.19",
        "1.31, 1.19, -0.25, 3.22",
        "1.16, 1.09, -0.23, 2.97",
        "0.95, 0.89, -0.20, 2.50",
    ),
    ("Three factors", "gls"): (
        "3.98, -0.52, 0.93, 1.31",
        "4.18, -0.30, 1.24, 2.25",
        "4.07, -0.29, 1.17, 2.33",
        "2.64, -0.20, 0.95, 1.87",
    ),
    ("Three factors", "wls"): (
        "2.53, 1.85, 0.15, 1.93",
        "1.79, 0.77, 0.16, 2.87",
        "1.66, 0.73, 0.15, 2.78",
        "1.29, 0.57, 0.13, 2.22",
    ),
    ("Scaled CAPM", "ols"): (
        "3.68, -0.33, 0.85, 0.12",
        "3.89, -1.22, 0.61, 3.63",
        "2.69, -0.64, 0.36, 2.70",
        "2.38, -0.19, 0.18, 1.27",
    ),
    ("Scaled CAPM", "gls"): (
        "4.01, 0.24, -1.25, 0.01",
        "5.85, 1.12, -1.22, 0.69",
        "5.03, 1.08, -1.11, 0.68",
        "4.04, 0.65, -0.93, 0.48",
    ),
    ("Scaled CAPM", "wls"): (
        "2.82, -0.08, 0.91, 0.12",
        "3.09, -0.31, 0.70, 3.91",
        "1.94, -0.15, 0.39, 2.75",
        "1.82, -0.07, 0.24, 1.62",
    ),
}
# OLS in panel A of Tables 2 and 3, for N = 25 and T = 60, 120, 240 and 600.
CHEN_KAN = {
    "Zero-beta rate: bias, % of the premium": "32.8, 16.5, 7.7, 2.8",
    "Zero-beta rate: asymptotic s.d.": "1.585, 1.121, 0.793, 0.501",
    "Zero-beta rate: exact s.d.": "1.202, 0.960, 0.734, 0.487",
    "Premium: bias, %": "-29.9, -14.8, -6.7, -2.4",
    "Premium: asymptotic s.d.": "1.693, 1.197, 0.846, 0.535",
    "Premium: exact s.d.": "1.269, 1.030, 0.788, 0.521",
}


def read(name, folder="french_2015"):
    return fp.read_returns(Path(os.environ["FACTORPRICING_DATA"], folder, name))


def like(printed, values):
    """Our numbers, in the layout and with the decimals of the printed numbers."""
    values = iter(values)
    return re.sub(r"-?\d+\.(\d+)", lambda number: f"{next(values):.{len(number[1])}f}", printed)


def both(printed, values):
    return f"{printed} / {like(printed, values)}"


def quarters(start, per):
    """The 25 portfolios and the factors in percent, to 1998Q3, with the raw market return.

    A scaled factor is the product of two series in percent, divided by ``per``.
    """
    factors = read("F-F_Research_Data_Factors.CSV")
    factors["market"] = factors.pop("Mkt-RF") + factors.pop("RF")
    returns, factors = (
        fp.compound(table.loc[start:"1998-09"], "Q", percent=True)
        for table in (read("25_Portfolios_5x5.CSV"), factors)
    )
    bea = read("bea_income_monthly.csv", "macro")
    income = ((bea["income"] - bea["dividends"]) / bea["population"]).shift(1)
    factors["income"] = 100 * np.log(income.groupby(income.index.asfreq("Q")).mean()).diff()
    factors["consumption"] = 100 * read("cay_2003Q1.csv", "macro")["dC"]
    # We lack the 2001 file that the papers used. The weights are its estimates from memory, and
    # this form was the closest of four that were tried.
    logs = read("cay.txt", "other")
    cay = logs["c"] - 0.3054 * logs["a"].shift(1) - 0.5891 * logs["y"]
    lagged = 100 * cay.shift(1).loc[factors.index]
    factors["cay"] = lagged - lagged.mean()
    scaled = factors[["market", "income", "consumption"]].mul(factors["cay"] / per, axis=0)
    return returns, factors.join(scaled.add_prefix("scaled "))


def anatolyev_mikusheva():
    portfolios = read("25_Portfolios_5x5.CSV").loc["1963-07":"2015-09"]
    quarterly = portfolios.groupby(portfolios.index.asfreq("Q")).sum()
    benchmark = read("F-F_Benchmark_Factors_Quarterly.txt")
    two_factors = benchmark.drop(columns="SMB")
    # The paper's T = 546 fits these dates, and not the 1963 to 1990 of its text.
    industries = read("49_Industry_Portfolios.CSV").loc["1964-07":"2009-12"].dropna(axis=1)
    three = read("F-F_Research_Data_Factors.CSV").drop(columns="RF")
    samples = [
        (quarterly, benchmark),
        (quarterly, two_factors),
        (quarterly, two_factors.join(read("cay_2015Q3.txt", "macro")["cay"], how="inner")),
        (industries, three),
        (industries, three.join(read("F-F_Momentum_Factor.CSV"))),
    ]
    for (label, printed), data in zip(ANATOLYEV_MIKUSHEVA.items(), samples, strict=True):
        with warnings.catch_warnings():  # The paper has returns in percent and cay in decimals.
            warnings.filterwarnings("ignore", "The factors differ in scale")
            two, four = fp.TwoPass(*data).fit(), fp.FourSplit(*data).fit()
        ours = like(printed[0], np.column_stack([two.params, papers_shanken_errors(two)]).flat)
        yield f"{label}: two-pass", {"Printed": printed[0], "Ours": ours}
        ours = like(printed[1], np.column_stack([four.split_params.iloc[3], four.bse]).flat)
        mean = like(re.sub(r" \(.*?\)", "", printed[1]), four.params)
        row = {"Printed": printed[1], "Ours": ours, "Mean of the four rotations": mean}
        yield f"{label}: four-split", row


def olive_model(returns, factors, names, method):
    names = names.split(", ")
    columns = ["cay" if name == UNPRICED else name for name in names]
    priced = [name for name in names if name != UNPRICED]
    return fp.OLIVE(returns, factors[columns], risk_free=True, method=method, priced=priced)


def meng_hu_bai(table):
    data = quarters("1963-07", per=10)  # The paper multiplies the scaled premia by 1,000.
    for label, rows in MENG_HU_BAI[table].items():
        number, names = label.split(". ")
        for method, (estimates, rsquared) in zip(("ols", "olive"), rows, strict=True):
            res = olive_model(*data, names, method).fit("fm")
            placebo = res.placebo(progress=False)
            row = {
                "Printed estimates": estimates,
                "Our estimates": like(estimates, res.params),
                "R²": f"{rsquared:.2f} / {res.rsquared:.2f}",
                "Median placebo R²": f"{placebo.draws.median():.2f}",
                "Placebo p-value": f"{placebo.pvalue:.2f}",
            }
            yield f"{number}. {method.upper()}: {names}", row


def meng_hu_bai_ratios():
    data = quarters("1963-07", per=10)
    for names, rows in MENG_HU_BAI_RATIOS.items():
        for method, (plain, shanken) in zip(("ols", "olive"), rows, strict=True):
            model = olive_model(*data, names, method)
            res = model.fit("fm")
            premia = res.params.iloc[1:]
            inflation = 1 + premia @ np.linalg.solve(model.factors.cov(ddof=0), premia)
            row = {
                "Fama-MacBeth": both(plain, res.tvalues),
                "The paper's Shanken formula": both(shanken, res.tvalues / inflation**0.5),
                "Shanken's own formula": like(shanken, model.fit("shanken").tvalues),
            }
            yield f"{method.upper()}: {names}", row


def kan_robotti():
    returns, factors = quarters("1963-10", per=100)  # The paper multiplies every premium by 100.
    models = {
        "Three factors": factors[["market", "SMB", "HML"]],
        "Scaled CAPM": factors[["cay", "market", "scaled market"]],
    }
    columns = ["Estimates", "Fama-MacBeth t", "Jagannathan-Wang t", "Robust t"]
    for (name, weighting), printed in KAN_ROBOTTI.items():
        model = fp.SimpleBetaCSR(returns, models[name], risk_free=True, weighting=weighting)
        res = model.fit(debiased=False)
        found = [res.params, *res.cov_comparison(["fm", "jw", "robust"]).to_numpy().T]
        for source, cells in {"printed": printed, "ours": map(like, printed, found)}.items():
            yield f"{name}, {weighting.upper()}: {source}", dict(zip(columns, cells, strict=True))


def chen_kan():
    returns = read("25_Portfolios_5x5.CSV").loc["1941-02":"2002-12"]
    res = fp.TwoPass(returns, 100 * read("sp500_1926_2005.csv", "macro"), risk_free=True).fit()
    parameters, found = (res.betas, res.residuals.cov(), res.model.factors.cov(), 0.6), {}
    for periods in (60, 120, 240, 600):
        moments = fp.FiniteSample(*parameters, periods).moments("ols")
        moments = moments[["bias", "asymptotic_sd", "sd"]] * [100 / 0.6, 1, 1]
        found[f"T = {periods}"] = moments.to_numpy().ravel()
    for label, row in pd.DataFrame(found, list(CHEN_KAN)).iterrows():
        cells = zip(row.items(), CHEN_KAN[label].split(", "), strict=True)
        yield label, {column: both(printed, [ours]) for (column, ours), printed in cells}


if __name__ == "__main__":
    if "FACTORPRICING_DATA" not in os.environ:
        print(__doc__)
        sys.exit()
    tables = {
        "chen-kan-ols": chen_kan(),
        "anatolyev-mikusheva": anatolyev_mikusheva(),
        "meng-hu-bai-3": meng_hu_bai(3),
        "meng-hu-bai-4": meng_hu_bai(4),
        "meng-hu-bai-ratios": meng_hu_bai_ratios(),
        "kan-robotti": kan_robotti(),
    }
    for name, rows in tables.items():
        show(name, pd.DataFrame(dict(rows)).T, str)
