"""The FMU as an importing tool sees it."""

import os
import shutil
import sys
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

from pipelines import export
from surrogates.errors import ModelError
from surrogates.export import fmu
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
    monkeypatch.setattr(fmu, "find_spec", lambda name: None)
    result = export(CASES["awkward"], "fmu", tmp_path / "model.fmu")
    assert "holds only its sources" in str(result)
    ZipFile(tmp_path / "model.fmu").extractall(tmp_path)
    assert not (tmp_path / "binaries").exists()
    headers = Path(pytest.importorskip("fmpy").__file__).parent / "c-code"  # the standard's own
    run(gcc, *STRICT_C, "-I", headers, "-c", *tmp_path.glob("sources/*.c"), cwd=tmp_path)
    for flags, prefixed in (((), True), (["-DDISABLE_PREFIX"], False)):
        macros = run(gcc, "-E", "-dM", *flags, "-I", headers, tmp_path / "sources/surrogate_fmu.c")
        assert ("#define FMI2_FUNCTION_PREFIX surrogate_\n" in macros) == prefixed


def test_declares_the_category_that_it_logs(loaded):
    runtime = loaded("polynomial", "fmu", "double")
    assert "logStatusError" in [category.name for category in runtime.description.logCategories]


def test_holds_a_library_for_each_system(loaded):
    pytest.importorskip("ziglang")
    archive = ZipFile(loaded("polynomial", "fmu", "double").path)
    starts = {
        "win64/surrogate.dll": b"MZ",
        "linux64/surrogate.so": b"\x7fELF",
        "darwin64/surrogate.dylib": b"\xcf\xfa\xed\xfe",
    }
    assert all(archive.read(f"binaries/{name}").startswith(starts[name]) for name in starts)


# An instance exists only if the self-test has passed.
WINDOWS_IMPORTER = """
__declspec(dllimport) void *LoadLibraryA(const char *);
__declspec(dllimport) void *GetProcAddress(void *, const char *);
__declspec(dllimport) void ExitProcess(unsigned);
typedef void *Instantiate(const char *, int, const char *, const char *, void *, int, int);
static void *callbacks[5];
void wWinMainCRTStartup(void) { /* the entry that Zig links to without a C runtime */
    Instantiate *instantiate = GetProcAddress(LoadLibraryA("surrogate.dll"), "fmi2Instantiate");
    ExitProcess(!(instantiate && instantiate("a", 1, GUID, "", callbacks, 0, 0)));
}
"""


@pytest.mark.slow
@pytest.mark.posix
def test_the_windows_library_passes_its_self_test_under_wine(loaded, tmp_path):
    pytest.importorskip("ziglang")
    wine, zig = program("wine"), (sys.executable, "-m", "ziglang")
    (tmp_path / "main.c").write_text(WINDOWS_IMPORTER)
    (tmp_path / "kernel32.def").write_text(
        "LIBRARY kernel32.dll\nEXPORTS\nLoadLibraryA\nGetProcAddress\nExitProcess\n"
    )
    run(*zig, "dlltool", "-m", "i386:x86-64", "-d", "kernel32.def", "-l", "k.lib", cwd=tmp_path)
    settings = {"WINEPREFIX": str(tmp_path / "wine"), "WINEDLLOVERRIDES": "mscoree,mshtml="}
    for case in CASES:
        runtime = loaded(case, "fmu", "double")
        shutil.copy(Path(runtime.folder, "binaries", "win64", "surrogate.dll"), tmp_path)
        flags = "-target", "x86_64-windows-gnu", "-O2", "-nostdlib", "-Wl,--subsystem,console"
        guid = f'-DGUID="{runtime.description.guid}"'
        run(*zig, "cc", *flags, guid, "main.c", "k.lib", "-o", "main.exe", cwd=tmp_path)
        run(wine, "main.exe", cwd=tmp_path, env=os.environ | settings)


def test_a_broken_compiler_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", str(tmp_path / "missing-cc"))
    with pytest.raises(ModelError, match="missing-cc could not build"):
        export(CASES["shapes"], "fmu", tmp_path / "model.fmu")
    assert not list(tmp_path.iterdir())
