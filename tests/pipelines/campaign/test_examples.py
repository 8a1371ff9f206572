import json
import math
import runpy
import shutil

import pandas as pd
import pytest

from pipelines import read_table, write_table
from pipelines.examples import example_study

pytestmark = pytest.mark.slow


def test_the_function_example_finds_an_optimum_that_its_model_confirms(example_run):
    [optimum] = json.loads((example_run("function") / "summary.json").read_text())["optima"]
    run = runpy.run_path(example_study("function").with_name("model.py"))["run"]
    factors = {"airflow": 350, **optimum["factors"]}
    assert run(**factors, width=0.4) == pytest.approx(optimum["confirmed"])
    assert optimum["confirmed"]["pressure_drop"] == pytest.approx(15, rel=0.01)
    assert factors["channels"] * factors["gap"] <= 700


def test_the_program_example_gives_each_wall_its_u_value(example_run):
    runs = read_table(example_run("program") / "runs.csv")
    resistance = 0.13 + runs["masonry"] / 0.7 + runs["insulation"] / 0.035 + 0.04
    assert runs["u_value"].tolist() == pytest.approx((1 / resistance).tolist())
    assert runs["delay"].between(3, 20).all()


def test_the_program_examples_wall_delays_a_wave_as_a_deep_solid_does():
    solve = runpy.run_path(example_study("program").with_name("solver.py"))["solve"]
    depth = math.sqrt(0.7 / (1600 * 900) * 86400 / math.pi)  # over which it lags by one radian
    thin, thick = (solve([[n * depth, 0.7, 1600, 900]], 24)[2] for n in (4, 5))
    assert thick - thin == pytest.approx(24 / (2 * math.pi), rel=1e-3)


def test_lab_work_from_the_empty_sheet_to_the_fit(rotasurf):
    assert rotasurf("design", "lab", "-o", "runs.xlsx").returncode == 0
    sheet = read_table("runs.xlsx")
    assert sheet[["efficiency", "pressure_drop"]].isna().all(axis=None)

    shutil.copy(example_study("lab").with_name("made_up_results.csv"), "filled.csv")
    filled = read_table("filled.csv")
    pd.testing.assert_frame_equal(sheet.iloc[:, :5], filled.iloc[:, :5], check_dtype=False)
    write_table(filled, "runs.xlsx", sheet.attrs["units"])
    assert rotasurf("design", "lab", "-o", "runs.xlsx").returncode == 2  # results are kept

    names = "--factors", "velocity,water_flow,thickness", "--responses", "efficiency,pressure_drop"
    result = rotasurf("fit", "runs.xlsx", *names, "--block", "block", "-o", "fit")
    assert result.returncode == 0
    assert "pressure_drop [Pa]: 20 runs" in result.stdout


def test_the_fit_names_the_runs_that_it_leaves_out_or_refuses(bench, rotasurf):
    study = bench.folder / "study.toml"
    study.write_text('simulator = {function = "model.py:run"}\nfactors = {a = [0, 1], b = [0, 1]}')
    for lowest_failing, code, message in [(1, 0, "leaves out 1 of 16"), (0.4, 2, "Too few runs")]:
        bench.write(f"def run(a, b): return {{'y': 2 ** (a * b) / (a < {lowest_failing})}}")
        result = rotasurf("run", study, "-o", bench.out)
        assert result.returncode == code
        assert message in result.stdout + result.stderr
        assert "ZeroDivisionError" in result.stdout + result.stderr
