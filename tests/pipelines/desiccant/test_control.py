"""Set-points: the searches on a plant with known optima, and the whole design on one month."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from doe.factors import Factor, decode
from pipelines.desiccant.control import ControlSection, check_control, design_control
from pipelines.desiccant.control.setpoints import fit_set_points
from pipelines.desiccant.season import SeasonSection, season
from pipelines.desiccant.weather import load_weather
from pipelines.errors import UsageError
from pipelines.study.section import parse_section
from reports.chapter import Chart
from simulators.sdec.choices import GRID, Performance, best_each_hour, best_fixed
from simulators.wheel import Wheel
from surrogates.surrogate import Origin, Response, Surrogate
from surrogates.training.polynomial import PolynomialFit

SET_POINTS = (Factor("speed", 5, 25, "rev/h"), Factor("regeneration_flow", 200, 600, "kg/h"))
LOADS = np.linspace(-0.8, 0.8, 200)


def toy_performance(coded):
    """Each hour is cheapest at a speed of half its load, and needs a flow of at least its load."""
    speed, flow = coded[..., 0], coded[..., 1]
    return Performance(2 + (speed - LOADS / 2) ** 2 + flow, np.maximum(LOADS - flow, 0), 0 * LOADS)


TOY = SimpleNamespace(performance=toy_performance)
ON_GRID = Performance(*np.stack([toy_performance(point) for point in GRID], axis=1))


def test_each_hour_gets_the_least_energy_that_meets_it():
    choices = best_each_hour(TOY, ON_GRID)
    assert choices == pytest.approx(np.column_stack([LOADS / 2, LOADS]), abs=0.011)
    assert not toy_performance(choices).shortfall.any()


@pytest.mark.parametrize("hours", [100, 200])
def test_the_best_fixed_settings_just_meet_the_hours_asked(hours):
    assert best_fixed(TOY, ON_GRID, hours) == pytest.approx([0, LOADS[hours - 1]], abs=0.011)


def test_the_model_errs_on_the_side_that_meets_the_load_and_keeps_to_its_limits():
    choices, load = best_each_hour(TOY, ON_GRID), [Factor("load", -1, 1)]
    model = fit_set_points(load, LOADS[:, None], SET_POINTS, choices, ON_GRID, Origin(), seed=0)
    asked = model.predict(pd.DataFrame({"load": LOADS}))
    performance = toy_performance(np.column_stack([f.code(asked[f.name]) for f in SET_POINTS]))
    assert not performance.shortfall.any()
    assert performance.cost.sum() < 1.08 * toy_performance(choices).cost.sum()
    speed, flow = model.evaluate(np.array([[-50.0], [50.0]]))[:, 2:].T
    assert ((speed >= 5) & (speed <= 25) & (flow >= 200) & (flow <= 600)).all()


def wheel_for(pressure):
    factors = (
        Factor("process_temperature", 15, 37),
        Factor("process_relative_humidity", 30, 100),
        Factor("regeneration_temperature", 30, 100),
        Factor("regeneration_humidity", 9, 18),
        *SET_POINTS,
    )
    points = decode(factors, np.random.default_rng(0).uniform(-1, 1, (900, len(factors))))
    names = ["process_outlet_temperature", "process_outlet_humidity"]
    outlets = Wheel(pressure=pressure).simulate(points)[names].dropna()
    inputs = points.loc[outlets.index].to_numpy()
    model = PolynomialFit(factors, inputs, outlets.to_numpy(), 4).model()
    return Surrogate(factors=factors, responses=[Response(name=n) for n in names], model=model)


@pytest.fixture(scope="module")
def wheel():
    return wheel_for(load_weather("greensboro").hours["pressure"].mean())


def test_the_reported_energy_is_that_of_the_saved_model_in_a_season_on_physics(wheel, tmp_path):
    plant = {"months": "6", "hours": "7-20"}
    result = design_control(ControlSection(), SeasonSection(weather="greensboro", **plant), wheel)
    result.surrogate.save(tmp_path / "setpoints.json")
    model = Surrogate.load(tmp_path / "setpoints.json")
    hourly = season("greensboro", **plant).hourly
    hourly["required_drying"] = hourly["outdoor_humidity"] - hourly["required_humidity"]
    measured = hourly[[factor.name for factor in model.factors]]
    speed, flow = model.evaluate(measured.to_numpy())[:, 2:].T

    def energy_and_share(**set_points):
        totals = season("greensboro", **plant, **set_points).totals
        return totals["auxiliary_heat_kwh"] + totals["fan_energy_kwh"], totals["share_met"]

    whole, held_out = result.summary()["control"]
    ours, fixed = whole["strategies"]["set-point model"], whole["strategies"]["best fixed"]
    in_loop = energy_and_share(speed=speed, regeneration_flow=flow)
    held = energy_and_share(speed=fixed["speed"], regeneration_flow=fixed["regeneration_flow"])
    assert (ours["energy_kwh"], ours["share_met"]) == pytest.approx(in_loop)
    assert whole["saving"] == pytest.approx(1 - in_loop[0] / held[0])
    assert whole["saving"] > 0
    assert held_out["hours"] == "held-out weeks"
    assert len(result.tables()["control_hourly.csv"]) == 30 * 14
    assert f"{100 * whole['saving']:.1f} % less than the best fixed" in str(result)
    assert sum(isinstance(block, Chart) for block in result.chapters()[0].blocks) == 3
    assert "misjudges" not in str(result)


def test_a_wheel_surrogate_that_misjudges_the_plant_is_reported():
    june = SeasonSection(weather="greensboro", months="6")
    result = design_control(ControlSection(), june, wheel_for(104_000))
    assert "misjudges the energy" in str(result)


def test_a_climate_that_hardly_needs_the_wheel_is_refused(wheel):
    with pytest.raises(UsageError, match="too few to fit set-points"):
        design_control(ControlSection(), SeasonSection(weather="greensboro", months="2"), wheel)


@pytest.mark.parametrize(
    ("table", "factors", "message"),
    [
        ({"measured": ["outdoor_temp"]}, SET_POINTS, "outdoor_temperature"),
        ({"measured": ["room_humidity"] * 2}, SET_POINTS, "twice"),
        ({"speed": [2, 20]}, SET_POINTS, "within the factor's, 5 to 25 rev/h"),
        ({}, SET_POINTS[:1], "chooses regeneration_flow"),
    ],
)
def test_a_mistake_is_named(table, factors, message):
    with pytest.raises(UsageError, match=message):
        check_control(parse_section(ControlSection, table, "[control]"), factors)


def test_with_prices_it_minimises_cost_and_is_tried_with_faulty_sensors(wheel):
    def strategies(**prices):
        plant = {"months": "6", "hours": "7-20", "collector_area": 40}
        june = SeasonSection(weather="greensboro", **plant, **prices)
        result = design_control(ControlSection(), june, wheel)
        return result.summary()["control"][0], result.tables()["control_hourly.csv"]

    _, plain = strategies()
    whole, priced = strategies(heat_price=0.002, electricity_price=0.5)
    # A large collector saves heat on more and cooler air, which free heat makes a waste of fans.
    assert priced["regeneration_flow"].mean() < 0.95 * plain["regeneration_flow"].mean()
    ways = whole["strategies"]
    assert whole["saving"] == pytest.approx(
        1 - ways["set-point model"]["cost"] / ways["best fixed"]["cost"]
    )
    assert ways["model with sensor errors"]["cost"] != ways["set-point model"]["cost"]
    assert whole["saving_with_sensor_errors"] < whole["saving"]
