"""The findings of ``diagnose()``, as text, HTML and data."""

import html
import textwrap
from functools import partial

import pandas as pd

from factorpricing._storage import Stored
from factorpricing.reports.formats._html import NO_MATH


class Diagnosis(Stored):
    """The outcome of ``diagnose()``: what to report, and the evidence from six checks.

    Print the diagnosis, or show it in Jupyter, to read all the findings.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> returns, factors = data.loc[:, "S1V1":"S5V5"], data[["MktRF", "SMB", "HML"]]
    >>> diagnosis = fp.TwoPass(returns, factors, excess_of=data["RF"]).fit().diagnose()
    >>> diagnosis.flags["weak_factor"], diagnosis.flags["rejected"]
    (False, True)
    """

    # A format-1 pickle has neither.
    _verdict = ""
    _advice: str | None = None

    def __init__(
        self, findings: pd.DataFrame, factors: pd.DataFrame, verdict: str, advice: str | None
    ) -> None:
        self._findings, self._factors = findings, factors
        self._verdict, self._advice = verdict, advice

    @property
    def verdict(self) -> str:
        """The cautions of the fit, and what to report."""
        return self._verdict

    @property
    def advice(self) -> str | None:
        """The method that `verdict` recommends, or None if no method can be trusted.

        The value is ``"robust"`` (two-pass OLS with robust errors), ``"conf_set"``, ``"olive"``,
        ``"three-pass"`` or ``"split-sample"`` (`RollingTwoPass` with that correction).
        """
        return self._advice

    @property
    def flags(self) -> dict[str, bool | None]:
        """For each check, True if it found its problem, and None if it could not decide.

        The checks are ``weak_factor``, ``omitted_factor``, ``measurement_error``,
        ``finite_sample_bias``, ``rejected`` and ``too_many_assets``.
        """
        states = {"WARN": True, "ok": False}
        return {check: states.get(status) for check, status in self._findings["status"].items()}

    @property
    def factors(self) -> pd.DataFrame:
        """The measurements for each priced factor, with NaN if a check could not decide.

        ``noise_share`` is the share of the betas' spread that is estimation error.
        ``useless_pvalue`` is the p-value of a test that the true betas have no spread.
        ``measurement_error_share`` is the share of the factor's variance that is measurement error.
        ``bias_share`` is the bias of the uncorrected two-pass premium, as a share of the true
        premium.
        """
        return self._factors.copy()

    def to_frame(self) -> pd.DataFrame:
        """Return the findings as a table.

        Returns
        -------
        DataFrame
            One row for each check, with the columns ``title``, ``flagged``, ``status``,
            ``statistic``, ``evidence`` and ``remedy``.
        """
        return self._findings.assign(flagged=list(self.flags.values()))

    def _lines(self) -> list[tuple[str, str, str]]:
        lines = []
        for row in self._findings.itertuples():
            text = f"{row.evidence} {row.remedy}" if row.status == "WARN" else row.evidence
            lines.append((row.status, row.title, text))
        return lines

    def as_text(self) -> str:
        """Write the findings as text.

        Returns
        -------
        str
            The text that ``print`` shows.
        """
        fill = partial(textwrap.fill, width=88, break_on_hyphens=False)
        lines = [
            fill(f"{status:<6}{title}: {text}", subsequent_indent=" " * 6)
            for status, title, text in self._lines()
        ]
        return "\n".join([fill(self._verdict), "", *lines]).lstrip()

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left; vertical-align: top; padding: 0.2em 0.6em">{}</td>'
        rows = ("".join(cell.format(html.escape(part)) for part in line) for line in self._lines())
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        verdict = f"<p><b>{html.escape(self._verdict)}</b></p>"
        return f"<div {NO_MATH}>{verdict}<table>{table}</table></div>"
