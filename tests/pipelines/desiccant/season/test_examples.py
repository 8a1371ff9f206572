"""The bundled studies `sdec` and `kowalski`, run whole."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipelines import plan
from pipelines.examples import example_study
from pipelines.workflow.run import run
from simulators.sdec.wheels import INLETS
from surrogates.surrogate import Surrogate

PLAN_1 = Path(__file__).parents[3] / "data" / "wheel" / "plan1_runs.csv"
SITES = {
    "Białystok": "bialystok_wmo122950iso.txt.gz",
    "Tampa": "USA_FL_Tampa.Intl.AP.722110_TMY3.epw.gz",
    "Tucson": "USA_AZ_Davis-Monthan.AFB.722745_TMY3.epw.gz",
}


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def assert_close_to_physics(season):
    physics = season["verification"]["physics"]
    assert season["wheel"] == "surrogate"
    assert season["regeneration_heat_kwh"] == pytest.approx(
        physics["regeneration_heat_kwh"], rel=0.01
    )
    assert season["share_met"] == pytest.approx(physics["share_met"], abs=0.005)
    assert season["hours_extrapolated"] < 0.01 * season["hours"]
    assert not [warning for warning in season["warnings"] if "surrogate" in warning]


@pytest.mark.slow
def test_the_demo_is_close_to_physics_and_exports_its_surrogate(example_run):
    folder = example_run("sdec")
    assert_close_to_physics(summary(folder)["season"])
    surrogate = Surrogate.load(folder / "surrogate.json")
    points = pd.read_csv(folder / "design.csv")[[f.name for f in surrogate.factors]].iloc[[700]]
    exported = runpy.run_path(str(folder / "export" / "surrogate.py"))["predict"]
    assert exported(**points.iloc[0]) == pytest.approx(surrogate.predict(points).iloc[0].to_dict())


@pytest.mark.slow
@pytest.mark.parametrize("site", SITES)
def test_the_demo_is_close_to_physics_with_only_its_weather_changed(site, shared_data, tmp_path):
    path = json.dumps(str(shared_data / "weather" / SITES[site]))
    study = example_study("sdec").read_text(encoding="utf-8").replace('"greensboro"', path)
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    run(tmp_path / "study.toml", tmp_path / "run")
    season = summary(tmp_path / "run")["season"]
    assert season["site"] != "Greensboro"
    assert_close_to_physics(season)


def test_kowalski_has_the_four_plans_of_the_thesis():
    design = plan("kowalski").design
    plans = [table[list(INLETS)].to_numpy() for table in design.by_region(design.points)]
    printed = pd.read_csv(PLAN_1)[list(INLETS)].to_numpy()
    assert [len(table) for table in plans] == [100] * 4
    # The thesis prints flows and speeds to one decimal.
    distances = np.abs(plans[0][:, None] - printed).max(axis=2)
    assert distances.min(axis=0).max() < 0.06
    assert distances.min(axis=1).max() < 0.06
    ends = [np.column_stack([t.min(axis=0), t.max(axis=0)])[:3].ravel() for t in plans]
    np.testing.assert_allclose(
        ends,
        [
            [14, 32, 5, 10, 30, 65],
            [18, 32, 10, 13, 30, 65],
            [14, 32, 5, 10, 65, 100],
            [18, 32, 10, 13, 65, 100],
        ],
    )


@pytest.mark.slow
def test_kowalski_predicts_the_runs_that_the_thesis_printed(example_run):
    surrogate = Surrogate.load(example_run("kowalski") / "surrogate.json")
    printed = pd.read_csv(PLAN_1).drop_duplicates(list(INLETS))
    errors = surrogate.predict(printed) - printed[surrogate.response_names]
    rms = np.sqrt((errors**2).mean())
    assert rms["process_outlet_temperature"] < 0.12
    assert rms["process_outlet_humidity"] < 0.10
