"""The bundled optimisation examples, checked by running the physics again outside them."""

import json
import runpy

import pandas as pd
import pytest
from scipy.optimize import differential_evolution

from simulators.wheel import Wheel

pytestmark = pytest.mark.slow

GEOMETRY = {
    "regeneration_fraction": (0.25, 0.5),
    "depth": (0.1, 0.3),
    "speed": (5, 13),
    "regeneration_temperature": (55, 75),
    "process_flow": (500, 700),
    "regeneration_flow": (260, 460),
}


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def direct_search(temperature, humidity):
    """The least design cost, by differential evolution on the solver itself."""
    wheel = Wheel(process_temperature=temperature, process_humidity=humidity)

    def cost(columns):
        points = pd.DataFrame(columns.T, columns=list(GEOMETRY))
        return wheel.simulate(points)["design_cost"].to_numpy()

    options = {"vectorized": True, "updating": "deferred", "polish": False}
    return differential_evolution(cost, list(GEOMETRY.values()), tol=2e-4, rng=0, **options).fun


@pytest.mark.parametrize(
    ("case", "state"), list(enumerate([(25, 10), (20, 8), (20, 12), (30, 8), (30, 12)]))
)
def test_rotor_geometry_is_within_half_a_percent_of_a_direct_search(example_run, case, state):
    best = summary_of(example_run("rotor-geometry"))["optima"][case]
    assert (best["factors"]["process_temperature"], best["factors"]["process_humidity"]) == state
    cost = best["confirmed"]["design_cost"]
    assert cost == pytest.approx(direct_search(*state), rel=0.005)
    assert all(
        cost < 0.97 * rival["confirmed"]["design_cost"] for rival in best["compared"].values()
    )


def test_each_corner_of_the_thesis_improves_with_a_fraction_nearer_the_others(example_run):
    for best in summary_of(example_run("rotor-geometry"))["optima"]:
        corners = pd.DataFrame(rival["factors"] for rival in best["compared"].values())
        fractions = corners["regeneration_fraction"].to_numpy()
        stepped = corners.assign(regeneration_fraction=0.9 * fractions + 0.1 * fractions[::-1])
        before, after = (Wheel().simulate(p)["design_cost"] for p in (corners, stepped))
        assert len(corners) == 2
        assert (after < before).all()


def test_sdec_control_saves_in_the_loop_as_exported_and_on_other_weather(example_run):
    folder = example_run("sdec-control")
    home, held_out, miami = summary_of(folder)["control"]
    assert (held_out["hours"], miami["hours"]) == ("held-out weeks", "not fitted")
    for proof in (home, held_out, miami):
        model, fixed = (proof["strategies"][name] for name in ("set-point model", "best fixed"))
        assert model["energy_kwh"] < fixed["energy_kwh"]
        assert model["share_met"] == pytest.approx(fixed["share_met"], abs=0.005)

    [module] = (folder / "export").glob("*.py")
    predict = runpy.run_path(str(module))["predict"]
    hours = pd.read_csv(folder / "control_hourly.csv").query("mode == 4")
    measured = "outdoor_temperature", "required_drying", "collector_irradiance"
    for hour in hours.iloc[::50].itertuples():
        asked = predict(**{name: getattr(hour, name) for name in measured})
        assert asked["speed"] == pytest.approx(hour.speed)
        assert asked["regeneration_flow"] == pytest.approx(hour.regeneration_flow)
