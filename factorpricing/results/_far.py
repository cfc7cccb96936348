"""The FAR test and the rank test of a fit, in words."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import null_space

from factorpricing._arrays import Array
from factorpricing.estimators._second_pass import Regressors
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._far import Far, Hypothesis
from factorpricing.results._hypotheses import HypothesisTest, f_test
from factorpricing.results._record import remembered
from factorpricing.results.verdicts._betas import OnPanel, passes_of
from factorpricing.results.verdicts._valid import require_valid_data

LEVEL = 0.05
NO_RANK = "The betas lack full rank: a premium is not identified"
_NO_EVIDENCE = (
    "The rank test does not reject, so the FAR test has almost no power. Passing the FAR test is "
    "no evidence for the model."
)


def neutral_returns(returns: Array, regressors: Regressors) -> Array:
    """Of the portfolios that earn neither the zero-beta rate nor a characteristic's slope."""
    design = regressors.design(np.zeros((returns.shape[1], max(regressors.priced) + 1)))
    others = np.delete(design, regressors.beta_columns, axis=1)
    if not others.size:
        return returns
    return np.asarray(returns @ null_space((others / np.linalg.norm(others, axis=0)).T))


@remembered
def _far(record: OnPanel) -> Far:
    first, regressors = passes_of(record)
    unpriced = [k for k in range(first.factors.shape[1]) if k not in regressors.priced]
    returns = neutral_returns(first.returns, regressors)
    return Far(returns, first.factors, unpriced, record.covariance.implied_lags)


def far_of(record: OnPanel, what: str, robust: bool) -> Far:
    require_valid_data(record.panel, what)
    if not robust and record.covariance.implied_lags.bandwidth:
        raise SpecificationError(
            f"With robust=False, {what} assumes i.i.d. residuals, and cannot use this fit's lags. "
            "Use robust=True, or fit the model again without lags."
        )
    return _far(record)


def priced_factors(record: OnPanel) -> dict[Any, int]:
    """The position of each priced factor among the factors of `far_of`."""
    regressors = passes_of(record)[1]
    return dict(zip(regressors.names[regressors.beta_columns], regressors.priced, strict=True))


def run(far: Far, hypothesis: Hypothesis, robust: bool, name: str, null: str) -> HypothesisTest:
    if (df := far.df(hypothesis)) < 1:
        raise SpecificationError(
            "With as many premia as assets, the model fits by construction. Add assets to test the "
            "model."
        )
    if not robust:
        return f_test(f"{name} (Kleibergen and Zhan)", null, far.published(hypothesis))
    found = far.robust(hypothesis)
    distribution = "Beta({:.1f}, {:.1f})".format(*found.parameters)
    return HypothesisTest(f"{name} (robust)", null, found.value, found.pvalue, distribution, df)


def far_test(
    record: OnPanel, premia: Mapping[Any, float], robust: bool
) -> tuple[HypothesisTest, HypothesisTest]:
    """The test of the model, and the rank test that belongs with it."""
    far, positions = far_of(record, "far_test()", robust), priced_factors(record)
    null = "Some premia make all the pricing errors zero"
    if premia:
        values = ", ".join(f"{name} = {value:g}" for name, value in premia.items())
        null = f"All the pricing errors can be zero with the premia {values}"
    hypothesis = far.model({positions[name]: value for name, value in premia.items()})
    test = run(far, hypothesis, robust, "FAR test", null)
    rank = run(far, far.rank(), robust, "Rank test", NO_RANK)
    note = f"Rank test: p = {rank.pvalue:.4f}, for the hypothesis that the betas lack full rank."
    powerless = test.pvalue >= LEVEL and rank.pvalue >= LEVEL
    return replace(test, note=note, caution=_NO_EVIDENCE if powerless else None), rank
