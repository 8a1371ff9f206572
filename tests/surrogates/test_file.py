"""surrogate.json: files of format 1 open for ever, and others are refused clearly."""

import json
import math
import re
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from doe.factors import Factor
from surrogates.errors import ModelError
from surrogates.models import Polynomial
from surrogates.surrogate import Response, Surrogate
from surrogates.training import KINDS

# Never write these files again: they stand for those that users already have.
FORMAT_1 = Path(__file__).parents[1] / "data" / "format1" / "surrogates"
EXPECTED = pd.read_csv(FORMAT_1 / "predictions.csv")
RESPONSES = ["power", "loss", "ratio"]


def content(kind):
    return json.loads((FORMAT_1 / f"{kind}.json").read_bytes())


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("file") / "surrogate.json"


@pytest.mark.parametrize("kind", KINDS)
def test_format_1_predicts_as_it_always_has_and_survives_saving(kind, path):
    surrogate, rows = Surrogate.load(FORMAT_1 / f"{kind}.json"), EXPECTED[EXPECTED["kind"] == kind]
    np.testing.assert_allclose(surrogate.predict(rows), rows[RESPONSES], rtol=1e-10)
    assert surrogate.validation["power"].points == 50
    assert surrogate.simulator.settings == {"depth": 0.1}
    surrogate.save(path)
    assert Surrogate.load(path) == surrogate


def as_documented(model, features):
    """One point, by the formulas of docs/surrogates.md."""
    m = {key: np.array(value) for key, value in model.items() if model["kind"] != "network"}
    z = (np.array(features) - model["centre"]) / model["step"]
    if model["kind"] == "network":
        *hidden, (weights, biases) = zip(model["weights"], model["biases"], strict=True)
        return (
            reduce(lambda h, layer: np.tanh(h @ layer[0] + layer[1]), hidden, z) @ weights + biases
        )
    if model["kind"] == "gaussian_process":
        distances = (((z - m["points"][:, None]) / m["length_scales"]) ** 2).sum(axis=2)
        return m["mean"] + (m["weights"] * np.exp(-distances / 2)).sum(axis=0)
    values = np.prod(z ** m["exponents"], axis=1) @ m["coefficients"]
    if model["kind"] == "polynomial":
        return values
    u = np.clip(0.5 + (z[m["gate_features"]] - m["gate_thresholds"]) / m["gate_widths"], 0, 1)
    s = u**2 * (3 - 2 * u)
    return np.select([m["sides"] > 0, m["sides"] < 0], [s, 1 - s], 1).prod(axis=1) @ values


@pytest.mark.parametrize("kind", KINDS)
def test_the_documented_formulas_give_the_predictions(kind):
    for row in EXPECTED[EXPECTED["kind"] == kind].itertuples():
        features = [row.temperature, math.log(row.load), row.layout == "staggered"]
        values = as_documented(content(kind)["model"], features)
        assert values == pytest.approx([row.power, row.loss], rel=1e-10)


@given(
    names=st.lists(st.text(min_size=1), min_size=2, max_size=2, unique=True),
    unit=st.text(),
    numbers=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3),
)
def test_any_name_and_number_comes_back_exactly(path, names, unit, numbers):
    surrogate = Surrogate(
        factors=[Factor(names[0], -1 / 3, 1e-7, unit)],
        responses=[Response(name=names[1], unit=unit)],
        model=Polynomial(
            centre=[0.1], step=[3], exponents=[[0], [1], [2]], coefficients=np.c_[numbers]
        ),
    )
    surrogate.save(path)
    assert Surrogate.load(path) == surrogate


def places(node, place=()):
    """Every entry of a JSON tree, but of a list only the first."""
    keys = node if isinstance(node, dict) else range(isinstance(node, list) and len(node[:1]))
    for key in keys:
        yield (*place, key)
        yield from places(node[key], (*place, key))


@settings(max_examples=300)
@given(
    kind=st.sampled_from(KINDS),
    data=st.data(),
    junk=st.sampled_from(["delete", None, "x", -1, 0, 10**30, math.nan, [], [[]], {}, True]),
)
@pytest.mark.filterwarnings("ignore::surrogates.errors.ExtrapolationWarning")
def test_a_changed_file_is_refused_or_still_a_working_model(path, kind, data, junk):
    tree = content(kind)
    *way, last = data.draw(st.sampled_from(list(places(tree))))
    if junk == "delete":
        del reduce(getitem, way, tree)[last]
    else:
        reduce(getitem, way, tree)[last] = junk
    path.write_text(json.dumps(tree))
    try:
        surrogate = Surrogate.load(path)
    except ModelError as error:
        assert str(path) in str(error) and "\n" not in str(error)
    else:
        centre = pd.DataFrame({f.name: f.decode([0.0]) for f in surrogate.factors})
        assert np.isfinite(surrogate.predict(centre).to_numpy()).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.replace('"format_version": 1', '"format_version": 3'), "newer.*Upgrade"),
        (lambda t: t[: len(t) // 2], "damaged.*not JSON at line"),
        (lambda t: "", "not JSON"),
        (lambda t: "[" * 100_000, "not JSON"),
        (lambda t: '{"fit": {}}', "no whole-number format_version"),
        (lambda t: t.replace('"piecewise"', '"forest"'), "forest"),
        (lambda t: t.replace('"scale": "log"', '"scael": "log"'), "scael"),
        (lambda t: t.replace("power / ", "__import__('os') / "), "may hold only"),
        (lambda t: re.sub(r'"sides": \[\[-?1', '"sides": [[0', t), "sum to 1"),
    ],
)
def test_newer_and_damaged_files_are_refused(path, change, message):
    path.write_text(change((FORMAT_1 / "piecewise.json").read_text("utf-8")), "utf-8")
    with pytest.raises(ModelError, match=message):
        Surrogate.load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_on_windows_opens(path, encoding):
    original = FORMAT_1 / "polynomial.json"
    path.write_text(original.read_text("utf-8"), encoding, newline="\r\n")
    assert Surrogate.load(path) == Surrogate.load(original)


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"surrogate\.json"):
        Surrogate.load(FORMAT_1 / "network.json").save(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
