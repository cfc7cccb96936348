"""The public table, which can be shown and saved in every format."""

import codecs
import math
import os
from collections.abc import Sequence
from typing import IO, TYPE_CHECKING, Any

import pandas as pd

from factorpricing._members import no_attribute
from factorpricing._messages import listing
from factorpricing._storage import Stored
from factorpricing.exceptions import SpecificationError
from factorpricing.reports._marks import notes_for
from factorpricing.reports.formats import _excel, _files, _html, _latex, _markdown, _text, _word
from factorpricing.reports.formats._table import Block, Table, values_shown

# What to type in place of another library's name.
SPELLINGS = {
    **dict.fromkeys(["to_docx", "as_word", "as_docx"], 'to_word("table.docx")'),
    **dict.fromkeys(["to_xlsx", "as_excel"], 'to_excel("table.xlsx")'),
    **dict.fromkeys(["to_latex", "as_latex_tabular"], "as_latex()"),
    **{f"to_{name}": f"as_{name}()" for name in ("markdown", "html", "csv")},
    "to_string": "as_text()",
}


class Summary(Stored):
    """A table with a title and notes, as returned by ``summary()``.

    The table prints as text, and Jupyter shows it as HTML.

    Notes
    -----
    Your names of assets and factors stay plain text in every format. In HTML, LaTeX and
    Markdown, special characters are escaped. In Excel, a name is never a formula. In CSV,
    a cell gets a leading apostrophe if a spreadsheet would run the
    cell as a formula, or would read it as a negative number.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> res = fp.TwoPass.from_formula(". ~ MktRF + SMB + HML + Mom", data, excess_of="RF").fit()
    >>> latex = res.summary().as_latex()
    >>> "tabular" in latex
    True
    """

    def __init__(
        self,
        title: str,
        blocks: Sequence[Block],
        notes: Sequence[str] = (),
        cautions: Sequence[str] = (),
    ) -> None:
        self._title, self._blocks, self._notes = title, list(blocks), list(notes)
        self._cautions = list(cautions)

    @classmethod
    def _upgrade(cls, state: dict[str, Any], version: int) -> None:
        if version < 4:
            state["_cautions"] = []
        if version < 5:  # Only the rounded numbers were stored.
            for block in state["_blocks"]:
                block["values"] = values_shown(block["rows"], block["header"], block["align"])

    @property
    def _table(self) -> Table:
        return Table(self._title, self._blocks, self._notes, self._cautions)

    @property
    def tables(self) -> list["Summary"]:
        """The parts of the table, as in statsmodels. Each part is a `Summary` of its own.

        In a fit's summary, ``tables[0]`` has the facts about the fit, and ``tables[1]`` has the
        estimates. Each part keeps the cautions that explain its marks.
        """
        return [
            Summary(
                "" if k else self._title,
                [block],
                self._notes if block["header"] else [],
                notes_for(block.get("marks", {}).values(), self._cautions),
            )
            for k, block in enumerate(self._blocks)
        ]

    @property
    def data(self) -> list[list[str]]:
        """The text of the cells, as a list of rows."""
        return [list(row) for block in self._blocks for row in block["rows"]]

    def to_frame(self) -> pd.DataFrame:
        """Return the estimates of the table as floats, without rounding.

        Returns
        -------
        DataFrame
            The rows and columns of the table of estimates. If several tables have those columns,
            the first level of the index names the table. For a part with other columns, use
            ``tables[k].to_frame()``.
        """
        frames = [_frame(block) for block in self._blocks if block["header"]]
        if not frames:
            facts = (row[k : k + 2] for k in (0, 2) for row in self.data)
            return pd.Series({name[:-1]: text for name, text in facts if name}).to_frame("value")
        alike = [one for one in frames if one.columns[1:].equals(frames[0].columns[1:])]
        if len(alike) == 1:
            return alike[0]
        columns = ["coef", *alike[0].columns[1:]]
        keys = [one.columns[0] for one in alike]
        return pd.concat([one.set_axis(columns, axis=1) for one in alike], keys=keys)

    def as_text(self) -> str:
        """Write the table as text.

        Returns
        -------
        str
            The text that ``print`` shows. It needs a font with a fixed width.
        """
        return _text.as_text(self._table)

    def as_html(self) -> str:
        """Write the table as HTML.

        Returns
        -------
        str
            A piece of HTML that you can put inside a web page.
        """
        return _html.as_html(self._table)

    def as_latex(self) -> str:
        """Write the table as LaTeX.

        Returns
        -------
        str
            A piece of LaTeX that needs no packages. You can put it in a ``table`` environment.
        """
        return _latex.as_latex(self._table)

    def as_csv(self) -> str:
        """Write the table as comma-separated values.

        Returns
        -------
        str
            The text of a CSV file.
        """
        return _text.as_csv(self._table)

    def as_markdown(self) -> str:
        """Write the table as Markdown, for Quarto, pandoc and GitHub.

        Returns
        -------
        str
            The title in bold, pipe tables, and one paragraph for each caution and note.
        """
        return _markdown.as_markdown(self._table)

    def to_excel(self, path: str | os.PathLike[str] | IO[bytes]) -> None:
        """Save the table as an Excel workbook.

        Each estimate is stored as an unrounded number, so a formula can use it. Its brackets,
        stars and marks are part of the cell's number format.

        Parameters
        ----------
        path : str, path or binary file
            A name that ends in ``.xlsx``. An existing file is replaced.
        """
        _files.write(path, _excel.as_workbook(self._table), ".xlsx")

    def to_word(self, path: str | os.PathLike[str] | IO[bytes]) -> None:
        """Save the table as a Word document, in the style of a journal.

        This needs python-docx, which the extra ``word`` installs.

        Parameters
        ----------
        path : str, path or binary file
            A name that ends in ``.docx``. An existing file is replaced.
        """
        _files.write(path, _word.as_document(self._table), ".docx")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the table, in the format that the end of the file's name shows.

        If the writing fails, an existing file is left as it was.

        Parameters
        ----------
        path : str or path
            A name that ends in ``.docx``, ``.xlsx``, ``.md``, ``.tex``, ``.html``, ``.csv`` or
            ``.txt``. An existing file is replaced.
        """
        file = _files.path_of(path)
        suffix = file.suffix.lower()
        savers = {".docx": self.to_word, ".xlsx": self.to_excel}
        writers = {".md": self.as_markdown, ".tex": self.as_latex, ".html": self.as_html}
        writers |= {".csv": self.as_csv, ".txt": self.as_text}
        if suffix in savers:
            return savers[suffix](file)
        if suffix not in writers:
            raise SpecificationError(
                f"The name {file.name!r} does not show a format. End the name with one of "
                f"{listing([*savers, *writers], 7)}."
            )
        text = writers[suffix]().removesuffix("\n") + "\n"
        # A browser and Excel would guess the encoding of a file that does not declare it.
        content = text.encode("ascii" if suffix == ".html" else "utf-8", "xmlcharrefreplace")
        if suffix == ".csv" and not text.isascii():
            content = codecs.BOM_UTF8 + content
        return _files.write(file, content, suffix)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise not_in_table(self, name)

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def not_in_table(table: Summary, name: str, kind: str = "") -> AttributeError:
    return no_attribute(table, name, f"Use {SPELLINGS[name]}." if name in SPELLINGS else None, kind)


def _frame(block: Block) -> pd.DataFrame:
    """A row without a label holds the numbers in parentheses, and is labelled "(name)"."""
    (headings, *rows), start = block["rows"], block["align"].count("l")
    labels: list[tuple[str, ...]] = []
    for row in rows:
        own = tuple(row[:start])
        labels.append(own if any(own) or not labels else (*labels[-1][:-1], f"({labels[-1][-1]})"))
    values = [
        [block["values"].get((k, j), math.nan) for j in range(start, len(headings))]
        for k in range(1, len(rows) + 1)
    ]
    index = pd.MultiIndex.from_tuples(labels) if start > 1 else [label[0] for label in labels]
    return pd.DataFrame(values, index, headings[start:])
