"""What a campaign costs on top of its simulator: `python -m benchmarks.campaign`.

Needs two idle cores. Every campaign's time includes starting its workers and opening its store.
"""

import runpy
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import psutil

from doe.factors import Factor
from doe.sampling import space_filling
from pipelines.campaign import Campaign
from pipelines.study.simulator import SimulatorSection, make_simulator
from simulators.catalogue import builtin
from simulators.protocol import Simulator, usable

MODEL = """
import time

def busy(x):
    end = time.thread_time() + 0.05
    while time.thread_time() < end:
        pass
    return {"y": x}

def trivial(x):
    return {"y": x}
"""
BUSY_RUNS = 240
WHEEL_RUNS = 100_000
WHEEL_FACTORS = [
    Factor("process_temperature", 19, 32),
    Factor("process_humidity", 5, 13),
    Factor("regeneration_temperature", 30, 100),
    Factor("speed", 4, 14),
]


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def campaign_seconds(
    simulator: Simulator, points: pd.DataFrame, stored: bool = True, jobs: int = 2
) -> float:
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        with Campaign(simulator, folder if stored else None, jobs=jobs) as campaign:
            runs = campaign.run(points)
        elapsed = time.perf_counter() - start
    assert usable(runs["status"]).all() and campaign.solved == len(points)
    return elapsed


def function_seconds(model: Path, name: str, runs: int) -> float:
    simulator = make_simulator(SimulatorSection(function=f"{model}:{name}"))
    return campaign_seconds(simulator, pd.DataFrame({"x": range(runs)}, dtype=float))


def trivial_cost(model: Path, runs: int) -> tuple[float, float]:
    """Seconds, and the most that this process's memory grows [MB]."""
    process, finished = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not finished.wait(0.02):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    elapsed = function_seconds(model, "trivial", runs)
    finished.set()
    return elapsed, (max(sizes) - sizes[0]) / 1e6


def two_cores(model: Path) -> None:
    busy = runpy.run_path(str(model))["busy"]
    loop = seconds(lambda: [busy(x) for x in range(BUSY_RUNS)])
    speed_up = loop / function_seconds(model, "busy", BUSY_RUNS)
    print(f"{BUSY_RUNS} runs of 50 ms, two jobs: {speed_up:.2f}× a plain loop")


def scaling(model: Path) -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        small, large = (fresh.submit(trivial_cost, model, n).result() for n in (10**4, 10**5))
    print(f"Overhead of a trivial run: {small[0] / 10:.3f} ms")
    for what, unit, few, many in zip(("Time", "Memory"), ("s", "MB"), small, large, strict=True):
        print(
            f"{what} for 10^5 runs: {many / few:.1f}× that for 10^4, {many:.1f} against "
            f"{few:.1f} {unit} (linear is 10×)"
        )


def wheel() -> None:
    simulator, points = builtin("wheel"), space_filling(WHEEL_FACTORS, WHEEL_RUNS, seed=0)
    simulator.simulate(points.head(100))  # compiles
    turns = [
        (
            seconds(lambda: simulator.simulate(points)),
            *(campaign_seconds(simulator, points, False, jobs) for jobs in (1, 2)),
        )
        for _ in range(5)  # in turns, so that a busy spell of the machine slows all alike
    ]
    one_core, one, two = map(min, zip(*turns, strict=True))
    print(
        f"{WHEEL_RUNS:,} wheel points, two jobs: {one / two:.2f}× one job, and "
        f"{one_core / two:.2f}× the bare solver"
    )
    stored = campaign_seconds(simulator, points)
    print(f"The same with every run recorded: {one_core / stored:.2f}× the bare solver")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        file = Path(scratch) / "model.py"
        file.write_text(MODEL)
        two_cores(file)
        scaling(file)
    wheel()
