"""Mrózek and Wajs's results. The curve and tariffs were worked back from all but the paybacks."""

import numpy as np
import pandas as pd
import pytest

import pipelines
from pipelines.errors import UsageError
from simulators import InputError, builtin

HOURS = np.arange(8760)
DEMAND = np.round(np.maximum(60 + 90 * np.cos(2 * np.pi * HOURS / 8760) + HOURS % 24, 0), 1)
SIZE = pd.DataFrame({"boiler_size": [30.0]})


@pytest.mark.parametrize(
    ("charge", "price", "size", "heat_share", "saving", "share", "payback"),
    [(274.7, 133.9, 201.5, 0.56, 40267, 4.6, 0.64), (414.0, 188.6, 240.5, 1.07, 73778, 5.9, 0.41)],
)
def test_the_published_tariffs(charge, price, size, heat_share, saving, share, payback):
    boiler = builtin("peak-boiler", capacity_charge=charge, heat_price=price)
    result = boiler.simulate(pd.DataFrame({"boiler_size": [size]})).iloc[0]
    assert result["best_size"] == size
    assert result["saving"] == pytest.approx(saving, rel=2e-4)
    assert round(result["heat_share"], 2) == heat_share
    assert (round(result["saving_share"], 1), round(result["payback"], 2)) == (share, payback)


def test_half_the_peak_covers_the_published_share():
    result = builtin("peak-boiler").simulate(pd.DataFrame({"boiler_size": [325]}))
    assert 100 - result["heat_share"][0] == pytest.approx(95.15, abs=0.01)


def test_at_its_best_size_the_boiler_runs_as_long_as_the_prices_say():
    boiler = builtin("peak-boiler", demand=DEMAND)
    best = boiler.simulate(SIZE)["best_size"][0] + np.array([-0.01, 0.01]) * DEMAND.max()
    fewer, more = boiler.simulate(pd.DataFrame({"boiler_size": best}))["running_hours"]
    assert fewer < 274.7 / (2.299 / 0.98 - 0.0036 * 133.9) < more


@pytest.mark.parametrize("form", ["plain", "megawatts", "quarter hours", "named"])
def test_a_file_of_demand(tmp_path, form):
    file, settings = tmp_path / "building.csv", {}
    if form == "quarter hours":  # as a meter gives it
        times = pd.date_range("2025-01-01", periods=4 * 8760, freq="15min")
        table = pd.DataFrame({"time": times, "Heat demand [kWh]": np.repeat(DEMAND / 4, 4)})
    elif form == "named":
        table, settings = pd.DataFrame({"h": HOURS, "Q": DEMAND}), {"demand_column": "Q [kW]"}
    else:
        unit, factor = ("kW", 1) if form == "plain" else ("MW", 1e-3)
        table = pd.DataFrame({f"demand [{unit}]": factor * DEMAND})
    table.to_csv(file, index=False)
    result = pipelines.simulate("peak-boiler", SIZE, demand=str(file), **settings)
    above = np.maximum(DEMAND - (DEMAND.max() - 30), 0).sum()
    assert result["boiler_heat"][0] == pytest.approx(above)


def test_a_gap_in_the_file_is_refused(tmp_path):
    times = pd.date_range("2025-01-01", periods=8760, freq="h")
    table = pd.DataFrame({"time": times, "demand": DEMAND}).drop(range(100, 110))
    table.to_csv(tmp_path / "gap.csv", index=False)
    with pytest.raises(UsageError, match="times jump"):
        pipelines.simulate("peak-boiler", SIZE, demand=str(tmp_path / "gap.csv"))


@pytest.mark.parametrize(
    ("demand", "message"), [(DEMAND[:4000], "whole years"), (-DEMAND, "none below 0")]
)
def test_an_impossible_demand_is_refused(demand, message):
    with pytest.raises(InputError, match=message):
        builtin("peak-boiler", demand=demand)
