"""An electric boiler for the peaks of a building on district heat, after Mrózek and Wajs."""

from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from simulators.base import BuiltinSimulator, caveats
from simulators.protocol import Input, InputError, Output

_GJ_PER_KWH = 0.0036
_HOURS_A_YEAR = 8760
_SIZES = 100  # the source searches in steps of 1 % of the peak
# The source's demand is not printed. This duration curve [h, kW] is worked back from its results.
_CURVE = (0, 6.3, 147, 181, 248, 1045, 7420), (650, 550, 448.5, 429, 409.5, 325, 0)


class PeakBoiler(BuiltinSimulator):
    """What the boiler saves of the capacity charge, less what its dearer heat costs.

    The option `demand` is the building's heat demand in each hour of a year [kW].
    """

    name = "peak-boiler"
    inputs = (
        Input("boiler_size", "kW", 201.5, 0, 1e6),
        Input("efficiency", "", 0.98, 0.5, 1),
        Input("boiler_price", "PLN/kW", 127.14, 0, 1e6),
        Input("electricity_price", "PLN/kWh", 2.299, 0, 1e4),
        Input("capacity_charge", "PLN/(kW year)", 274.7, 0, 1e6),
        Input("heat_price", "PLN/GJ", 133.9, 0, 1e6),
        Input("connection_charge", "PLN/(kW year)", 0.0, 0, 1e6),
        Input("upkeep", "PLN/(kW year)", 0.0, 0, 1e6),
    )
    outputs = (
        Output("saving", "PLN/year"),
        Output("saving_share", "%"),
        Output("payback", "years"),
        Output("boiler_heat", "kWh/year"),
        Output("heat_share", "%"),
        Output("running_hours", "h/year"),
        Output("best_size", "kW"),
        Output("best_saving", "PLN/year"),
    )
    options = MappingProxyType({"demand": None})
    hourly = MappingProxyType({"demand": "kW"})

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        if "demand" in self.settings:
            self._demand = _checked(self.settings["demand"])
            self.settings["demand"], self._peak = self._demand.tolist(), self._demand.max()
        else:
            self._demand = np.interp(np.arange(_HOURS_A_YEAR) + 0.5, *_CURVE)
            self._peak = _CURVE[1][0]
        self._years = max(round(len(self._demand) / _HOURS_A_YEAR), 1)
        self._rising = np.sort(self._demand)
        self._from_here_on = np.append(np.cumsum(self._rising[::-1])[::-1], 0)

    def refusals(self, points: pd.DataFrame) -> pd.Series:
        reasons = super().refusals(points)
        reasons[points["boiler_size"] > self._peak] = (
            f"boiler_size is above the peak demand of {self._peak:g} kW"
        )
        return reasons

    def solve(self, points: pd.DataFrame) -> pd.DataFrame:
        size, heat_price = points["boiler_size"].to_numpy(), _GJ_PER_KWH * points["heat_price"]
        per_kw = points["capacity_charge"] - points["connection_charge"] - points["upkeep"]
        per_kwh = points["electricity_price"] / points["efficiency"] - heat_price
        heat, hours = self._carried(size)
        saving = per_kw * size - per_kwh * heat
        sizes = np.linspace(0, self._peak, _SIZES + 1)
        savings = np.outer(per_kw, sizes) - np.outer(per_kwh, self._carried(sizes)[0])
        demand = self._demand.sum() / self._years
        bill = points["capacity_charge"] * self._peak + heat_price * demand
        undefined = {"the boiler saves nothing, so it never pays back": saving <= 0}
        return pd.DataFrame(
            {
                "saving": saving,
                "saving_share": 100 * saving / bill,
                "payback": points["boiler_price"] * size / saving.where(saving > 0),
                "boiler_heat": heat,
                "heat_share": 100 * heat / demand,
                "running_hours": hours,
                "best_size": sizes[savings.argmax(axis=1)],
                "best_saving": savings.max(axis=1),
                "status": caveats(undefined),
            }
        )

    def _carried(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A year's heat [kWh] and hours above what is still ordered from the network."""
        ordered = self._peak - sizes
        first = np.searchsorted(self._rising, ordered, side="right")
        hours = len(self._rising) - first
        return (self._from_here_on[first] - hours * ordered) / self._years, hours / self._years


def _checked(demand: Any) -> np.ndarray:
    try:
        hourly = np.array(demand, dtype=float)
    except (TypeError, ValueError):
        raise InputError("demand must be numbers, in kW. Only a study can name a file.") from None
    if hourly.ndim != 1 or not np.isfinite(hourly).all() or hourly.min(initial=0) < 0:
        raise InputError("demand must be one number for each hour, in kW, and none below 0.")
    years = len(hourly) / _HOURS_A_YEAR
    if abs(years - max(round(years), 1)) > 0.01 * years:
        raise InputError(
            f"demand has {len(hourly)} hours, and the charges are yearly. Give whole years, with "
            "0 for the hours without heating."
        )
    if not hourly.any():
        raise InputError("demand is 0 in every hour.")
    return hourly
