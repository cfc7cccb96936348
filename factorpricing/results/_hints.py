"""What to say when a user asks a fit for a member that it does not have."""

from collections.abc import Mapping

from factorpricing.reports._tables import SPELLINGS

# What to type in place of another library's name.
HINTS = {
    "tstats": "Use tvalues.",
    "std_errors": "Use bse for the premia, and beta_se or alpha_se for the assets.",
    "cov": "Use cov_params().",
}
# The same for every class. A class cannot change these.
HABITS = {
    "f_test": "Use wald_test(..., use_f=True).",
    "summary2": "Use summary(). For several fits in one table, use factorpricing.compare.",
    "get_robustcov_results": 'Fit again with model.fit("robust", bandwidth=...), or use '
    "cov_comparison() to see the t-ratios under every covariance.",
    "save": 'Use summary().save("table.docx") for the table, or pickle.dump for the results.',
    "to_word": 'Use summary().to_word("table.docx").',
    "to_excel": 'Use summary().to_excel("table.xlsx").',
    "to_frame": "Use summary().to_frame().",
    **{name: f"Use summary().{ours}." for name, ours in SPELLINGS.items()},
    **{ours[:-2]: f"Use summary().{ours}." for ours in SPELLINGS.values() if ours.endswith("()")},
}
# Members of other classes, and why a class without one has none.
REFUSED: Mapping[str, str] = {
    "conf_set": "Only TwoPass and SimpleBetaCSR have confidence sets, because the sets invert a "
    "test of their second pass. Use conf_int(), or fit TwoPass and use its conf_set().",
    "placebo": "Only TwoPass, SimpleBetaCSR and OLIVE have placebo(), because it judges the "
    "R-squared of their second pass. Fit one of those models.",
    **dict.fromkeys(
        ["mimicking_premia", "far_test", "far_set", "plot_betas"],
        "Only TwoPass, SimpleBetaCSR, FourSplit, OLIVE and LinearSDF have mimicking_premia(), "
        "far_test(), far_set() and plot_betas(). Fit TwoPass to the same returns and factors.",
    ),
}
