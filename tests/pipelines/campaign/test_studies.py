"""Whole studies that are run again: counts, redone runs, own points and augmented designs."""

from pathlib import Path

import pandas as pd
import pytest

from pipelines import UsageError, plan, simulate

WHEEL = {"simulator": {"name": "wheel"}, "factors": {"speed": [4, 14], "depth": [0.1, 0.3]}}
STUDY = """
simulator = { function = "model.py:run", deterministic = true }
factors = { a = [1, 2], b = [1, 2] }
surrogate = { validation_runs = 5 }
"""


@pytest.fixture
def run(rotasurf):
    Path("model.py").write_text("def run(a, b): return {'y': a * b + a * a}")

    def run(*options, design=""):
        Path("study.toml").write_text(STUDY + design)
        result = rotasurf("run", "study.toml", "-o", "out", *options)
        return result.stdout + result.stderr

    return run


@pytest.mark.slow
def test_the_terminal_counts_the_runs_and_chosen_ones_are_redone(run):
    assert "Runs: 14 solved, 7 reused.\n" in run()
    assert "Runs: 0 solved, 21 reused. If you changed a file" in run()
    assert "Runs: 3 solved" in run("--redo", "1,3-4")
    assert "Runs: 1 solved" in run("--redo", "y >= 7")
    assert "Runs: 14 solved" in run("--redo", "all")
    assert "count from 1 to 16" in run("--redo", "17")
    assert "none of the 14 stored runs" in run("--redo", "a > 2")
    assert "Unknown name 'c'" in run("--redo", "c > 1")
    assert "a condition such as" in run("--redo", "everything")


@pytest.mark.slow
def test_augmenting_the_folders_own_runs_gives_the_same_design_each_time(run):
    augment = 'design = { kind = "d-optimal", augment = "out/runs.csv", runs = %d }'
    run()
    run(design=augment % 4)
    first = pd.read_csv("out/design.csv")
    assert "Runs: 0 solved" in run(design=augment % 4)
    assert len(first) == 20 and pd.read_csv("out/design.csv").equals(first)
    assert len(plan("study.toml").table) == 20
    run(design=augment % 3)  # another command, which adds to all that there is
    assert len(pd.read_csv("out/design.csv")) == 23


def own(folder, rows):
    grid = "".join(f"{s};{d}\n" for s in (4, 9, 14) for d in (100, 200, 300))
    (folder / "mine.csv").write_text("Speed;depth [mm]\n" + grid + rows)
    return WHEEL | {"design": {"points": folder / "mine.csv"}}


def test_a_design_may_be_a_table_of_the_users(tmp_path):
    planned = plan(own(tmp_path, "5,5;150\n"))
    assert planned.table.iloc[[0, -1]].to_numpy().tolist() == [[4, 0.1], [5.5, 0.15]]
    assert "table mine.csv" in str(planned)


@pytest.mark.parametrize(
    ("row", "fault"), [("15;200", "speed is outside 4 to 14"), ("5;", "depth is blank")]
)
def test_a_point_that_the_study_does_not_allow_is_named(tmp_path, row, fault):
    with pytest.raises(UsageError, match=f"row 11: {fault}"):
        plan(own(tmp_path, row))


def test_a_setting_of_simulate_may_carry_its_unit():
    points = pd.DataFrame({"speed": [8]})
    typed = simulate("wheel", points, depth="8 in", regeneration_temperature="176 °F")
    assert typed.equals(simulate("wheel", points, depth=0.2032, regeneration_temperature=80))
