"""A set-point model in the loop on full physics, beside fixed settings and hour-by-hour choices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipelines.desiccant.control.setpoints import as_sensed
from reports.control import FIXED, FIXED_SENSED, IDEAL, MODEL, OWN, SENSED, Comparison
from simulators.sdec.choices import OperatingHours, Performance, best_fixed, energy, shortfall
from simulators.sdec.cycle import DESICCANT
from simulators.sdec.wheels import PhysicsWheel
from surrogates.surrogate import Surrogate

_CORRECTIONS = 2
_EQUAL = 0.001  # share of the hours


def compare(
    operation: OperatingHours,
    on_grid: Performance,
    choices: np.ndarray,
    model: Surrogate,
    site: str,
    kind: str,
) -> Comparison:
    """Every strategy is chosen for these very hours, on their own wheel model, then run on physics.

    `on_grid` and `choices` are each hour's performance map and its best set-points.
    """
    own = operation.hours["speed"], operation.hours["regeneration_flow"]
    # What is measured does not depend on the set-points, so any run of the hours shows it.
    hourly = operation.operate(*own)
    measured = np.column_stack([hourly[factor.name] for factor in model.factors])
    chosen, sensed = (_asked(model, x) for x in (measured, as_sensed(measured, model.factors)))

    physics = replace(operation, wheel=PhysicsWheel(operation.rotor))
    predicted = operation.operate(*chosen)
    strategies, runs = {}, {}
    for name, rival, set_points in ((MODEL, FIXED, chosen), (SENSED, FIXED_SENSED, sensed)):
        strategies[name], runs[name] = set_points, physics.operate(*set_points)
        strategies[rival], runs[rival] = _best_fixed_on_physics(
            operation, physics, on_grid, runs[name]["met"].sum()
        )
    strategies |= {OWN: own, IDEAL: operation.decode(choices)}
    runs |= {name: physics.operate(*strategies[name]) for name in (OWN, IDEAL)}
    rows = {
        name: {
            "speed": _constant(speed),
            "regeneration_flow": _constant(flow),
            "energy_kwh": energy(runs[name]).sum(),
            **({"cost": operation.cost(runs[name]).sum()} if operation.priced else {}),
            "share_met": runs[name]["met"].mean(),
            "mean_shortfall": shortfall(runs[name]).sum() / max((~runs[name]["met"]).sum(), 1),
            "predicted_energy_kwh": energy(operation.operate(speed, flow)).sum(),
        }
        for name, (speed, flow) in strategies.items()
    }
    drying = hourly["mode"] == DESICCANT
    grid = {
        "cost" if operation.priced else "energy_kwh": on_grid.cost.sum(axis=1),
        "share_met": (on_grid.shortfall == 0).mean(axis=1),
    }
    return Comparison(
        site=site,
        kind=kind,
        strategies=pd.DataFrame.from_dict(rows, orient="index"),
        fixed_settings=pd.DataFrame(grid),
        hourly=pd.DataFrame(runs[MODEL]),
        hours_beyond_model=int((model.outside(measured) & drying).sum()),
        hours_beyond_wheel=int(predicted["extrapolated"].sum()),
    )


def _asked(model: Surrogate, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # An exported model clamps its inputs to its range, so the loop does too.
    clamped = np.clip(readings, *np.transpose([(f.low, f.high) for f in model.factors]))
    answers = dict(zip(model.response_names, model.evaluate(clamped).T, strict=True))
    return answers["speed"], answers["regeneration_flow"]


def _best_fixed_on_physics(
    operation: OperatingHours, physics: OperatingHours, on_grid: Performance, hours_met: int
) -> tuple[tuple[np.ndarray, np.ndarray], dict[str, np.ndarray]]:
    """The cheapest fixed set-points that meet so many hours on physics, and their run there."""
    tried, aim = [], hours_met
    for _ in range(_CORRECTIONS + 1):
        set_points = operation.decode(best_fixed(operation, on_grid, aim))
        run = physics.operate(*set_points)
        gap = run["met"].sum() - hours_met
        tried.append((abs(gap), set_points, run))
        # Aim off by as many hours as the surrogate miscounts here.
        previous, aim = aim, operation.operate(*set_points)["met"].sum() - gap
        if abs(gap) <= _EQUAL * len(operation.hours) or aim == previous:
            break
    return min(tried, key=lambda attempt: attempt[0])[1:]


def _constant(values: np.ndarray) -> float:
    return float(np.mean(values)) if np.ptp(values) == 0 else np.nan
