"""The FMU as an importing tool sees it."""

import shutil
from zipfile import ZipFile

import numpy as np
import pytest

from pipelines import export
from surrogates.errors import ModelError
from tests.surrogates.export.cases import AWKWARD_NAMES, CASES
from tests.surrogates.export.runtimes import STRICT_C, program, run


@pytest.mark.parametrize("case", CASES)
def test_fmpy_finds_nothing_wrong(loaded, case):
    path = loaded(case, "fmu", "double").path
    assert pytest.importorskip("fmpy.validation").validate_fmu(str(path)) == []


def test_simulates_a_ramp(loaded):
    runtime = loaded("polynomial", "fmu", "double")
    ramp = np.array([(0, 50), (5, 100)], dtype=[("time", float), ("temperature", float)])
    result = runtime.fmpy.simulate_fmu(
        str(runtime.path),
        stop_time=5,
        output_interval=1,
        input=ramp,
        start_values={"load": 2.0, "layout": 1},
        output=["temperature", "power", "status"],
    )
    rows = np.column_stack([result["temperature"], np.full((6, 2), [2, 1])])
    assert np.ptp(rows[:, 0]) >= 40 and not result["status"][rows[:, 0] <= 90].any()
    rows[:, 0] = rows[:, 0].clip(max=90)
    assert result["power"] == pytest.approx(runtime.surrogate.evaluate(rows)[:, 0], abs=1e-9)


def test_declares_units_limits_and_levels(loaded):
    description = loaded("polynomial", "fmu", "double").description
    temperature, load, layout, *_ = description.modelVariables
    assert (temperature.unit, float(temperature.min), float(temperature.max)) == ("degC", 50, 90)
    assert load.unit == "Ω"
    assert [item.name for item in layout.declaredType.items] == ["O1", "O2", "cross"]
    bases = {unit.name: unit.baseUnit for unit in description.unitDefinitions}
    assert (bases["degC"].K, bases["degC"].offset, bases["g/kg"].factor) == (1, 273.15, 1e-3)


def test_markup_in_a_name_stays_text(loaded):
    variable = loaded("awkward", "fmu", "double").description.modelVariables[5]
    assert variable.description.startswith(AWKWARD_NAMES[5].replace("\x07", "\\x07"))


def test_without_a_compiler_it_holds_sources_that_build(tmp_path, monkeypatch):
    gcc = program("gcc")
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(shutil, "which", lambda name: None)
    result = export(CASES["awkward"], "fmu", tmp_path / "model.fmu")
    assert "holds only its sources" in str(result)
    ZipFile(tmp_path / "model.fmu").extractall(tmp_path)
    assert not (tmp_path / "binaries").exists()
    run(gcc, *STRICT_C, "-fsyntax-only", *tmp_path.glob("sources/*.c"))


def test_a_broken_compiler_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", str(tmp_path / "missing-cc"))
    with pytest.raises(ModelError, match="missing-cc could not build"):
        export(CASES["shapes"], "fmu", tmp_path / "model.fmu")
    assert not list(tmp_path.iterdir())
