"""The speed of a season: `python -m benchmarks.season`.

Needs two idle cores. A season's time covers all 8760 hours and their totals, from weather that is
already read.
"""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from joblib import parallel_config

from pipelines import run, season
from pipelines.desiccant.weather import load_weather
from simulators.weather import Weather
from surrogates.surrogate import Surrogate

PLANES = ((30, 180), (90, 0), (90, 90), (90, 180), (90, 270))  # the collector and the windows


def seconds(action: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return median(times)


def repeated(weather: Weather, years: int, folder: Path) -> Weather:
    """The same year again and again, read back from a plain table."""
    year = weather.hours[["month", "day", "hour", "temperature", "pressure", "ghi"]].assign(
        humidity_ratio=weather.hours["humidity"],
        **{
            f"plane_{tilt}_{azimuth}": weather.irradiance(tilt, azimuth) for tilt, azimuth in PLANES
        },
    )
    pd.concat([year] * years).to_csv(folder / "years.csv", index=False)
    return load_weather(folder / "years.csv", latitude=weather.latitude)


def year_time(weather: Weather, wheel: str | Surrogate, repeats: int) -> float:
    def simulate() -> object:
        return season(weather, wheel, hours="all").totals

    simulate()  # loads the compiled code, and finds the sun on each plane
    return seconds(simulate, repeats)


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        surrogate = run("sdec", folder).surrogate
        weather = load_weather("greensboro")
        decade = repeated(weather, 10, folder)

    def turn() -> tuple[float, ...]:
        with parallel_config(n_jobs=1):
            one_core = year_time(weather, "physics", 1)
        physics = year_time(weather, "physics", 1)
        return year_time(weather, surrogate, 20), physics, one_core, year_time(decade, surrogate, 3)

    # In turns, so that a busy spell of the machine slows all alike.
    fast, physics, one_core, ten = np.median([turn() for _ in range(7)], axis=0)

    print(f"A year on physics:      {physics:7.2f} s")
    print(f"A year on a surrogate:  {1000 * fast:7.1f} ms  {physics / fast:.0f} × faster")
    print(f"Physics on one core:    {one_core:7.2f} s   {one_core / fast:.0f} × the surrogate")
    print(f"Ten years, surrogate:   {1000 * ten:7.1f} ms  {ten / fast:.1f} × one")


if __name__ == "__main__":
    main()
