"""Time this checkout beside an earlier commit: python tests/benchmarks/releases.py COMMIT

Both versions run in one process, in turns. A ratio above 1 means that this checkout is slower.
"""

import importlib
import io
import subprocess
import sys
import tarfile
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import median
from timeit import timeit

import numpy as np
import pandas as pd
from run import fit, panel

ROOT = Path(__file__).parents[2]


def load(folder):
    """The package in this folder. Modules that only the earlier version has stay importable."""
    ours = [name for name in sys.modules if name.partition(".")[0] == "factorpricing"]
    earlier = {name: sys.modules.pop(name) for name in ours}
    sys.path.insert(0, str(folder))
    package = importlib.import_module("factorpricing")
    sys.path.pop(0)
    assert Path(package.__file__).is_relative_to(folder)
    fit(package.TwoPass.from_formula, ("a0 + a1 ~ f0", pd.concat(panel(2), axis=1)))()
    sys.modules.update({k: v for k, v in earlier.items() if k not in sys.modules})
    return package


def ratio(earlier, now):
    """The median over many short turns, in which the computer's load hardly changes."""
    rounds = min(int(0.3 / min(timeit(now, number=1) for _ in range(3))) + 5, 150)
    turns = [[timeit(f, number=3) for f in (earlier, now, now, earlier)] for _ in range(rounds)]
    return median((b + c) / (a + d) for a, b, c, d in turns)


def read(reader, text):
    return reader(io.StringIO(text))


def judged(name, data, fp):
    """An earlier release has only the cautions."""
    member = "verdicts" if hasattr(fp.TwoPassResults, "verdicts") else "cautions"
    return lambda: getattr(getattr(fp, name)(*data).fit(), member)


def cases():
    for assets in (25, 100, 500):
        returns, factors = data = panel(assets)
        yield f"TwoPass, N = {assets}", lambda fp, data=data: fit(fp.TwoPass, data)
        percent = 100 * returns, 100 * factors
        yield f"TwoPass in percent, N = {assets}", lambda fp, data=percent: fit(fp.TwoPass, data)
    returns, factors = data = panel(25)
    for name in ("SimpleBetaCSR", "FourSplit", "OLIVE", "ThreePass", "LinearSDF"):
        yield f"{name}, N = 25", lambda fp, name=name: fit(getattr(fp, name), data)
    for assets in (25, 500):
        for name in (
            "TwoPass",
            "SimpleBetaCSR",
            "FourSplit",
            "OLIVE",
            "ThreePass",
            "LinearSDF",
            "RollingTwoPass",
        ):
            yield f"Fit and verdicts, {name}, N = {assets}", partial(judged, name, panel(assets))
    gappy = panel(1000)
    gappy = gappy[0].mask(np.random.default_rng(0).random(gappy[0].shape) < 0.3), gappy[1]
    yield (
        "placebo() with gaps, N = 1000",
        lambda fp: partial(fp.TwoPass(*gappy).fit().placebo, draws=60, progress=False),
    )
    text = returns.join(factors).to_csv()
    yield "read_returns, 28 columns", lambda fp: partial(read, fp.read_returns, text)
    both = ". ~ f0 + f1 + f2", returns.join(factors)
    yield "TwoPass from a formula with a dot", lambda fp: fit(fp.TwoPass.from_formula, both)
    named = " + ".join(returns) + " ~ f0 + f1 + f2", both[1]
    yield "TwoPass from a formula of names", lambda fp: fit(fp.TwoPass.from_formula, named)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    command = ["git", "-C", ROOT, "archive", sys.argv[1], "factorpricing"]
    archive = subprocess.run(command, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        versions = load(folder), load(ROOT)
        for label, make in cases():
            try:
                calls = [make(package) for package in versions]
            except AttributeError:  # The earlier commit lacks this class.
                continue
            print(f"{label}: {ratio(*calls):.2f}", flush=True)
