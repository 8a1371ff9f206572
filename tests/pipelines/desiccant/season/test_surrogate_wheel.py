"""A surrogate as the plant's wheel: its range, its origin, and the check against physics."""

import numpy as np
import pandas as pd
import pytest

from doe.factors import Factor
from doe.regions import grid_regions
from doe.terms import polynomial_terms
from pipelines.desiccant.season import season
from pipelines.errors import UsageError
from simulators import air
from surrogates.blending import blend
from surrogates.models import Polynomial
from surrogates.ranges import scattered
from surrogates.reduction import reduced
from surrogates.surrogate import Response, Surrogate

SITE, JUNE = "greensboro", {"months": 6, "hours": "6,10,14,18"}


@pytest.fixture(scope="module")
def physics():
    return season(SITE, **JUNE)


def test_verification_is_the_difference_from_a_season_on_physics(surrogate, physics, tmp_path):
    surrogate.save(tmp_path / "surrogate.json")
    totals = season(SITE, tmp_path / "surrogate.json", verify=True, **JUNE).totals
    error = totals["regeneration_heat_kwh"] / physics.totals["regeneration_heat_kwh"] - 1
    assert totals["verification"]["regeneration_heat_error"] == pytest.approx(error)
    assert 0 < abs(error) < 0.01
    assert totals["hours_extrapolated"] == 0


def test_hours_outside_the_range_are_counted_or_fall_back(quartic, physics):
    narrow = quartic(dampest=80)
    alone, helped = (season(SITE, narrow, fallback=choice, **JUNE) for choice in (False, True))
    hours = alone.hourly
    relative = air.relative_humidity(
        hours["outdoor_temperature"], hours["outdoor_humidity"] / 1000, 98500
    )
    outside = (hours["mode"] == 4) & (relative > 0.8)
    assert (
        alone.totals["hours_extrapolated"]
        == helped.totals["hours_on_fallback"]
        == outside.sum()
        > 0
    )
    assert f"{outside.sum()} of 120 hours are outside" in alone.warnings[0]
    assert (helped.totals["hours_extrapolated"], helped.warnings) == (0, ())
    for rows, expected in ((outside, physics.hourly), (~outside, hours)):
        pd.testing.assert_frame_equal(
            helped.hourly[rows].select_dtypes(float), expected[rows].select_dtypes(float), atol=0.02
        )


def test_what_a_surrogate_was_built_for_becomes_the_default(quartic):
    result = season(SITE, quartic(depth=0.2, speed=8), verify=True, **JUNE)
    exact = season(SITE, depth=0.2, speed=8, **JUNE).totals
    assert result.plant.speed == 8
    assert result.physics.totals == exact
    assert result.totals["hours_extrapolated"] == 0


@pytest.mark.parametrize("change", [{"speed": 9}, {"depth": 0.2}, {"isotherm_form": "polanyi"}])
def test_a_setting_that_the_surrogate_cannot_reflect_is_reported(surrogate, change):
    totals = season(SITE, surrogate, **JUNE, **change).totals
    assert f"built for {next(iter(change))} = " in totals["warnings"][0]
    assert totals["hours_extrapolated"] == totals["mode_hours"][3]


def test_another_pressure_is_reported(surrogate):
    warnings = season(SITE, surrogate, pressure=85000, **JUNE).warnings
    assert "built for a pressure of 98500 Pa, but this site averages 85000 Pa" in warnings[0]


def test_relative_humidity_of_the_regeneration_air_follows_its_temperature(surrogate):
    """The humidity's factor is renamed, so the model must be fed the relative one at each trial."""
    renamed = (*surrogate.factors[:3], Factor("regeneration_relative_humidity", 10, 17))
    hours = season(SITE, surrogate.model_copy(update={"factors": renamed}), **JUNE).hourly
    hours = hours.query("mode == 4 and 55 < regeneration_temperature < 60")
    sides = ("outdoor", "regeneration")
    t = [hours[f"{side}_temperature"] for side in sides]
    x = [hours[f"{side}_humidity"] / 1000 for side in sides]
    percent = [100 * air.relative_humidity(t[i], x[i], 98500) for i in (0, 1)]
    expected = surrogate.evaluate(pd.concat([t[1], t[0], *percent], axis=1).to_numpy())
    assert len(hours)
    assert hours["process_outlet_humidity"].to_numpy() == pytest.approx(expected[:, 1])


@pytest.mark.parametrize("blended", [False, True])
def test_folding_constants_into_a_polynomial_keeps_its_values(blended):
    random = np.random.default_rng(0)
    factors = [Factor("a", 1, 9, scale="log"), *(Factor(name, -2, 3) for name in "bcd")]
    regions, terms = grid_regions(factors, {"b": 2, "d": 2}), polynomial_terms(factors, 3)
    coding = {"centre": [1, 0, 1, 0], "step": [1, 2, 3, 2], "exponents": terms}
    models = [Polynomial(**coding, coefficients=random.random((len(terms), 3))) for _ in regions]
    model = blend(factors, regions, models) if blended else models[0]
    whole = Surrogate(factors=factors, responses=[Response(name=n) for n in "xyz"], model=model)
    numbers = scattered(factors, random.random((50, 4)))
    numbers[:, :2] = 4, 0.4
    part = reduced(whole, {"a": 4, "b": 0.4}, ["z", "x"])
    kept = [1, 2, 3] if blended else [2, 3]  # a gate needs its factor
    assert part.factors == tuple(factors[i] for i in kept)
    np.testing.assert_allclose(part.evaluate(numbers[:, kept]), whole.evaluate(numbers)[:, [2, 0]])


def test_a_poor_wheel_model_is_called_that():
    result = season(SITE, "beccali-licl", verify=True, **JUNE)
    assert "more than 1 % from full physics" in result.warnings[-1]


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (Factor("flux", 30, 100), "it has no regeneration_temperature"),
        (Factor("regeneration_temperature", 300, 400, "K"), "in K, but the plant works in °C"),
    ],
)
def test_a_surrogate_of_something_else_is_refused(surrogate, factor, message):
    other = surrogate.model_copy(update={"factors": (factor, *surrogate.factors[1:])})
    with pytest.raises(UsageError, match=message):
        season(SITE, other)
