"""The findings of ``diagnose()``, as text, HTML and data."""

import html
import textwrap
from functools import partial

import pandas as pd

from factorpricing._storage import Stored
from factorpricing.reports._tables import NO_MATH


class Diagnosis(Stored):
    """What ``diagnose()`` returns. It prints as a few lines, and shows in Jupyter."""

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
        """What to report, in a sentence or two."""
        return self._verdict

    @property
    def advice(self) -> str | None:
        """The method that `verdict` names, or None if it says that none can be trusted.

        It is ``"robust"`` (two-pass OLS with robust errors), ``"conf_set"``, ``"olive"``,
        ``"three-pass"`` or ``"split-sample"`` (`RollingTwoPass` with that correction).
        """
        return self._advice

    @property
    def flags(self) -> dict[str, bool | None]:
        """Whether each check raised its flag; None if it cannot tell.

        The checks are ``weak_factor``, ``omitted_factor``, ``measurement_error``,
        ``finite_sample_bias``, ``rejected`` and ``too_many_assets``.
        """
        states = {"WARN": True, "ok": False}
        return {check: states.get(status) for check, status in self._findings["status"].items()}

    @property
    def factors(self) -> pd.DataFrame:
        """The measurements for each priced factor; NaN where a check cannot tell.

        ``noise_share`` is estimation error's share in the spread of the betas, and
        ``useless_pvalue`` tests that they have no spread. ``measurement_error_share`` is of the
        factor's variance. ``bias_share`` is plain two-pass's bias as a share of the true premium.
        """
        return self._factors.copy()

    def to_frame(self) -> pd.DataFrame:
        """A row for each check: title, flagged, status, statistic, evidence and remedy."""
        return self._findings.assign(flagged=list(self.flags.values()))

    def _lines(self) -> list[tuple[str, str, str]]:
        lines = []
        for row in self._findings.itertuples():
            text = f"{row.evidence} {row.remedy}" if row.status == "WARN" else row.evidence
            lines.append((row.status, row.title, text))
        return lines

    def as_text(self) -> str:
        """The findings as text."""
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
