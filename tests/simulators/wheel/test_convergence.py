"""The solver's accuracy, smoothness and robustness."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from benchmarks.wheel_cases import OUTLETS, TOLERANCES, reference_box, whole_range
from simulators import air
from simulators.protocol import usable
from simulators.wheel import Wheel, _solver


def assert_sound(results):
    assert usable(results["status"]).all()
    assert np.isfinite(results[OUTLETS]).all(axis=None)
    assert np.isfinite(results[results["status"] == "ok"].drop(columns="status")).all(axis=None)
    assert results.filter(like="balance_error").abs().max(axis=None) < 1e-4


@pytest.mark.parametrize(
    ("cases", "count"),
    [
        (reference_box, 500),
        (whole_range, 48),
        pytest.param(whole_range, 1000, marks=pytest.mark.slow),
    ],
)
def test_the_default_accuracy(cases, count):
    points = cases(count, seed=11)
    standard, high = (Wheel(accuracy=level).simulate(points) for level in ("standard", "high"))
    assert_sound(standard)
    assert ((standard[OUTLETS] - high[OUTLETS]).abs().max(skipna=False) < TOLERANCES).all()


@pytest.mark.slow
def test_ten_thousand_points_over_the_whole_range():
    points = whole_range(10_000)
    results = Wheel().simulate(points)
    assert_sound(results)
    temperature, humidity = results[OUTLETS[2:]].to_numpy().T
    relative = air.relative_humidity(temperature, humidity / 1000, points["pressure"])
    flagged = results["status"].str.contains("condensation in the regeneration outlet")
    assert flagged[relative > 1.001].all()
    assert not flagged[relative < 1].any()


@pytest.mark.parametrize(
    "options",
    [
        {"isotherm": "silica-gel-rd"},
        {"isotherm": "silica-gel-id"},
        {"isotherm": "separation-factor", "separation_factor": 0.1},
        {"isotherm": [[10, 0.05], [40, 0.1], [60, 0.4], [90, 0.5]]},
        {"isotherm_form": "polanyi"},
        {"purge_fraction": 0.1},
        {"lewis": 0.5, "channel_diameter": 2, "wall_thickness": 0.2, "bulk_density": 400},
    ],
    ids=str,
)
def test_every_option_solves_over_the_whole_range(options):
    wheel, points = Wheel(**options), whole_range(16, seed=5)
    possible = points[wheel.check(points) == ""]
    assert len(possible) >= 10
    assert_sound(wheel.simulate(possible))


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("depth", 0.05, 0.4), ("regeneration_temperature", 40, 140), ("speed", 2, 60)],
)
def test_refining_the_grid_makes_no_step(name, low, high):
    """Each sweep changes the number of cells, of steps and of halvings."""
    sweep = pd.DataFrame({name: np.geomspace(low, high, 600)})
    outlets = Wheel(regeneration_temperature=100).simulate(sweep)[OUTLETS]
    jumps = np.abs(np.diff(outlets, 2, axis=0)).max(axis=0)
    assert np.all(jumps < TOLERANCES / 10)


def test_a_result_does_not_depend_on_its_batch():
    points = pd.concat([whole_range(20, seed=2)[:6], whole_range(20, seed=3)], ignore_index=True)
    together = Wheel().simulate(points)
    alone = pd.concat(Wheel().simulate(points[row : row + 1]) for row in range(6))
    pd.testing.assert_frame_equal(alone, together[:6], check_exact=True)


def test_outlets_on_all_cores_equal_simulate():
    points = reference_box(300)
    outlets = Wheel().outlets(points.to_numpy(), np.full(300, air.STANDARD_PRESSURE))
    assert np.array_equal(outlets, Wheel().simulate(points)[OUTLETS])


def test_memory_per_point_is_small_and_constant():
    wheel, peaks = Wheel(), []
    for count in 16, 3000, 9000:
        points = reference_box(count)
        tracemalloc.start()
        wheel.simulate(points)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (peaks[2] - peaks[1]) / 6000 < 2000  # bytes


def test_a_point_that_does_not_settle_gives_no_number(monkeypatch):
    monkeypatch.setattr(_solver, "_ATTEMPTS", [_solver.Attempt(1)])
    result = Wheel().simulate(pd.DataFrame(index=[0])).iloc[0]
    assert result["status"] == "the solver did not converge"
    assert result[OUTLETS].isna().all()
