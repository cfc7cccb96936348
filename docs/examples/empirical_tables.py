"""The papers' empirical tables, less the rows that need cay or labour income.

FACTORPRICING_DATA must name a folder with french_2015/, the September 2015 files of Kenneth
French's library.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from _designs import consumption_growth, papers_shanken_errors
from _tables import show

import factorpricing as fp

# Two-pass premia and errors, and the four-split's.
ANATOLYEV_MIKUSHEVA = {
    1: ("2.70, 0.69, 1.96", "0.61, 0.48, 0.58", "2.80, 0.46, 1.29", "0.62, 0.47, 0.84"),
    2: ("2.50, 2.01", "0.61, 0.63", "2.32, -4.25", "0.60, 2.60"),
    4: ("1.02, -0.35, -0.07", "0.20, 0.20, 0.15", "1.28, -1.00, -0.24", "0.21, 0.28, 0.22"),
    5: (
        "1.05, -0.27, -0.00, 1.05",
        "0.20, 0.19, 0.15, 0.35",
        "1.15, -1.10, 0.03, 0.03",
        "0.21, 0.24, 0.18, 0.40",
    ),
}
# Under OLS and then OLIVE betas: estimates, Fama-MacBeth t-ratios, Shanken t-ratios and R-squared.
MENG_HU_BAI = {
    "Market": (
        ("4.18, -0.32", "4.47, -0.27", "4.47, -0.27", "0.01"),
        ("3.48, 0.25", "4.71, 0.30", "4.70, 0.30", "0.01"),
    ),
    "Market, SMB, HML": (
        ("1.76, 1.44, 0.49, 1.49", "1.22, 0.89, 0.97, 3.31", "1.12, 0.82, 0.89, 3.03", "0.81"),
        ("1.79, 1.41, 0.48, 1.53", "1.63, 1.11, 0.96, 3.39", "1.49, 1.01, 0.88, 3.10", "0.83"),
    ),
    "Consumption": (
        ("3.25, 0.22", "4.94, 1.26", "4.50, 1.14", "0.16"),
        ("3.34, 0.003", "4.74, 0.46", "0.88, 0.45", "0.03"),
    ),
}
# Estimates, and the Fama-MacBeth, Jagannathan-Wang and robust t-ratios.
KAN_ROBOTTI = {
    "ols": (
        "1.87, 2.92, -0.24, 2.19",
        "1.31, 1.19, -0.25, 3.22",
        "1.16, 1.09, -0.23, 2.97",
        "0.95, 0.89, -0.20, 2.50",
    ),
    "gls": (
        "3.98, -0.52, 0.93, 1.31",
        "4.18, -0.30, 1.24, 2.25",
        "4.07, -0.29, 1.17, 2.33",
        "2.64, -0.20, 0.95, 1.87",
    ),
    "wls": (
        "2.53, 1.85, 0.15, 1.93",
        "1.79, 0.77, 0.16, 2.87",
        "1.66, 0.73, 0.15, 2.78",
        "1.29, 0.57, 0.13, 2.22",
    ),
}


def read(name):
    return fp.read_returns(Path(os.environ["FACTORPRICING_DATA"], "french_2015", name))


def listed(values):
    return ", ".join(f"{value:.2f}" for value in values)


def anatolyev_mikusheva():
    portfolios = read("25_Portfolios_5x5.CSV").loc["1963-07":"2015-09"]
    quarterly = portfolios.groupby(portfolios.index.asfreq("Q")).sum()
    benchmark = read("F-F_Benchmark_Factors_Quarterly.txt")
    # The paper's T = 546 fits these dates, and not the 1963 to 1990 of its text.
    industries = read("49_Industry_Portfolios.CSV").loc["1964-07":"2009-12"].dropna(axis=1)
    three = read("F-F_Research_Data_Factors.CSV").drop(columns="RF")
    samples = {
        1: (quarterly, benchmark),
        2: (quarterly, benchmark.drop(columns="SMB")),
        4: (industries, three),
        5: (industries, three.join(read("F-F_Momentum_Factor.CSV"))),
    }
    for number, data in samples.items():
        two, four = fp.TwoPass(*data).fit(), fp.FourSplit(*data).fit()
        found = {
            "two-pass": two.params,
            "two-pass standard errors": papers_shanken_errors(two),
            "fourth rotation": four.split_params.iloc[3],
            "four-split standard errors": four.bse,
        }
        for (label, values), printed in zip(
            found.items(), ANATOLYEV_MIKUSHEVA[number], strict=True
        ):
            yield f"Experiment {number}: {label}", (printed, listed(values))
        yield (
            f"Experiment {number}: mean of four (N = {two.nassets}, T = {two.nobs})",
            ("", listed(four.params)),
        )


def quarters(start):
    """The 25 portfolios and the three factors, with the raw market return, to 1998Q3."""
    factors = read("F-F_Research_Data_Factors.CSV")
    factors = factors.assign(Market=factors["Mkt-RF"] + factors["RF"])[["Market", "SMB", "HML"]]
    monthly = read("25_Portfolios_5x5.CSV"), factors
    return [fp.compound(table.loc[start:"1998-09"], "Q", percent=True) for table in monthly]


def meng_hu_bai():
    returns, factors = quarters("1963-07")
    factors["Consumption"] = consumption_growth()
    for names, rows in MENG_HU_BAI.items():
        for method, printed in zip(("ols", "olive"), rows, strict=True):
            model = fp.OLIVE(returns, factors[names.split(", ")], risk_free=True, method=method)
            res = model.fit("fm")
            premia = res.params.iloc[1:]
            inflation = 1 + premia @ np.linalg.solve(model.factors.cov(ddof=0), premia)
            found = {
                "estimates": res.params,
                "t, Fama-MacBeth": res.tvalues,
                "t, the paper's Shanken": res.tvalues / inflation**0.5,
                "R²": [res.rsquared],
                "t, Shanken's formula": model.fit("shanken").tvalues,
            }
            for (label, values), theirs in zip(found.items(), [*printed, ""], strict=True):
                yield f"{names}, {method.upper()}: {label}", (theirs, listed(values))


def kan_robotti():
    data = quarters("1963-10")
    for weighting, printed in KAN_ROBOTTI.items():
        res = fp.SimpleBetaCSR(*data, risk_free=True, weighting=weighting).fit(debiased=False)
        ratios = res.cov_comparison(["fm", "jw", "robust"]).add_prefix("t, ")
        found = {"estimates": res.params, **dict(ratios.items())}
        for (label, values), theirs in zip(found.items(), printed, strict=True):
            yield f"{weighting.upper()}: {label}", (theirs, listed(values))


if __name__ == "__main__":
    if "FACTORPRICING_DATA" not in os.environ:
        print(__doc__)
        sys.exit()
    for paper in (anatolyev_mikusheva, meng_hu_bai, kan_robotti):
        table = pd.DataFrame(dict(paper()), ["Printed", "Obtained"]).T
        show(paper.__name__.replace("_", "-"), table, str)
