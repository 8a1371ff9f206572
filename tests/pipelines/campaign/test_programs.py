import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from doe.factors import Factor
from pipelines.campaign.template import fill
from pipelines.errors import UsageError

PYTHON = ["{python}", "model.py"]


def test_each_run_has_its_own_folder_with_its_input_and_logs(bench):
    bench.write("""
        import json
        print("solving"), print("careful", file=sys.stderr)
        json.dump({"y": 2 * float(open("deck.inp").read().split()[1])}, open("results.json", "w"))
    """)
    (bench.folder / "deck.inp").write_bytes(b"at {x:6.2f} {n} {other} {{x}}\r\n")
    factors = ["x", Factor("n", 1, 5, integer=True)]
    simulator = bench.simulator(factors, command=PYTHON, template="deck.inp")
    runs = bench.run(pd.DataFrame({"x": [1.5, 4], "n": 3.0}), simulator, jobs=2)
    assert runs["y"].tolist() == [3, 8]
    inputs = (bench.out / "work").glob("*/input.json")
    folder = {json.loads(path.read_text())["x"]: path.parent for path in inputs}[1.5]
    assert (folder / "deck.inp").read_bytes() == b"at   1.50 3 {other} {x}\r\n"
    assert (folder / "stdout.log").read_text() == "solving\n"
    assert (folder / "stderr.log").read_text() == "careful\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_template_keeps_its_encoding(bench, encoding):
    bench.write("open('results.json', 'w').write('{\"y\": 1}')")
    (bench.folder / "deck.inp").write_bytes("{x} °C\r\n".encode(encoding))
    bench.run([2.5], bench.simulator("x", command=PYTHON, template="deck.inp"))
    [deck] = bench.out.glob("work/*/deck.inp")
    assert deck.read_bytes() == "2.5 °C\r\n".encode(encoding)


def test_an_argument_arrives_as_one_piece_of_text(bench):
    bench.write("print(sys.argv[1:]); open('results.json', 'w').write('{\"y\": 1}')")
    level = "a b; echo $HOME > c * {x}"
    simulator = bench.simulator([Factor("x", levels=(level, "b"))], command=[*PYTHON, "{x}"])
    bench.run([level], simulator)
    [log] = bench.out.glob("work/*/stdout.log")
    assert log.read_text() == f"{[level]}\n"


def test_a_value_is_never_read_as_a_placeholder():
    assert fill("{a} {b}", {"a": "{b}", "b": 1}) == "{b} 1"


def test_results_in_a_table_are_converted_to_the_declared_unit(bench):
    bench.write("open('out.csv', 'w').write('Power [kW];T\\n1,5;20\\n')")
    outputs = {"power": "W", "T": ""}
    runs = bench.run([1], bench.simulator(command=PYTHON, results="out.csv", outputs=outputs))
    assert runs.to_numpy().tolist() == [[1, 1500, 20, "ok"]]


def test_json_may_quote_its_numbers_but_not_garble_its_names(bench):
    bench.write("""open("results.json", "w", encoding=sys.argv[1]).write('{"é": "1.5"}')""")
    runs = bench.run(["utf-8-sig", "utf-16", "cp1252"], bench.simulator(command=[*PYTHON, "{x}"]))
    assert runs["é"][:2].tolist() == [1.5, 1.5]
    assert "Write it as UTF-8" in runs["status"][2]


def test_a_failing_program_is_quoted(bench):
    bench.write("""
        if text := ['{"y": 1}', "", '{"y": ', '{"y": null}'][int(sys.argv[1])]:
            open("results.json", "w").write(text)
        sys.exit("mesh too coarse" if sys.argv[1] == "0" else 0)
    """)
    runs = bench.run(range(4), bench.simulator(command=[*PYTHON, "{x}"], outputs=["y"]))
    reasons = ["code 1: mesh too coarse", "wrote no results.json", "not JSON", "no finite value"]
    for status, reason in zip(runs["status"], reasons, strict=True):
        assert reason in status
        assert (bench.out / status.rpartition("see ")[2].rstrip(")")).is_dir()
    assert runs["y"].isna().all()


def test_a_failure_of_any_kind_quotes_the_last_lines(bench):
    bench.write("for line in 'abc': print(line)\nprint('no licence', file=sys.stderr)")
    [status] = bench.run([1], bench.simulator(command=PYTHON))["status"]
    assert status.startswith("the program wrote no results.json: b / c / no licence (see work/")


def test_listed_files_reach_the_run_as_copies_and_old_results_do_not(bench):
    bench.write("""
        numbers = [float(open(name).read()) for name in ("mesh.dat", "data/gain.txt")]
        open("mesh.dat", "w").write("0")
        if sys.argv[1] == "1":
            open("out.txt", "w").write(f"y = {numbers[0] * numbers[1]}")
    """)
    (bench.folder / "data").mkdir()
    for name, text in {"mesh.dat": "2", "data/gain.txt": "3", "out.txt": "y = 99"}.items():
        (bench.folder / name).write_text(text)
    keys = {"files": ["mesh.dat", "data", "out.txt"], "results": "out.txt"}
    runs = bench.run([1, 2], bench.simulator(command=[*PYTHON, "{x}"], **keys))
    assert runs["y"][0] == 6
    assert "wrote no out.txt" in runs["status"][1]
    assert (bench.folder / "mesh.dat").read_text() == "2"
    assert len(list(bench.out.glob("work/*/data/gain.txt"))) == 1  # in the failed run's folder


def test_another_output_solves_nothing_again(bench):
    bench.write("""
        note("calls", 1)
        print("t [s],T [degC]\\n0,20\\n1,40\\n2,30\\npower = 1.5 kW\\nThe COP is 0.7")
    """)

    def run(outputs):
        simulator = bench.simulator(command=PYTHON, results="stdout.log", outputs=outputs)
        return bench.run([1], simulator).iloc[0].to_dict()

    assert "got nothing, but there is 'power [kW]'" in run(["powder"])["status"]
    assert run({"cop": {"pattern": r"COP is (\S+)"}})["cop"] == 0.7
    shutil.rmtree(bench.out / "work")
    peak = {"name": "T", "take": "max", "unit": "°F"}
    assert run({"power": "W", "peak": peak}) == {"x": 1, "power": 1500, "peak": 104, "status": "ok"}
    assert bench.noted("calls") == [1]


def test_simulate_fails_if_no_point_is_ok_and_keeps_the_logs(bench, rotasurf):
    bench.write("sys.stderr.write('licence not available')")
    study, points = bench.folder / "study.toml", bench.folder / "points.csv"
    study.write_text('simulator = {command = ["{python}", "model.py"]}\nfactors = {x = [0, 2]}')
    points.write_text("x\n1\n")
    result = rotasurf("simulate", study, points, "-o", "solved.csv")
    assert result.returncode == 2
    assert "licence not available" in result.stderr
    logs = Path(pd.read_csv("solved.csv")["status"][0].rpartition("(see ")[2][:-1])
    assert (logs / "stderr.log").read_text() == "licence not available"
    shutil.rmtree(logs)


@pytest.mark.windows
def test_a_batch_file_is_a_program(bench):
    (bench.folder / "solve.bat").write_text("@echo y = %1\n")
    simulator = bench.simulator(command=["solve.bat", "{x}"], results="stdout.log")
    assert bench.run([2.5], simulator)["y"].tolist() == [2.5]


def test_a_changed_template_or_script_is_run_afresh(bench):
    for factor, offset in [(1, 0), (2, 0), (2, 1)]:
        bench.write(f"""
            numbers = map(float, open("deck.inp").read().split())
            open("results.json", "w").write('{{"y": %f}}' % ({factor} * sum(numbers)))
        """)
        (bench.folder / "deck.inp").write_text(f"{{x}} {offset}")
        runs = bench.run([3], bench.simulator("x", command=PYTHON, template="deck.inp"))
        assert runs["y"][0] == factor * (3 + offset)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"command": "solver -i deck"}, "no shell is used"),
        ({"command": ["no-such-solver"]}, "no program 'no-such-solver'"),
        ({"command": ["model.py"]}, "not executable"),
        ({"command": ["{python}", "modle.py"]}, r"modle\.py"),
        ({"command": [*PYTHON, "{speeed}", "{x}"]}, "Did you mean {speed}"),
        ({"command": [*PYTHON, "{x}"]}, "'speed' never reaches the program"),
        ({"command": [*PYTHON, "{x:d}", "{speed}"]}, "cannot show"),
        ({"command": PYTHON, "template": "absent.inp"}, "does not exist"),
        ({"command": PYTHON, "results": "../results.json"}, "run's own folder"),
        ({"command": PYTHON, "name": "wheel"}, "only one of"),
        ({"template": "model.py"}, "applies only with command"),
        ({"function": "model.py"}, "a file and a function"),
        ({"command": PYTHON, "outputs": {"y": {"pattern": "y ("}}}, "no regular expression"),
        ({"command": PYTHON, "outputs": {"y": {"pattern": "y"}}}, "one pair of brackets"),
        ({"command": PYTHON, "outputs": {"y": {"tale": "max"}}}, "Did you mean 'take'"),
        ({"outputs": {"y": {"take": "max"}}}, "there is no command"),
        ({"settings": {"x": 1}}, "both a factor and a setting"),
    ],
)
def test_a_mistake_in_the_simulator_table_is_refused_before_any_run(bench, keys, message):
    bench.write("")
    with pytest.raises(UsageError, match=message):
        bench.run(pd.DataFrame({"x": [1], "speed": 2}), bench.simulator(["x", "speed"], **keys))
