"""Other makers' rotors and sorbents: `python -m benchmarks.rotors`. Needs ../shared/data/rotors."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.wheel_cases import OUTLETS, TOLERANCES, reference_box
from pipelines import calibrate, read_table
from simulators import Wheel
from simulators.wheel.isotherms import SORBENTS

DATA = Path(__file__).parents[2] / "shared" / "data" / "rotors"
#: What EnergyPlus's documents say of each rotor. Of NoFans we assume the depth, and that its
#: spare 25° purge.
_BALANCED = {"diameter": 1, "depth": 0.102, "max_loading": 0.3}
_BALANCED |= {"isotherm": "separation-factor", "separation_factor": 4.5}
SHEETS = {
    "nofans_121C": {
        "diameter": 1.0366,
        "depth": 0.2,
        "regeneration_fraction": 0.25,
        "purge_fraction": 0.0694,
    },
    "hxdesperf1": _BALANCED | {"speed": 12},
    "hxdesperf2": _BALANCED | {"speed": 8},
}
FITTED_TO = {
    "zeolite-13x": "zeolite_13x",
    "aqsoa-z02": "aqsoa_z02",
    "aluminium-fumarate": "al_fumarate",
    "cau-10": "cau10h",
}


def left_out_errors(name: str, seed: int = 0) -> tuple[np.ndarray, dict[str, float]]:
    """RMS error [K, g/kg] on the other rows after a calibration to 12, and what it fitted."""
    table = read_table(DATA / f"energyplus_{name}.csv")
    used = table.sample(12, random_state=seed)
    result, others = calibrate(used, **SHEETS[name]), table.drop(used.index)
    measured = others.filter(like="outlet")
    misses = Wheel(**SHEETS[name] | result.settings).simulate(others)[measured.columns] - measured
    fitted = result.parameters.set_index("parameter")["value"].round(3).to_dict()
    return np.sqrt((misses**2).mean(skipna=False)).to_numpy(), fitted


def whole_sheet_errors(name: str) -> np.ndarray:
    """RMS error [K, g/kg] of each row, from a calibration to all the others."""
    rows = calibrate(DATA / f"energyplus_{name}.csv", **SHEETS[name]).comparison
    squares = ((rows["left_out"] - rows["measured"]) ** 2).groupby(rows["output"], sort=False)
    return np.sqrt(squares.mean()).to_numpy()


def isotherms() -> dict[str, dict]:
    """The wheel's settings for each measured curve."""
    return {
        name: {
            "isotherm": rows[["relative_humidity", "loading"]].to_numpy(),
            "isotherm_temperature": rows["temperature"].iloc[0] - 273.15,
        }
        for name, rows in read_table(DATA / "isotherms_isodb.csv").groupby("sorbent")
    }


def worst_error(settings: dict, count: int) -> float:
    """At everyday points, against finer grids, as a share of the accuracy. NaN if one fails."""
    points = reference_box(count, seed=3)
    coarse, fine = (Wheel(**settings, accuracy=a).simulate(points) for a in ("standard", "high"))
    return (abs(coarse[OUTLETS] - fine[OUTLETS]) / TOLERANCES).to_numpy().max()


def fit_errors(name: str) -> np.ndarray:
    """Of a bundled sorbent's curve at its source's points [kg/kg]."""
    percent, loading = isotherms()[FITTED_TO[name]]["isotherm"].T
    return SORBENTS[name].loading(percent / 100) - loading


if __name__ == "__main__":
    for sheet in SHEETS:
        errors, fits = zip(*(left_out_errors(sheet, seed) for seed in range(5)), strict=True)
        print(sheet, "in K and g/kg, over five draws:")
        print(pd.DataFrame(errors).agg(["min", "median", "max"]).round(2), *fits, sep="\n")
        print("With the whole sheet:", whole_sheet_errors(sheet).round(3))
    for sorbent in SORBENTS:
        misses = fit_errors(sorbent)
        print(f"{sorbent}: RMS {np.sqrt(np.mean(misses**2)):.4f}, worst {abs(misses).max():.4f}")
    for title, rotor in (isotherms() | {name: {"isotherm": name} for name in SORBENTS}).items():
        print(f"{title}: worst error {worst_error(rotor, 1000):.2f} of the accuracy")
