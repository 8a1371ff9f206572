import json
from pathlib import Path

import pandas as pd
import pytest

from doe import DesignError
from pipelines import UsageError, init, list_examples, load_study, plan, run

FORMAT_1 = Path(__file__).parents[2] / "data" / "format1" / "study.toml"
STUDY = """title = "Obrót"
[simulator]
name = "wheel"
[factors]
regeneration_temperature = [50, 90]  # °C
speed = [4, 14]
"""


def study_with(tmp_path, old="", new=""):
    path = tmp_path / "study.toml"
    path.write_text(STUDY.replace(old, new) if old else STUDY + new, "utf-8")
    return path


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[factors]", "[factor]", "unknown key 'factor'. Did you mean 'factors'"),
        ("", '[design]\nkindd = "ccd"', "design: unknown key 'kindd'. Did you mean 'kind'"),
        ("[4, 14]", "[4, 14", "not valid TOML"),
        ("[4, 14]", "[4, 9, 14]", r"factors.speed: give \[low, high\]"),
        ("[4, 14]", "9", r"factors.speed: give \[low, high\]"),
        ("[4, 14]", "[true, 14]", r"factors.speed: give \[low, high\]"),
        ("[4, 14]", "[4, nan]", "factors.speed: must be a finite number"),
        ("[4, 14]", "[14, 4]", "'speed' needs a finite range with low below high"),
        ("[4, 14]", "[4, 400]", "beyond its limits of 1 to 60 rev/h"),
        ("[4, 14]", '["4", "14"]', "takes a number"),
        ("[4, 14]", '{range = [4, 14], unit = "rpm"}', "240, 840. goes beyond its limits"),
        ("[4, 14]", "{rnage = [4, 14]}", "Did you mean 'range'"),
        ("[4, 14]", '"weather"', r"needs a \[season\]"),
        ("speed", "sped", "no input 'sped'. Did you mean 'speed'"),
        ("", "[simulator.settings]\nspeed = 9", "both a factor and a setting"),
        ("", "process_humidity = [10, 28]", "supersaturated"),
        ("", '[optimize]\nminimize = "dryng"', "Did you mean 'drying'"),
        ("", '[export]\nformats = ["pyton"]', "Did you mean 'python'"),
        ("", '[season]\nweather = "no-such.epw"', "no-such.epw"),
        ("", '[season]\nweather = "greensboro"\nroom_file = "no-such.csv"', "no-such.csv"),
        ("title", "format_version = 2\nnovelty = 1\ntitle", "format 2, which is newer"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, old, new, message):
    with pytest.raises((UsageError, DesignError), match=message):
        run(study_with(tmp_path, old, new), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_study_reads_the_same_from_any_editor(tmp_path, encoding, newline):
    (tmp_path / "saved.toml").write_text(STUDY, encoding, newline=newline)
    assert load_study(tmp_path / "saved.toml") == load_study(study_with(tmp_path))


def test_a_code_page_is_not_guessed(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY, "cp1250")
    with pytest.raises(UsageError, match="line 1 is not UTF-8"):
        load_study(tmp_path)


def test_a_study_may_be_a_dict_and_needs_no_simulator_for_a_design():
    table = plan({"factors": {"a": (0, 1), "b": [10, 20], "c": ["x", "y"]}}).table
    assert table[["a", "b"]].agg(["min", "max"]).to_numpy().tolist() == [[0, 10], [1, 20]]
    assert set(table["c"]) == {"x", "y"}


@pytest.mark.parametrize("name", list_examples())
def test_each_example_opens_from_its_copy(tmp_path, name):
    assert load_study(init(name, tmp_path)).title == list_examples()[name]


def test_a_study_of_format_1_runs_every_stage(tmp_path):
    result = run(FORMAT_1, tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    design, [optimum] = pd.read_csv(tmp_path / "design.csv"), summary["optima"]
    assert result.succeeded
    assert len(design) == 90
    assert design.eval("speed * depth").max() <= 3
    assert summary["validation"]["drying"]["points"] == 20
    assert summary["season"]["hours"] == 30 * 9
    assert optimum["factors"]["depth"] in (0.1, 0.2)
    assert optimum["confirmed"]["process_outlet_temperature"] <= 45
    assert "float" in (tmp_path / "export" / "c" / "rotor.h").read_text("utf-8")
    assert "<img" in result._repr_html_()


def test_lab_work_is_designed_then_fitted_and_its_results_are_never_overwritten(tmp_path):
    study, sheet = init("lab", tmp_path), tmp_path / "out" / "design.csv"
    assert "enter their results" in str(run(study, sheet.parent))
    assert pd.read_csv(sheet)["efficiency [%]"].isna().all()

    filled = (tmp_path / "made_up_results.csv").read_bytes()
    sheet.write_bytes(filled)
    assert run(study, sheet.parent).surrogate.response_names == ["efficiency", "pressure_drop"]
    with pytest.raises(UsageError, match="holds values of efficiency"):
        plan(study).write(sheet)
    assert sheet.read_bytes() == filled
