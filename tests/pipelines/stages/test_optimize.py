"""Searches on problems whose answers are known in closed form or in print."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from doe.errors import DesignError
from doe.factors import Factor, decode, features, to_numbers
from pipelines.errors import UsageError
from pipelines.stages.optimize import find_optima, optimize
from pipelines.study.optimize import OptimizeSection
from reports.chapter import Chart
from surrogates.surrogate import Response, Surrogate
from surrogates.training.polynomial import PolynomialFit

PLANE = (Factor("a", -2, 2, "m"), Factor("b", -2, 2, "m"))


def fitted_to(runs, factors, names, degree=2, constraints=()):
    inputs = features(factors, to_numbers(factors, runs))
    model = PolynomialFit(factors, inputs, runs[names].to_numpy(float), degree).model()
    responses = [Response(name=name, unit="kg") for name in names]
    return Surrogate(factors=factors, responses=responses, model=model, constraints=constraints)


def surrogate_of(factors=PLANE, degree=2, constraints=(), **functions):
    points = decode(factors, np.random.default_rng(1).uniform(-1, 1, (200, len(factors))))
    return fitted_to(points.assign(**functions), factors, list(functions), degree, constraints)


class Rig:
    """A simulator that counts its runs, and fails where it is told to."""

    def __init__(self, fails=lambda points: np.zeros(len(points), bool), **functions):
        self.fails, self.functions, self.runs = fails, functions, 0

    def __call__(self, points):
        self.runs += len(points)
        runs = points.assign(**self.functions, status=np.where(self.fails(points), "burnt", "ok"))
        runs.loc[runs["status"] != "ok", list(self.functions)] = np.nan
        return runs


def confirmed(surrogate, rig, **goals):
    return find_optima(OptimizeSection(**goals), surrogate, rig, seed=0)


def first(result):
    return result.summary()["optima"][0]


def bowl(p):
    return (p.a - 0.5) ** 2 + 2 * (p.b + 0.25) ** 2 + 1


def ridge(p):
    """Least, 2, at (0.5, -0.25). A quadratic fitted over the plane puts it far off."""
    return np.exp(1.5 * (p.a - 0.5)) - 1.5 * (p.a - 0.5) + np.cosh(p.b + 0.25 + (p.a - 0.5) / 3)


@pytest.fixture(scope="module")
def basin():
    return surrogate_of(y=bowl, total=lambda p: p.a + p.b)


@settings(max_examples=8)
@given(st.floats(-3, 3), st.floats(-3, 3))
def test_a_bowls_minimum_is_its_centre_or_the_nearest_bound(basin, a, b):
    best = first(optimize(basin, minimize=f"(a - {a})^2 + (b - {b})^2"))
    assert list(best["factors"].values()) == pytest.approx(np.clip([a, b], -2, 2), abs=1e-4)
    assert {n for n, v in {"a": a, "b": b}.items() if abs(v) > 2} <= set(best["active_bounds"])


def test_a_saved_surrogate_needs_no_simulator(basin, tmp_path):
    basin.save(tmp_path / "surrogate.json")
    result = optimize(tmp_path / "surrogate.json", maximize="y")
    best = first(result)
    assert best["factors"] == {"a": -2, "b": 2}
    assert best["active_bounds"] == {"a": "lower", "b": "upper"}
    assert (best["confirmed"], best["status"]) == (None, "predicted")
    assert result.succeeded
    assert "the lower bound of a and the upper bound of b" in str(result)
    assert "This is a prediction" in str(result)
    assert list(result.tables()) == ["optima.csv"]
    json.dumps(result.summary(), allow_nan=False)


def test_a_constrained_minimum_is_the_lagrange_point(basin):
    best = first(optimize(basin, minimize="y", subject_to="total >= 1"))
    assert best["factors"] == pytest.approx({"a": 1.0, "b": 0.0}, abs=1e-5)
    assert best["active_constraints"] == ("total >= 1",)
    assert not best["broken"]


@pytest.mark.parametrize("seed", range(3))
def test_the_global_minimum_is_found_among_many(seed):
    factors = [Factor(name, -5, 5) for name in "abcd"]
    styblinski_tang = surrogate_of(
        factors, 4, y=lambda p: (p**4 - 16 * p**2 + 5 * p).sum(axis=1) / 2
    )
    best = first(optimize(styblinski_tang, minimize="y", seed=seed))
    assert list(best["factors"].values()) == pytest.approx([-2.903534] * 4, abs=1e-3)


def test_a_seed_repeats_its_answer(basin):
    once, again = (first(optimize(basin, target={"y": 3}, seed=5)) for _ in range(2))
    assert once == again
    assert once["predicted"]["y"] == pytest.approx(3, abs=1e-7)


def test_the_search_stays_inside_the_surrogates_range():
    surrogate = surrogate_of(constraints=["a^2 + b^2 <= 2"], y=lambda p: p.a + p.b)
    best = first(optimize(surrogate, maximize="y"))
    assert best["factors"] == pytest.approx({"a": 1, "b": 1}, abs=1e-4)
    assert not surrogate.outside(pd.DataFrame([best["factors"]])).any()


def test_fixed_discrete_integer_logarithmic_and_categorical_factors():
    factors = (
        *PLANE,
        Factor("n", 1, 9, integer=True),
        Factor("k", 0.01, 100, scale="log"),
        Factor("metal", levels=("tin", "zinc", "lead")),
    )
    steps = {"tin": 1, "zinc": 0, "lead": 2}
    surrogate = surrogate_of(
        factors, y=lambda p: bowl(p) + (p.n - 3.7) ** 2 + np.log(p.k / 2) ** 2 + p.metal.map(steps)
    )
    best = first(optimize(surrogate, minimize="y", fixed={"b": 1}, discrete={"a": [-1, 0.2, 1]}))
    expected = {"a": 0.2, "b": 1, "n": 4, "k": pytest.approx(2, rel=1e-4), "metal": "zinc"}
    assert best["factors"] == expected


def test_an_infeasible_problem_says_which_constraint_fails_and_by_how_much(basin):
    result = optimize(basin, minimize="y", subject_to=["total >= 5", "y <= 100"])
    assert not result.succeeded
    assert first(result)["broken"] == pytest.approx({"total >= 5": 1.0})
    assert "total >= 5 fails by 1." in str(result)
    assert result.optima["status"].tolist() == ["infeasible"]


def test_a_goal_with_no_value_anywhere_is_refused(basin):
    with pytest.raises(UsageError, match="no finite value"):
        optimize(basin, minimize="log(-y)")


def test_tyre_tread_desirability(shared_data):
    runs = pd.read_csv(shared_data / "rsm" / "tyre_tread.csv")
    factors = [Factor(name, runs[name].min(), runs[name].max()) for name in runs.columns[:3]]
    scales = {
        "abrasion": {"worst": 120, "best": 170},
        "modulus": {"worst": 1000, "best": 1300},
        "elongation": {"worst": [400, 600], "best": 500},
        "hardness": {"worst": [60, 75], "best": 67.5},
    }
    best = first(optimize(fitted_to(runs, factors, list(scales)), desirability=scales))
    # R's Nelder-Mead on rsm's fits; Derringer and Suich (1980) print 0.58.
    coded = (np.array(list(best["factors"].values())) - [1.2, 50, 2.3]) / [0.5, 10, 0.5]
    assert coded == pytest.approx([-0.0525, 0.1480, -0.8684], abs=1e-3)
    assert best["predicted"]["desirability"] == pytest.approx(0.5833, abs=5e-5)
    scores = [best["predicted"][f"desirability of {name}"] for name in scales]
    assert scores == pytest.approx([0.1886, 1, 0.6595, 0.9306], abs=5e-4)


def test_desirability_weights_and_shapes(basin):
    # a^2 (1 - a)^3 is greatest at a = 2/5.
    scales = {
        "a": {"worst": 0, "best": 1, "shape": 2},
        "1 - a": {"worst": 0, "best": 1, "weight": 3},
    }
    best = first(optimize(basin, desirability=scales))
    assert best["factors"]["a"] == pytest.approx(0.4, abs=1e-5)
    assert best["predicted"]["desirability"] == pytest.approx((0.4**2 * 0.6**3) ** (1 / 4))


def test_a_scale_that_nothing_reaches_is_named(basin):
    scales = {"total": {"worst": 5, "best": 6}, "y": {"worst": 50, "best": 1}}
    result = optimize(basin, desirability=scales)
    assert "total stays at its worst" in str(result)
    assert not result.succeeded


def test_a_concave_front_is_covered_evenly():
    surrogate = surrogate_of(
        (Factor("a", 0, 1), Factor("b", 0, 1)), f=lambda p: p.a, g=lambda p: 1 - p.a**2 + p.b
    )
    result = optimize(surrogate, minimize=["f", "g"])
    f, g = result.front["f predicted"], result.front["g predicted"]
    assert g.to_numpy() == pytest.approx(1 - f**2, abs=1e-6)
    assert (f.iloc[0], f.iloc[-1]) == pytest.approx((0, 1), abs=1e-3)
    assert np.diff(f).max() < 0.25
    assert result.tables()["pareto.csv"].equals(result.front)
    assert any(isinstance(block, Chart) for block in result.chapters()[0].blocks)


def test_a_short_branch_before_a_long_gap_is_found():
    # Cost rises steeply to a = 0.5 and falls again. Only a < 0.127 and a = 1 are on the front.
    surrogate = surrogate_of((Factor("a", 0, 1),), cost=lambda p: p.a * (1.127 - p.a))
    front = optimize(surrogate, minimize="cost", maximize="a").front["a"]
    assert front.between(0.005, 0.127).sum() >= 4
    assert not front.between(0.128, 0.999).any()


def test_three_goals_lie_on_the_triangle_of_their_minima(basin):
    goals = ["a^2 + b^2", "(a - 1)^2 + b^2", "a^2 + (b - 1)^2"]
    front = optimize(basin, minimize=goals).front
    assert len(front) > 10
    assert (front[["a", "b"]] > -1e-3).all(axis=None)
    assert (front["a"] + front["b"] < 1.001).all()


def test_goals_that_do_not_conflict_give_one_setting(basin):
    result = optimize(basin, maximize=["a", "total"])
    assert result.optima[["a", "b"]].to_numpy().tolist() == [[2, 2]]
    assert "do not conflict" in str(result)


def test_an_exact_surrogate_is_confirmed_in_one_run(basin):
    rig = Rig(y=bowl, total=lambda p: p.a + p.b)
    best = first(confirmed(basin, rig, minimize="y"))
    assert (rig.runs, best["refits"], best["status"]) == (1, 0, "confirmed")
    assert best["confirmed"]["y"] == pytest.approx(1)


def test_a_poor_surrogate_is_refitted_until_it_finds_the_simulators_optimum():
    surrogate, rig = surrogate_of(y=ridge), Rig(y=ridge)
    unconfirmed = pd.DataFrame([first(optimize(surrogate, minimize="y"))["factors"]])
    assert ridge(unconfirmed).item() > 2.2
    result = confirmed(surrogate, rig, minimize="y", agreement=1e-4)
    best = first(result)
    assert best["confirmed"]["y"] == pytest.approx(2, abs=1e-3)
    assert best["predicted"]["y"] == pytest.approx(2, abs=2e-3)
    assert best["refits"] > 0
    assert rig.runs < 40
    assert "Warning" not in str(result)


def test_a_constraint_holds_on_the_simulator_and_not_just_on_the_surrogate():
    def load(p):
        return np.exp(p.a) + np.exp(p.b)

    goals = {"maximize": "a + b", "subject_to": "y <= 2", "agreement": 2e-4}
    best = first(confirmed(surrogate_of(y=load), Rig(y=load), **goals))
    assert 1.99 < best["confirmed"]["y"] <= 2
    assert best["confirmed"]["a + b"] == pytest.approx(0, abs=0.01)


def test_a_refit_corrects_the_choice_of_level_and_of_whole_number():
    factors = (*PLANE, Factor("n", 1, 9, integer=True), Factor("metal", levels=("tin", "zinc")))
    believed = surrogate_of(factors, y=lambda p: bowl(p) + (p.n - 3) ** 2 + (p.metal == "zinc"))
    rig = Rig(y=lambda p: bowl(p) + (p.n - 6) ** 2 + (p.metal == "tin"))
    best = first(confirmed(believed, rig, minimize="y"))
    assert (best["factors"]["n"], best["factors"]["metal"]) == (6, "zinc")
    assert best["confirmed"]["y"] == pytest.approx(1)


def test_the_search_steps_back_from_where_the_simulator_fails():
    rig = Rig(lambda p: p.a > 0, y=bowl)
    result = confirmed(surrogate_of(y=bowl), rig, minimize="y")
    assert result.succeeded
    assert 1.25 <= first(result)["confirmed"]["y"] < 1.4
    assert "The simulator fails just beyond the optimum" in str(result)


def test_a_simulator_that_always_fails_confirms_nothing():
    result = confirmed(surrogate_of(y=bowl), Rig(lambda p: p.a > -9, y=bowl), minimize="y")
    assert not result.succeeded
    assert first(result)["status"] == "failed"
    assert "Nothing is confirmed" in str(result)
    assert "burnt" in str(result)


def test_a_run_without_the_goals_response_is_no_confirmation():
    result = confirmed(surrogate_of(y=bowl), Rig(z=bowl), minimize="y")
    assert not result.succeeded
    assert "it gives no value for y" in str(result)


def test_noise_that_no_refit_can_follow_is_reported():
    random = np.random.default_rng(0)
    rig = Rig(y=lambda p: bowl(p) + random.normal(0, 0.3, len(p)))
    result = confirmed(surrogate_of(y=bowl), rig, minimize="y", agreement=1e-6)
    assert "still differs from the simulator" in str(result)


def test_the_answer_is_no_worse_than_a_rival_that_the_surrogate_misjudged():
    def dimpled(p):
        return bowl(p) - 20 * np.exp(-20 * ((p.a + 1.5) ** 2 + (p.b - 1.5) ** 2))

    goals = {"minimize": "y", "compare": {"old plant": {"a": -1.5, "b": 1.5}}}
    best = first(confirmed(surrogate_of(y=bowl), Rig(y=dimpled), **goals))
    assert best["confirmed"]["y"] <= best["compared"]["old plant"]["confirmed"]["y"] < -8


def test_a_rival_is_not_left_out_of_a_summary_of_cases():
    functions = {"y": lambda p: bowl(p) - 10, "total": lambda p: p.a + p.b}
    cases = [{"b": -1}, {"b": 0}, {"b": 1}]
    goals = {"minimize": "y", "cases": cases, "compare": {"old": {"a": 1.5}}}

    text = str(confirmed(surrogate_of(**functions), Rig(**functions), **goals))
    assert "Against old, that is a change of -1 kg." in text  # of a negative y, so no per cent

    goals["subject_to"] = "total <= 2"
    text = str(confirmed(surrogate_of(**functions), Rig(**functions), **goals))
    assert "No change against old is given: it fails or is ruled out in 1 of them." in text


def test_cases_rivals_maps_and_a_trade_off_are_reported(basin):
    rig = Rig(y=bowl, total=lambda p: p.a + p.b)
    result = confirmed(basin, rig, minimize="y", cases=[{"b": -1}, {"b": 1}])
    assert result.optima["y confirmed"].tolist() == pytest.approx([2.125, 4.125])

    cases = [{"b": -1}, {"b": 0}, {"b": 1}]
    text = str(confirmed(basin, rig, minimize="y", cases=cases, compare={"old": {"a": 1.5}}))
    assert "In 3 cases the lowest y is 1.125 to 4.125 kg confirmed, at a 0.5 m." in text
    assert "Against old, that is a change of -47.1 to -19.5 %." in text

    limit = "total >= 1"
    goals = {"compare": {"old": {"a": 2, "b": 0}}, "maps": [["a", "b"]], "trade_off": limit}
    result = confirmed(basin, rig, minimize="y", subject_to=limit, **goals)
    assert "59.3 % below old (3.375 kg)" in str(result)
    # Away from the bounds, the least y for a total t is 1 + (t - 1/4)² · 2/3.
    inner = result.front[result.front["a"] < 1.99]
    assert len(inner) > 2
    expected = 1 + (inner["total confirmed"] - 0.25) ** 2 * 2 / 3
    assert inner["y confirmed"].to_numpy() == pytest.approx(expected, abs=1e-4)
    assert sum(isinstance(block, Chart) for block in result.chapters()[0].blocks) == 2


@pytest.mark.parametrize(
    ("goals", "message"),
    [
        ({}, "give a goal"),
        ({"minimise": "y"}, "minimize"),
        ({"minimize": "yy"}, "Unknown name 'yy'"),
        ({"minimize": "open('f')"}, "may hold only numbers"),
        ({"minimize": "y", "maximize": "y"}, "goal twice"),
        ({"minimize": "y", "subject_to": "a == 1"}, "exactly one <= or >="),
        ({"minimize": "y", "fixed": {"a": 3}}, "outside the surrogate's range, -2 to 2"),
        ({"minimize": "y", "fixed": {"a": "one"}}, "takes a number"),
        ({"minimize": "y", "discrete": {"c": [1]}}, "'c' is not a factor"),
        ({"minimize": "y", "fixed": {"a": 1}, "maps": [["a", "b"]]}, "not a free numeric"),
        ({"minimize": "y", "trade_off": "a >= 1"}, "one of the constraints"),
        ({"desirability": {"y": {"worst": [1, 2], "best": 3}}}, "between the two worst"),
    ],
)
def test_a_mistake_is_named(basin, goals, message):
    with pytest.raises((UsageError, DesignError), match=message):
        optimize(basin, **goals)


BLEND = tuple(Factor(name, 0, 100, "%") for name in "abc")


def blend_of(**functions):
    return surrogate_of(BLEND, constraints=("a + b + c == 100",), **functions)


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        ({"maximize": "y"}, [0, 0, 100]),
        ({"minimize": "y"}, [100, 0, 0]),
        ({"maximize": "y", "subject_to": "c <= 40"}, [0, 60, 40]),
        ({"maximize": "y", "fixed": {"a": 30}}, [30, 0, 70]),
        ({"maximize": "y", "discrete": {"c": [10, 20]}}, [0, 80, 20]),
        ({"minimize": "a^2 + 2*b^2 + 2*c^2"}, [50, 25, 25]),
    ],
)
def test_a_mixtures_optimum_sums_to_its_total(goals, expected):
    best = first(optimize(blend_of(y=lambda p: p.a + 2 * p.b + 3 * p.c), **goals))
    amounts = list(best["factors"].values())
    assert amounts == pytest.approx(expected, abs=1e-3)
    assert sum(amounts) == pytest.approx(100, abs=1e-9)
    assert min(amounts) >= 0
    assert not any("==" in text for text in best["active_constraints"])


def test_refits_of_a_mixture_run_only_blends():
    def y(p):
        """Least at (20, 50, 30), and skewed so that a quadratic puts it elsewhere."""
        return sum(np.exp(x) - x for x in ((p.a - 20) / 90, (p.b - 50) / 60, (p.c - 30) / 90))

    def solve(points):
        assert points.sum(axis=1).to_numpy() == pytest.approx(100, abs=1e-9)
        assert (points >= 0).all(axis=None)
        return Rig(y=y)(points)

    result = confirmed(blend_of(y=y), solve, minimize="y", maps=[("a", "b")], agreement=1e-4)
    assert list(first(result)["factors"].values()) == pytest.approx([20, 50, 30], abs=1)
    assert result.chapters()


def test_a_total_may_be_given_as_a_constraint_of_the_search():
    best = first(optimize(surrogate_of(y=bowl), minimize="y", subject_to="a + b == 1.75"))
    assert list(best["factors"].values()) == pytest.approx([1.5, 0.25], abs=1e-4)


def test_fixed_amounts_beyond_the_total_are_infeasible():
    result = optimize(blend_of(y=lambda p: p.c), maximize="y", fixed={"a": 70, "b": 50})
    assert not result.succeeded
    assert first(result)["broken"] == pytest.approx({"c >= 0": 20})


def test_what_the_fit_warns_of_reaches_the_optimum(basin):
    doubted = basin.model_copy(update={"warnings": ("a is aliased with b.",)})
    assert "a is aliased with b." in str(optimize(doubted, minimize="y"))
