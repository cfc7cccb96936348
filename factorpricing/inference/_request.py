"""Check the arguments of ``fit``, and describe the covariance that came of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._long_run import KERNEL_ALIASES, KERNELS, Lags, automatic_bandwidth

_ALIASES = {
    "fm": "fama-macbeth",
    "gx": "giglio-xiu",
    "jw": "jagannathan-wang",
    "misspecification-robust": "robust",
    "heteroskedastic": "robust",
    "kernel": "robust",
    "mixed-gaussian": "four-split",
    "unadjusted": "homoskedastic",
    "nonrobust": "homoskedastic",
}


class CovType(NamedTuple):
    label: str
    allows_for: str
    lags_in: str | None = "all"  # "all", "factors", or None if it takes no lags
    keywords: tuple[str, ...] = ("maxlags",)


COV_TYPES = {
    "fama-macbeth": CovType(
        "Fama-MacBeth", "sampling error in the returns. They treat the betas as known"
    ),
    "shanken": CovType(
        "Shanken",
        "estimated betas. They assume a correct model and homoskedastic residuals",
        "factors",
    ),
    "jagannathan-wang": CovType(
        "Jagannathan-Wang", "estimated betas and heteroskedasticity. They assume a correct model"
    ),
    "elliptical": CovType(
        "elliptical",
        "estimated betas and a misspecified model. They assume i.i.d. elliptical data",
        lags_in=None,
        keywords=("kurtosis",),
    ),
    "robust": CovType("robust", "estimated betas, heteroskedasticity and a misspecified model"),
    "two-way": CovType(
        "two-way",
        "the variation of the estimates from period to period, and for errors in the betas that "
        "last for many periods",
    ),
    "correct-model": CovType("correct-model", "heteroskedasticity. They assume a correct model"),
    "giglio-xiu": CovType(
        "Giglio-Xiu", "omitted factors and measurement error. They need many assets"
    ),
    "homoskedastic": CovType(
        "homoskedastic", "i.i.d. residuals, as in plain OLS", lags_in=None, keywords=()
    ),
    "four-split": CovType(
        "four-split", "weak and omitted factors. They need many assets", "factors"
    ),
    "jackknife": CovType(
        "jackknife", "weak and omitted factors, by leaving out one asset at a time", "factors"
    ),
    "bootstrap": CovType(
        "bootstrap",
        "the error in both passes, by resampling periods. The intervals are percentiles of the "
        "draws",
        lags_in=None,
        keywords=("reps", "block_length", "seed", "n_jobs", "progress"),
    ),
}


@dataclass(frozen=True)
class Request:
    cov_type: str
    debiased: bool = True
    kernel: str = "bartlett"
    bandwidth: float | None = 0  # None asks for the automatic choice
    keywords: dict[str, Any] = field(default_factory=dict)

    def lags(self, series: Array, used: int = 0) -> Lags:
        """``used`` is how many of the periods count, if not all."""
        periods = used or len(series)
        if self.bandwidth is None:
            return Lags(self.kernel, min(automatic_bandwidth(series, self.kernel), periods - 1))
        if self.bandwidth >= periods:
            raise SpecificationError(
                f"bandwidth={self.bandwidth:g} is too large for {periods:,} periods. "
                'Use fewer lags than periods, or bandwidth="auto".'
            )
        return Lags(self.kernel, self.bandwidth)


@dataclass(frozen=True)
class Covariance:
    matrix: Array
    request: Request
    lags: Lags = Lags()  # noqa: RUF009 (a tuple)
    scaling: str = "none"  # the degrees-of-freedom rule, as the summary shows it
    draws: Array | None = None  # the bootstrap's estimates
    notes: tuple[str, ...] = ()  # how it was computed
    df: int | None = None  # of the t-ratios, if they are not taken as normal

    @property
    def label(self) -> str:
        return COV_TYPES[self.request.cov_type].label

    @property
    def implied_lags(self) -> Lags:
        """`lags`, or for bootstrap blocks of length b, Bartlett's b - 1, which weight alike."""
        if self.draws is None:
            return self.lags
        return Lags("bartlett", self.request.keywords.get("block_length", 1) - 1)

    def request_for(self, cov_type: str) -> Request:
        """Another covariance with this one's degrees-of-freedom rule, and lags if it takes any."""
        if COV_TYPES[cov_type].lags_in is None:
            return Request(cov_type, self.request.debiased)
        return Request(cov_type, self.request.debiased, *self.lags)

    def describe_lags(self) -> str:
        kernel, bandwidth = self.lags
        name = "QS" if kernel == "quadratic-spectral" else kernel.title()
        if self.request.bandwidth is None:
            return f"{bandwidth:g} ({name}, auto)"
        return f"{bandwidth:g} ({name})" if bandwidth else "none"

    def explain(self, own: Mapping[str, str]) -> list[str]:
        """What the standard errors allow for. ``own`` is by cov_type, where a model's differs."""
        kind, kernel = COV_TYPES[self.request.cov_type], self.lags.kernel
        distribution = "the normal distribution" if self.df is None else "Student's t distribution"
        allows_for = own.get(self.request.cov_type, kind.allows_for)
        notes = [f"The standard errors allow for {allows_for}. The p-values use {distribution}."]
        if self.draws is not None:
            notes.append(
                "The p-values use only the standard deviation of the draws. So if the draws are "
                "skewed or have fat tails, a p-value can contradict its interval."
            )
        if self.lags.bandwidth:
            weights = "Newey-West (Bartlett)" if kernel == "bartlett" else kernel.capitalize()
            where = " in the factors only" if kind.lags_in == "factors" else ""
            notes.append(f"{weights} weights allow for serial correlation{where}.")
        return [*notes, *self.notes]


def cov_name(
    cov_type: str | None, choices: Sequence[str], aliases: Mapping[str, str] | None = None
) -> str:
    """The full name of a covariance. ``choices`` are those that apply, the default first."""
    if _options.spelling(cov_type) in ("hac", "nw", *KERNELS, *KERNEL_ALIASES):
        raise SpecificationError(
            'Lags are not a cov_type. For Newey-West errors, add bandwidth=6 or bandwidth="auto" '
            "to one of these covariances: "
            f"{listing(name for name in choices if COV_TYPES[name].lags_in)}."
        )
    if cov_type is None:
        return choices[0]
    return _options.choice("cov_type", cov_type, choices, {**_ALIASES, **(aliases or {})})


def _newey_west(choices: Sequence[str]) -> str | None:
    """The covariance that statsmodels' "HAC" stands for, if the model has one."""
    return next((name for name in ("robust", "fama-macbeth") if name in choices), None)


def read_request(
    choices: Sequence[str],
    aliases: Mapping[str, str],
    cov_type: str | None,
    debiased: bool,
    kernel: str | None,
    bandwidth: float | str | None,
    cov_kwds: Mapping[str, Any] | None,
) -> Request:
    if not isinstance(cov_kwds, Mapping | None):
        raise SpecificationError('cov_kwds must be a dict, such as {"maxlags": 6}.')
    keywords = dict(cov_kwds or {})
    if _options.spelling(cov_type) == "hac" and (own := _newey_west(choices)):
        if "kernel" in keywords and kernel is not None:
            raise SpecificationError("The kernel is given twice. Remove the kernel from cov_kwds.")
        cov_type, kernel = own, keywords.pop("kernel", kernel) or "bartlett"
        if _options.flag("use_correction", keywords.get("use_correction", debiased)) > debiased:
            raise SpecificationError(
                "use_correction=True contradicts debiased=False. Give only one of these options."
            )
        debiased = keywords.pop("use_correction", debiased)
    name = cov_name(cov_type, choices, aliases)
    allowed = COV_TYPES[name].keywords
    if unknown := [key for key in keywords if key not in allowed]:
        takes = f"only {listing(allowed)}" if allowed else "none"
        raise SpecificationError(
            f"cov_kwds has {listing(unknown)}, but cov_type={name!r} takes {takes}."
        )
    if "maxlags" in keywords:
        if bandwidth is not None:
            raise SpecificationError(
                "bandwidth and maxlags mean the same. Give only one of these options."
            )
        bandwidth = keywords.pop("maxlags")
    if bandwidth is None:
        bandwidth = "auto" if kernel is not None or _options.spelling(cov_type) == "kernel" else 0
    kernel = _options.choice(
        "kernel", "bartlett" if kernel is None else kernel, KERNELS, KERNEL_ALIASES
    )
    if COV_TYPES[name].lags_in is None and bandwidth != 0:
        blocks = ', or the bootstrap with cov_kwds={"block_length": ...}'
        raise SpecificationError(
            f"cov_type={name!r} takes no kernel or bandwidth. For serial correlation use "
            f'cov_type="robust" with lags{blocks if "bootstrap" in choices else ""}.'
        )
    lags: float | None = None
    if isinstance(bandwidth, str):
        if _options.spelling(bandwidth) != "auto":
            raise SpecificationError(
                f'bandwidth must be a number of lags or "auto", not {bandwidth!r}.'
            )
    elif kernel == "quadratic-spectral":
        lags = _options.number("bandwidth", bandwidth, 0)
    else:
        lags = _options.integer("bandwidth", bandwidth, 0)
    return Request(name, _options.flag("debiased", debiased), kernel, lags, keywords)
