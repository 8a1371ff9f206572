"""Białystok from April to September, against Kowalski (2013) and an independent trial solver."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from doe.factors import Factor
from pipelines.desiccant.season import compare_seasons, season
from simulators.sdec.wheels import INLETS
from surrogates.blending import blend
from surrogates.models import Polynomial
from surrogates.surrogate import Response, Surrogate

COEFFICIENTS = Path(__file__).parents[3] / "data" / "wheel" / "published_coefficients.csv"
SWEEPS = {
    "speed": [5, 7, 9, 11, 13],
    "regeneration_flow": [270, 430],
    "max_regeneration_temperature": [60, 70, 80],
}


def heats(weather, wheel, sweep):
    table = compare_seasons(weather, wheel, sweep=sweep, months="4-9").table
    return table["regeneration_heat_kwh"].to_numpy()


@pytest.fixture(scope="module")
def thesis_surrogate():
    """Plans 1 and 3 as printed. They end at 10 g/kg; we do not have the two more humid plans."""

    def box(regeneration):
        ranges = (14, 32), (5, 10), regeneration, (10, 15), (600, 800), (250, 450), (4, 14)
        return [Factor(name, *span) for name, span in zip(INLETS, ranges, strict=True)]

    names = ["process_outlet_temperature", "process_outlet_humidity"]
    plans = [box((30, 65)), box((65, 100))]
    models = [
        Polynomial(
            centre=[(f.low + f.high) / 2 for f in plan],
            step=[(f.high - f.low) / 2 / np.sqrt(8) for f in plan],
            exponents=[[term.count(digit) for digit in "1234567"] for term in rows["term"]],
            coefficients=rows[[f"{name}_pruned" for name in names]].fillna(0).to_numpy(),
        )
        for plan, (_, rows) in zip(plans, pd.read_csv(COEFFICIENTS).groupby("plan"), strict=True)
    ]
    factors, responses = box((30, 100)), [Response(name=name) for name in names]
    return Surrogate(factors=factors, responses=responses, model=blend(factors, plans, models))


def test_the_season_on_full_physics(bialystok):
    totals = season(bialystok, months="4-9").totals
    assert totals["hours"] == 2562
    assert totals["mode_hours"] == pytest.approx([732, 331, 120, 1379], abs=15)
    assert totals["share_met"] == pytest.approx(0.997, abs=0.002)
    assert totals["mean_regeneration_temperature"] == pytest.approx(48.6, abs=0.5)
    assert totals["regeneration_heat_kwh"] == pytest.approx(3266, rel=0.03)
    assert totals["solar_heat_kwh"] == pytest.approx(893, rel=0.03)
    assert totals["cop"] == pytest.approx(0.522, rel=0.03)
    assert totals["mean_moisture_removal_kg_h"] == pytest.approx(1.97, rel=0.03)


def test_the_speed_sweep_on_full_physics(bialystok):
    found = heats(bialystok, "physics", {"speed": [5, 9, 11, 13]})
    assert found == pytest.approx([3408, 3206, 3230, 3266], rel=0.01)
    assert 1 - found[2] / found[0] == pytest.approx(0.05, abs=0.01)


def test_the_three_sweeps_on_the_surrogates_of_the_thesis(bialystok, thesis_surrogate):
    speed, flow, maximum = np.split(heats(bialystok, thesis_surrogate, SWEEPS), [5, 7])
    assert speed == pytest.approx([3906, 3564, 3294, 3198, 3212], rel=0.03)
    assert 1 - speed[3] / speed[0] == pytest.approx(0.19, abs=0.02)
    assert maximum == pytest.approx([2875, 3041, 3130], rel=0.03)
    # The trial had all four plans. Here a fifth of the hours extrapolate from the two dry ones.
    assert flow == pytest.approx([2878, 3452], rel=0.05)


def test_beccalis_wheels_rank_as_in_the_thesis(bialystok):
    wheels = ["beccali-silica-2", "beccali-silica-1", "beccali-licl"]
    assert (np.diff(heats(bialystok, "physics", {"wheel": wheels})) > 0).all()


def test_the_thesis_saves_by_speed_because_of_its_rotor(bialystok):
    sweep = {"speed": [5, 11]}
    table = compare_seasons(bialystok, sweep=sweep, months="4-9", preset="kowalski-2013").table
    slow, fast = table["regeneration_heat_kwh"]
    assert 1 - fast / slow == pytest.approx(0.19, abs=0.025)
