"""The figures of docs/validation.md: `python -m benchmarks.wheel_validation [RANDOM_POINTS]`.

Published and measured values are those of Kowalski (2013).
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import wheel_baseline
from benchmarks.wheel_cases import OUTLETS, TOLERANCES, reference_box, whole_range
from simulators.wheel import OPERATING, Wheel

DATA = Path(__file__).parents[1] / "tests" / "data" / "wheel"
SINGLE_POINTS = [  # OPERATING, then the regeneration fraction
    (26.2, 9.9, 56.0, 10.0, 537, 193, 6, 0.25),
    (26.13, 12.16, 55.93, 12.18, 703, 230, 8, 0.25),
    (23, 7.5, 47.5, 12.5, 700, 350, 9, 0.5),
    (23, 7.5, 82.5, 12.5, 700, 350, 9, 0.5),
]
SWEEPS = [  # OPERATING, with the swept input as its two ends
    ((18.2, 34.2), 6.2, 61.1, 6.1, 701, 228, 8),
    (26.2, (4.1, 12.2), 61.0, 4.4, 698, 230, 8),
    (24.1, 7.2, 56.0, 7.1, (430, 780), 228, 8),
    (26.2, 8.0, (30.5, 101), 7.9, 703, 228, 8),
    (26.2, 8.1, 61.1, (5.0, 15.9), 701, 230, 8),
]


def show(title, errors):
    errors = np.abs(np.asarray(errors))
    print(f"{title}: RMS {np.sqrt(np.mean(errors**2, axis=0))}, worst {errors.max(axis=0)}")


def published():
    runs = pd.read_csv(DATA / "plan1_runs.csv").drop_duplicates(list(OPERATING))
    points = pd.DataFrame(SINGLE_POINTS, columns=[*OPERATING, "regeneration_fraction"])
    for preset in None, "kowalski-2013":
        print(f"With the preset {preset}:")
        wheel = Wheel(preset=preset)
        show(f"{len(runs)} published runs", wheel.simulate(runs)[OUTLETS] - runs[OUTLETS])
        print("Single points, with pressure drops:", wheel.simulate(points).iloc[:, :6].to_numpy())
        for name in "rig_points", "pressure_drops":
            rig = pd.read_csv(DATA / f"{name}.csv")
            ours = wheel.simulate(rig[[*OPERATING, "regeneration_fraction"]])
            print(ours[ours.columns.intersection(rig.columns)].round(2).to_numpy())
    for sweep in SWEEPS:
        columns = [np.linspace(*value, 5) if np.ndim(value) else value for value in sweep]
        points = pd.DataFrame(dict(zip(OPERATING, columns, strict=True)))
        drying = Wheel(regeneration_fraction=0.25).simulate(points)["drying"].mean()
        print(f"Mean drying over {sweep}: {drying:.2f} g/kg")


def numerical(count):
    points = reference_box(10, seed=1)
    plain = [wheel_baseline.solve(**point) for point in points.to_dict("records")]
    show("Against SciPy at 10 points", Wheel().simulate(points)[OUTLETS] - np.array(plain))
    for cases in reference_box, whole_range:
        points = cases(count, seed=21)
        standard, high = (Wheel(accuracy=level).simulate(points) for level in ("standard", "high"))
        errors = standard[OUTLETS] - high[OUTLETS]
        show(f"Against high accuracy at {count} points of {cases.__name__}", errors)
        print("  beyond the tolerance:", (~(errors.abs() <= TOLERANCES)).any(axis=1).sum())
        print("  worst balance errors:", *standard.filter(like="balance").abs().max().round(6))
        print(standard["status"].value_counts().to_string(header=False))


if __name__ == "__main__":
    np.set_printoptions(precision=4, suppress=True)
    published()
    numerical(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
