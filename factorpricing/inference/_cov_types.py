"""The covariances that ``fit`` knows, and the names that users type for them."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from factorpricing._messages import listing
from factorpricing.estimators._second_pass import Terms
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._long_run import KERNEL_ALIASES, KERNELS


class Formula(Enum):
    """How a covariance is computed. A model lists the recipes that it has in ``_recipes``."""

    SERIES = auto()  # the long-run variance of an influence series
    RESAMPLES = auto()
    CLASSICAL = auto()  # of OLS with i.i.d. residuals
    SHANKEN = auto()
    ELLIPTICAL = auto()
    TWO_WAY = auto()
    GIGLIO_XIU = auto()
    FOUR_SPLIT = auto()
    JACKKNIFE = auto()


class CovType(NamedTuple):
    formula: Formula
    terms: Terms  # of the influence series, where one is needed
    label: str
    allows_for: str
    offered_by: str  # which fits have it, and why only those
    lags_in: str | None = "all"  # "all", "factors", or None if it takes no lags
    keywords: tuple[str, ...] = ("maxlags",)
    not_by_period: str = ""  # why it is no sum over periods, so that it has no small-sample form

    @property
    def recipe(self) -> "Recipe":
        """A series is known by its terms."""
        return self.terms if self.formula is Formula.SERIES else self.formula

    @property
    def robust_betas(self) -> bool:
        """Whether OLS betas and intercepts get errors that allow for heteroskedasticity."""
        return self.formula in (Formula.SERIES, Formula.RESAMPLES) and self.terms > Terms.RETURNS

    def lost(self, factors: int) -> int:
        """The degrees of freedom that debiasing takes from two passes."""
        return 1 if self.recipe is Terms.RETURNS else factors + 1


Recipe = Formula | Terms


_TWO_PASSES = "TwoPass, SimpleBetaCSR or OLIVE"
_OVER_ASSETS = "part of it is a sum over the assets"

COV_TYPES = {
    "fama-macbeth": CovType(
        Formula.SERIES,
        Terms.RETURNS,
        "Fama-MacBeth",
        "sampling error in the returns. They treat the betas as known",
        f"It needs a regression in each period, so fit {_TWO_PASSES}, RollingTwoPass or "
        "FamaMacBeth.",
    ),
    "shanken": CovType(
        Formula.SHANKEN,
        Terms.RETURNS,
        "Shanken",
        "estimated betas. They assume a correct model and homoskedastic residuals",
        "It corrects a second pass for betas that were estimated once from the whole sample, so "
        "fit TwoPass to the returns and the factors.",
        "factors",
    ),
    "jagannathan-wang": CovType(
        Formula.SERIES,
        Terms.BETAS,
        "Jagannathan-Wang",
        "estimated betas and heteroskedasticity. They assume a correct model",
        "It corrects a second pass for betas that were estimated once from the whole sample, so "
        'fit TwoPass, SimpleBetaCSR or OLIVE with method="olive".',
    ),
    "elliptical": CovType(
        Formula.ELLIPTICAL,
        Terms.MISSPECIFICATION,
        "elliptical",
        "estimated betas and a misspecified model. They assume i.i.d. elliptical data",
        "Kan and Robotti derive it for simple betas, so fit SimpleBetaCSR.",
        lags_in=None,
        keywords=("kurtosis",),
        not_by_period="it is a formula for i.i.d. elliptical data",
    ),
    "robust": CovType(
        Formula.SERIES,
        Terms.MISSPECIFICATION,
        "robust",
        "estimated betas, heteroskedasticity and a misspecified model",
        "It needs the influence of each period on the estimate, so fit TwoPass, SimpleBetaCSR, "
        'ThreePass, OLIVE with method="olive", or LinearSDF with stages=1.',
    ),
    "two-way": CovType(
        Formula.TWO_WAY,
        Terms.RETURNS,
        "two-way",
        "the variation of the estimates from period to period, and for errors in the betas that "
        "last for many periods",
        "It needs split samples, which measure the errors in the betas, so fit RollingTwoPass with "
        'bias_correction="split-sample".',
        not_by_period=_OVER_ASSETS,
    ),
    "correct-model": CovType(
        Formula.SERIES,
        Terms.BETAS,
        "correct-model",
        "heteroskedasticity. They assume a correct model",
        'It is the GMM covariance of LinearSDF. For two passes, "jagannathan-wang" makes the same '
        "assumptions.",
    ),
    "giglio-xiu": CovType(
        Formula.GIGLIO_XIU,
        Terms.BETAS,
        "Giglio-Xiu",
        "omitted factors and measurement error. They need many assets",
        "Giglio and Xiu derive it for their estimator, so fit ThreePass.",
    ),
    "homoskedastic": CovType(
        Formula.CLASSICAL,
        Terms.BETAS,
        "homoskedastic",
        "i.i.d. residuals, as in plain OLS",
        "It is the classical covariance of the time-series regressions of TradedFactorModel. For "
        'two passes, "shanken" assumes homoskedastic residuals.',
        lags_in=None,
        keywords=(),
    ),
    "four-split": CovType(
        Formula.FOUR_SPLIT,
        Terms.RETURNS,
        "four-split",
        "weak and omitted factors. They need many assets",
        "Anatolyev and Mikusheva derive it for their estimator, which has other premia, so fit "
        "FourSplit.",
        "factors",
        not_by_period=_OVER_ASSETS,
    ),
    "jackknife": CovType(
        Formula.JACKKNIFE,
        Terms.RETURNS,
        "jackknife",
        "weak and omitted factors, by leaving out one asset at a time",
        "It leaves assets out of the four-split regressions, so fit FourSplit.",
        "factors",
        not_by_period=_OVER_ASSETS,
    ),
    "bootstrap": CovType(
        Formula.RESAMPLES,
        Terms.MISSPECIFICATION,
        "bootstrap",
        "the error in both passes, by resampling periods. The intervals are percentiles of the "
        "draws",
        f"It is offered only by {_TWO_PASSES}, and by ThreePass.",
        lags_in=None,
        keywords=("reps", "block_length", "seed", "n_jobs", "progress"),
        not_by_period="it comes from resamples",
    ),
}


def key(name: Any) -> str:
    """Names of covariances ignore case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_\-\u2010-\u2015]", "", name).lower() if isinstance(name, str) else ""


_ALIASES = {
    "fama-macbeth": ("fm",),
    "giglio-xiu": ("gx",),
    "jagannathan-wang": ("jw",),
    "robust": ("misspecification-robust", "misspec", "krs", "heteroskedastic", "kernel"),
    "four-split": (
        "4-split",
        "mixed-gaussian",
        "mixed-gaussian 4-split",
        "mixed-gaussian four-split",
    ),
    "homoskedastic": ("unadjusted", "nonrobust"),
}
_NAMES = {key(alias): name for name, aliases in _ALIASES.items() for alias in aliases}
_LAGS = {key(name) for name in ("hac", "nw", *KERNELS, *KERNEL_ALIASES)}


def _gmm_advice(choices: Sequence[str]) -> str:
    formula = (Formula.SERIES, Terms.BETAS)
    own = next((name for name in choices if COV_TYPES[name][:2] == formula), None)
    return (
        "Several covariances are called GMM errors. Those in Cochrane's textbook are "
        f'"{own or "jagannathan-wang"}"{"" if own else " of TwoPass"}, which assume a correct '
        'model. Those of linearmodels are "robust", which do not.'
    )


def cov_name(
    cov_type: str | None, choices: Sequence[str], aliases: Mapping[str, str] | None = None
) -> str:
    """The full name of a covariance. ``choices`` are those that apply, the default first."""
    if cov_type is None:
        return choices[0]
    word = key(cov_type)
    if word in _LAGS:
        raise SpecificationError(
            'Lags are not a cov_type. For Newey-West errors, add bandwidth=6 or bandwidth="auto" '
            "to one of these covariances: "
            f"{listing(name for name in choices if COV_TYPES[name].lags_in)}."
        )
    name = (aliases or {}).get(word) or _NAMES.get(word)
    name = name or next((known for known in COV_TYPES if key(known) == word), None)
    if name and name in choices:
        return name
    reason = COV_TYPES[name].offered_by if name else _gmm_advice(choices) * (word == "gmm")
    raise SpecificationError(
        f"cov_type={cov_type!r} is not available here. Choose from {listing(choices, 20)}. "
        f"{reason}".rstrip()
    )
