"""``diagnose()``: one piece of advice from the six checks."""

from typing import NamedTuple

import pandas as pd

from factorpricing._messages import listing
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
    by_period = record.panel.gaps or record.panel.time_varying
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
    if by_period:
        return _Advice(None, f"{fault}, and with gaps or changing characteristics {none}.")
    return _Advice("conf_set", f"{fault}, so report TwoPass's conf_set() and not t-ratios{caveat}.")


def _remedies(checks: Checks, advice: _Advice) -> dict[str, str]:
    """What else helps with each fault. A method is named only if it agrees with the verdict."""
    record = checks.record
    weak = "Assets whose betas differ more, or a longer sample, would help."
    if len(checks.useless):
        weak = f"No estimator, FourSplit included, can price a useless factor. {weak}"
    bias = "A longer sample would help."
    if advice.method == "conf_set":
        bias = "conf_set() allows for it."
        if "finite_sample_bias" in record.remedies:
            bias += " So does this fit's correction."
        elif (
            checks.too_many_assets.flagged and checks.noise_is_independent and checks.useless.empty
        ):
            bias += ' For a point estimate use bias_correction="litzenberger-ramaswamy".'
    error = "An omitted factor with the same betas would look the same."
    if record.panel.gaps:
        sets = f"conf_set() allows for noisy betas. {_WITHOUT_GAPS}"
        if checks.weak_factor.flagged:
            weak = f"{weak} {sets}"
        else:
            bias = sets
        error += f" OLIVE allows for the error. {_WITHOUT_GAPS}"
    return {
        "weak_factor": weak,
        "omitted_factor": "Add it if you can; plot_residual_components() shows more.",
        "measurement_error": error,
        "finite_sample_bias": bias,
        "rejected": "The premia are then only those of the best linear fit.",
        "too_many_assets": 'Avoid weighting="gls" and j_statistic.',
    }
