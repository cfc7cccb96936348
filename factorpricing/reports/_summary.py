"""The two parts of a summary: facts about the fit, and a table of estimates."""

from collections.abc import Mapping
from itertools import zip_longest

import pandas as pd

from factorpricing.reports._tables import Block, format_number


def facts(left: Mapping[str, str], right: Mapping[str, str]) -> Block:
    columns = ([(f"{name}:", value) for name, value in side.items()] for side in (left, right))
    rows = [[*one, *two] for one, two in zip_longest(*columns, fillvalue=("", ""))]
    return Block(rows=rows, align="lrlr", header=0)


def estimates(table: pd.DataFrame, alpha: float) -> Block:
    """``table`` has the columns estimate, se, t, p, lower and upper."""
    rows = [["", "coef", "std err", "t", "P>|t|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    for name, estimate, se, t, p, lower, upper in table.itertuples():
        shown = [format_number(value, se) for value in (estimate, se, lower, upper)]
        rows.append([str(name), *shown[:2], f"{t:.3f}", f"{p:.3f}", *shown[2:]])
    return Block(rows=rows, align="lrrrrrr", header=1)
