"""The example controller, in closed loop against the wheel in time."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import pipelines
from surrogates.export.datasheet import Status
from tests.surrogates.export.runtimes import STRICT_C, program, run

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).parents[3] / "examples" / "control_loop"
PLANT = runpy.run_path(str(EXAMPLE / "plant.py"))


@pytest.fixture(scope="module")
def controller(tmp_path_factory):
    gcc, folder = program("gcc"), tmp_path_factory.mktemp("control_loop")
    sources = list(EXAMPLE.glob("*.c"))
    for study in ("study", "dynamics"):
        pipelines.run(EXAMPLE / f"{study}.toml", folder / study, jobs=1)
        model = folder / study / "export" / "c"
        sources += f"-I{model}", *model.glob("*.c")
    run(gcc, *STRICT_C, "-O2", *sources, "-lm", "-o", folder / "controller")
    return folder / "controller"


@pytest.fixture(scope="module")
def day(controller):
    return PLANT["simulate"](controller)


def test_holds_the_set_point_on_a_rotor_that_the_model_does_not_know(day):
    settled = (day["minute"] >= 30) & (day["event"] != "storm")
    errors = (day["supply"] - day["set_point"])[settled]
    assert len(errors) == 720 and abs(errors).max() < 0.15
    assert np.sqrt(np.mean(errors**2)) < 0.06


def test_feedforward_halves_the_error_of_a_passing_front(controller, day):
    alone = PLANT["simulate"](controller, "alone")
    errors = [PLANT["scores"](each).loc["front passes", "worst_error"] for each in (day, alone)]
    assert errors[0] < 0.6 * errors[1]


def test_flags_air_that_it_cannot_dry_and_does_not_wind_up(day):
    storm = day[day["event"] == "storm"]
    assert (storm["status"] == Status.UNREACHABLE.value).all() and (storm["command"] == 95).all()
    assert (storm["supply"] > storm["set_point"]).all()
    assert day["command"][storm.index[-1] + 1] < 80
    assert day["command"].between(40, 95).all()


def test_holds_its_command_while_a_sensor_has_failed(day):
    failed = day[day["sensor_failed"]]
    assert (failed["status"] == Status.INVALID.value).all()
    assert (failed["command"] == day["command"][failed.index[0] - 1]).all()
    assert not day["status"][failed.index[-1] + 1 :].any()
