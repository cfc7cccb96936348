"""Fit the library's four main estimators from one formula, and print them side by side."""

import factorpricing as fp

data = fp.datasets.load_french()  # monthly returns, in decimals

# The dot stands for every other column: 30 portfolios. excess_of subtracts the risk-free rate.
formula = ". ~ MktRF + SMB + HML + Mom"
fits = {
    model.__name__: model.from_formula(formula, data, excess_of="RF").fit()
    for model in (fp.TwoPass, fp.FourSplit, fp.OLIVE, fp.SimpleBetaCSR)
}

print(fits["TwoPass"].summary(scale=100), end="\n\n")
print(fp.compare(fits, scale=100, stars=True, title="Risk premia, % a month"), end="\n\n")
print("SimpleBetaCSR uses one beta for each factor alone, so its premia answer another question:")
print("does this factor add anything to the others?", end="\n\n")
print("Which estimate should you report? diagnose() says:", end="\n\n")
print(fits["TwoPass"].diagnose())
