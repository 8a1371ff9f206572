"""One suite for every general format, each in its own runtime."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from pipelines.stages.export import writing
from pipelines.study.export import FORMATS
from surrogates.export.datasheet import Status, describe
from surrogates.surrogate import Surrogate
from tests.surrogates.export.cases import CASES, sample
from tests.surrogates.export.runtimes import RUNTIMES

pytestmark = pytest.mark.filterwarnings("ignore::surrogates.errors.ExtrapolationWarning")

TARGETS = [(to, "double") for to in RUNTIMES] + [
    (to, "float") for to in RUNTIMES if FORMATS[to].has_float
]


def marks(to, case=None):
    return [pytest.mark.slow] if to == "xlsx" and case != "network" else []


def trial_rows(surrogate, count):
    """Random points, then points beyond the range, then points that are no points at all."""
    factors = surrogate.factors
    lows, highs = np.transpose(
        [(0, len(f.levels) - 1) if f.levels else (f.low, f.high) for f in factors]
    )
    numeric = np.array([not factor.levels for factor in factors])
    inside = sample(factors, count)
    edges = [lows, highs, np.where(numeric, highs + 1e6, highs), lows - numeric * 0.25]
    broken = [np.append(value, inside[0, 1:]) for value in (np.nan, -np.inf)]
    if factors[-1].levels:
        broken.append(np.append(inside[0, :-1], highs[-1] + 1))
    return np.vstack([inside, *edges, *broken]), lows, highs, numeric


@cache
def trial(runtime):
    """What the runtime gives, and what it should: outputs and statuses."""
    surrogate = runtime.surrogate
    rows, lows, highs, numeric = trial_rows(surrogate, runtime.samples)
    clamped = np.nan_to_num(np.clip(rows, lows, highs))
    points = pd.DataFrame(map(runtime.named, clamped))
    expected = surrogate.predict(points).to_numpy(copy=True)
    moved = clamped != rows
    statuses = Status.CLAMPED * moved.any(axis=1) + Status.INFEASIBLE * surrogate.outside(points)
    invalid = ~np.isfinite(np.hstack([rows, expected])).all(axis=1) | moved[:, ~numeric].any(axis=1)
    expected[invalid], statuses[invalid] = np.nan, Status.INVALID
    return runtime.predict(rows), (expected, statuses)


@pytest.mark.parametrize(
    ("case", "to", "precision"),
    [
        pytest.param(case, *target, marks=marks(target[0], case))
        for case in CASES
        for target in TARGETS
    ],
)
class TestEveryFormat:
    @pytest.fixture
    def runtime(self, loaded, case, to, precision):
        return loaded(case, to, precision)

    def test_gives_what_predict_does(self, runtime, precision):
        (outputs, _), (expected, _) = trial(runtime)
        assert (np.isnan(outputs) == np.isnan(expected)).all()
        errors = np.nanmax(abs(outputs - expected), axis=0)
        assert (errors <= (runtime.float_bounds if precision == "float" else 1e-9)).all()

    def test_flags_what_it_clamps_or_rejects(self, runtime):
        (_, statuses), (_, expected) = trial(runtime)
        assert statuses.tolist() == expected.tolist()
        assert {0, Status.INVALID} < set(expected) and (expected & Status.CLAMPED).any()

    def test_passes_its_self_test(self, runtime):
        assert runtime.self_test()


@pytest.mark.parametrize(
    ("to", "precision"), [pytest.param(*t, marks=marks(t[0])) for t in TARGETS]
)
def test_self_test_notices_one_wrong_result(load, monkeypatch, to, precision):
    def spoiled(*args):
        sheet = describe(*args)
        outputs = sheet.test_outputs.copy()
        outputs[-1, -1] += 2 * sheet.tolerances[-1]
        return replace(sheet, test_outputs=outputs)

    monkeypatch.setattr(writing, "describe", spoiled)
    assert not load(CASES["polynomial"], to, precision).self_test()


@pytest.mark.parametrize("case", ["polynomial", "piecewise", "network"])
def test_float_bound_is_not_idly_wide(loaded, case):
    runtime = loaded(case, "c", "float")
    rows = sample(runtime.surrogate.factors, 3000, seed=5)
    errors = abs(runtime.predict(rows)[0] - runtime.surrogate.evaluate(rows)).max(axis=0)
    assert (errors <= runtime.float_bounds).all() and (20 * errors > runtime.float_bounds).all()


@pytest.mark.parametrize("to", ["st", "fmu"])
def test_a_block_holds_its_outputs_while_an_input_is_invalid(loaded, to):
    runtime = loaded("polynomial", to, "double")
    good, held = runtime.steps([[60.0, 2.0, 1], [np.nan, 3.0, 1]])
    assert (good[1], held) == (0, (good[0], Status.INVALID))


@pytest.mark.slow
@pytest.mark.parametrize(("to", "precision"), TARGETS)
@pytest.mark.parametrize("example", ["sdec", "wheel-accurate"])
def test_the_examples_own_models(load, example_run, example, to, precision):
    runtime = load(Surrogate.load(example_run(example) / "surrogate.json"), to, precision)
    (outputs, statuses), (expected, expected_statuses) = trial(runtime)
    assert statuses.tolist() == expected_statuses.tolist() and runtime.self_test()
    errors = np.nanmax(abs(outputs - expected), axis=0)
    assert (errors <= (runtime.float_bounds if precision == "float" else 1e-9)).all()
