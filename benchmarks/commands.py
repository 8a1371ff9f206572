"""How long --help and each bundled example take: `python -m benchmarks.commands [EXAMPLE...]`.

Each runs in a new process and folder. Needs two idle cores.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from pipelines import list_examples

ROTASURF = Path(sys.executable).with_name("rotasurf")
LIBRARIES = "import matplotlib.figure, numba, pandas, scipy.stats, statsmodels.api"


def seconds(*command: object, **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(
        [*map(str, command)], env=os.environ | environment, check=True, capture_output=True
    )
    return time.perf_counter() - start


def show(what: str, time: float, baseline: float) -> None:
    print(f"{what:24} {time:6.2f} s {time / baseline:6.1f} ×", flush=True)


def main() -> None:
    bare = median(seconds(sys.executable, "-c", "pass") for _ in range(9))
    print(f"Against starting Python, {bare:.3f} s:")
    show("--help", median(seconds(ROTASURF, "--help") for _ in range(9)), bare)

    imports = median(seconds(sys.executable, "-c", LIBRARIES) for _ in range(3))
    print(f"Against importing the libraries, {imports:.2f} s:")
    with TemporaryDirectory() as folder:

        def run(name: str, output: str) -> float:
            command = ROTASURF, "run", name, "-o", Path(folder, output)
            return seconds(*command, NUMBA_CACHE_DIR=f"{folder}/cache")

        show("sdec, with compiling", run("sdec", "first"), imports)
        for name in sys.argv[1:] or list_examples():
            show(name, run(name, name), imports)


if __name__ == "__main__":
    main()
