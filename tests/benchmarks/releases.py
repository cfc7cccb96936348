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
from pathlib import Path

from run import fit, medians, panel

ROOT = Path(__file__).parents[2]


def load(folder):
    """The package in this folder. The cases import nothing more of it while they run."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "factorpricing"]:
        del sys.modules[name]
    sys.path.insert(0, str(folder))
    package = importlib.import_module("factorpricing")
    sys.path.pop(0)
    assert Path(package.__file__).is_relative_to(folder)
    return package


def cases():
    for assets in (25, 100, 500):
        returns, factors = data = panel(assets)
        yield f"TwoPass, N = {assets}", lambda fp, data=data: fit(fp.TwoPass, data)
        percent = 100 * returns, 100 * factors
        yield f"TwoPass in percent, N = {assets}", lambda fp, data=percent: fit(fp.TwoPass, data)
    returns, factors = data = panel(25)
    for name in ("SimpleBetaCSR", "FourSplit", "OLIVE", "ThreePass", "LinearSDF"):
        yield f"{name}, N = 25", lambda fp, name=name: fit(getattr(fp, name), data)
    both = ". ~ f0 + f1 + f2", returns.join(factors)
    yield "TwoPass from a formula, N = 25", lambda fp: fit(fp.TwoPass.from_formula, both)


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
            earlier, now = medians(*calls, turns=15)
            print(f"{label}: {now / earlier:.2f}", flush=True)
