"""Results as solvers write them, read without running a program."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.campaign.numbers import to_number
from pipelines.campaign.results import judge
from pipelines.errors import UsageError

OPENFOAM = """\
# Force coefficients
# magUInf     : 2.000000e+01
#
# Time        	Cd            	Cl(f)
1             	0.5	1
2             	0.25	2
"""
ITERATIONS = """\
Solver 1.0, started 2024-05-01 12:30:01
iter 1: residual = 1.0E-1, y = 7
iter 2: residual = 1.0E-6, y = 1.5D+03
 Outlet temperature ....... :   21.5 degC
"""
RULED = """\
 Results of the run
   time     y      flow
    (s)    (kW)   (kg/s)
 ------- ------- -------
   0.0     1.0     0.2
 warning: step halved
   1.0     3.0     0.2
 Total     4.0     0.4
"""
SERIES = "t,y\n0,1\n1,5\n2,3\n"


@pytest.fixture
def read(bench):
    def read(text, outputs=("y",), name="out.dat", **keys):
        (bench.folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        simulator = bench.simulator(command=["{python}"], results=name, outputs=outputs, **keys)
        return judge(simulator.job().read(bench.folder), ["x"], simulator.selection())

    return read


@pytest.mark.parametrize(
    ("text", "y", "expected"),
    [
        ("Solver 1.0\ny = 1.5D+03\n", "", 1500),
        (ITERATIONS, "", 1500),
        (ITERATIONS, {"take": "min"}, 7),
        (ITERATIONS, {"name": "outlet_temperature", "unit": "°F"}, 70.7),
        ("x= 1 y= 2.5 z= 3", "", 2.5),
        ("p = 3 Pa y = 2 kW", "W", 2000),
        ("y [kW]: 1,5", "W", 1500),
        ("y = 1.5 [kW]", "W", 1500),
        ("y = 2 in 30 iterations", "m", 2),
        ("RESULT y = 4", "", 4),
        (" Y =  0.1234-102\r\n", "", 0.1234e-102),
        ("y = 3\n".encode("utf-16"), "", 3),
        ("y = 20 °C\n".encode("cp1252"), "°F", 68),
        ("y 1.5\nz 2", "", 1.5),
        ("name,value,unit\nz,1,m\ny,2,kW\n", "W", 2000),
        ("The efficiency is 80.5 percent", {"pattern": r"efficiency is (\S+)"}, 80.5),
        ("y\n0.1234-102\n", "", 0.1234e-102),
        ("case,y\nbase,1.5\n", "", 1.5),
        ('"y";"z"\n"1.234,5";2\n', "", 1234.5),
        ("y;z\n1,500;2\n", "", 1.5),
        ("y,z\nkW,m\n2,3\n", "W", 2000),
        ("y,z\n2 kW,3\n", "W", 2000),
        ("y [kW]   other name [m]\n 2   3\n", "W", 2000),
        ("| z | y |\n|---|---|\n| 1 | 2 |\n", "", 2),
        (OPENFOAM, {"name": "Cd", "take": "last"}, 0.25),
        (RULED, {"take": "mean", "unit": "W"}, 2000),
        ("t y\n0 1\n1 2\nstep halved\n2 3\n", {"take": "last"}, 3),
        (SERIES, {"take": "last"}, 3),
        (SERIES, {"take": "mean"}, 3),
        (SERIES, {"take": "max"}, 5),
        (SERIES + "t,y\n3,0\n", {"take": "min"}, 0),
        ("time [s],y\n0,0\n0.1,0.1\n0.2,0.2\n10,10\n", {"take": "mean"}, 5),  # y = t
        ("Date/Time,y\n 01/01  01:00:00,2\n 01/01  02:00:00,4\n", {"take": "mean"}, 3),
        ('{"y": 1.5D+03, "note": "nan, .5"}', "", 1500),
        ('{"y": [1, 4, 2]}', {"take": "max"}, 4),
    ],
)
def test_an_output_is_found(read, text, y, expected):
    result = read(text, {"y": y})
    assert (result.status, result.outputs) == ("ok", {"y": pytest.approx(expected, abs=0)})


@pytest.mark.parametrize("form", ["y\n{}\n", "z y\n1 {}\n", "y = 1\ny = {}\n", '{{"y": {}}}'])
@pytest.mark.parametrize("text", ["NaN", "-nan(ind)", "********", "-Infinity", "1.#QNAN"])
def test_what_is_not_finite_fails_the_run(read, form, text):
    assert read(form.format(text)).status.startswith("no finite value for y (got ")
    assert "nothing" not in read(form.format(text)).status


@pytest.mark.parametrize(
    ("text", "y", "reason"),
    [
        (SERIES, "", 'it is a series, so give take = "last"'),
        (SERIES + "3", {"take": "last"}, "got nan"),  # cut short
        ("t y\n0 1\n1.0E+00-2.0E+00\n", {"take": "last"}, "got nan"),
        ("t,y\n0,NaN\n1,2\n", {"take": "max"}, "got nan"),
        ("y = 1\ny = undefined\n", "", "got nan"),
        ("Initial y = 0\n", "", "got nothing"),
        ("y = 3 bushel\n", "W", "'bushel', which cannot be converted"),
        ("", "", "got nothing"),
    ],
)
def test_a_doubtful_value_is_never_taken(read, text, y, reason):
    result = read(text, {"y": y})
    assert reason in result.status
    assert not result.outputs


def test_a_comma_that_may_mean_either_is_refused(read):
    with pytest.raises(UsageError, match="decimal comma or not"):
        read("y = 1,500")


@pytest.mark.parametrize("form", ["y,Status\n1,{}\n", "y = 1\nSTATUS: {}\n"])
def test_a_solvers_own_status(read, form):
    for word in ("OK", "Converged", "0", "success"):
        assert read(form.format(word)).status == "ok"
    for word in ("diverged", "not converged", "1"):
        assert not read(form.format(word)).usable


def test_a_status_in_json_may_be_a_number_or_a_truth(read):
    states = [read(f'{{"y": 1, "status": {s}}}').usable for s in ("0", "true", "2", "false")]
    assert states == [True, True, False, False]


def test_without_declared_outputs_each_number_is_one(read):
    assert read("Solver 1.0\nx = 1\ny = 2 kW\n", ()).outputs == {"y": 2}
    assert read("# version: 2\ny [W],z\n1,2\n", (), "out.csv").outputs == {"y": 1, "z": 2}
    assert read("y,z\n1,2\n3,4\n", (), take="last").outputs == {"y": 3, "z": 4}


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_double_survives_fortrans_spelling(value):
    digits, exponent = f"{value:.16E}".split("E")
    assert to_number(digits + "D" * (len(exponent) == 3) + exponent) == value


def test_words_dates_and_ranges_are_no_numbers():
    assert [to_number(text) for text in ("1_000", "2024-105", "information", "")] == [None] * 4
    assert math.isnan(to_number("NaNQ"))
