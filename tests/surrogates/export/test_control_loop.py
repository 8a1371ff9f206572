"""The example controller, in closed loop against the full wheel solver."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import pipelines
from surrogates.export.datasheet import Status
from tests.surrogates.export.runtimes import STRICT_C, program, run

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).parents[3] / "examples" / "control_loop"
UPSETS = [0, 8, 16, 20.5]  # h: the start, a new set-point, the storm's end and the sensor's return
SETTLING = 0.75  # h


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    gcc, folder = program("gcc"), tmp_path_factory.mktemp("control_loop")
    pipelines.run(EXAMPLE / "study.toml", folder, jobs=1)
    model = folder / "export" / "c"
    sources = [*EXAMPLE.glob("*.c"), *model.glob("*.c")]
    run(gcc, *STRICT_C, "-O2", f"-I{model}", *sources, "-lm", "-o", folder / "controller")
    return runpy.run_path(str(EXAMPLE / "plant.py"))["simulate"](folder / "controller")


def test_holds_the_set_point_on_a_rotor_that_the_model_does_not_know(day):
    since = day["hour"].to_numpy()[:, None] - UPSETS
    settled = ~((since >= 0) & (since < SETTLING)).any(axis=1) & (day["humidity"] < 15)
    errors = (day["supply"] - day["set_point"])[settled & ~day["sensor_failed"]]
    assert len(errors) > 220 and abs(errors).max() < 0.15
    assert np.sqrt(np.mean(errors**2)) < 0.06


def test_flags_air_that_it_cannot_dry_and_does_not_wind_up(day):
    storm = day[day["humidity"] > 15]
    assert (storm["status"] == Status.UNREACHABLE.value).all() and (storm["command"] == 95).all()
    assert (storm["supply"] > storm["set_point"]).all()
    assert day["command"][storm.index[-1] + 1] < 80
    assert day["command"].between(40, 95).all()


def test_holds_its_command_while_a_sensor_has_failed(day):
    failed = day[day["sensor_failed"]]
    assert (failed["status"] == Status.INVALID.value).all()
    assert (failed["command"] == day["command"][failed.index[0] - 1]).all()
    assert not day["status"][failed.index[-1] + 1 :].any()
