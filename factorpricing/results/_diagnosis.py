"""``diagnose()``: one piece of advice from the six checks."""

from typing import NamedTuple

import pandas as pd

from factorpricing._messages import listing
from factorpricing.estimators._robust_correction import RobustlyCorrected
from factorpricing.reports._diagnosis import Diagnosis
from factorpricing.results._base import Results
from factorpricing.results._checks import Checks
from factorpricing.results._model_tests import TwoPasses

_STATUS = {True: "WARN", False: "ok", None: "n/a"}
_MOST_BIAS = 0.6  # in standard errors; a 95% interval then covers 0.91
_WITHOUT_GAPS = (
    'It needs a full panel: missing="drop-periods", or "drop-assets", which keeps only survivors '
    "and so biases mean returns."
)


class Diagnoses(Results):
    _record: TwoPasses

    def diagnose(self) -> Diagnosis:
        """Check for six things that make two-pass premia untrustworthy, and say what to report.

        The checks describe the data and the regressors, so they are the same for every estimator.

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
    checks = Checks(record)
    findings = {
        "weak_factor": ("Weak factor", checks.weak_factor),
        "omitted_factor": ("Omitted factor", checks.omitted_factor),
        "measurement_error": ("Measurement error", checks.measurement_error),
        "finite_sample_bias": ("Finite-sample bias", checks.finite_sample_bias),
        "rejected": ("Specification", checks.rejected),
        "too_many_assets": ("N against T", checks.too_many_assets),
    }
    advice = _advise(checks)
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


def _advise(checks: Checks) -> _Advice:
    """The one method whose intervals should cover, given all the faults together."""
    record = checks.record
    noisy = checks.weak_factor.flagged or checks.finite_sample_bias.flagged
    none = "no method here gives intervals that can be trusted"
    if checks.measurement_error.flagged:
        biased = checks.bias_in_errors > _MOST_BIAS
        if biased or record.panel.gaps or record.panel.characteristics:
            obstacle = "noisy betas" if biased else "gaps or characteristics"
            return _Advice(None, f"A factor looks mismeasured, and with {obstacle} {none}.")
        done = ", as this fit is" if "measurement_error" in record.remedies else ""
        return _Advice(
            "olive", f"A factor looks mismeasured, so report OLIVE with robust errors{done}."
        )
    if checks.omitted_factor.flagged and checks.suits_three_pass:
        fault = (
            "A priced factor is" if checks.omitted_is_priced else "A factor that may be priced is"
        )
        return _Advice("three-pass", f"{fault} missing, so add it or report ThreePass.")
    if checks.omitted_is_priced:
        verdict = f"A priced factor is missing, and until it is added {none}"
        if len(checks.useless):
            verdict += f"; {listing(checks.useless, 3)} may also be useless"
        return _Advice(None, f"{verdict}.")

    caveat = ""
    if checks.error_is_hidden:
        caveat = "; if a factor is mismeasured, no method here covers the true one's premium"
    elif checks.omitted_factor.flagged or checks.residuals_are_correlated:
        caveat = ", provided that no omitted factor is priced"
    if not noisy:
        opening = "The model is rejected, but report" if checks.rejected.flagged else "Report"
        return _Advice("robust", f"{opening} two-pass OLS with robust errors{caveat}.")
    fault = "Noisy betas bias the premia"
    if len(checks.useless):
        fault = f"{listing(checks.useless, 3)} may be useless"
    elif len(checks.constant):
        fault = f"The betas on {listing(checks.constant, 3)} are nearly constant"
    elif len(checks.unidentified):
        fault = f"The betas on {listing(checks.unidentified, 3)} vary too little on their own"
    if record.panel.time_varying:
        if len(checks.unidentified):
            return _Advice(None, f"{fault}, and with characteristics that change {none}.")
        method = 'RollingTwoPass with bias_correction="split-sample"'
        return _Advice("split-sample", f"{fault}, so report {method}{caveat}.")
    method = "TwoPass's conf_set() and not t-ratios"
    if checks.unidentified.empty:
        method = 'TwoPass with bias_correction="robust" and its conf_set()'
    verdict = f"{fault}, so report {method}{caveat}."
    if len(checks.constant):
        names = listing(checks.constant, 3)
        verdict += f" To estimate the premium of {names}, drop the zero-beta rate or add assets."
    return _Advice("conf_set", verdict)


def _remedies(checks: Checks, advice: _Advice) -> dict[str, str]:
    """What else helps with each fault. A method is named only if it agrees with the verdict."""
    record = checks.record
    weak = "Assets whose betas differ more, or a longer sample, would help."
    if len(checks.constant):
        weak = (
            f"The data cannot tell the premium of {listing(checks.constant)} from the zero-beta "
            "rate. Drop the zero-beta rate with risk_free=False, or add assets with other betas."
        )
    if len(checks.useless):
        weak = f"No estimator, FourSplit included, can price a useless factor. {weak}"
    bias = "A longer sample would help."
    if advice.method == "conf_set":
        bias = "conf_set() allows for the bias."
        if isinstance(record.estimate, RobustlyCorrected):
            bias += " So does this fit's correction."
        elif checks.unidentified.empty:
            bias += ' For a point estimate use bias_correction="robust".'
    error = "An omitted factor with the same betas would look the same."
    if record.panel.gaps:
        bias += " The gaps must be unrelated to the returns, so include delisting returns."
        error += f" OLIVE allows for the error. {_WITHOUT_GAPS}"
    return {
        "weak_factor": weak,
        "omitted_factor": "Add it if you can; plot_residual_components() shows more.",
        "measurement_error": error,
        "finite_sample_bias": bias,
        "rejected": "The premia are then only those of the best linear fit.",
        "too_many_assets": 'Avoid weighting="gls" and j_statistic.',
    }
