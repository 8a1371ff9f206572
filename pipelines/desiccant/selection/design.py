"""Where to run the wheel's solver: at the air that a site's plants meet, for every size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import qmc

from pipelines.desiccant.selection.plants import Candidate, Plants
from pipelines.desiccant.selection.wheel import runnable, twin_sizes
from simulators.sdec.plant import wheel_inlets
from simulators.sdec.sampling import AIR, wheel_air

_NEAR = 0.07  # share of each range, by which sizes scatter round a good plant's
_HOTTEST_SHARE = 0.15  # of the runs, as many hours end at the heater's limit


def over_all_sizes(plants: Plants, count: int, seed: int) -> pd.DataFrame:
    """A Sobol sample of the sizes, the regeneration temperature, and the layouts' hours."""
    scenario, domain = plants.scenario, plants.brief.domain
    shares = qmc.Sobol(domain.size + 3, rng=seed).random(count)
    random, parts = np.random.default_rng(seed), []
    layouts = plants.brief.layouts
    for layout, rows in zip(layouts, np.array_split(shares, len(layouts)), strict=True):
        plant = replace(scenario.plant, layout=layout)
        inlets = wheel_inlets(scenario.hours, plant)[0][:, : len(AIR)]
        if not len(inlets):
            inlets = np.array([[25.0, 10.0, plant.min_regeneration_temperature, 12.0]])
        inlets = inlets[np.argsort(inlets[:, 1])][(rows[:, -1] * len(inlets)).astype(int)]
        if plant.stages == 2:  # half are of a second stage, whose air is dried and cooled again
            dried = rows[:, -3] > 0.5
            inlets[dried, 1] *= 2 * (rows[dried, -3] - 0.5) * 0.7 + 0.25
            inlets[dried, 0] += random.uniform(-4, 6, dried.sum())
            inlets[~dried, 3] = inlets[~dried, 1] + random.uniform(0, 5, (~dried).sum())
        heating = np.minimum(rows[:, -2] / (1 - _HOTTEST_SHARE / 2), 1)
        inlets[:, 2] += heating * (plant.max_regeneration_temperature - inlets[:, 2])
        parts.append(_points(plants, inlets, rows[:, : domain.size], plant.rotor_flow))
    return pd.concat(parts, ignore_index=True)


def round_plants(plants: Plants, good: Sequence[Candidate], each: int, seed: int) -> pd.DataFrame:
    """The hours of these plants, as they run them, for sizes a little different from theirs."""
    random, parts = np.random.default_rng(seed), []
    for candidate in good:
        plant, hourly, *_ = plants.run(candidate.plant.layout, candidate.sizes, "surrogate")
        if len(inlets := wheel_air(hourly, plant)):
            inlets = random.choice(inlets, each)
            heated = inlets[:, 2] + random.normal(0, 4, each)
            inlets[:, 2] = np.clip(heated, inlets[:, 2].min(), plant.max_regeneration_temperature)
            shares = candidate.shares + random.normal(0, _NEAR, (each, len(candidate.shares)))
            parts.append(_points(plants, inlets, shares.clip(0, 1), plant.rotor_flow))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _points(plants: Plants, inlets: np.ndarray, shares: np.ndarray, flow: float) -> pd.DataFrame:
    domain = plants.brief.domain
    points = dict(zip(AIR, inlets.T, strict=True)) | twin_sizes(
        domain.named(domain.numbers(shares)), flow
    )
    return runnable(pd.DataFrame(points), float(plants.scenario.hours["pressure"].mean()))
