import json

import pandas as pd
import pytest

from pipelines.desiccant.operating_point import solve_wheel
from simulators.protocol import InputError
from simulators.wheel import Wheel


def test_it_prints_the_solvers_point():
    point = solve_wheel(speed=9, process_relative_humidity=60)
    points = pd.DataFrame({"speed": [9], "process_relative_humidity": [60]})
    expected = Wheel().simulate(points).iloc[0]
    assert point.values["drying"] == expected["drying"]
    assert f"leaves at {expected['process_outlet_temperature']:.2f} °C" in str(point)
    assert "60.0" in str(point).splitlines()[1]


def test_caveats_are_printed():
    text = str(solve_wheel(regeneration_temperature=22))
    assert "wetter" in text
    assert "Warning: No drying" in text


def test_an_impossible_point_is_refused():
    with pytest.raises(InputError, match="supersaturated"):
        solve_wheel(process_humidity=25)


def test_the_command_draws_the_fields(rotasurf, tmp_path):
    assert rotasurf("wheel", "--set", "purge_fraction=0.05", "-o", "point").returncode == 0
    folder = tmp_path / "point"
    assert json.loads((folder / "summary.json").read_text())["wheel"]["status"] == "ok"
    sectors = pd.read_csv(folder / "fields.csv")["sector"].unique()
    assert list(sectors) == ["process", "regeneration", "purge"]
    assert "Through a revolution" in (folder / "report.html").read_text(encoding="utf-8")
