"""Time and flash of the C export: python -m benchmarks.exports [wheel-accurate's surrogate.json].

Without that file, the example is run first. Needs gcc, arm-none-eabi-gcc and qemu-system-arm.
"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.cortex_m import CORES, emulate
from doe.coding import range_coding
from doe.factors import decode
from doe.terms import polynomial_terms
from pipelines import export
from pipelines.workflow.run import run
from simulators.wheel import Wheel
from surrogates.models import Polynomial
from surrogates.monomials import monomials
from surrogates.surrogate import Response, Surrogate
from tests.surrogates.export.cases import CASES, KINDS

CORTEX_M4F = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
# Inputs change from call to call, and the model is compiled apart, so that nothing is hoisted.
TIMER = """
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include "surrogate.h"

enum { ROWS = 1024, ROUNDS = 50, REPEATS = 7 };
static surrogate_real x[ROWS][SURROGATE_INPUTS], y[SURROGATE_OUTPUTS];

int main(void)
{
    const surrogate_real low[] = SURROGATE_LOW, high[] = SURROGATE_HIGH;
    double best = 1e9;
    for (int i = 0; i < ROWS; i++)
        for (int j = 0; j < SURROGATE_INPUTS; j++)
            x[i][j] = low[j] + (high[j] - low[j]) * rand() / RAND_MAX;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const clock_t start = clock();
        for (int i = 0; i < ROUNDS * ROWS; i++)
            if (surrogate_predict(x[i % ROWS], y) == SURROGATE_INVALID) return 1;
        const double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
        if (seconds < best) best = seconds;
    }
    printf("%g", 1e9 * best / (ROUNDS * ROWS));
    return surrogate_self_test();
}
"""


def output(*command: str, folder: Path) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def nanoseconds(folder: Path) -> float:
    (folder / "timer.c").write_text(TIMER)
    output("gcc", "-O2", "timer.c", "surrogate.c", "surrogate_test.c", "-lm", folder=folder)
    return float(output("./a.out", folder=folder))


def flash_bytes(folder: Path, function: str) -> int:
    """The function with all that it needs from the C and maths libraries."""
    flags = ["-Os", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", "-nostartfiles"]
    compiler = ["arm-none-eabi-gcc", *CORTEX_M4F, *flags, "--specs=nano.specs"]
    output(*compiler, "-e", function, "surrogate.c", "-lm", "-o", "arm.elf", folder=folder)
    text, data = output("arm-none-eabi-size", "arm.elf", folder=folder).splitlines()[1].split()[:2]
    return int(text) + int(data)


def quadratic_like(accurate: Surrogate) -> tuple[Surrogate, float]:
    """An unpruned quadratic of the four outlets, and the solver's time for one run [ns]."""
    factors, wheel = accurate.factors, Wheel()
    points = decode(factors, np.random.default_rng(0).uniform(-1, 1, (1000, len(factors))))
    points = points[wheel.check(points) == ""]
    wheel.simulate(points.head())  # loads the kernel
    start = time.process_time()
    outlets = wheel.simulate(points)[accurate.response_names].to_numpy()
    solver = 1e9 * (time.process_time() - start) / len(points)
    (centre, step), exponents = range_coding(factors).arrays(factors), polynomial_terms(factors, 2)
    terms = monomials((points.to_numpy() - centre) / step, exponents)
    coefficients = np.linalg.lstsq(terms, outlets)[0]
    model = Polynomial(centre=centre, step=step, exponents=exponents, coefficients=coefficients)
    responses = tuple(Response(name=name) for name in accurate.response_names)
    return Surrogate(factors=factors, responses=responses, model=model), solver


def main(folder: Path) -> None:
    accurate = (
        Surrogate.load(sys.argv[1]) if sys.argv[1:] else run("wheel-accurate", folder).surrogate
    )
    quadratic, solver = quadratic_like(accurate)
    print(f"Baseline: the wheel's solver takes {solver / 1000:.0f} µs a run.")
    models = {"Quadratic": quadratic, "wheel-accurate": accurate}
    models |= {f"The tests' {kind}": CASES[kind] for kind in KINDS}
    for title, surrogate in models.items():
        print(f"{title}: {surrogate.model.description}, {surrogate.model.size} numbers")
        for precision in ("double", "float"):
            export(surrogate, "c", folder, precision=precision)
            if not any(factor.levels for factor in surrogate.factors):
                call = nanoseconds(folder)
                print(f"  {precision}: {call:.0f} ns, {solver / call:.0f} times the solver's speed")
            for core in CORES:
                count, stack, _ = emulate(folder, core)
                print(f"  {precision} on {core}: {count:.0f} instructions, {stack} bytes of stack")
        flash = flash_bytes(folder, "surrogate_predict")
        ratio = f"{flash / (4 * surrogate.model.size):.2f} times its numbers alone"
        print(f"  Cortex-M4F flash in float: {flash} bytes, {ratio}")
        print(f"  the inverse, with the model: {flash_bytes(folder, 'surrogate_solve')} bytes")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
