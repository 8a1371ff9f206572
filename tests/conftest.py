import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import pytest
from filelock import FileLock
from hypothesis import settings

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# Where it finds Numba, PsychroLib compiles each function again whenever its units are set.
with patch.dict(sys.modules, numba=None):
    import psychrolib
sys.modules["psychrolib"] = psychrolib
psychrolib.SetUnitSystem(psychrolib.SI)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of third-party reference data, which lies beside the checkout."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the reference data in ../shared/data is absent")
    return SHARED_DATA


@pytest.fixture(scope="session")
def example_run(tmp_path_factory):
    """Gives the folder of a bundled example, which is run once for all of pytest's workers."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root

    def folder_of(name):
        folder, done = root / f"example-{name}", root / f"example-{name}.done"
        with FileLock(root / f"example-{name}.lock"):
            if not done.exists():
                command = [sys.executable, "-m", "pipelines", "run", name, "-o", folder]
                result = subprocess.run(command, capture_output=True, text=True)
                assert result.returncode == 0, result.stdout + result.stderr
                done.touch()
        return folder

    return folder_of


@pytest.fixture
def rotasurf(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder, and gives its exit code, output and errors."""
    from pipelines.cli import main

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["rotasurf", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return subprocess.CompletedProcess(arguments, ending.value.code, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return command


def pytest_collection_modifyitems(config, items):
    """Tests of the other kind of system, and those to be asked for, are left out, not skipped."""
    markers = {"posix" if sys.platform == "win32" else "windows"}
    markers |= {name for name in ("iec2c", "plcopen_schema") if name not in config.option.markexpr}
    unwanted = {item for item in items if any(map(item.get_closest_marker, markers))}
    config.hook.pytest_deselected(items=list(unwanted))
    items[:] = [item for item in items if item not in unwanted]


def pytest_terminal_summary(terminalreporter):
    if skipped := terminalreporter.stats.get("skipped"):
        terminalreporter.write_line(
            f"{len(skipped)} tests need a runtime or reference data that is absent; `pytest -rs` "
            "names each. `make test EXTRAS=test,runtimes` installs Python's runtimes, and "
            "`.ci/run` all of them."
        )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has all data and runtimes, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("ROTASURF_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skipped where nothing may be: {report.longrepr}"
    return report
