import pandas as pd
import pytest

from simulators.catalogue import NAMES, builtin
from simulators.protocol import InputError

OTHER_THAN_WHEEL = [name for name in NAMES if not name.startswith("wheel")]


@pytest.mark.parametrize("name", NAMES)
def test_each_name_gives_that_simulator(name):
    simulator = builtin(name)
    names = [declared.name for declared in (*simulator.inputs, *simulator.outputs)]
    assert simulator.name == name
    assert len(set(names)) == len(names)


@pytest.mark.parametrize("name", OTHER_THAN_WHEEL)
def test_a_result_does_not_depend_on_its_batch(name):
    simulator = builtin(name)
    first = simulator.inputs[0]
    values = [first.default, 0.9 * first.default, 2 * first.high]
    points = pd.DataFrame({first.name: values}, index=[7, 7, 3])
    together, alone = simulator.simulate(points), simulator.simulate(points[:1])
    pd.testing.assert_frame_equal(together[:1], alone, rtol=1e-13, atol=0)
    assert together["status"].iloc[0] == "ok"
    assert "outside its limits" in together["status"].iloc[2]


def test_settings_reach_the_simulator():
    assert builtin("teg-liquid", load=9).settings["load"] == 9


@pytest.mark.parametrize(
    ("name", "hint"), [("teg_flue", "Did you mean 'teg-flue'"), ("x", "Choose from: wheel, ")]
)
def test_an_unknown_name_gets_a_hint(name, hint):
    with pytest.raises(InputError, match=hint):
        builtin(name)
