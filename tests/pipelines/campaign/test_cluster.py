"""A real Dask scheduler and its workers, each a process, on loopback."""

import json
import pickle
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest

from pipelines.campaign import Campaign
from pipelines.errors import UsageError
from simulators.catalogue import builtin

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
WAITS_FROM_FOUR = """
import part

def run(x):
    note("pids", os.getpid())
    if x >= 4:
        note("waiting", os.environ["NODE"])
        while not os.path.exists(part.GO):
            time.sleep(0.02)
    return {"y": part.GAIN * x, "node": int(os.environ["NODE"])}
"""


class Dask:
    def __init__(self, bench):
        self.bench, self.workers = bench, []
        contact = bench.folder.parent / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", contact)
        bench.wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        self.bench.processes.append(subprocess.Popen(command, cwd=self.bench.folder.parent))
        return self.bench.processes[-1]

    def add_workers(self, count):
        for _ in range(count):
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("NODE", str(len(self.workers)))
                options = "--nthreads", "1", "--no-nanny", "--local-directory", "."
                self.workers.append(self.start("worker", self.address, *options))


@pytest.fixture
def dask(bench):
    bench.write(WAITS_FROM_FOUR)
    (bench.folder / "part.py").write_text(f"GAIN, GO = 3, {str(bench.folder.parent / 'go')!r}")
    return Dask(bench)


def test_a_campaign_outlives_one_of_its_two_workers(bench, dask):
    dask.add_workers(2)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(bench.run, range(12), scheduler=dask.address)
        try:
            bench.wait_until(lambda: set(bench.noted("waiting")) == {0, 1} or running.done())
            dask.workers[0].kill()
            dask.workers[0].wait()
        finally:
            (bench.folder.parent / "go").touch()
        runs = running.result(120)
    assert runs["y"].tolist() == [3 * x for x in range(12)]
    assert set(runs["node"][4:]) == {1}
    bench.wait_until(lambda: not bench.survivors())
    assert bench.run(range(12)).equals(runs)  # the same store serves a campaign without Dask
    assert bench.last.solved == 0


def test_a_late_worker_that_cannot_see_the_study_is_sent_its_files(bench, dask):
    code = """
        import json, part
        print("solving")
        json.dump({"y": part.GAIN * float(sys.argv[1])}, open("results.json", "w"))
    """
    bench.write(code, "solver.py")
    bench.write("import part\ndef run(x): return {'y': part.GAIN * x if x else os._exit(9)}")
    outs = [bench.folder.parent / name for name in ("function", "program")]
    program = bench.simulator(command=["{python}", "solver.py", "{x}"])
    with (
        Campaign(bench.simulator(), outs[0], scheduler=dask.address) as first,
        Campaign(program, outs[1], scheduler=dask.address) as second,
    ):
        shutil.rmtree(bench.folder)
        dask.add_workers(1)
        by_function, by_program = (c.run(pd.DataFrame({"x": [0, 2]})) for c in (first, second))
    assert by_function["status"].tolist() == ["crashed: its worker exited with code 9", "ok"]
    assert by_function["y"][1] == by_program["y"][1] == 6
    assert [log.read_text() for log in outs[1].glob("work/*/stdout.log")] == ["solving\n"] * 2


def test_runs_on_two_workers_never_share_a_file(bench, dask):
    bench.write("""
        def run(x):
            pathlib.Path("case.inp").write_text(str(x))
            time.sleep(0.2)
            return {"y": float(open("case.inp").read())}
    """)
    dask.add_workers(2)
    with Campaign(bench.simulator(), scheduler=dask.address) as campaign:
        bench.wait_until(lambda: campaign.width == 2)
        with pytest.warns(UserWarning, match="one at a time"):
            assert campaign.run(pd.DataFrame({"x": range(6)}))["y"].tolist() == list(range(6))


def test_a_node_is_sent_no_path_of_one_system_only(bench):
    from pipelines.campaign.cluster import portable_pickle

    bench.write("def run(x): pass")
    sent = portable_pickle([bench.simulator().job(), PureWindowsPath(r"C:\study\model.py")])
    assert b"WindowsPath" not in sent and b"PosixPath" not in sent
    job, path = pickle.loads(sent)
    assert (job.file, path) == (bench.folder / "model.py", Path("C:/study/model.py"))


def test_a_study_runs_on_a_cluster_from_the_command_line(dask, rotasurf):
    dask.add_workers(1)
    assert rotasurf("run", "program", "-o", "far", "--scheduler", dask.address).returncode == 0
    assert rotasurf("run", "program", "-o", "near").returncode == 0
    assert pd.read_csv("far/runs.csv").equals(pd.read_csv("near/runs.csv"))


def test_a_built_in_gives_the_same_results_on_a_cluster(bench, dask):
    dask.add_workers(1)
    points = pd.DataFrame({"speed": range(2, 40)})
    runs = bench.run(points, builtin("wheel"), scheduler=dask.address)
    expected = builtin("wheel").simulate(points)
    assert runs["drying"].tolist() == pytest.approx(expected["drying"].tolist(), abs=1e-3)


def test_a_killed_campaign_leaves_nothing_running_on_the_nodes(bench, dask):
    dask.add_workers(1)
    process = bench.start(12, scheduler=dask.address)
    bench.wait_until(lambda: bench.noted("waiting"))
    process.kill()
    bench.wait_until(lambda: not bench.survivors())


def test_a_lost_scheduler_ends_the_campaign_with_a_message(bench, dask):
    dask.add_workers(1)
    process = bench.start(12, scheduler=dask.address)
    bench.wait_until(lambda: bench.noted("waiting"))
    dask.scheduler.kill()
    assert "went away. Finished runs are recorded" in process.communicate(timeout=120)[1]


def test_an_address_without_a_scheduler_is_refused(bench, monkeypatch):
    monkeypatch.setattr("pipelines.campaign.cluster._CONNECTION_TIME", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(UsageError, match="No Dask scheduler answers"):
            bench.run([1], builtin("wheel"), scheduler=f"127.0.0.1:{silent.getsockname()[1]}")
