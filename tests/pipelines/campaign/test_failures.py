import sys

import pandas as pd
import pytest

from pipelines.campaign import Campaign
from pipelines.errors import UsageError
from simulators.protocol import Input, Output

FAULTS = {
    "1 / 0": r"ZeroDivisionError: division by zero \(model.py, line \d+\)",
    "sys.exit(3)": "SystemExit: 3",
    "return {'y': float('nan')}": r"no finite value for y \(got nan\)",
    "return {'y': -float('inf')}": r"no finite value for y \(got -inf\)",
    "return {'y': (-1) ** 0.5}": "no finite value for y",
    "return {'z': 1}": r"no finite value for y \(got nothing\)",
    "return 5": "the results must be names with numbers",
    "return {'y': 1, 'status': 'did not converge'}": "did not converge",
    "input()": "EOFError",
    "os._exit(7)": "crashed: its worker exited with code 7",
}
if sys.platform == "win32":
    FAULTS["os._exit(-1073741819)"] = "crashed: its worker ended with the fault 0xC0000005"
else:
    FAULTS["os.kill(os.getpid(), signal.SIGKILL)"] = "crashed: its worker was killed by SIGKILL"


def test_each_fault_gets_its_reason_and_the_rest_go_on(bench):
    cases = "".join(f"    if x == {2 * i}: {fault}\n" for i, fault in enumerate(FAULTS))
    bench.write(f"def run(x):\n    print('at', x)\n{cases}    return {{'y': x}}")
    runs = bench.run(range(2 * len(FAULTS)), bench.simulator(outputs=["y"]), jobs=2)
    for row, reason in enumerate(FAULTS.values()):
        assert runs["status"].str.match(reason)[2 * row], runs["status"][2 * row]
    assert runs[1::2].to_numpy().tolist() == [[x, x, "ok"] for x in runs["x"][1::2]]
    assert "Traceback" in (bench.out / "simulator.log").read_text()


def test_a_run_that_hangs_is_stopped_and_the_rest_go_on(bench):
    bench.write("""
        def run(x):
            if x == 1:
                note("pids", os.getpid())
                signal.signal(signal.SIGTERM, signal.SIG_IGN)
                time.sleep(300)
            return {"y": x}
    """)
    runs = bench.run([0, 1, 2], bench.simulator(timeout=1))
    assert runs["status"].tolist() == ["ok", "timed out after 1 s", "ok"]
    assert not bench.survivors()


@pytest.mark.posix
def test_a_timed_out_program_leaves_no_process_behind(bench):
    bench.write("""
        note("pids", os.getpid())
        if not os.fork():  # a helper that detaches itself, as a licence daemon does
            os.setsid()
            if os.fork():
                os._exit(0)
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            note("pids", os.getpid())
        time.sleep(300)
    """)
    runs = bench.run([1], bench.simulator(command=["{python}", "model.py"]), timeout=2)
    assert runs["status"][0].startswith("timed out after 2 s (see work/run-")
    assert len(bench.noted("pids")) == 2
    assert not bench.survivors()


def test_a_crashed_workers_children_are_ended_even_if_their_parent_has_gone(bench):
    bench.write("note('pids', os.getpid()); time.sleep(300)", "daemon.py")
    bench.write("subprocess.Popen([sys.executable, 'daemon.py'])", "starter.py")
    bench.write("""
        def run(x):
            subprocess.run([sys.executable, "starter.py"])
            while not os.path.exists("pids.log") or not os.path.getsize("pids.log"):
                time.sleep(0.02)
            os._exit(3)
    """)
    assert bench.run([1])["status"][0] == "crashed: its worker exited with code 3"
    assert not bench.survivors()


def test_retries_are_counted_and_a_later_campaign_tries_again(bench):
    bench.write("""
        def run(x):
            note("calls", x)
            if open("calls.log").read().split().count(str(x)) <= x:
                raise OSError("no licence")
            return {"y": x}
    """)
    assert (bench.run([0, 2, 3], retries=2)["status"] == "ok").tolist() == [True, True, False]
    assert bench.noted("calls") == [0, 2, 2, 2, 3, 3, 3]
    assert bench.run([0, 2, 3])["y"].tolist() == [0, 2, 3]
    assert bench.last.solved == 1


def test_a_blank_point_is_not_run(bench):
    bench.write("def run(x): return {'y': 1}")
    runs = bench.run([1, None], bench.simulator("x"))
    assert runs["status"].tolist() == ["ok", "x is blank or not a finite number"]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def run(x) return 1", "SyntaxError"),
        ("import absent_library", "No module named 'absent_library'"),
        ("def runs(x): pass", "Did you mean 'runs'"),
        ("def run(y): pass", "takes no argument 'x'"),
        ("def run(x, y): pass", "needs 'y'"),
        ("os._exit(1)", "exited with code 1"),
    ],
)
def test_code_that_cannot_work_is_refused_before_any_run(bench, code, message):
    bench.write(code)
    with pytest.raises(UsageError, match=message):
        bench.run([1], bench.simulator("x"))
    assert not bench.out.exists()


def test_one_bad_point_does_not_fail_its_batch(tmp_path):
    class Reciprocal:
        name, version, deterministic = "reciprocal", "1", True
        inputs, outputs, settings = [Input("x")], [Output("y")], {}

        def check(self, points):
            return pd.Series("", index=points.index)

        def simulate(self, points):
            return pd.DataFrame({"y": [1 / x for x in points["x"].tolist()], "status": "ok"})

    with Campaign(Reciprocal(), tmp_path, jobs=1) as campaign:
        runs = campaign.run(pd.DataFrame({"x": range(-40, 10)})).set_index("x")
    assert runs["status"][0].startswith("ZeroDivisionError")
    assert runs["y"].drop(0).tolist() == [1 / x for x in range(-40, 10) if x]


@pytest.mark.parametrize("option", [{"jobs": 0}, {"timeout": 0}, {"retries": -1}])
def test_bad_options_are_named(bench, option):
    bench.write("def run(x): pass")
    with pytest.raises(UsageError, match=next(iter(option))):
        bench.run([1], **option)
