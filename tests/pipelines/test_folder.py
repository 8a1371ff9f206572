"""A folder of results loses no file of the user's, and never mixes two studies in silence."""

import os
import subprocess
import sys
import time
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest

from pipelines import UsageError, export, write_table
from pipelines.folder import check_folder, save, write_files
from tests.surrogates.export.cases import CASES

# Studies, and the folders that release 0.1.0 wrote for them.
RELEASED = Path(__file__).parents[1] / "data" / "folders-0.1.0.zip"
FACTORS = "factors = { a = [1, 2], b = [1, 2] }\n"
STUDY = 'simulator = { function = "model.py:run" }\n' + FACTORS
MODEL = "def run(a, b):\n    print('solving')\n    return {'y': a * b + a * a}"


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def study(rotasurf):
    Path("model.py").write_text(MODEL)
    Path("study.toml").write_text(STUDY)
    return lambda *options: rotasurf("run", "study.toml", "-o", "out", *options)


@pytest.fixture
def released(rotasurf):
    with ZipFile(RELEASED) as archive:
        archive.extractall()
    return rotasurf


@pytest.mark.parametrize("name", ["runs.csv", "design.csv", "report.html", "surrogate.json"])
def test_a_file_of_the_users_is_refused_before_any_run(study, name):
    Path("out").mkdir()
    Path("out", name).write_text("a,b,y,status\n1,1,2.1,measured\n")
    before = contents("out")
    result = study()
    assert result.returncode == 2
    assert name in result.stderr and "--force" in result.stderr
    assert contents("out") == before


@pytest.mark.slow
def test_a_filled_lab_sheet_is_replaced_only_by_force(study, rotasurf):
    Path("lab.toml").write_text('simulator = { outputs = ["y"] }\n' + FACTORS)
    assert rotasurf("run", "lab.toml", "-o", "out").returncode == 0
    write_table(pd.read_csv("out/design.csv").assign(y=1.5), "out/design.csv")
    assert "design.csv (edited since" in study().stderr
    assert "y" in pd.read_csv("out/design.csv")
    assert study("--force").returncode == study().returncode == 0


@pytest.mark.slow
def test_the_files_of_an_earlier_study_are_named(study):
    Path("study.toml").write_text(STUDY + 'optimize = { maximize = "y" }\nexport = {}')
    assert "earlier" not in study().stderr
    Path("study.toml").write_text(STUDY)
    assert "export/surrogate.py, optima.csv" in study().stderr
    assert "optima.csv" in Path("out/report.html").read_text("utf-8")
    Path("model.py").write_text("def run(a, b): return 1 / 0")
    failed = study()
    assert failed.returncode == 2 and "report.html" in failed.stderr


def test_an_edit_is_noticed_but_a_change_of_line_ends_is_none(tmp_path):
    write_files(tmp_path, {"a.csv": "x\n1\n", "b.csv": "x\n1\n"})
    (tmp_path / "a.csv").write_bytes(b"x\r\n1\r\n")
    (tmp_path / "b.csv").write_bytes(b"x\n2\n")
    check_folder(tmp_path, ["a.csv", "c.csv"])
    with pytest.raises(UsageError, match=r"replace b\.csv \(edited"):
        write_files(tmp_path, {"a.csv": "new", "b.csv": "new"})
    assert (tmp_path / "a.csv").read_text() == "x\n1\n"


def test_a_damaged_record_vouches_for_nothing(tmp_path):
    write_files(tmp_path, {"a.csv": "x\n1\n"})
    (tmp_path / ".rotasurf.json").write_text('{"sha256": 5')
    with pytest.raises(UsageError, match="your own, or edited"):
        check_folder(tmp_path, ["a.csv"])


@pytest.mark.parametrize("failing", range(3))
def test_a_failed_write_leaves_no_old_report_beside_a_new_model(tmp_path, monkeypatch, failing):
    names = ["report.html", "surrogate.json", "summary.json"]
    write_files(tmp_path, dict.fromkeys(names, "old"))
    replace = Path.replace

    def full_disk(draft, target):
        if target == tmp_path / names[failing]:
            raise OSError(28, "No space left on device")
        return replace(draft, target)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Path, "replace", full_disk)
        write_files(tmp_path, dict.fromkeys(names, "new"))
    assert not (tmp_path / "report.html").exists()
    write_files(tmp_path, dict.fromkeys(names, "newer"))  # and needs no force to be mended
    assert sorted(path.name for path in tmp_path.iterdir()) == [".rotasurf.json", *sorted(names)]


@pytest.mark.parametrize(
    ("to", "path", "file"), [("c", ".", "surrogate.c"), ("python", "a.py", "a.py")]
)
def test_an_export_replaces_only_its_own_unedited_files(rotasurf, to, path, file):
    CASES["shapes"].save("model.json")
    command = "export", "model.json", "--to", to, "-o", path
    Path(file).write_text("mine")
    assert rotasurf(*command).returncode == 2
    assert rotasurf(*command, "--force").returncode == 0
    export(CASES["polynomial"], to, path)
    Path(file).write_bytes(Path(file).read_bytes() + b"\n")
    assert "edited since" in rotasurf(*command).stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", ["function", "program"])
def test_a_folder_of_the_last_release_is_run_again_without_force(released, name):
    result = released("run", f"{name}.toml", "-o", name)
    assert result.returncode == 0, result.stderr
    assert "Runs: 0 solved" in result.stdout
    assert "earlier command" not in result.stderr


@pytest.mark.slow
def test_an_output_added_since_the_last_release_is_read_from_the_kept_results(released):
    study = Path("program.toml")
    study.write_text(study.read_text().replace('y = "W"', 'y = "W", z = "mm"'))
    assert "Runs: 0 solved" in released("run", study, "-o", "program").stdout
    runs = pd.read_csv("program/runs.csv")
    assert runs["y"].tolist() == pytest.approx((1000 * runs["a"] * runs["b"]).tolist())
    assert runs["z"].tolist() == pytest.approx((1000 * (runs["a"] + runs["b"])).tolist())


def test_exports_of_the_last_release_are_replaced_one_after_the_other(released):
    for to, file in [("python", "a.py"), ("st", "a.st"), ("xlsx", "a.xlsx"), ("c", "")]:
        written = Path("exports", file or "surrogate.h")
        before = written.read_bytes()
        export(CASES["network"], to, Path("exports", file))
        assert written.read_bytes() != before


def test_an_edit_in_a_folder_of_the_last_release_is_noticed(released):
    later = time.time() + 60
    os.utime("function/runs.csv", (later, later))
    with pytest.raises(UsageError, match=r"replace runs\.csv \("):
        check_folder("function", ["runs.csv", "report.html", "surrogate.json"])


@pytest.mark.windows
def test_a_file_that_is_open_elsewhere_is_named(tmp_path):
    save(tmp_path, "Old", files={"runs.csv": "x\n1\n"})
    with (tmp_path / "runs.csv").open():
        for write in (
            lambda: save(tmp_path, "New", files={"runs.csv": "x\n2\n"}),
            lambda: write_table(pd.DataFrame({"x": [2]}), tmp_path / "runs.csv"),
        ):
            with pytest.raises(PermissionError, match=r"open in another program.*runs\.csv"):
                write()
    assert "Old" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.windows
def test_redirected_output_is_utf_8(tmp_path):
    command = [sys.executable, "-m", "pipelines", "run", "m³.toml", "-o", tmp_path]
    assert "m³.toml" in subprocess.run(command, capture_output=True).stderr.decode()
