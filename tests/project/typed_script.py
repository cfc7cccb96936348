"""A user's script, which `.ci/run` checks with ``mypy --strict`` against the installed package.

Each line that ignores an error is a mistake. mypy fails if it does not find that mistake.
"""

from pathlib import Path
from typing import assert_type

import numpy as np

import factorpricing as fp

data = fp.datasets.load_french("Q")
returns, factors = data.loc[:, "S1V1":"S5M5"], data[["MktRF", "HML"]]

model = fp.TwoPass(returns, factors, weighting="gls", excess_of=data["RF"], priced=["HML"])
fit = model.fit("Fama MacBeth", kernel="parzen", bandwidth="auto")
assert_type(fit, fp.TwoPassResults)
assert_type(fit.cautions, dict[str, str])
assert_type(fit.specification_test(), fp.HypothesisTest)
fit.wald_test("HML = 0")
fit.wald_test((np.eye(1), [0.0]))

olive = fp.OLIVE.from_formula("MktRF + HML", data, portfolios=returns, excess_of="RF").fit()
assert_type(olive, fp.OLIVEResults)
arrays = fp.FourSplit(np.asarray(returns), np.asarray(factors), excess_of=0.01, proxy="average")
assert_type(arrays.fit("4-split"), fp.FourSplitResults)
table = fp.compare({"GLS": fit, "OLIVE": olive}, stats="se", rows=["rsquared_se", "placebo"])
assert_type(table.as_latex(), str)


def read() -> None:
    fp.read_returns(Path("returns.csv"), decimal=",", na_values=[-99.99, "n/a"])
    with open("returns.csv", "rb") as file:
        fp.list_tables(file)


def mistakes() -> None:
    fp.TwoPass(returns, factors, weighting="gsl")  # type: ignore[arg-type]
    fp.TwoPass("returns.csv", factors)  # type: ignore[arg-type]
    fp.FourSplit(returns, factors, missing="available")  # type: ignore[arg-type]
    fp.OLIVE.from_formula(". ~ MktRF", data, method="iv")  # type: ignore[arg-type]
    fp.OLIVE.from_formula(". ~ MktRF", data, riskfree=True)  # type: ignore[call-arg]
    model.fit(bandwidth="six")  # type: ignore[arg-type]
    fit.parms  # type: ignore[attr-defined]  # noqa: B018
