"""Print the benchmarks' figures beside their targets, and save those that the manual shows."""

import sys
from pathlib import Path

MEASURED = {}

# The manual shows these figures: the work as it is printed, the task, and how to word the figure.
FASTER = "{} times faster than linearmodels"
FITS = "As long as {} fits"
FITTING = [
    ("`LinearFactorModel` over `TwoPass`, N = 25", "Fit `TwoPass` to 25 portfolios", FASTER),
    ("`LinearFactorModel` over `TwoPass`, N = 500", "Fit `TwoPass` to 500 assets", FASTER),
    ("linearmodels' `FamaMacBeth` over ours", "Fit `FamaMacBeth` to 2 million rows", FASTER),
    (
        "`TwoPass`, robust, 25,000",
        "Fit 25,000 stocks over 1,200 months, with the robust correction",
        "{} GB of memory",
    ),
    (
        "the robust fit and its sets",
        "Get corrected premia and confidence sets for 10,000 stocks with gaps",
        "{} times the time of a plain fit",
    ),
    (
        'pandas\' rolling covariance over `rolling_betas(window="12M")`',
        'Get monthly betas from daily returns of 3,000 stocks, with `window="12M"`',
        "{} times faster than a rolling covariance in pandas",
    ),
    (
        "`C(industry)` over `absorb=`",
        "Remove 49 industry effects from `FamaMacBeth` with `absorb=`",
        "{} times faster than `C(industry)`",
    ),
    ("`cautions` over a fit, `TwoPass`", "Read the cautions of `TwoPass` for 5,000 assets", FITS),
    (
        "599 fits over `placebo()`, `TwoPass`, N = 25",
        "Run `placebo()` for 25 portfolios",
        "{} times faster than a loop of fits",
    ),
]
READING = [
    ("plain: time", "Read a 50 MB file with 500 columns", "{} times the time of `read_csv`"),
    ("tall: time", "Read a 50 MB file with 200,000 dates", "{} times the time of `read_csv`"),
]


def report(work, value, sign, target, unit="x"):
    met = value >= target if sign == ">=" else value <= target
    MEASURED[work] = value
    shown = f"{value:,.{0 if value >= 100 else 2 if value < 2 else 1}f}{unit}"
    print(f"| {work} | {shown} | {sign} {target:,}{unit}{'' if met else ', missed'} |", flush=True)


def save(name, shown):
    """A whole run rewrites the table that the manual includes, with two digits of each figure."""
    if len(sys.argv) == 1:
        lines = ["| Task | Result |", "|---|---|"]
        for start, task, wording in shown:
            value = next(value for work, value in MEASURED.items() if work.startswith(start))
            lines.append(f"| {task} | {wording.format(format(float(f'{value:.2g}'), ',g'))} |")
        path = Path(__file__).parents[2] / f"docs/tables/{name}.md"
        path.write_text("\n".join(lines) + "\n", "utf-8")
