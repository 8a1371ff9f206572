import subprocess
import sys
import time
from pathlib import Path
from textwrap import dedent

import pandas as pd
import psutil
import pytest

from doe.factors import Factor
from pipelines.campaign import Campaign
from pipelines.study.section import parse_section
from pipelines.study.simulator import SimulatorSection, make_simulator

ROOT = Path(__file__).parents[3]
PRELUDE = """
import os, pathlib, signal, subprocess, sys, time

def note(name, value):
    with open({folder!r} + "/" + name + ".log", "a") as log:
        print(value, file=log)
"""
# The children of a background job would ignore it.
HEEDS_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
# A campaign in a process of its own: study folder, number of points, jobs, and maybe a scheduler.
DRIVER = """
import sys
from pathlib import Path
import pandas as pd
from pipelines.campaign import Campaign
from pipelines.study.section import parse_section
from pipelines.study.simulator import SimulatorSection, make_simulator

folder, count, jobs, scheduler = Path(sys.argv[1]), *map(int, sys.argv[2:4]), sys.argv[4]
section = parse_section(SimulatorSection, {"function": "model.py:run"}, "", folder)
with Campaign(make_simulator(section), folder / "out", jobs=jobs, scheduler=scheduler) as campaign:
    campaign.run(pd.DataFrame({"x": range(count)}))
"""


class Bench:
    """A study's folder with a user's code in it, which can `note` what it does."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.processes = []

    def write(self, code, name="model.py"):
        (self.folder / name).write_text(
            PRELUDE.format(folder=str(self.folder)) + dedent(code), "utf-8"
        )

    def simulator(self, factors=(), **keys):
        keys = keys if "command" in keys else {"function": "model.py:run", **keys}
        section = parse_section(SimulatorSection, keys, "[simulator]", self.folder)
        factors = [Factor(f, 0, 9) if isinstance(f, str) else f for f in factors]
        return make_simulator(section, factors)

    def run(self, xs, simulator=None, jobs=1, **options):
        points = xs if isinstance(xs, pd.DataFrame) else pd.DataFrame({"x": xs})
        with Campaign(simulator or self.simulator(), self.out, jobs=jobs, **options) as self.last:
            return self.last.run(points)

    def start(self, count, jobs=2, scheduler="", before=""):
        return self.launch(before + DRIVER, self.folder, count, jobs, scheduler)

    def launch(self, code, *arguments):
        process = subprocess.Popen(
            [sys.executable, "-c", HEEDS_CTRL_C + code, *map(str, arguments)],
            cwd=ROOT,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.processes.append(process)
        return process

    def noted(self, name):
        log = self.folder / f"{name}.log"
        return [int(float(word)) for word in log.read_text().split()] if log.exists() else []

    def survivors(self):
        """Those of the processes noted as "pids" that still run."""
        assert self.noted("pids")
        return [pid for pid in self.noted("pids") if _runs(pid)]

    @staticmethod
    def wait_until(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)


def _runs(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def bench(tmp_path):
    folder = tmp_path / "my study"
    folder.mkdir()
    bench = Bench(folder)
    yield bench
    for process in bench.processes:
        with process:
            process.kill()
