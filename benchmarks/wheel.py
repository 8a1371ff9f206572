"""The wheel solver's speed against plain SciPy, at equal accuracy: `python -m benchmarks.wheel`."""

import os
import re
import tempfile
import time
import tracemalloc

import numpy as np

BASELINE_POINTS, BATCH = 12, 20_000
BASELINE_TOLERANCE = 0.01  # K; leaves the baseline with errors like the solver's


def best_of(repeats, work, clock):
    """The least time [s] that the work takes."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def vector_share():
    """The share of the kernel's arithmetic that is in vector instructions, and their registers."""
    from simulators.wheel._revolution import revolve

    code = "\n".join(revolve.inspect_asm().values())
    arithmetic = re.findall(r"^\s+(v?f?n?(?:add|sub|mul|div|madd|msub|mla|mls)\S*\s.*)", code, re.M)
    packed = [line for line in arithmetic if re.search(r"pd\s|\.2d", line)]  # x86, Arm
    scalar = [line for line in arithmetic if re.search(r"sd\s|^f\S+\s+d\d", line)]
    registers = sorted(set(re.findall(r"[xyz]mm|\.2d", " ".join(packed))))
    return len(packed) / (len(packed) + len(scalar)), registers[-1]


def main():
    from joblib import parallel_config

    from benchmarks import wheel_baseline
    from benchmarks.wheel_cases import OUTLETS, TOLERANCES, reference_box, whole_range
    from simulators.wheel import Wheel
    from simulators.wheel.transient import Transient

    wheel, points = Wheel(), reference_box(BATCH)
    few, wide = points[:BASELINE_POINTS], whole_range(1000)
    compiling = best_of(1, lambda: wheel.simulate(few), time.process_time)

    start = time.process_time()
    plain = [
        wheel_baseline.solve(**point, tolerance=BASELINE_TOLERANCE)
        for point in few.to_dict("records")
    ]
    baseline = (time.process_time() - start) / len(few)
    batched = best_of(3, lambda: wheel.simulate(points), time.process_time) / len(points)
    lone = [few[row : row + 1] for row in range(len(few))]
    alone = best_of(20, lambda: list(map(wheel.simulate, lone)), time.process_time) / len(lone)
    anywhere = best_of(3, lambda: wheel.simulate(wide), time.process_time) / len(wide)

    def an_hour():
        Transient(wheel).advance(3600, regeneration_temperature=80)

    hour = best_of(3, an_hour, time.process_time)

    def worst_error(outlets):
        converged = Wheel(accuracy="high").simulate(points[: len(outlets)])[OUTLETS]
        return np.max(np.abs(np.asarray(outlets) - converged.to_numpy()) / TOLERANCES)

    def wall_time(cores):
        inlets = np.tile(points.to_numpy(), (2, 1))
        pressure = np.full(len(inlets), 101325.0)
        with parallel_config(n_jobs=cores):
            return best_of(1, lambda: wheel.outlets(inlets, pressure), time.perf_counter)

    def peak_bytes(copies):
        batch = points.iloc[np.tile(np.arange(BATCH), copies)]
        tracemalloc.start()
        wheel.simulate(batch)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    growth = np.diff([peak_bytes(copies) for copies in (2, 5, 8)]) / (3 * BATCH)
    # In turns, so that a busy spell of the machine slows both alike.
    one, two = np.min([(wall_time(1), wall_time(2)) for _ in range(7)], axis=0)
    share, registers = vector_share()
    print(f"SciPy baseline         {baseline:.2f} s a point")
    print(f"  worst error          {worst_error(plain):.2f} of the tolerance, at {len(few)} points")
    print(f"Solver, in a batch     {batched * 1e6:.0f} µs a point")
    error = worst_error(wheel.simulate(points)[OUTLETS])
    print(f"  worst error          {error:.2f} of the tolerance, at {len(points)} points")
    print(f"  against the baseline {baseline / batched:.0f}x")
    print(f"Two cores against one  {one / two:.2f}x")
    print(
        f"Memory a further point {growth[0]:.0f} B up to 100 000, {growth[1]:.0f} B up to 160 000"
    )
    print(f"One point alone        {alone * 1e3:.1f} ms, {alone / batched:.0f}x a point in a batch")
    print(f"Over the whole range   {anywhere * 1e3:.1f} ms, {anywhere / batched:.0f}x")
    print(f"An hour in time        {hour:.2f} s, as long as {hour / batched:.0f} points")
    print(f"Compiling              {compiling:.1f} s")
    print(f"Vector arithmetic      {share:.0%} of the kernel's, in {registers} registers")


if __name__ == "__main__":
    # An empty cache, because Numba shows the machine code only of what it has just compiled.
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        main()
