"""Every bundled example runs, and leaves the folder that the manual describes."""

import json

import pandas as pd
import pytest

from pipelines import list_examples, load_study
from simulators import builtin
from surrogates import Surrogate

pytestmark = pytest.mark.slow

OWN_FILES = ["lab", "sdec-optimize"]  # a sheet to fill in; a plant, as test_selection.py checks
FURTHER_PHYSICS = ["teg-liquid", "teg-flue", "teg-marine", "adsorption-chiller", "microchamber"]


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"), parse_constant=pytest.fail)


@pytest.mark.parametrize("name", [name for name in list_examples() if name not in OWN_FILES])
def test_the_folder_is_complete(example_run, name):
    folder = example_run(name)
    summary, responses = (
        summary_in(folder),
        Surrogate.load(folder / "surrogate.json").response_names,
    )
    files = {"design.csv", "runs.csv", "coefficients.csv", "report.html", "campaign.sqlite"}
    assert files <= {path.name for path in folder.iterdir()}
    assert list(summary["validation"]) == responses
    assert summary["fit"]
    for fit in summary["fit"].values():
        assert {"r2", "press", "lack_of_fit_p", "terms_kept", "stationary_point"} <= set(fit)


@pytest.mark.parametrize("name", FURTHER_PHYSICS)
def test_further_physics_goes_through_every_stage(example_run, name):
    folder, study = example_run(name), load_study(name)
    summary = summary_in(folder)
    [optimum] = summary["optima"]
    assert optimum["confirmed"] == pytest.approx(optimum["predicted"], rel=0.01)
    assert (folder / "export" / f"{study.export.name}.py").exists()
    for response, tolerance in study.surrogate.tolerance.items():
        assert summary["validation"][response]["max_error"] <= tolerance


def test_the_cheapest_marine_watt_needs_legs_of_about_0_4_mm(example_run):
    [optimum] = summary_in(example_run("teg-marine"))["optima"]
    assert optimum["factors"]["leg_height"] == pytest.approx(0.4, abs=0.05)
    assert optimum["confirmed"]["cost_per_watt"] == pytest.approx(4.28, rel=0.005)


def test_the_boiler_of_greatest_saving_is_the_published_one(example_run):
    [optimum] = summary_in(example_run("peak-boiler"))["optima"]
    assert optimum["factors"]["boiler_size"] == pytest.approx(201.5, abs=6.5)
    assert optimum["confirmed"]["saving"] == pytest.approx(40267, rel=1e-3)


def test_the_least_cell_area_keeps_the_papers_limits(example_run):
    [optimum] = summary_in(example_run("fuel-cell"))["optima"]
    confirmed = optimum["confirmed"]
    assert confirmed["power"] == pytest.approx(300, rel=1e-3)
    assert confirmed["highest_temperature"] == pytest.approx(1000, rel=1e-3)


def test_flow_boiling_is_followed_across_its_jump(example_run):
    surrogate = Surrogate.load(example_run("flow-boiling") / "surrogate.json")
    points = pd.DataFrame({"diameter": [1.617, 1.619]}).assign(
        mass_flux=600, heat_flux=20, quality=0.5
    )
    solved = builtin("flow-boiling").simulate(points)["coefficient"]
    assert abs(solved.diff()[1]) > 0.05 * solved[0]
    assert surrogate.predict(points)["coefficient"].tolist() == pytest.approx(solved, rel=0.005)
