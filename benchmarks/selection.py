"""`select`'s time and accuracy: `python -m benchmarks.selection WEATHER ...`."""

import json
import resource
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from pipelines import season
from pipelines.desiccant.selection.section import usual_sizes
from simulators import InputError


def seconds(*arguments):
    start = time.perf_counter()
    command = [sys.executable, "-m", "pipelines", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def best_saving(weather, settings, cost):
    """The most that a step of 15 % in one size saves on physics, as a share."""
    savings = [0.0]
    for size in usual_sizes(700):
        value = settings[size.name]
        for step in (0.85 * value, 1.15 * value) if value else (0.15 * size.high,):
            if (step := min(max(step, size.low), size.high)) != value:
                try:
                    other = season(weather, **settings | {size.name: step}).totals["annual_cost"]
                except InputError:
                    continue
                savings.append(1 - other / cost)
    return max(savings)


def site(weather, folder, baseline):
    taken = seconds("select", "--weather", weather, "-o", folder)
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    best, settings = summary["optima"][0], tomllib.loads((folder / "plant.toml").read_text("utf-8"))
    figures, cost = best["confirmed"], best["confirmed"]["annual_cost"]
    print(Path(weather).name, best["factors"])
    for name in ("annual_cost", "annual_primary_energy_kwh", "annual_co2_kg"):
        print(f"  {name}: {figures[name]:.0f}, against {figures['conventional_' + name]:.0f}")
    print(f"  break-even price of heat {figures['break_even_heat_price']}")
    print(f"  met without the coil {figures['share_met_without_coil']:.1%}")
    print(f"  predicted cost {best['predicted']['annual_cost'] / cost - 1:+.2%}")
    print(f"  best step of 15 % saves {best_saving(weather, settings, cost):.2%}")
    print(f"  {taken:.0f} s, {taken / baseline:.1f} times the demo", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as place:
        demo = min(seconds("run", "sdec", "-o", Path(place, f"demo{i}")) for i in range(2))
        for number, source in enumerate(sys.argv[1:] or ["greensboro"]):
            site(source, Path(place, str(number)), demo)
    print(f"Peak memory {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB")
