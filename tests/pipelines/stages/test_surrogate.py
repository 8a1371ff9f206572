"""The [surrogate] stage: the design's model, and the search for a tolerance."""

import json
import tomllib
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from doe.factors import Factor
from doe.sampling import space_filling
from pipelines.errors import UsageError
from pipelines.stages.surrogate import build_surrogate, check_surrogate
from pipelines.study.design import DesignSection, build_design
from pipelines.study.section import parse_section
from pipelines.study.surrogate import SurrogateSection
from reports.chapter import Chart
from simulators import air
from simulators.wheel import Wheel
from surrogates.errors import ModelError
from surrogates.surrogate import Surrogate
from surrogates.training import KINDS

SQUARE = (Factor("a", -1, 1), Factor("b", -1, 1))
EXAMPLE = files("pipelines") / "examples" / "wheel-accurate" / "study.toml"
BOX = [
    Factor(name, *ends)
    for name, ends in tomllib.loads(EXAMPLE.read_text("utf-8"))["factors"].items()
]
OUTLETS = [output.name for output in Wheel.outputs[:4]]


class Formula:
    """A user's simulator that keeps the points it was asked for. NaN is a failed run."""

    name, version, inputs, outputs, deterministic = "formula", "1", (), (), True

    def __init__(self, function):
        self.function, self.settings, self.asked = function, {}, set()

    def check(self, points):
        return pd.Series("", index=points.index)

    def simulate(self, points):
        self.asked |= pairs(points)
        y = self.function(points["a"], points["b"])
        return pd.DataFrame({"y": y, "status": np.where(np.isnan(y), "diverged", "ok")})


def pairs(table):
    return set(zip(table["a"], table["b"], strict=True))


def build(simulator, factors=SQUARE, design=None, constraints=(), seed=0, **keys):
    def solve(points):
        return pd.concat([points, simulator.simulate(points)], axis=1)

    section = parse_section(SurrogateSection, keys, "[surrogate]")
    design = build_design(DesignSection(**design or {}), factors, constraints=constraints)
    check_surrogate(section, simulator, design)
    return build_surrogate(section, simulator, design, solve(design.points), solve, seed=seed)


def hill(a, b):
    return np.exp(a + b)


def true_error(result, function):
    a, b = np.meshgrid(*[np.linspace(-1, 1, 41)] * 2)
    grid = pd.DataFrame({"a": a.ravel(), "b": b.ravel()})
    return abs(result.surrogate.predict(grid)["y"] - function(grid["a"], grid["b"])).max()


def test_without_a_tolerance_the_designs_polynomial_is_validated_on_few_fresh_runs():
    simulator = Formula(hill)
    result = build(simulator)
    runs, fresh = (result.tables()[name] for name in ("runs.csv", "validation_runs.csv"))
    assert len(simulator.asked) == 9 + 10 and not pairs(runs) & pairs(fresh)
    errors = abs(result.surrogate.predict(fresh)["y"] - fresh["y"])
    assert result.summary()["validation"]["y"]["max_error"] == pytest.approx(errors.max())
    assert result.succeeded and "r2" in result.summary()["fit"]["y"]
    assert "one chance in 11" in str(result) and "coefficients.csv" in result.tables()


def test_regions_are_blended_and_beat_one_quadratic():
    whole, split = (build(Formula(hill), design=d) for d in ({}, {"split": {"a": 3, "b": 3}}))
    assert split.surrogate.model.description == "a blend of 9 quadratics"
    assert true_error(split, hill) < true_error(whole, hill) / 5


def test_a_slice_marks_the_runs_of_every_region():
    result = build(Formula(hill), design={"split": {"a": 7, "b": 7}})
    slice_ = [block for block in result.chapters()[1].blocks if isinstance(block, Chart)][-1]
    markers = slice_.figure.axes[0].collections[-1].get_offsets()
    assert (markers.max(axis=0) > 0.9).all() and (markers.min(axis=0) < -0.9).all()


def test_what_no_region_covers_is_outside_the_range():
    regions = [{"a": (-1, 0)}, {"a": (0, 1), "b": (-1, 0)}]
    result = build(Formula(hill), design={"regions": regions}, validation_runs=50)
    assert result.surrogate.outside(np.array([[0.5, 0.5], [0.5, -0.5]])).tolist() == [True, False]
    assert not result.tables()["validation_runs.csv"].eval("a > 0 and b > 0").any()


def test_with_no_validation_runs_the_error_is_said_to_be_unknown():
    result = build(Formula(hill), validation_runs=0)
    assert result.summary()["validation"] == {} and "error is unknown" in str(result)
    assert result.chapters()[0].answers


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_named_kind_is_fitted_to_the_designs_runs(kind):
    result = build(Formula(hill), design={"kind": "sobol", "runs": 128}, model=kind)
    assert result.surrogate.model.kind == kind
    assert true_error(result, hill) < true_error(build(Formula(hill)), hill) / 3


@pytest.mark.parametrize(
    ("function", "description", "size"),
    [(lambda a, b: 1 + a * b, "a quadratic", 2), (lambda a, b: 1 + a**3 + b, "a cubic", 3)],
)
def test_the_model_is_no_richer_than_needed(function, description, size):
    model = build(Formula(function), tolerance={"y": 0.01}).surrogate.model
    assert (model.description, model.size) == (description, size)


@pytest.mark.parametrize("kind", ["auto", *KINDS])
def test_a_tolerance_is_met_and_shown_on_runs_that_served_nothing_else(kind):
    simulator = Formula(hill)
    result = build(simulator, tolerance={"y": 0.05}, budget=800, model=kind)
    assert result.succeeded and kind in ("auto", result.surrogate.model.kind)
    assert true_error(result, hill) < 0.05
    sets = [pairs(table) for name, table in result.tables().items() if "runs" in name]
    assert sum(map(len, sets)) == len(set.union(*sets)) == len(simulator.asked) <= 800


def test_runs_are_added_where_the_error_is():
    def bump(a, b):
        return np.exp(-20 * (a - 0.6) ** 2) + b

    result = build(Formula(bump), tolerance={"y": 0.001}, budget=500, model="piecewise")
    a = result.tables()["runs.csv"]["a"]
    assert (a > 0).sum() > 1.3 * (a < 0).sum()


@pytest.mark.parametrize("budget", [10, 15, 40, 100])
def test_a_spent_budget_is_said_and_not_exceeded(budget):
    simulator = Formula(lambda a, b: abs(a - 0.2) + b)
    result = build(simulator, tolerance={"y": 1e-6}, budget=budget, model="polynomial")
    assert not result.succeeded and not result.summary()["surrogate"]["tolerance_met"]
    assert f"the budget of {budget} runs allows no more" in str(result)
    assert len(simulator.asked) == budget


def test_a_model_that_fails_validation_is_not_reported_on_the_same_runs():
    # Only the runs that would validate a plane find this dent.
    fresh = build(Formula(np.add), tolerance={"y": 0.05}).tables()["validation_runs.csv"]

    def dent(a, b):
        return a + b + np.exp(-1e4 * ((a - fresh["a"][0]) ** 2 + (b - fresh["b"][0]) ** 2))

    result = build(Formula(dent), tolerance={"y": 0.05}, model="polynomial")
    assert not pairs(fresh) & pairs(result.tables()["validation_runs.csv"])
    assert not result.succeeded and "y is off by up to" in str(result)


def test_a_seed_repeats_the_runs_and_a_larger_budget_reuses_them():
    def asked(budget, seed=0):
        simulator = Formula(hill)
        build(simulator, tolerance={"y": 1e-9}, budget=budget, model="polynomial", seed=seed)
        return simulator.asked

    assert asked(70) == asked(70) != asked(70, seed=1)
    assert asked(45) < asked(70) < asked(150)


def test_failed_runs_are_left_out_and_named():
    simulator = Formula(lambda a, b: hill(a, b).where(a + b < 1.2))
    result = build(simulator, tolerance={"y": 0.02}, validation_runs=100, model="polynomial")
    assert result.succeeded and result.surrogate.validation["y"].points < 100
    assert "validation runs failed" in str(result) and "diverged" in str(result)
    with pytest.raises(ModelError, match=r"All 16 runs failed.*diverged"):
        build(Formula(lambda a, b: a * np.nan))


def test_no_run_breaks_a_constraint():
    simulator = Formula(hill)
    build(simulator, constraints=["a + b <= 1.5"], tolerance={"y": 0.01}, model="polynomial")
    assert max(map(sum, simulator.asked)) <= 1.5 + 1e-9


def test_whole_numbers_leave_points_to_validate_on():
    factors = [Factor(name, 1, 9, integer=True) for name in "ab"]
    result = build(Formula(lambda a, b: np.sqrt(a * b)), factors, tolerance={"y": 0.05})
    grid = pd.MultiIndex.from_product([range(1, 10)] * 2, names=["a", "b"]).to_frame()
    assert result.succeeded and result.surrogate.validation["y"].points > 0
    assert abs(result.surrogate.predict(grid)["y"] - np.sqrt(grid["a"] * grid["b"])).max() < 0.05


def test_noise_above_the_tolerance_is_not_chased():
    random = np.random.default_rng(0)
    simulator = Formula(lambda a, b: a + b + random.normal(0, 0.1, len(a)))
    simulator.deterministic = False
    result = build(simulator, tolerance={"y": 0.01}, budget=150)
    assert not result.succeeded and true_error(result, np.add) < 0.2


def test_the_report_draws_errors_indices_and_a_slice():
    result = build(Formula(hill), tolerance={"y": 0.05}, model="polynomial")
    accuracy, shape, design = result.chapters()[:3]
    charts = [block for block in (*accuracy.blocks, *shape.blocks) if isinstance(block, Chart)]
    assert len(charts) == 3 and "against fresh runs" in charts[0].caption
    assert all(answer in str(result) for answer in accuracy.answers)
    assert "meets the tolerance" in str(result) and "another model" in design.blocks[0]
    assert "another model" not in str(build(Formula(hill)).chapters()[2].blocks[0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "netwrk"}, "Did you mean 'network'"),
        ({"tolerance": 0.1}, "each response its own error"),
        ({"tolerance": {"drying": 0}}, "greater than 0"),
        ({"tolerance": {"dryng": 1}}, "no output 'dryng'. Did you mean 'drying'"),
        ({"responses": OUTLETS, "tolerance": {"drying": 1}}, "not in responses"),
        ({"budget": 100}, "Add one, or remove budget"),
        ({"tolerance": {"drying": 1}, "budget": 50}, "The design takes 79"),
        ({"tolerance": {"drying": 1}, "validation_runs": 0}, "cannot be 0"),
        ({"responses": ["drying"], "conserve": True}, "no balance of 'wheel'"),
        ({"responses": OUTLETS[1:], "conserve": True}, "needs process_outlet_temperature"),
    ],
)
def test_a_mistake_is_refused_before_any_run(keys, message, monkeypatch):
    monkeypatch.delattr(Wheel, "solve")
    with pytest.raises(UsageError, match=message):
        build(Wheel(), BOX, **keys)


def test_an_output_without_meaning_in_part_of_the_range_is_left_out():
    result = build(Wheel(), [Factor("regeneration_temperature", 22, 60), BOX[6]], validation_runs=5)
    assert "regeneration_heat" not in result.surrogate.response_names
    assert "drying" in result.surrogate.response_names and "which some runs lack" in str(result)


def assert_conserves(surrogate, points):
    table = pd.concat([points, surrogate.predict(points)], axis=1)
    for quantity in (lambda t, x: x, lambda t, x: air.enthalpy(t, x / 1000)):
        inflow, outflow = (
            sum(
                table[f"{side}_flow"]
                * quantity(table[f"{side}{end}_temperature"], table[f"{side}{end}_humidity"])
                for side in ("process", "regeneration")
            )
            for end in ("", "_outlet")
        )
        np.testing.assert_allclose(outflow, inflow, rtol=1e-12)


def test_the_conserving_form_closes_both_balances_with_flows_held_fixed():
    flows, factors = {"process_flow": 650, "regeneration_flow": 300}, [BOX[2], BOX[6]]
    result = build(Wheel(**flows), factors, responses=OUTLETS, conserve=True, validation_runs=30)
    assert result.surrogate.model.response_count == 2
    held = {
        name: Wheel(**flows).settings[name] for name in (f.name for f in BOX if f not in factors)
    }
    assert_conserves(result.surrogate, space_filling(factors, 50, seed=0).assign(**held))
    assert result.surrogate.validation[OUTLETS[2]].max_error < 1


@pytest.mark.slow
def test_wheel_accurate_meets_its_targets_on_points_of_our_own(example_run):
    folder = example_run("wheel-accurate")
    surrogate = Surrogate.load(folder / "surrogate.json")
    random = np.random.default_rng(7)
    points = pd.DataFrame({f.name: random.uniform(f.low, f.high, 2200) for f in BOX})
    points = points[Wheel().check(points) == ""].head(2000)
    assert surrogate.outside(points).mean() < 0.002
    points = points[~surrogate.outside(points)]
    errors = abs(surrogate.predict(points) - Wheel().simulate(points)[OUTLETS]).max()
    assert errors[OUTLETS[0]] < 0.1 and errors[OUTLETS[1]] < 0.04
    assert surrogate.model.size <= 4000
    assert_conserves(surrogate, points)
    validation = json.loads((folder / "summary.json").read_text("utf-8"))["validation"]
    assert [validation[name]["points"] for name in OUTLETS] == [2000] * 4


@pytest.mark.slow
def test_a_missed_tolerance_saves_the_best_model_and_exits_1(rotasurf, tmp_path):
    text = EXAMPLE.read_text("utf-8").replace("budget = 16000", "budget = 200")
    (tmp_path / "study.toml").write_text(text, "utf-8")
    saved = []
    for _ in range(2):
        done = rotasurf("run", "study.toml", "-o", "out")
        assert done.returncode == 1 and "tolerance is not met" in done.stdout + done.stderr
        saved.append(Surrogate.load("out/surrogate.json"))
    summary = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))
    assert saved[0] == saved[1] and summary["campaign"]["solved"] == 0
