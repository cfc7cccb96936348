"""The ranking of the advice: what to report, given all the findings of a fit together."""

from factorpricing._messages import enumeration
from factorpricing.results.verdicts import _noise, _remedies
from factorpricing.results.verdicts._betas import Betas, OnPanel
from factorpricing.results.verdicts._findings import Remedy, cautions_from, findings_of
from factorpricing.results.verdicts._problems import PROBLEMS
from factorpricing.results.verdicts._residuals import (
    Omitted,
    common_error,
    error_is_hidden,
    mismeasured,
)
from factorpricing.results.verdicts._rule import doubtful


def what_to_report(record: OnPanel, betas: Betas, omitted: Omitted) -> Remedy:
    """The cautions come first, word for word. ``betas`` have equal weights."""
    findings, names = findings_of(record), record.estimate.names
    sentences = [" ".join(text.split()) for text in cautions_from(findings).values()]
    marked = {name for found in findings for name in found.rows(names)}
    if sound := [name for name in names if name not in marked]:
        others = f"The estimates of {enumeration(sound, 6)} are not doubtful."
        sentences.append(others if marked else "No estimate of this fit is doubtful.")
    serious = [found for found in findings if not PROBLEMS[found.problem].by_option]
    if any(not found.parameters for found in serious):  # No other estimator can mend the data.
        return Remedy(" ".join(sentences))
    if omitted.is_priced or omitted.suits_three_pass:
        text, method = _for_an_omitted_factor(omitted)
    elif serious:
        text, method = "", serious[0].remedy.method
    else:
        text, method = _for_a_sound_fit(record, betas, "that fit" if findings else "this fit")
    sentences.append(text)
    if method in ("robust", "conf_set", "split-sample"):
        sentences.append(_proviso(record, betas, omitted))
    return Remedy(" ".join(filter(None, sentences)), method)


def _proviso(record: OnPanel, betas: Betas, omitted: Omitted) -> str:
    if error_is_hidden(record, betas):
        return (
            "These results are for the factors as measured. If a factor has measurement error, the "
            "premium of the true factor may be different."
        )
    if omitted.found or ((found := common_error(record)) and not found.alone):
        return "The checks can miss a priced omitted factor, which would make this advice wrong."
    return ""


def _for_an_omitted_factor(omitted: Omitted) -> Remedy:
    factor = "priced factor" if omitted.is_priced else "factor that may be priced"
    text = (
        f"A {factor} is missing from the model, so the results describe only the best fit of this "
        "model. To estimate the true premia, add the missing factor"
    )
    if omitted.suits_three_pass:
        return Remedy(f"{text}, or report ThreePass.", "three-pass")
    return Remedy(f"{text}.")


def _for_a_sound_fit(record: OnPanel, betas: Betas, fit: str) -> Remedy:
    if mismeasured(record).like_returns:
        return Remedy(f"You can report {fit}.", "robust")
    if mismeasured(record).suspects:  # Every estimator except OLIVE has a caution then.
        return Remedy(f"Report {fit} of OLIVE, {_remedies.OLIVE_ASSUMES}.", "olive")
    names = betas.moments.regressors.names
    if plain := doubtful(names, betas, _noise.plain_two_pass(record)):
        return Remedy(
            f"You can report {fit}. Plain two-pass OLS would be doubtful for {enumeration(plain)}.",
            _remedies.two_pass()(record, plain).method,
        )
    return Remedy(
        f"You can report {fit}. Two-pass OLS with robust standard errors suits these data.",
        "robust",
    )
