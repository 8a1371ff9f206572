"""Functions that use files, run in parallel."""

import subprocess
import sys
import warnings

import pytest

# Each of the first two runs waits a while for the other, so that they overlap if they may.
MEET = """
def meet(x, patience=2):
    note(f"began{x}", 1)
    end = time.monotonic() + patience
    while x < 2 and not os.path.exists(STUDY + f"/began{1 - x}.log") and time.monotonic() < end:
        time.sleep(0.01)
    time.sleep(0.1 * (x < 2))
    return float(x > 1 or os.path.exists(STUDY + f"/began{1 - x}.log"))

def python(code, **options):
    return subprocess.check_output([sys.executable, "-S", "-c", code], **options)

STUDY = os.path.dirname(__file__)
"""
CLASHING = {
    "a fixed name": "open('case.inp', 'w').write(str(x)); meet(x); y = open('case.inp').read()",
    "written by the solver": """
        python(f"open('fort.7', 'w').write('{x}')"); meet(x); y = open('fort.7').read()""",
    "in a subfolder, and deleted": """
        os.makedirs('tmp', exist_ok=True); file = pathlib.Path('tmp/a'); file.write_text(str(x))
        meet(x); y = file.read_text(); file.unlink()""",
    "outside the study": """
        f = pathlib.Path(STUDY, '../a'); f.write_text(str(x)); meet(x); y = f.read_text()""",
    "under a bare except": """
        try: open('case.inp', 'w').write(str(x))
        except: pass
        meet(x); y = open('case.inp').read()""",
    "a log that is read": """
        note('all', x); meet(x); y = open('all.log').read().split()[-1]""",
}
INDEPENDENT = {
    "reading": "y = x * int(open('one.txt').read())",
    "a solver that only prints": "y = python(f'print({x})')",
    "a name of the point's": """
        open(f'case{x}.inp', 'w').write(str(x))
        python(f"open('case{x}.out', 'w').write('{x}')"); y = open(f'case{x}.out').read()""",
    "a folder of the point's": """
        os.makedirs(f'runs/{x}'); python(f"open('fort.7', 'w').write('{x}')", cwd=f'runs/{x}')
        y = open(f'runs/{x}/fort.7').read()""",
    "a temporary folder": """
        import tempfile
        with tempfile.TemporaryDirectory() as d: open(d + '/a', 'w').write('1'); y = x""",
}


def write(bench, body):
    (bench.folder / "one.txt").write_text("1")
    lines = "".join(f"\n    {line.strip()}" for line in body.strip().splitlines())
    bench.write(f"{MEET}\ndef run(x):\n    met = 1{lines}\n    return dict(y=float(y), met=met)")


@pytest.mark.parametrize(
    "kind",
    [k if k == "a fixed name" else pytest.param(k, marks=pytest.mark.slow) for k in CLASHING],
)
def test_runs_that_share_a_file_are_made_one_at_a_time(bench, kind):
    write(bench, CLASHING[kind])
    with pytest.warns(UserWarning, match='one at a time.*working_folder = "own"'):
        runs = bench.run(range(4), jobs=2)
    assert runs["y"].tolist() == [0, 1, 2, 3]
    assert (bench.last.solved, bench.last.width) == (4, 1)
    assert bench.run(range(4)).equals(runs)
    assert not list(bench.out.glob(".claims*"))


@pytest.mark.slow
@pytest.mark.parametrize("kind", INDEPENDENT)
def test_runs_that_cannot_disturb_each_other_stay_parallel(bench, kind):
    write(bench, "met = meet(x, 60)\n" + INDEPENDENT[kind].strip())
    with warnings.catch_warnings(action="error"):
        runs = bench.run(range(4), jobs=2)
    assert runs[["y", "met"]].to_numpy().tolist() == [[x, 1] for x in range(4)]


def test_a_folder_for_each_run_has_the_listed_files_and_stays_parallel(bench):
    write(bench, "open('a', 'w').write(str(x) * int(open('one.txt').read()))\n"
          "met = meet(x, 60); y = open('a').read()")  # fmt: skip
    with warnings.catch_warnings(action="error"):
        runs = bench.run(range(4), bench.simulator(working_folder="own", files="one.txt"), jobs=2)
    assert runs[["y", "met"]].to_numpy().tolist() == [[x, 1] for x in range(4)]
    assert sorted(path.read_text() for path in bench.out.glob("work/*/a")) == list("0123")


def test_no_run_inherits_anothers_working_directory(bench):
    write(bench, "y = open('one.txt').read(); os.chdir('..')")
    assert bench.run(range(3))["y"].tolist() == [1, 1, 1]


def test_the_users_own_modules_win_over_our_packages(bench):
    for name in ("doe.py", "reports/__init__.py", "pipelines/etl.py", "pipelines/errors.py"):
        (bench.folder / name).parent.mkdir(exist_ok=True)
        (bench.folder / name).write_text("K = 2")
    (bench.folder / "simulators").mkdir()  # a folder of documents hides nothing
    bench.write("""
        import doe, pipelines.errors
        from doe.errors import suggest
        from pipelines.etl import K
        from reports import K as L
        from simulators import builtin

        def run(x):
            return {"y": doe.K * pipelines.errors.K * K * L * x}
    """)
    assert bench.run([1])["y"].tolist() == [16]


@pytest.mark.slow
def test_a_script_beside_such_modules_can_use_both(bench):
    (bench.folder / "doe.py").write_text("print('imported'); K = 3")
    (bench.folder / "reports").mkdir()
    (bench.folder / "reports" / "__init__.py").write_text("K = 5")
    script = "import reports; from pipelines import run; print('ours'); import doe; "
    bench.write(script + "print(doe.K * reports.K)", "script.py")
    printed = subprocess.check_output([sys.executable, bench.folder / "script.py"], text=True)
    assert printed.split() == ["ours", "imported", "15"]
