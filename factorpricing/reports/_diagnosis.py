"""The findings of ``diagnose()``, as text, HTML and data."""

import html
import textwrap

import pandas as pd

from factorpricing._storage import Stored
from factorpricing.reports._tables import NO_MATH


class Diagnosis(Stored):
    """What ``diagnose()`` returns. It prints as a few lines, and shows in Jupyter."""

    def __init__(self, findings: pd.DataFrame, factors: pd.DataFrame) -> None:
        self._findings, self._factors = findings, factors

    @property
    def flags(self) -> dict[str, bool | None]:
        """Whether each check raised its flag; None if it could not be run.

        The checks are ``weak_factor``, ``omitted_factor``, ``measurement_error``,
        ``finite_sample_bias``, ``rejected`` and ``too_many_assets``.
        """
        states = {"WARN": True, "ok": False}
        return {check: states.get(status) for check, status in self._findings["status"].items()}

    @property
    def factors(self) -> pd.DataFrame:
        """The measurements for each priced factor; NaN where a check could not be run.

        ``noise_share`` is estimation error's share in the spread of the betas, and
        ``useless_pvalue`` tests that they have no spread. ``measurement_error_share`` is that of
        `OLIVE`. ``bias_share`` is the bias of plain two-pass as a share of the true premium.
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
        return "\n".join(
            textwrap.fill(
                f"{status:<6}{title}: {text}", 88, subsequent_indent=" " * 6, break_on_hyphens=False
            )
            for status, title, text in self._lines()
        )

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left; vertical-align: top">{}</td>'
        rows = ("".join(cell.format(html.escape(part)) for part in line) for line in self._lines())
        return f"<table {NO_MATH}>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
