"""The short form of each caution, for the notes of a table in a paper."""

from collections.abc import Collection, Mapping

FOOTNOTES = {
    "unidentified": "A factor's betas cannot be told from noise, so the estimates may mislead.",
    "persistent_factor": "A factor is a slowly moving level, and not news.",
    "noisy_betas": "Noise in the betas biases the estimates.",
    "few_assets": "The standard errors are too small for so few assets with noisy betas.",
    "unexplained_factor": "The components explain little of a factor, whose premium may be wrong.",
    "unstable_components": "The estimates depend on the number of components.",
    "many_components": "The standard errors are too small for so many components.",
    "measurement_error": "A factor seems to be measured with error.",
    "invalid_instruments": "An omitted factor may make the instruments invalid.",
    "correlated_residuals": "Correlated residuals make the standard errors too small.",
    "incomplete_correction": "The bias correction may leave part of the bias.",
    "lasting_beta_errors": "Lasting errors in the betas make the standard errors too small.",
    "proxy_scale": "The proxy for the omitted factor depends on the units of the factors.",
    "noisy_weights": "The sample is too short for the estimated weights.",
    "short_sample": "The sample is too short for these standard errors.",
    "many_lags": "The p-values are too small for so many lags in so short a sample.",
    "serial_correlation": "The standard errors ignore serial correlation in the data.",
    "survivorship": "The sample leaves out assets that earned more or less than the others.",
    "bootstrap": "The bootstrap intervals may be too narrow.",
    "units": "The returns, the factors or the risk-free rate may be in the wrong units.",
    "missing_codes": "A code for missing data may have been used as a number.",
    "collinear_factors": "The factors are nearly collinear.",
    "suspect_columns": "A column may have been used as an asset or a factor by mistake.",
    "dates": "The dates of the data may have been matched wrongly.",
    "formula": "The formula may not compute what was meant.",
}


def footnotes(codes: Mapping[str, Collection[str]]) -> list[str]:
    """One for each kind of caution. ``codes`` has those of each column, by its heading."""
    lines = []
    for code, text in FOOTNOTES.items():
        if columns := [name for name, own in codes.items() if code in own]:
            *others, last = columns
            named = f"columns {', '.join(others)} and {last}" if others else f"column {last}"
            lines.append(f"Caution for {named}: {text}")
    return lines
