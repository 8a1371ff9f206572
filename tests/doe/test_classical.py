from itertools import combinations

import numpy as np
import pytest

from doe.errors import DesignError
from doe.patterns import box_behnken, central_composite, fractional_factorial, full_factorial
from doe.terms import exponents_up_to, model_matrix

COUNTS = range(2, 13)
# The smallest regular fractions of resolution V (Box, Hunter and Hunter; NIST handbook 5.3.3.4.7).
CORE_RUNS = dict(zip(COUNTS, [4, 8, 16, 16, 32, 64, 64, 128, 128, 128, 256], strict=True))


def core_of(pattern):
    return pattern.coded[(pattern.coded != 0).all(axis=1)]


def resolution_of(corners):
    """The fewest columns whose product is constant."""
    count = corners.shape[1]
    words = (word for size in range(1, count + 1) for word in combinations(range(count), size))
    return next((len(w) for w in words if np.ptp(corners[:, w].prod(axis=1)) == 0), np.inf)


def covariances_of_squares(coded):
    return np.cov((coded**2).T)[np.triu_indices(coded.shape[1], 1)]


@pytest.mark.parametrize("count", COUNTS)
def test_the_core_is_the_smallest_of_resolution_five(count):
    core = core_of(central_composite(count))
    assert len(np.unique(core, axis=0)) == len(core) == CORE_RUNS[count]
    assert resolution_of(core) >= 5


@pytest.mark.parametrize("full_core", [False, True])
@pytest.mark.parametrize("count", COUNTS)
def test_a_rotatable_design_predicts_equally_well_in_every_direction(count, full_core):
    coded = central_composite(count, full_core=full_core).coded
    directions = np.random.default_rng(0).normal(size=(20, count))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    matrix, rows = (model_matrix(x, exponents_up_to(count, 2)) for x in (coded, directions))
    variances = np.diag(rows @ np.linalg.solve(matrix.T @ matrix, rows.T))
    assert variances == pytest.approx(variances[0], rel=1e-9)


@pytest.mark.parametrize(("count", "centres"), [(2, 8), (3, 9), (4, 12), (5, 10), (6, 15), (8, 20)])
def test_default_centres_are_those_of_box_and_hunter_for_orthogonality(count, centres):
    assert (central_composite(count).coded == 0).all(axis=1).sum() == centres


@pytest.mark.parametrize("count", COUNTS)
def test_an_orthogonal_design_has_uncorrelated_squares(count):
    coded = central_composite(count, alpha="orthogonal", centres=2).coded
    assert covariances_of_squares(coded) == pytest.approx(0, abs=1e-12)


def test_seven_factors_are_rotatable_and_orthogonal_at_once():
    assert covariances_of_squares(central_composite(7).coded) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("alpha", "distance"), [("face", 1), (1.5, 1.5), (2, 2), (0.5, 0.5)])
def test_alpha_is_the_distance_of_the_axial_runs(alpha, distance):
    coded = central_composite(3, alpha=alpha).coded
    axial = coded[(coded != 0).sum(axis=1) == 1]
    assert sorted(axial.sum(axis=1)) == [-distance] * 3 + [distance] * 3


@pytest.mark.parametrize(("count", "blocks"), [(2, 2), (3, 3), (4, 3), (6, 3), (7, 9), (8, 5)])
def test_orthogonal_blocks_leave_every_term_alone(count, blocks):
    pattern = central_composite(count, alpha="orthogonal", centres=2, blocks=blocks)
    matrix = model_matrix(pattern.coded, exponents_up_to(count, 2))
    assert set(pattern.blocks) == set(range(1, blocks + 1))
    for block in range(1, blocks + 1):
        means = matrix[pattern.blocks == block].mean(axis=0)
        assert means == pytest.approx(matrix.mean(axis=0), abs=1e-12)


@pytest.mark.parametrize("resolution", [3, 4, 5, 6])
@pytest.mark.parametrize("count", range(3, 13))
def test_a_fraction_has_the_resolution_asked_for(count, resolution):
    assert resolution_of(fractional_factorial(count, resolution).coded) >= resolution


@pytest.mark.parametrize(("count", "runs"), [(3, 12), (4, 24), (5, 40)])
def test_box_behnken_runs_lie_on_the_edges(count, runs):
    moved = (box_behnken(count, centres=3).coded != 0).sum(axis=1)
    assert sorted(moved) == [0] * 3 + [2] * runs


def test_a_full_factorial_has_every_combination():
    coded = full_factorial(3, 4).coded
    assert len(np.unique(coded, axis=0)) == len(coded) == 64
    assert np.unique(coded) == pytest.approx([-1, -1 / 3, 1 / 3, 1])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: central_composite(1), "2 to 12"),
        (lambda: central_composite(13), "2 to 12"),
        (lambda: central_composite(3, blocks=4), "1, 2, 3, 5 or 9"),
        (lambda: central_composite(5, blocks=3), "fewer blocks or a full core"),
        (lambda: central_composite(3, alpha=-1), "above 0"),
        (lambda: box_behnken(2), "3 to 12"),
        (lambda: full_factorial(40, 3), "limit of 1,000,000"),
        (lambda: full_factorial(3, 3, blocks=2), "levels = 2"),
    ],
)
def test_an_impossible_pattern_is_refused(make, message):
    with pytest.raises(DesignError, match=message):
        make()
