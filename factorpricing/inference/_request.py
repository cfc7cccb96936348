"""Check the arguments of ``fit``, and describe the covariance that came of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import listing
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._cov_types import COV_TYPES, CovType, cov_name, key
from factorpricing.inference._long_run import KERNEL_ALIASES, KERNELS, Lags, automatic_bandwidth
from factorpricing.inference._ratios import Reference
from factorpricing.inference._short_samples import ShortSample, short_sample


@dataclass(frozen=True)
class Request:
    cov_type: str
    debiased: bool = True
    kernel: str = "bartlett"
    bandwidth: float | None = 0  # None asks for the automatic choice
    keywords: dict[str, Any] = field(default_factory=dict)
    small_sample: bool = False

    @property
    def kind(self) -> CovType:
        return COV_TYPES[self.cov_type]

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
        return self.request.kind.label

    @property
    def implied_lags(self) -> Lags:
        """`lags`, or for bootstrap blocks of length b, Bartlett's b - 1, which weight alike."""
        if self.draws is None:
            return self.lags
        return Lags("bartlett", self.request.keywords.get("block_length", 1) - 1)

    def request_for(self, cov_type: str) -> Request:
        """Another covariance with this one's options, as far as it takes them."""
        kind, own = COV_TYPES[cov_type], self.request
        kernel, bandwidth = self.lags if kind.lags_in else Lags()
        small = own.small_sample and not kind.not_by_period
        return Request(cov_type, own.debiased, kernel, bandwidth, small_sample=small)

    def short_sample(self, periods: int, lost: int = 1) -> ShortSample:
        request = self.request
        return short_sample(
            self.implied_lags, periods, request.debiased, request.small_sample, lost
        )

    def reference(self, periods: int) -> Reference:
        """The distribution of the t-ratios."""
        if self.request.small_sample:
            return self.short_sample(periods).reference
        return Reference(self.df)

    def describe_lags(self) -> str:
        kernel, bandwidth = self.lags
        name = "QS" if kernel == "quadratic-spectral" else kernel.title()
        if self.request.bandwidth is None:
            return f"{bandwidth:g} ({name}, auto)"
        return f"{bandwidth:g} ({name})" if bandwidth else "none"

    def explain(self, own: Mapping[str, str]) -> list[str]:
        """What the standard errors allow for. ``own`` is by cov_type, where a model's differs."""
        kind, kernel = self.request.kind, self.lags.kernel
        distribution = "the normal distribution" if self.df is None else "Student's t distribution"
        if self.request.small_sample:
            distribution = "t and F distributions that allow for a short sample and any lags"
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
    small_sample: bool = False,
) -> Request:
    if not isinstance(cov_kwds, Mapping | None):
        raise SpecificationError('cov_kwds must be a dict, such as {"maxlags": 6}.')
    keywords = dict(cov_kwds or {})
    if key(cov_type) == "hac" and (own := _newey_west(choices)):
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
    if unknown := [word for word in keywords if word not in allowed]:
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
        bandwidth = "auto" if kernel is not None or key(cov_type) == "kernel" else 0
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
    small_sample = _options.flag("small_sample", small_sample)
    if small_sample and (reason := COV_TYPES[name].not_by_period):
        raise no_small_sample(name, reason, choices)
    return Request(name, _options.flag("debiased", debiased), kernel, lags, keywords, small_sample)


def no_small_sample(name: str, reason: str, choices: Sequence[str]) -> SpecificationError:
    others = [other for other in choices if other != name and not COV_TYPES[other].not_by_period]
    return SpecificationError(
        "small_sample=True needs a covariance that is a sum over periods. The covariance "
        f"{name!r} is not such a sum, because {reason}. Remove small_sample"
        + (f", or use cov_type={others[0]!r}." if others else ".")
    )
