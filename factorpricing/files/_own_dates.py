"""Cut a sheet in which each series has its own column of dates into one sheet for each series."""

import re
from itertools import pairwise, takewhile

from factorpricing.data.dates._names import names_dates
from factorpricing.exceptions import DataError
from factorpricing.files._dialect import DateColumn, Dialect, like_value, top_lines
from factorpricing.files._lines import COMMENT, UNNAMED, Sheet, as_csv, lines_of
from factorpricing.files._numbers import NUMBER


def split_series(sheet: Sheet, options: list[DateColumn], dialect: Dialect) -> list[Sheet]:
    """The series as CSV, each named by its heading. The list is empty if they share their dates."""
    dated = [own for own in options if own.dialect.separator == dialect.separator and _dated(own)]
    if len(dated) < 2:
        return []

    def undated(cells: list[str]) -> bool:
        return not any(own.dialect.is_date(own.dialect.label(cells)) for own in dated)

    top = [dialect.split(line) for line in top_lines(sheet.text)]
    above = list(takewhile(undated, top))
    if len(starts := _starts(dated, above, top)) < 2:
        return []
    lines = dict(lines_of(sheet.text))
    cells = {number: dialect.split(line) for number, line in lines.items()}
    widths = {len(row) for row in cells.values() if not undated(row)}
    if dialect.separator is None and len(widths) > 1:
        raise DataError(
            "Each series has its own column of dates, and some lines have fewer cells than others. "
            "Spaces do not show which series a cell belongs to. Save the file as CSV."
        )
    comments = {number for number, line in lines.items() if COMMENT.match(line)}
    spans = [slice(*ends) for ends in zip(starts, [*starts[1:], None], strict=True)]
    series = []
    for span, name in zip(spans, _names(above, spans, dialect), strict=True):
        own = {k: row[span] for k, row in cells.items() if not (span.start and k in comments)}
        stored = {number: row[span] for number, row in sheet.rows.items()}
        part = Sheet(text=as_csv(own), day_zero=sheet.day_zero, rows=stored)
        series.append(part._replace(series=name, offset=span.start))
    return series


def _dated(column: DateColumn) -> bool:
    """Whether a column holds dates throughout. Unless it is headed as dates, years must run on."""
    labels = column.labels
    if 4 * column.numbers >= len(labels) + 4 * column.headed:
        return False
    if column.headed or not like_value(labels[0]):
        return True
    years = sorted(int(label) for label in labels if label.isdecimal())
    return {later - year for year, later in pairwise(years)} == {1}


def _starts(dated: list[DateColumn], above: list[list[str]], top: list[list[str]]) -> list[int]:
    """The first column of each series. A report date among the data does not start a series."""
    dates = [own.dialect.column for own in dated]
    filled = {k for row in top[len(above) :] for k, cell in enumerate(row) if cell} | {*dates}
    lowest = next((row for row in reversed(above) if any(row[dates[0] + 1 :])), [])
    heads = ["" if UNNAMED.fullmatch(cell) else cell for cell in lowest] + [""] * (max(filled) + 2)
    values = filled - {*dates} | {k for k, head in enumerate(heads) if head and k not in dates}
    if not values:
        return []
    first, lead = dates[0], sum(k < dates[0] for k in values)
    step = -1 if lead and max(values) < dates[-1] else 1  # from the dates to their series

    def kind(column: int) -> set[str]:
        """The words of a heading, apart from the series' name: "AAA date" is a "date"."""
        return _words(heads[column]) - _words(heads[column + step])

    starts, last = [0], first
    for own, column in zip(dated[1:], dates[1:], strict=True):
        has_heading = not lowest or any(any(row[column - 1 : column + 2]) for row in above)
        if column + step not in values or max(values & {*range(column)}, default=0) < last:
            continue
        spacer = column - 1 not in values and column - 1 > last and not like_value(own.labels[0])
        alike = kind(column) in (kind(first), set()) or heads[column + step] == heads[first + step]
        if not has_heading or not (alike or spacer):
            continue
        same_lead = heads[column - lead : column] == heads[first - lead : first]
        shift = lead if same_lead or column - lead - 1 not in filled else 0
        starts.append(column - shift if step > 0 else last + 1)
        last = column
    return starts


def _words(heading: str) -> set[str]:
    return {word.removesuffix("s") for word in re.findall(r"[^\W\d_]+", heading.lower())}


def _names(above: list[list[str]], spans: list[slice], dialect: Dialect) -> list[str]:
    """What the highest line that tells the series apart says of each, such as a ticker."""
    for row in above:
        common = set.intersection(*(set(row[span]) for span in spans))
        own = [
            "" if cell in common or names_dates(cell) or UNNAMED.fullmatch(cell) else cell
            for cell in row
        ]
        names = [" ".join(filter(None, own[span])) for span in spans]
        dates = any(dialect.is_date(name) and not NUMBER.fullmatch(name) for name in names)
        if all(names) and len(set(names)) == len(names) and not dates:
            return names
    return [""] * len(spans)
