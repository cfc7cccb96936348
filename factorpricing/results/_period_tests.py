"""Tests whose covariance is a sum over periods. Each allows for a short sample, or warns of one."""

from factorpricing._messages import count, warn
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._ratios import Reference
from factorpricing.inference._short_samples import LIBERAL, ShortSample
from factorpricing.results._hypotheses import HypothesisTest, chi2_test

FIT_AGAIN = "Use fit(small_sample=True), which allows for this."
EXACT_TEST = (
    "If the returns are not serially correlated, the specification_test() of TwoPass is better."
)
# The share of the degrees of freedom that the restrictions must leave for the F form to be good.
_LEAST_LEFT = 0.6


def too_liberal(
    short: ShortSample, test: str, restrictions: int = 1, critical: float | None = None
) -> str:
    """A sentence if the usual 5% test rejects too often. ``critical`` is for its Wald statistic."""
    from scipy.special import chdtri

    if short.asked:
        return ""
    size = short.size(critical or chdtri(restrictions, 0.05), restrictions)
    if size <= LIBERAL * 0.05:
        return ""
    lags = f" and bandwidth={short.lags.bandwidth:g}" if short.lags.bandwidth else ""
    tested = f" of {restrictions:,} restrictions" if restrictions > 1 else ""
    often = "almost all" if size > 0.95 else f"about {size:.0%} of"
    return (
        f"With {count(short.periods, 'period')}{lags}, the p-values are too small. At the 5% "
        f"level, {test}{tested} rejects a true hypothesis in {often} samples."
    )


def warn_if_liberal(
    short: ShortSample,
    test: str,
    restrictions: int = 1,
    critical: float | None = None,
    remedy: str = FIT_AGAIN,
) -> None:
    if problem := too_liberal(short, test, restrictions, critical):
        warn(f"{problem} {remedy}")


def f_form(
    short: ShortSample, statistic: float, restrictions: int, advice: str = ""
) -> tuple[float, float]:
    """The F statistic and its second degrees of freedom."""
    value, df = short.f_form(statistic, restrictions)
    worth = (
        f"With {count(short.periods, 'period')} and bandwidth={short.lags.bandwidth:g}, the "
        f"covariance has only {short.nu:.1f} degrees of freedom, and this test has "
        f"{count(restrictions, 'restriction')}."
    )
    advice = advice or "Use fewer lags, or test fewer restrictions."
    if df <= 0:
        raise SpecificationError(f"{worth} So there is no small-sample test. {advice}")
    if restrictions > 1 and df < _LEAST_LEFT * short.nu:
        effect = "is only a rough approximation"
        if short.lags.bandwidth:
            effect = "is very conservative, and seldom rejects a false hypothesis"
        warn(f"{worth} So the test {effect}. {advice}")
    return value, df


def wald_result(
    name: str,
    null: str,
    statistic: float,
    restrictions: int,
    short: ShortSample,
    remedy: str = FIT_AGAIN,
    advice: str = "",
) -> HypothesisTest:
    """``advice`` names a better test, if there is one."""
    from scipy.special import fdtrc

    if not short.asked:
        warn_if_liberal(short, "this test", restrictions, remedy=f"{remedy} {advice}".rstrip())
        return chi2_test(name, null, statistic, restrictions)
    value, df = f_form(short, statistic, restrictions, advice)
    pvalue = float(fdtrc(restrictions, df, value))
    return HypothesisTest(
        name, null, value, pvalue, f"F({restrictions}, {df:.1f})", restrictions, df
    )


def ratio_result(
    name: str, null: str, ratio: float, short: ShortSample, remedy: str = FIT_AGAIN
) -> HypothesisTest:
    """A two-sided test of one difference over its standard error."""
    warn_if_liberal(short, "this test", remedy=remedy)
    pvalue = float((short.reference if short.asked else Reference()).pvalues(ratio))
    scaled = f" / {short.mu**0.5:.3f}" if short.mu < 1 else ""
    distribution = f"t({short.nu:.1f}){scaled}" if short.asked else "normal"
    return HypothesisTest(name, null, ratio, pvalue, distribution)
