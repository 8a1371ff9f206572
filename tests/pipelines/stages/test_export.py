"""Choosing formats, writing files, and saying what was written."""

import json
import os
import sys
from zipfile import ZipFile, is_zipfile

import pytest

from doe.factors import Factor
from pipelines.desiccant.energyplus import require_two_stream_wheel
from pipelines.errors import UsageError
from pipelines.stages.export import check_export, writing
from pipelines.study.export import FORMATS, ExportSection
from pipelines.study.section import parse_section
from pipelines.workflow.export import export, export_all
from surrogates.errors import ModelError
from surrogates.models import GaussianProcess, Polynomial
from surrogates.surrogate import Response, Surrogate, Validation
from tests.surrogates.export.cases import CASES
from tests.surrogates.export.runtimes import run

GENERAL = ExportSection(formats=[to for to in FORMATS if to != "energyplus"], precision="float")


def line(low, high, slope, **fields):
    model = Polynomial(centre=[low], step=[1], exponents=[[1]], coefficients=[[slope]])
    responses = (Response(name="y"),)
    return Surrogate(factors=(Factor("x", low, high),), responses=responses, model=model, **fields)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    pytest.importorskip("onnx")
    folder = tmp_path_factory.mktemp("run")
    return folder, export_all(CASES["polynomial"], GENERAL, folder / "export")


def test_reports_what_it_wrote(exported):
    folder, result = exported
    summary = json.loads(json.dumps(result.summary()))["export"]
    listed = {path for paths in summary["files"].values() for path in paths}
    assert listed == {p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file()}
    assert str(result).startswith("Wrote export/surrogate.py, export/c/surrogate.h, ")
    assert f"at most {summary['float_bounds']['power']:g} to power" in str(result)
    assert str(folder) not in result._repr_html_()


@pytest.mark.parametrize("to", GENERAL.formats)
def test_each_carries_its_ranges_units_error_and_origin(exported, to):
    path = exported[1].files[to][0]
    content = path.read_bytes()
    if is_zipfile(path):
        with ZipFile(path) as archive:
            content = b"".join(map(archive.read, archive.namelist()))
    for fact in ("0.5 to 200", "g/kg", "worst error 0.0625", "321 points", "rig 7", "depth=0.25"):
        assert fact.encode() in content
    assert (b"float adds at most" in content) == FORMATS[to].has_float


def test_the_same_model_gives_the_same_bytes_in_another_process(exported, tmp_path):
    folder, result = exported
    CASES["polynomial"].save(tmp_path / "surrogate.json")
    script = (
        "from pipelines.workflow.export import *; from surrogates.surrogate import Surrogate; "
        f"export_all(Surrogate.load('surrogate.json'), {GENERAL!r}, 'export')"
    )
    elsewhere = os.environ | {"PYTHONHASHSEED": "7", "TZ": "Asia/Tokyo", "LC_ALL": "C"}
    run(sys.executable, "-c", script, cwd=tmp_path, env=elsewhere)
    for path in (path for paths in result.files.values() for path in paths):
        assert (tmp_path / path.relative_to(folder)).read_bytes() == path.read_bytes(), path.name


@pytest.mark.parametrize(
    ("to", "path", "options", "message"),
    [
        ("pyton", "a.py", {}, "Did you mean 'python'"),
        ("python", "a.py", {"precision": "float"}, "Float is for c, st, plcopen, onnx"),
        ("c", "c", {"precision": "half"}, "precision: must be 'double' or 'float'"),
        ("c", "c", {"name": ""}, "name"),
        ("c", "notes.txt", {}, "notes.txt is a file"),
        ("python", "surrogate.json", {}, "is the surrogate itself"),
    ],
)
def test_mistakes_are_named_and_nothing_is_lost(tmp_path, to, path, options, message):
    CASES["shapes"].save(tmp_path / "surrogate.json")
    (tmp_path / "notes.txt").write_text("mine")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(UsageError, match=message):
        export(tmp_path / "surrogate.json", to, tmp_path / path, **options)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_one_refusal_leaves_no_other_format_behind(tmp_path):
    section = ExportSection(formats=("python", "c"), precision="float")
    with pytest.raises(ModelError, match="Export it in double"):
        export_all(line(0, 1, 1e40), section, tmp_path)
    assert not list(tmp_path.iterdir())


def test_warns_when_float_costs_more_than_the_fit(tmp_path):
    validation = {"y": Validation(max_error=1e-3, rms_error=1e-4, points=9)}
    near, far = (line(low, low + 1, 1, validation=validation) for low in (0, 1e6))
    assert not export(near, "c", tmp_path, precision="float").warnings
    assert "Export in double" in export(far, "c", tmp_path, precision="float").warnings[0]


def test_warns_when_even_double_loses_digits(tmp_path):
    model = GaussianProcess(
        centre=[0],
        step=[1],
        points=[[0], [1e-9]],
        length_scales=[[1]],
        weights=[[1e9], [-1e9]],
        mean=[0],
    )
    cancelling = line(0, 1, 1).model_copy(update={"model": model})
    assert "even in double y may be off" in str(export(cancelling, "python", tmp_path))
    assert not export(CASES["gaussian_process"], "python", tmp_path).warnings


def test_a_study_is_checked_before_it_runs(monkeypatch):
    with pytest.raises(UsageError, match=r"\[export\], formats: .*Did you mean 'xlsx'"):
        parse_section(ExportSection, {"formats": ["xls"]}, "[export]")
    with pytest.raises(UsageError, match="not of the simulator 'sdec'"):
        require_two_stream_wheel("sdec", {})
    monkeypatch.setattr(writing, "find_spec", lambda name: None)
    with pytest.raises(UsageError, match=r"rotasurf\[onnx\]"):
        check_export(ExportSection(formats=("onnx",)))
