"""How long a year of weather takes to load in each format, against an EPW of the same year."""

import tempfile
import time
from pathlib import Path

import numpy as np

from pipelines import load_weather
from tests.pipelines.desiccant.weather_files import WRITERS, clear_days


def main() -> None:
    year = clear_days("2023-01-01", 365)
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, name) for name in WRITERS}
        for name, path in paths.items():
            path.write_text(WRITERS[name](year), "utf-8")
        times: dict[str, list[float]] = {name: [] for name in paths}
        for _ in range(5):
            for name, path in paths.items():
                start = time.process_time()
                load_weather(path, latitude=45, longitude=8, altitude=250)
                times[name].append(time.process_time() - start)
    for name, taken in times.items():
        print(
            f"{name:<12}{1000 * np.min(taken):5.0f} ms {np.min(taken) / np.min(times['epw']):5.2f}"
        )


if __name__ == "__main__":
    main()
