"""An ammonia absorption chiller with a compressor and a turbine, after Matysko.

Only the side of pure ammonia is modelled. The solution loop's duties are inputs.
"""

import numpy as np
import pandas as pd

from simulators.air import ZERO_CELSIUS
from simulators.base import BuiltinSimulator, caveats
from simulators.fluids import look_up
from simulators.protocol import Input, Output

_PRESSURES = (
    Input("low_pressure", "MPa", 0.6227, 0.05, 1.5),
    Input("high_pressure", "MPa", 1.1672, 0.5, 3),
)


class AmmoniaChiller(BuiltinSimulator):
    """The generator's vapour feeds a turbine and a condenser; a compressor adds cooling."""

    name = "ammonia-chiller"
    inputs = (
        Input("compressor_flow", "kg/s", 0.01, 0.001, 0.04),
        *_PRESSURES,
        Input("liquid_temperature", "°C", 26.85, -20, 65),
        Input("generator_heat", "kW", 59.6399, 1, 1e4),
        Input("pump_work", "kW", 0.0025, 0, 100),
        Input("condenser_flow", "kg/s", 0.021768, 0, 10),
        Input("turbine_flow", "kg/s", 0.021768, 0, 10),
        Input("superheat", "kJ/kg", 13.39, 0, 100),
        Input("compressor_efficiency", "", 1.0, 0.4, 1),
        Input("turbine_efficiency", "", 1.0, 0.2, 1),
    )
    outputs = (
        Output("cooling", "kW"),
        Output("compressor_work", "kW"),
        Output("turbine_work", "kW"),
        Output("superheater_heat", "kW"),
        Output("condenser_heat", "kW"),
        Output("cop"),
        Output("cooling_per_work"),
        Output("cooling_per_heat"),
    )

    def refusals(self, points: pd.DataFrame) -> pd.Series:
        reasons = super().refusals(points)
        boiling = look_up("T", "Ammonia", P=1e6 * points["high_pressure"], Q=0) - ZERO_CELSIUS
        reasons[points["liquid_temperature"] >= boiling] = (
            "liquid_temperature is not below saturation at high_pressure"
        )
        reasons[points["low_pressure"] >= points["high_pressure"]] = (
            "low_pressure must be below high_pressure"
        )
        return reasons

    def solve(self, points: pd.DataFrame) -> pd.DataFrame:
        def enthalpy(**state: np.ndarray | float) -> np.ndarray:
            return look_up("H", "Ammonia", **state) / 1000

        low, high = (1e6 * points[pressure.name].to_numpy() for pressure in _PRESSURES)
        suction = enthalpy(P=low, Q=1) + points["superheat"]
        compressed = enthalpy(P=high, S=look_up("S", "Ammonia", P=low, H=1000 * suction))
        liquid = enthalpy(P=high, T=points["liquid_temperature"] + ZERO_CELSIUS)
        vapour, lift = enthalpy(P=high, Q=1), compressed - suction

        flow, absorbed = points["compressor_flow"], points["condenser_flow"]
        work = flow * lift / points["compressor_efficiency"]
        turbine = points["turbine_flow"] * lift * points["turbine_efficiency"]
        cooling = (absorbed + flow) * (suction - liquid)
        superheater = points["turbine_flow"] * (compressed - vapour)
        heat, all_work = points["generator_heat"] + superheater, work + points["pump_work"]
        moved = np.any([points[each.name] != each.default for each in _PRESSURES], axis=0)
        held = "generator_heat and condenser_flow do not follow the pressures: give your own"
        return pd.DataFrame(
            {
                "cooling": cooling,
                "compressor_work": work,
                "turbine_work": turbine,
                "superheater_heat": superheater,
                "condenser_heat": absorbed * (vapour - liquid) + flow * (suction - liquid) + work,
                "cop": (cooling + turbine) / (heat + all_work),
                "cooling_per_work": cooling / all_work,
                "cooling_per_heat": cooling / heat,
                "status": caveats({held: moved}),
            }
        )
