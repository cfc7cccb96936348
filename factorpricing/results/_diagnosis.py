"""``diagnose()``: one piece of advice from the six checks."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from factorpricing._messages import listing
from factorpricing.estimators._robust_correction import RobustlyCorrected
from factorpricing.inference._beta_noise import MOST_BIAS
from factorpricing.inference._sets import confidence_sets, scores
from factorpricing.reports._diagnosis import Diagnosis
from factorpricing.results._base import Results
from factorpricing.results._findings import Findings
from factorpricing.results._moments import TwoPasses
from factorpricing.results._record import cautions_of
from factorpricing.results._sets import describe_rays, score_sample

_STATUS = {True: "WARN", False: "ok", None: "n/a"}
SPLIT_SAMPLES = 'RollingTwoPass with bias_correction="split-sample" and fit("two-way")'
_NO_METHOD = "no method in this library gives intervals that can be trusted"
_WITHOUT_GAPS = (
    'OLIVE allows for measurement error, but it needs a full panel. Use missing="drop-periods". '
    'The option missing="drop-assets" keeps only the survivors, and so it biases the mean returns.'
)


class Diagnoses(Results):
    _record: TwoPasses

    def diagnose(self) -> Diagnosis:
        """Check for six problems that make two-pass premia unreliable, and say what to report.

        The checks describe the data and the regressors, so they are the same for every estimator.
        The advice also takes account of this fit's cautions about lags and dropped assets.

        Returns
        -------
        Diagnosis
            The advice, and the evidence from each check. Print it to read both.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> res = fp.TwoPass(data.loc[:, "S1V1":"S5V5"], data["MktRF"], excess_of=data["RF"]).fit()
        >>> res.diagnose().flags["rejected"]
        True
        """
        return _diagnose(self._record)


def _diagnose(record: TwoPasses) -> Diagnosis:
    checks = Findings(record)
    findings = {
        "weak_factor": ("Weak factor", checks.weak_factor),
        "omitted_factor": ("Omitted factor", checks.omitted_factor),
        "measurement_error": ("Measurement error", checks.measurement_error),
        "finite_sample_bias": ("Finite-sample bias", checks.finite_sample_bias),
        "rejected": ("Specification", checks.rejected),
        "too_many_assets": ("N against T", checks.too_many_assets),
    }
    advice = _with_cautions(_advise(checks), cautions_of(record))
    remedies = _remedies(checks, advice)
    rows = [
        (title, _STATUS[found.flagged], float(found.statistic), found.evidence, remedies[name])
        for name, (title, found) in findings.items()
    ]
    table = pd.DataFrame(
        rows, list(findings), ["title", "status", "statistic", "evidence", "remedy"]
    )
    factors = checks.noise.assign(
        measurement_error_share=checks.error_shares, bias_share=checks.bias_shares
    )
    return Diagnosis(table, factors, advice.verdict, advice.method)


class _Advice(NamedTuple):
    method: str | None
    verdict: str


def _with_cautions(advice: _Advice, cautions: Mapping[str, str]) -> _Advice:
    """The sample and the lags matter whichever estimator is advised."""
    if "survivorship" in cautions:
        return _Advice(
            None,
            "The assets that were dropped earned more or less than the others, so every estimate "
            'from this sample may be biased. Keep those assets, with missing="available" and a low '
            "min_obs, and call diagnose() again.",
        )
    extras = {
        "serial_correlation": " The data are serially correlated, so give fit() a bandwidth.",
        "many_lags": " The sample is short for these lags, so use fit(small_sample=True) or fewer "
        "lags.",
    }
    return advice._replace(
        verdict=advice.verdict + "".join(text for code, text in extras.items() if code in cautions)
    )


def _advise(checks: Findings) -> _Advice:
    """The one method whose intervals should cover, given all the faults together."""
    record = checks.record
    if checks.measurement_error.flagged:
        fault = "A factor seems to be measured with error."
        if checks.bias_in_errors > MOST_BIAS:
            return _Advice(None, f"{fault} The betas are also noisy, so {_NO_METHOD}.")
        if record.panel.gaps or record.panel.characteristics:
            return _Advice(None, f"{fault} With gaps or characteristics, {_NO_METHOD}.")
        done = ", as this fit does" if record.options.get("method") == "olive" else ""
        return _Advice("olive", f"{fault} Report OLIVE with robust standard errors{done}.")
    if checks.omitted_factor.flagged and checks.suits_three_pass:
        fault = "A priced factor" if checks.omitted_is_priced else "A factor that may be priced"
        return _Advice(
            "three-pass", f"{fault} is missing from the model. Add the factor, or report ThreePass."
        )
    if checks.omitted_is_priced:
        verdict = f"A priced factor is missing from the model. Until you add it, {_NO_METHOD}."
        if len(checks.betas.useless):
            verdict += f" {listing(checks.betas.useless, 3)} may also be useless."
        return _Advice(None, verdict)
    if checks.weak_factor.flagged or checks.finite_sample_bias.flagged:
        return _for_noisy_betas(checks)
    verdict = "Report two-pass OLS with robust standard errors."
    if checks.rejected.flagged:
        verdict += " The model is rejected, but these standard errors are valid for a wrong model."
    return _Advice("robust", verdict + _proviso(checks))


def _for_noisy_betas(checks: Findings) -> _Advice:
    fault, betas = "Noisy betas bias the premia.", checks.betas
    if len(betas.useless):
        fault = f"{listing(betas.useless, 3)} may be useless, which means unrelated to the returns."
    elif len(betas.constant):
        fault = f"The betas on {listing(betas.constant, 3)} are nearly constant across the assets."
    elif len(betas.unidentified):
        fault = (
            f"The betas on {listing(betas.unidentified, 3)} vary too little across the assets, "
            "given the other regressors."
        )
    if checks.record.panel.time_varying:
        if len(checks.betas.unidentified):
            return _Advice(None, f"{fault} With characteristics that change, {_NO_METHOD}.")
        return _Advice("split-sample", f"{fault} Report {SPLIT_SAMPLES}.{_proviso(checks)}")
    sets = confidence_sets(scores(betas.moments, betas.lags), 0.05, score_sample(checks.record))
    for name, ends in zip(betas.names, sets[checks.regressors.beta_columns], strict=True):
        if ends[2] < 0 < ends[3]:
            fault += f" {describe_rays(name, ends)}"
    method = "the conf_set() of TwoPass instead of t-ratios"
    if checks.betas.unidentified.empty:
        method = 'TwoPass with bias_correction="robust" and its conf_set()'
    verdict = f"{fault} Report {method}.{_proviso(checks)}"
    if len(checks.betas.constant):
        names = listing(checks.betas.constant, 3)
        verdict += f" To estimate the premium of {names}, drop the zero-beta rate or add assets."
    return _Advice("conf_set", verdict)


def _proviso(checks: Findings) -> str:
    if checks.error_is_hidden:
        return (
            " These results are for the factors as measured. If a factor has measurement error, "
            "the premium of the true factor may be different."
        )
    if checks.omitted_factor.flagged or checks.residuals_are_correlated:
        return " The checks can miss a priced omitted factor, which would make this advice wrong."
    return ""


def _remedies(checks: Findings, advice: _Advice) -> dict[str, str]:
    """What else helps with each fault. A method is named only if it agrees with the verdict."""
    record = checks.record
    weak = "Use a longer sample, or assets whose betas differ more."
    if len(checks.betas.constant):
        weak = (
            f"The data cannot separate the premium of {listing(checks.betas.constant)} from the "
            "zero-beta rate. Drop the zero-beta rate with risk_free=False, or add assets with "
            "other betas."
        )
    if len(checks.betas.useless):
        weak = f"No method can estimate the premium of a useless factor. {weak}"
    bias = "A longer sample would reduce the bias."
    if advice.method == "conf_set":
        bias = "conf_set() allows for the bias."
        if isinstance(record.estimate, RobustlyCorrected):
            bias += " This fit's correction also allows for the bias."
        elif checks.betas.unidentified.empty:
            bias += ' For a point estimate, use bias_correction="robust".'
    error = "An omitted factor with the same betas would look the same as measurement error."
    if record.panel.gaps:
        bias += " The gaps must be unrelated to the returns, so include delisting returns."
        error += f" {_WITHOUT_GAPS}"
    return {
        "weak_factor": weak,
        "omitted_factor": "Add the factor if you can. plot_residual_components() shows more.",
        "measurement_error": error,
        "finite_sample_bias": bias,
        "rejected": "The premia describe only the best linear fit to the mean returns.",
        "too_many_assets": (
            'With so many assets, weighting="gls" and j_statistic are not reliable, so avoid them.'
        ),
    }
