import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from doe.factors import Factor
from doe.sampling import space_filling
from pipelines.campaign import Campaign
from pipelines.campaign.bulk import FEWEST_ROWS
from pipelines.campaign.store import STORE
from pipelines.errors import UsageError
from simulators.catalogue import builtin

FORMAT_1 = Path(__file__).parents[2] / "data" / "format1" / "campaign"
SQUARE = """
def run(x, gain=1):
    note("calls", x)
    return {"y": gain * x * x}
"""


def test_only_missing_points_are_solved(bench):
    bench.write(SQUARE)
    bench.run([1, 2, 3])
    runs = bench.run(pd.DataFrame({"block": 1, "x": [4.0, 3.0, 1.0]}, index=[7, 7, 5]))
    assert runs.to_numpy().tolist() == [[1, 4, 16, "ok"], [1, 3, 9, "ok"], [1, 1, 1, "ok"]]
    assert runs.index.tolist() == [7, 7, 5]
    assert bench.noted("calls") == [1, 2, 3, 4]
    assert (bench.last.solved, bench.last.reused) == (1, 2)


def test_equal_points_of_a_deterministic_simulator_are_solved_once(bench):
    bench.write(SQUARE)
    runs = bench.run([0.3, 0.1 + 0.2, 0.3, 0.3 + 1e-12], bench.simulator(deterministic=True))
    assert len(bench.noted("calls")) == 2
    assert runs["y"].nunique() == 2


def test_replicates_of_a_noisy_simulator_are_all_run_and_all_kept(bench):
    bench.write("import random\ndef run(x): return {'y': random.random()}")
    three, four = bench.run([1, 1, 1], jobs=2), bench.run([1, 1, 1, 1])
    assert four["y"].nunique() == 4
    assert four.head(3).equals(three)


def test_settings_and_versions_have_their_own_runs(bench):
    bench.write(SQUARE)
    variants = [{}, {"settings": {"gain": 2}}, {"version": 2}, {}]
    assert [bench.run([3], bench.simulator(**keys))["y"][0] for keys in variants] == [9, 18, 9, 9]
    assert len(bench.noted("calls")) == 3


@pytest.mark.parametrize(
    ("file", "code", "keys"),
    [
        ("part.py", "import part\ndef run(x): return {'y': part.gain}", {}),
        ("part.py", "def run(x):\n    from part import gain\n    return {'y': gain}", {}),
        ("a.txt", "def run(x): return {'y': int(open('a.txt').read()[-1])}", {"files": "a.txt"}),
        (
            "a.txt",
            "def run(x, table): return {'y': int(open(table).read()[-1])}",
            {"settings": {"table": "a.txt"}},
        ),
    ],
)
def test_a_change_to_a_file_that_the_code_uses_is_noticed(bench, file, code, keys):
    bench.write(code)
    for gain in (1, 2):
        (bench.folder / file).write_text(f"gain = {gain}")
        assert bench.run([1], bench.simulator(**keys))["y"][0] == gain


def test_edited_code_is_run_afresh_by_the_same_simulator_object(bench):
    bench.write("def run(x): return {'y': 1}")
    simulator = bench.simulator()
    bench.run([1], simulator)
    bench.write("def run(x): return {'y': 2}")
    assert bench.run([1], simulator)["y"][0] == 2


def test_an_edit_during_a_campaign_stops_it(bench):
    bench.write(SQUARE)
    with Campaign(bench.simulator(), bench.out, jobs=1) as campaign:
        campaign.run(pd.DataFrame({"x": [1]}))
        bench.write(SQUARE + "# edited")
        with pytest.raises(UsageError, match="changed during the campaign"):
            campaign.run(pd.DataFrame({"x": [2]}))


def test_a_store_of_format_1_is_reused_wherever_its_study_lies(bench):
    shutil.copytree(FORMAT_1, bench.folder, dirs_exist_ok=True)
    factors = ["x", Factor("side", levels=("left", "right"))]
    simulator = bench.simulator(factors, settings={"gain": 2.5}, outputs={"y": "W"})
    points = pd.DataFrame({"x": [1, 1, 1 / 3, -1, 4], "side": ["left", "left", *["right"] * 3]})
    runs = bench.run(points, simulator)
    assert (bench.last.solved, bench.last.reused) == (2, 3)  # the run that failed, and the new one
    assert runs["y"].tolist() == pytest.approx([2.5, 2.5, -2.5 / 3**0.5, np.nan, -5], nan_ok=True)


def test_a_functions_other_outputs_are_stored_too(bench):
    bench.write("def run(x):\n    note('calls', x)\n    return {'y': x, 'z': 2 * x, 'w': None}")
    assert list(bench.run([3], bench.simulator(outputs=["y"]))) == ["x", "y", "status"]
    assert bench.run([3], bench.simulator(outputs={"z": "K"}))["z"].tolist() == [6]
    assert bench.noted("calls") == [3]
    assert bench.run([3])["status"].tolist() == ["no finite value for w (got nan)"]


def test_chosen_replicates_are_redone_even_after_an_interruption(bench):
    bench.write("import random\ndef run(x): return {'y': random.random()}")
    before = bench.run([1, 1, 2])
    with Campaign(bench.simulator(), bench.out) as campaign:
        assert campaign.history()["y"].tolist() == before["y"][[0, 2, 1]].tolist()
        campaign.redo(before[["x"]], [False, True, False])
    assert (bench.run([1, 1, 2])["y"] == before["y"]).tolist() == [True, False, True]


def test_a_misspelt_column_is_refused():
    with Campaign(builtin("wheel")) as campaign, pytest.raises(UsageError, match="mean 'speed'"):
        campaign.run(pd.DataFrame({"sped": [4, 8]}))


def test_a_store_of_a_newer_format_is_refused_and_left_alone(bench):
    shutil.copytree(FORMAT_1, bench.folder, dirs_exist_ok=True)
    with closing(sqlite3.connect(bench.out / STORE)) as database:
        database.execute("PRAGMA user_version = 2")
    before = (bench.out / STORE).read_bytes()
    with pytest.raises(UsageError, match=r"format 2.*Upgrade"):
        Campaign(builtin("wheel"), bench.out)
    assert (bench.out / STORE).read_bytes() == before


@pytest.mark.parametrize("kept_bytes", [50, 5000])
def test_a_damaged_store_is_refused(bench, kept_bytes):
    bench.out.mkdir()
    (bench.out / STORE).write_bytes((FORMAT_1 / "out" / STORE).read_bytes()[:kept_bytes])
    with pytest.raises(UsageError, match="damaged"):
        Campaign(builtin("wheel"), bench.out)


def test_a_big_table_without_a_store_is_solved_as_whole_columns(monkeypatch):
    monkeypatch.delattr("pipelines.campaign.campaign.keys_of")
    points = pd.DataFrame({"speed": np.linspace(0, 14, FEWEST_ROWS)})
    with Campaign(builtin("wheel"), jobs=2) as campaign:
        runs = campaign.run(points)
        assert campaign.solved == runs["drying"].count() == (points["speed"] >= 1).sum()
        assert campaign.run(pd.concat([points[::-1], points])).tail(len(points)).equals(runs)


def test_the_wheel_gives_the_same_table_by_every_route(tmp_path, monkeypatch):
    monkeypatch.delattr("pipelines.campaign.solver.Worker")  # a built-in starts no process
    factors = [Factor("process_temperature", 10, 30), Factor("process_humidity", 5, 12)]
    distinct = space_filling(factors, FEWEST_ROWS // 4, seed=0)
    points = pd.concat([distinct] * 4)
    expected = pd.concat([distinct, builtin("wheel").simulate(distinct)], axis=1)
    possible = len(distinct) - expected["status"].str.contains("air is supersaturated").sum()
    assert 0 < possible < len(distinct)
    expected = pd.concat([expected] * 4).astype({"status": str})
    for folder, solved in [(None, possible), (tmp_path, possible), (tmp_path, 0)]:
        with Campaign(builtin("wheel"), folder, jobs=2) as campaign:
            runs = campaign.run(points)
        pd.testing.assert_frame_equal(runs, expected, check_exact=True)
        assert (campaign.solved, campaign.reused) == (solved, 4 * possible - solved)
    with Campaign(builtin("wheel", depth=0.2), tmp_path) as campaign:
        campaign.run(points.head(10))
    assert campaign.reused == 0
