"""From returns and factors to alphas, premia, a diagnosis and a table for a paper."""

import factorpricing as fp

data = fp.datasets.load_french()
returns = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)  # 18 portfolios' excess returns
factors = data[["MktRF", "SMB", "HML", "Mom"]]

print(fp.TradedFactorModel(returns, factors).fit().grs_test(), end="\n\n")

res = fp.TwoPass(returns, factors).fit(bandwidth=4)
print(res, res.diagnose(), sep="\n\n", end="\n\n")

fits = {"CAPM": fp.TwoPass(returns, factors["MktRF"]).fit(bandwidth=4), "Four factors": res}
print(fp.compare(fits, scale=100, stars=True, rows=["mean_abs_alpha", "specification_test"]))
