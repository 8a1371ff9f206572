"""`select`, checked by seasons on physics that it had no part in."""

import json
import tomllib

import pandas as pd
import pytest

from benchmarks.selection import best_saving
from pipelines import UsageError, run, season, select
from simulators import InputError


def chosen(folder):
    best = json.loads((folder / "summary.json").read_text("utf-8"))["optima"][0]
    return best, tomllib.loads((folder / "plant.toml").read_text("utf-8"))


@pytest.mark.slow
def test_the_plants_file_gives_the_confirmed_cost(example_run, rotasurf, tmp_path):
    folder = example_run("sdec-optimize")
    best, _ = chosen(folder)
    rotasurf("season", "--weather", "greensboro", "--settings", folder / "plant.toml", "-o", "year")
    totals = json.loads((tmp_path / "year" / "summary.json").read_text("utf-8"))["season"]
    assert totals["annual_cost"] == pytest.approx(best["confirmed"]["annual_cost"], rel=1e-9)
    assert totals["annual_cost"] == pytest.approx(best["predicted"]["annual_cost"], rel=0.005)
    assert totals["share_met"] == 1


@pytest.mark.slow
def test_no_step_in_one_size_saves_half_a_per_cent(example_run):
    best, settings = chosen(example_run("sdec-optimize"))
    assert best_saving("greensboro", settings, best["confirmed"]["annual_cost"]) < 0.005


@pytest.mark.slow
def test_the_front_trades_cost_for_primary_energy(example_run):
    front = pd.read_csv(example_run("sdec-optimize") / "pareto.csv")
    assert len(front) >= 3 and front["annual_cost"].is_monotonic_increasing
    assert front["annual_primary_energy_kwh"].is_monotonic_decreasing


@pytest.mark.slow
def test_sizes_on_sale_and_another_goal(tmp_path):
    study = {
        "season": {"weather": "greensboro", "months": "7-8", "nusselt": 2.2},
        "select": {"layouts": ["basic", "recirculation"]},
        "optimize": {
            "minimize": "annual_primary_energy_kwh",
            "discrete": {"depth": [0.1, 0.2], "diameter": [0.45, 0.55]},
        },
    }
    run(study, tmp_path)
    best, settings = chosen(tmp_path)
    assert settings["depth"] in (0.1, 0.2) and settings["diameter"] in (0.45, 0.55)
    assert (settings["layout"], settings["nusselt"]) == ("basic", 2.2)  # the other has no fresh air
    assert settings["collector_area"] == pytest.approx(14)  # for this goal, it costs nothing
    primary = season("greensboro", **settings).totals["annual_primary_energy_kwh"]
    assert primary == pytest.approx(best["confirmed"]["annual_primary_energy_kwh"])


@pytest.mark.slow
def test_where_heat_is_dear_it_says_that_the_chiller_wins(tmp_path):
    result = select("greensboro", tmp_path, layout="basic", heat_price=0.3, electricity_price=0.1)
    assert "The chiller wins" in str(result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"heat_price": -0.03}, "heat_price"),
        ({"equipment_gain": 30_000}, "No plant can meet the sensible load"),
        ({"layout": "dew point"}, "dew-point"),
    ],
)
def test_a_mistake_is_named_before_any_run(tmp_path, settings, message):
    with pytest.raises((UsageError, InputError), match=message):
        select("greensboro", tmp_path / "site", **settings)
    assert not (tmp_path / "site").exists()
