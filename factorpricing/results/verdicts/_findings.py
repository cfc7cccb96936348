"""What a check finds, and the cautions and the verdicts that the findings of a fit add up to."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._messages import enumeration
from factorpricing.data.tables._labels import as_index, plain
from factorpricing.estimators._estimate import Estimate
from factorpricing.results._record import Data, Record, remembered
from factorpricing.results.verdicts._problems import PROBLEMS

_MOST_WORDS = 60


class Remedy(NamedTuple):
    text: str = ""
    method: str | None = None  # what it says to report, as in `Diagnosis.advice`


class Finding(NamedTuple):
    problem: str  # a key of PROBLEMS
    parameters: Sequence[Any] = ()  # their names. Without any, it concerns the whole fit.
    statistic: float = math.nan
    remedy: Remedy = Remedy()  # in place of the problem's own
    cause: str = ""  # finished sentences, in place of the problem's template
    assets: Sequence[Any] = ()  # if it concerns only the time-series regressions of these

    @property
    def code(self) -> str:
        return PROBLEMS[self.problem].code or self.problem

    @property
    def advice(self) -> str:
        return self.remedy.text or PROBLEMS[self.problem].remedy

    @property
    def reason(self) -> str:
        problem = PROBLEMS[self.problem]
        return self.cause or self._filled(problem.cause or problem.footnote, self.parameters)

    def footnote(self, labels: Mapping[str, str] | None = None) -> str:
        """``labels`` are the names that a table gives to the parameters."""
        names = [(labels or {}).get(plain(name), name) for name in self.parameters]
        return self._filled(PROBLEMS[self.problem].footnote, names)

    def _filled(self, template: str, names: Sequence[Any]) -> str:
        parts = {"names": names, "first": names[:1], "rest": names[1:]}
        words = {key: enumeration(part) for key, part in parts.items()}
        return template.format(statistic=self.statistic, **words)

    def rows(self, names: Sequence[Any]) -> list[Any]:
        """Those of a fit's parameters that it makes doubtful. An unpriced factor affects all."""
        return list(names) if self.is_general(names) else [x for x in names if x in self.parameters]

    def is_general(self, names: Sequence[Any]) -> bool:
        return not self.parameters or any(name not in names for name in self.parameters)

    def __str__(self) -> str:
        return f"{self.reason} {self.advice}".rstrip()


@remembered
def findings_of(record: Record[Estimate, Data]) -> list[Finding]:
    """The most urgent first."""
    findings = in_the_data(record.panel)
    findings += [found for one in record.checks if not one.is_note for found in one.find(record)]
    return sorted(findings, key=lambda found: list(PROBLEMS).index(found.problem))


def in_the_data(panel: Data) -> list[Finding]:
    """The data layer stores its findings as text, because a fit cannot find them again."""
    pairs = panel.cautions.items()
    return [Finding(code, cause=line) for code, text in pairs for line in text.splitlines()]


def cautions_from(findings: Iterable[Finding]) -> dict[str, str]:
    by_code: dict[str, list[Finding]] = {}
    for found in findings:
        by_code.setdefault(found.code, []).append(found)
    return {code: _message(own) for code, own in by_code.items()}


def _message(findings: Sequence[Finding]) -> str:
    """Findings about parameters share the first remedy. Any other finding has its own line."""
    if not all(found.parameters for found in findings):
        return "\n".join(map(str, findings))
    advice = findings[0].advice
    text = " ".join([*(found.reason for found in findings), advice])
    if len(findings) > 1 and len(text.split()) > _MOST_WORDS:
        others = [name for found in findings[1:] for name in found.parameters]
        rest = f"The estimates of {enumeration(others, 2)} are doubtful too."
        text = " ".join([findings[0].reason, advice, rest])
    return text


def verdicts_of(record: Record[Estimate, Data]) -> pd.DataFrame:
    names = record.estimate.names
    concerns: dict[Any, list[Finding]] = {name: [] for name in names}
    for found in findings_of(record):
        for name in found.rows(names):
            concerns[name].append(found)
    measured = (one.bounds(record) for one in record.checks if one.bounds)
    rows = concerns.values()
    columns = {
        "doubtful": list(map(bool, rows)),
        "reasons": [", ".join(dict.fromkeys(found.code for found in row)) for row in rows],
        "bias_bound": next(measured, np.full(len(names), np.nan)),
        "remedy": [row[0].advice or row[0].reason if row else "" for row in rows],
    }
    return pd.DataFrame(columns, as_index(names))
