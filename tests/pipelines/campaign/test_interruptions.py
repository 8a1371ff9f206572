import os
import signal
import sqlite3
from contextlib import closing

import pytest

from pipelines.campaign.store import STORE
from pipelines.errors import UsageError

pytestmark = pytest.mark.slow

HANGS_FROM_SIX = """
def run(x):
    if x >= 6 and not os.path.exists("go"):
        note("pids", subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"]).pid)
        note("pids", os.getpid())
        time.sleep(300)
    note("calls", x)
    return {"y": x}
"""
STUDY = """
simulator = { function = "model.py:run" }
factors = { x = [0, 8] }
design = { kind = "factorial", levels = 9 }
"""
COMMAND = "from pipelines.cli import main; main()"
# In a console of its own, every process of which gets the Ctrl-C.
CTRL_C_ON_REQUEST = """
import ctypes, os, threading, time
kernel = ctypes.windll.kernel32
kernel.FreeConsole(), kernel.AllocConsole(), kernel.SetConsoleCtrlHandler(None, False)

def press():
    while not os.path.exists({file!r}):
        time.sleep(0.05)
    kernel.GenerateConsoleCtrlEvent(0, 0)

threading.Thread(target=press, daemon=True).start()
"""


def recorded(bench):
    with closing(sqlite3.connect(bench.out / STORE, timeout=60)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        # Ctrl-C just after a commit has that run written again, which does no harm.
        rows = database.execute("SELECT DISTINCT point, outputs, status FROM runs")
        return [status for *_, status in rows]


@pytest.mark.posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_campaign_keeps_its_runs_and_leaves_nothing_running(bench, name):
    bench.write(HANGS_FROM_SIX)
    process = bench.start(10)
    bench.wait_until(lambda: len(bench.noted("pids")) == 4 and len(recorded(bench)) == 6)
    with pytest.raises(UsageError, match="Another campaign is running"):
        bench.run([1])

    os.killpg(process.pid, getattr(signal, name))  # the whole group, as a terminal does
    assert process.wait(60) == -getattr(signal, name)
    bench.wait_until(lambda: not bench.survivors())
    assert recorded(bench) == ["ok"] * 6
    assert {path.name for path in bench.out.glob("[!.]*")} == {STORE, "simulator.log"}

    (bench.folder / "go").touch()
    assert bench.run(range(10))["y"].tolist() == list(range(10))
    assert sorted(bench.noted("calls")) == list(range(10))


@pytest.mark.posix
def test_ctrl_c_ends_the_command_without_a_traceback_or_a_result_file(bench):
    bench.write(HANGS_FROM_SIX)
    study = bench.folder / "study.toml"
    study.write_text(STUDY)
    process = bench.launch(COMMAND, "run", study, "-o", bench.out, "--jobs", 1)
    bench.wait_until(lambda: len(bench.noted("pids")) == 2)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not bench.survivors()
    assert recorded(bench) == ["ok"] * 6
    assert {path.name for path in bench.out.glob("[!.]*")} == {STORE, "simulator.log"}


@pytest.mark.windows
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_stopped_campaign_on_windows_keeps_its_runs_and_leaves_nothing_running(bench, how):
    bench.write(HANGS_FROM_SIX)
    process = bench.start(10, before=CTRL_C_ON_REQUEST.format(file=str(bench.folder.parent / "go")))
    bench.wait_until(lambda: len(bench.noted("pids")) == 4 and len(recorded(bench)) == 6)
    if how == "kill":
        process.kill()
    else:
        (bench.folder.parent / "go").touch()
        assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
    bench.wait_until(lambda: not bench.survivors())
    assert recorded(bench) == ["ok"] * 6


def test_a_kill_amid_constant_writing_leaves_a_sound_store(bench):
    bench.write("def run(x):\n    note('calls', x)\n    return {'y': x}")
    process = bench.start(50_000)
    bench.wait_until(lambda: len(bench.noted("calls")) > 300 and recorded(bench))
    process.kill()
    process.wait()
    count = len(recorded(bench))
    assert bench.run(range(count + 5))["y"].tolist() == list(range(count + 5))
    assert bench.last.reused >= count - 1 > 0  # the two jobs finish out of order


@pytest.mark.posix
def test_a_full_disk_stops_the_campaign_and_loses_no_recorded_run(bench):
    """The system refuses to let any file grow beyond a limit, as it does on a full disk."""
    bench.write("def run(x): return {f'y{i}': x / 7 for i in range(40)}")
    bench.run(range(5))
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))"
    process = bench.start(200, jobs=1, before=limit)
    assert "Those recorded so far are safe. Check that the disk" in process.communicate()[1]
    count = len(recorded(bench))
    assert 5 <= count < 200
    assert (bench.run(range(200))["status"] == "ok").all()
    assert bench.last.reused == count
