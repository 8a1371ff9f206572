"""A solar desiccant cooling plant through a year of weather."""

from pipelines.desiccant.season.comparison import SeasonComparison
from pipelines.desiccant.season.result import SeasonResult
from pipelines.desiccant.season.simulation import compare_seasons, season
from pipelines.desiccant.season.simulator import season_simulator
from pipelines.desiccant.season.stage import (
    SeasonSection,
    check_season,
    mean_pressure,
    run_season,
    weather_ranges,
)

__all__ = [
    "SeasonComparison",
    "SeasonResult",
    "SeasonSection",
    "check_season",
    "compare_seasons",
    "mean_pressure",
    "run_season",
    "season",
    "season_simulator",
    "weather_ranges",
]
