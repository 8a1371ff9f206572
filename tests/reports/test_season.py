"""A season's report: every figure is there, labelled, and shows the season's own numbers."""

import json

import numpy as np
import pandas as pd
import pytest

from pipelines.desiccant.season import compare_seasons, season
from pipelines.folder import save
from reports.chapter import Chart
from reports.season import figures

QUICK = "beccali-silica-1"


@pytest.fixture(scope="module")
def summer():
    return season("greensboro", QUICK, months="5-7", hours="9,15", verify=True)


def charts(result):
    blocks = [block for chapter in result.chapters() for block in chapter.blocks]
    return [block.figure for block in blocks if isinstance(block, Chart)]


def test_the_folder_holds_the_hours_the_totals_and_the_answer(summer, tmp_path):
    page = save(tmp_path, "Summer", summer).read_text(encoding="utf-8")
    totals = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["season"]
    hourly = pd.read_csv(tmp_path / "hourly.csv")
    assert hourly["regeneration_heat_kw"].sum() == pytest.approx(totals["regeneration_heat_kwh"])
    assert f"meets the load in {hourly['met'].sum()} of 184 operating hours" in page
    worst = (hourly["supply_temperature"] - hourly["required_temperature"]).max()
    assert f"up to {worst:.1f} K too warm" in page


def test_every_chart_but_the_diagram_has_labelled_axes(summer):
    _, *rest = charts(summer)
    assert len(rest) == 5
    assert all(f.axes[0].get_xlabel() and "[" in f.axes[0].get_ylabel() for f in rest)


def test_the_map_shows_each_hour_once_even_over_two_years(summer):
    hourly = pd.concat([summer.hourly] * 2)
    shown = figures.mode_map(hourly).axes[0].images[0].get_array().compressed()
    assert sorted(shown) == sorted(np.where(hourly["met"], hourly["mode"], 5))


def test_the_bars_add_up_to_the_seasons_heat(summer):
    bars = figures.monthly_heat(summer.hourly).axes[0].patches
    total = sum(bar.get_height() for bar in bars)
    assert total == pytest.approx(summer.totals["regeneration_heat_kwh"])


def test_a_season_without_drying_leaves_out_the_charts_of_heat():
    assert len(charts(season("sand-point", months=1, regeneration_air="outdoor"))) == 3


def test_a_comparison_has_a_chart_for_each_setting(tmp_path):
    sweep = {"collector_area": [12, 3], "regeneration_air": ["exhaust", "outdoor"]}
    compared = compare_seasons("greensboro", QUICK, sweep=sweep, months=6)
    curves, _ = charts(compared)
    heats = compared.table["regeneration_heat_kwh"]
    assert curves.axes[0].lines[0].get_xydata().tolist() == [[3, heats[1]], [12, heats[0]]]
    save(tmp_path, "Compared", compared)
    assert len(pd.read_csv(tmp_path / "comparison.csv")) == 4
