"""Every problem that a check can find: its code, and the words that the views use for it."""

from typing import NamedTuple


class Problem(NamedTuple):
    """The texts are templates, in which a finding fills in its ``statistic`` and its ``names``.

    ``first`` is the first of those names, and ``rest`` stands for the others.
    """

    footnote: str  # the cause in a few words, for a table
    cause: str = ""  # for a message, unless the check writes its own
    remedy: str = ""  # unless the check chooses one
    code: str = ""  # of the caution, if that is not the problem's own name
    by_option: bool = False  # whether another option of fit() is enough to solve it


# In the order in which a user should solve them, because the earlier can cause the later.
PROBLEMS = {
    "dates": Problem("The dates of the data may have been matched wrongly."),
    "units": Problem("The returns, the factors or the risk-free rate may be in the wrong units."),
    "missing_codes": Problem("A code for missing data may have been used as a number."),
    "suspect_columns": Problem("A column may have been used as an asset or a factor by mistake."),
    "formula": Problem("The formula may not compute what was meant."),
    "look_ahead": Problem(
        "A regressor or a weight may contain the return of the same period.", code="formula"
    ),
    "collinear_factors": Problem("The factors are nearly collinear."),
    "survivorship": Problem(
        "The sample leaves out assets that earned more or less than the others."
    ),
    "persistent_factor": Problem(
        "The values of {names} are a slowly moving level, and not news.",
        "The values of {names} move slowly (a first autocorrelation of up to {statistic:.2f}), so "
        "most of each value was known in advance.",
        "A factor should be news, so use a change or factorpricing.innovations. For a "
        "conditioning variable, write demean(lag(x)) in a formula, where x is not yet lagged.",
    ),
    "measurement_error": Problem(
        "The values of {names} may be measured with error.",
        "Up to {statistic:.0%} of the variance of {names} seems to be measurement error, which "
        "would bias the premium.",
    ),
    "useless": Problem(
        "{names} may be useless, because the betas are too noisy to determine a premium.",
        code="unidentified",
    ),
    "constant": Problem(
        "The betas on {rest} are nearly constant across the assets, so the data cannot separate "
        "the premium from the zero-beta rate ({first}).",
        code="unidentified",
    ),
    "similar": Problem(
        "Given the other regressors, the betas on {names} vary too little across the assets.",
        code="unidentified",
    ),
    "overcorrected": Problem(
        "The betas are too noisy to correct the estimates of {names}.",
        "The estimated noise in the betas is about as large as their differences across the "
        "assets, so a factor may be useless. The corrected estimates of {names} are not reliable.",
        code="unidentified",
    ),
    "affected": Problem(
        "The noisy betas can also bias the estimates of {names}.", code="unidentified"
    ),
    "dropped": Problem(
        "The procedure dropped {names}, whose betas are too noisy for its test.",
        remedy="Do not conclude that such a factor is not priced.",
        code="unidentified",
    ),
    "noisy_betas": Problem(
        "Noise in the betas can bias the estimates of {names}.",
        "Noise in the betas can bias the estimates of {names} by up to {statistic:.1f} standard "
        "errors.",
    ),
    "invalid_instruments": Problem(
        "An omitted factor may make the instruments for {names} invalid.",
        "The estimates of {names} differ from those of TwoPass by up to {statistic:.1f} standard "
        "errors. The cause may be an omitted factor, which makes the instruments invalid.",
    ),
    "exact_return": Problem(
        "OLIVE corrects {names} for a measurement error that may not exist.",
        "The TwoPass premium of {names} equals the factor's mean, as it does for an exactly "
        "measured return. So OLIVE may mistake an omitted factor for measurement error.",
        "If the factor is a return, report its mean, which TradedFactorModel gives.",
        "invalid_instruments",
    ),
    "unexplained_factor": Problem(
        "The components explain too little of {names}.",
        "The components explain too little of {names} (as little as {statistic:.0%} of the "
        "variance). If the rest is priced, the premium may be far from the truth.",
    ),
    "unspanned": Problem(
        "The components miss part of the betas, which can bias the estimates of {names}.",
        code="unexplained_factor",
    ),
    "unstable_components": Problem(
        "The estimates of {names} depend on the choice of components.",
        "With more components, the estimates of {names} move by up to {statistic:.1f} standard "
        "errors.",
    ),
    "incomplete_correction": Problem(
        "The bias correction may leave part of the bias in {names}.",
        "The estimates of {names} differ from those of the robust correction by up to "
        "{statistic:.1f} standard errors. So the assumptions of this correction may not hold.",
    ),
    "correlated_residuals": Problem(
        "Correlated residuals make the standard errors of {names} too small.",
        "The standard errors of {names} are too small, by a factor of up to {statistic:.1f}. The "
        "residuals probably share more factors than FourSplit controls for.",
    ),
    "proxy_scale": Problem(
        "The proxy for the omitted factor depends on the units of the factors.",
        remedy='Use proxy="standardized".',
    ),
    "noisy_weights": Problem("The sample is too short for the estimated weights."),
    "few_assets": Problem(
        "The standard errors of {names} are too small for so few assets with noisy betas.",
        "The standard errors of {names} are too small, because the betas are noisy and there are "
        "only {statistic:.0f} assets.",
        'Use fit(cov_type="jackknife").',
        by_option=True,
    ),
    "many_components": Problem(
        "The standard errors are too small for so many components.", by_option=True
    ),
    "lasting_beta_errors": Problem(
        "Lasting errors in the betas make the standard errors of {names} too small.",
        "The standard errors of {names} should be up to {statistic:.0%} larger, because an error "
        "in a rolling beta affects many periods.",
        'Use fit(cov_type="two-way").',
        by_option=True,
    ),
    "short_sample": Problem("The sample is too short for these standard errors.", by_option=True),
    "many_lags": Problem(
        "The p-values are too small for so many lags in so short a sample.", by_option=True
    ),
    "serial_correlation": Problem(
        "The standard errors of {names} ignore serial correlation in the data.",
        "The standard errors of {names} are too small, because the data are serially correlated "
        "(a first autocorrelation of up to {statistic:.2f}) and there are no lags.",
        'Give fit() a bandwidth that is at least twice any overlap, or bandwidth="auto".',
        by_option=True,
    ),
    "bootstrap": Problem("The bootstrap intervals may be too narrow.", by_option=True),
}
