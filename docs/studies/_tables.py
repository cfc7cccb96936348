"""Print the studies' tables, and keep the manual's copies in docs/tables."""

import os
import sys
from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).parents[1] / "tables"


def show(name, table, cell="{:.2f}".format, corner=""):
    """Print a Markdown table. A run with the default draws and the real data also saves it."""
    lines = [[corner, *table.columns], ["---"] * (table.shape[1] + 1)]
    for label, row in table.iterrows():
        lines.append([str(label), *("" if pd.isna(x) else cell(x) for x in row)])
    text = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    print(text)
    if len(sys.argv) == 1 and "FACTORPRICING_DATA" in os.environ:
        (FOLDER / f"{name}.md").write_text(text, "utf-8")


def coverage_cell(share):
    return f"{share:.2f}" if round(share, 2) >= 0.9 else f"**{share:.2f}**"
