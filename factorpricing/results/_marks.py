"""Which rows and tests of a summary are marked, and with which letters."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from factorpricing._messages import collect_warnings
from factorpricing.data.tables._labels import plain
from factorpricing.estimators._estimate import Estimate
from factorpricing.reports._marks import Marks, labelled, mark_of
from factorpricing.results._hypotheses import HypothesisTest
from factorpricing.results._record import Data, Record
from factorpricing.results.verdicts._findings import Finding, cautions_from, findings_of


class SummaryMarks:
    """The letters follow the order of the cautions."""

    def __init__(self, record: Record[Estimate, Data]) -> None:
        self._names, self._findings = record.estimate.names, findings_of(record)
        self._marks = Marks()
        self._letters = {
            code: self._marks.letter("\n".join(labelled(code, message)))
            for code, message in cautions_from(self._findings).items()
        }
        self.lines: dict[str, str] = {}  # the marks of the facts above the table, by their labels

    def _mark(self, findings: Iterable[Finding]) -> str:
        return mark_of([self._letters[found.code] for found in findings])

    def of_parameters(self) -> list[str]:
        own = [(found, found.rows(self._names)) for found in self._findings]
        return [self._mark(found for found, rows in own if name in rows) for name in self._names]

    def of_assets(self, assets: Sequence[Any]) -> list[str]:
        general = [found for found in self._findings if found.is_general(self._names)]
        return [
            self._mark(found for found in general if not found.assets or asset in found.assets)
            for asset in assets
        ]

    def test(self, label: str, run: Callable[[], HypothesisTest]) -> HypothesisTest:
        """Run a test. If it would warn, the line with this label gets a mark instead."""
        with collect_warnings() as warnings:
            test = run()
        if doubts := [*warnings, *filter(None, [test.caution])]:
            self.lines[label] = mark_of([self._marks.letter(text) for text in doubts])
        return test

    def notes(self) -> list[str]:
        return self._marks.notes()


def footnote_marks(record: Record[Estimate, Data], shown: Sequence[Any], marks: Marks) -> list[str]:
    """Each parameter's mark, with short notes that call the parameters by the names ``shown``."""
    names = record.estimate.names
    labels = dict(zip(map(plain, names), shown, strict=True))
    own = [(marks.letter(one.footnote(labels)), one.rows(names)) for one in findings_of(record)]
    return [mark_of([letter for letter, rows in own if name in rows]) for name in names]
