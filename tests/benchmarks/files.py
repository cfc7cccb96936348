"""read_returns against pandas.read_csv: python tests/benchmarks/files.py [layout ... | limit]

Each file is 50 MB. Times are medians, taken in turns. Memory is how far a fresh process's peak
resident size rises during the call, which counts the C parser's buffers too; it needs Linux.
Recent pandas reads on several cores, so say how many both may use, as with taskset -c 0.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from figures import READING, report, save
from run import medians

import factorpricing as fp

MEASURE = """
import re, resource, pandas as pd, factorpricing as fp
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
def size(field):
    return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
before = size("VmRSS")
{call}
print(size("VmHWM") - before)
"""

# The arguments of write, and those that pandas needs.
LAYOUTS = {
    "plain": ({}, {}),
    "one_na": ({"missing": 1e-9}, {}),
    "gaps": ({"missing": 0.4, "blank": ""}, {}),
    "wide": ({"columns": 10_000, "missing": 0.1}, {}),
    "tall": ({"columns": 25, "missing": 0.1}, {}),
    "tall_us_dates": ({"columns": 25, "date": '"%m/%d/%Y"', "end": "\r\n"}, {}),
    "decimal_commas": ({"separator": ";", "mark": ","}, {"sep": ";", "decimal": ","}),
    "aligned": ({"separator": " ", "number": "{:10.6f}"}, {"sep": r"\s+"}),
    "quoted": ({"number": '"{:.6f}"'}, {}),
    "percent_signs": ({"number": "{:.4f}%"}, {}),
}


def write(path, size=50e6, columns=500, missing=0.0, blank="NA", **style):
    style = {"separator": ",", "mark": ".", "number": "{:.6f}", "date": "%Y-%m-%d"} | style
    rng = np.random.default_rng(0)
    pool = [style["number"].format(x) for x in rng.normal(0, 0.1, 10**5)]
    pool = np.array([text.replace(".", style["mark"]) for text in pool], dtype=object)
    with path.open("w", newline=style.get("end", "\n")) as file:
        written = file.write(style["separator"].join(["date", *map("a{}".format, range(columns))]))
        for row, date in enumerate(pd.date_range("1680-01-01", "2260-01-01")):
            cells = rng.choice(pool, columns)
            cells[rng.random(columns) < missing] = blank
            if missing and row == 100:
                cells[0] = blank
            line = "\n" + style["separator"].join([date.strftime(style["date"]), *cells])
            if written + len(line) > size:
                break
            written += file.write(line)


def rise(call):
    code = MEASURE.format(call=call)
    return int(
        subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, check=True).stdout
    )


def compare(path, name):
    layout, options = LAYOUTS[name]
    write(path, **layout)
    ours, theirs = medians(
        partial(fp.read_returns, path), partial(pd.read_csv, path, **options), turns=3
    )
    report(f"{name}: time", ours / theirs, "<=", 3)
    ours = rise(f"fp.read_returns({str(path)!r})")
    report(f"{name}: memory", ours / rise(f"pd.read_csv({str(path)!r}, **{options})"), "<=", 3)


def limit(path):
    """A file just under the size limit, with the address space capped at 4 GB."""
    write(path, size=2**28, columns=2000, missing=0.4, blank="")
    report("256 MiB: memory", rise(f"fp.read_returns({str(path)!r})") / 1e9, "<=", 4, " GB")


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {*LAYOUTS, "limit"}:
        sys.exit(f"No layout {unknown}. Choose from {', '.join(LAYOUTS)}, limit.")
    print("| work | measured | target |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "returns.csv")
        for name in sys.argv[1:] or [*LAYOUTS, "limit"]:
            if name == "limit":
                limit(path)
            else:
                compare(path, name)
    save("speed-files", READING)
