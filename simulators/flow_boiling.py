"""The coefficient of heat transfer in saturated flow boiling, by D. Mikielewicz's correlation."""

from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from simulators.air import ZERO_CELSIUS
from simulators.base import BuiltinSimulator, caveats, checked_value, suggest
from simulators.fluids import coolprop, look_up
from simulators.protocol import Input, InputError, Output

_GRAVITY = 9.80665  # m/s²
_LAMINAR = 2300  # the highest Reynolds number
_MINICHANNEL = 0.5  # the confinement number above which a tube is one
_EXPONENT = Input("boiling_exponent", default="pressure", levels=("pressure", "fixed"))
_NEEDED = ("V", "L", "I")  # viscosity, conductivity and surface tension, which some fluids lack


class FlowBoiling(BuiltinSimulator):
    """Convection and pool boiling in a round tube, added as dissipations of energy.

    The option `fluid` is one of CoolProp's. `boiling_exponent` makes the boiling number's exponent
    three times the reduced "pressure", or "fixed" at 0.6.
    """

    name = "flow-boiling"
    inputs = (
        Input("saturation_temperature", "°C", 30.0, -100, 370),
        Input("diameter", "mm", 3.0, 0.2, 50),
        Input("mass_flux", "kg/(m² s)", 400.0, 10, 5000),
        Input("heat_flux", "kW/m²", 20.0, 0.1, 1000),
        Input("quality", "", 0.3, 0, 0.99),
    )
    outputs = (
        Output("coefficient", "W/(m² K)"),
        Output("liquid_coefficient", "W/(m² K)"),
        Output("pool_coefficient", "W/(m² K)"),
        Output("two_phase_multiplier"),
        Output("suppression"),
        Output("confinement"),
        Output("liquid_reynolds"),
    )
    options = MappingProxyType({"fluid": "R134a", _EXPONENT.name: _EXPONENT.default})

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        checked_value(_EXPONENT, self.settings[_EXPONENT.name])
        known, asked = coolprop().FluidsList(), str(self.settings["fluid"])
        aliases = {
            alias.lower(): fluid
            for fluid in known
            for alias in (fluid, *coolprop().get_fluid_param_string(fluid, "aliases").split(","))
        }
        if not (fluid := aliases.get(asked.lower().replace("r-", "r"))) or not asked:
            raise InputError(f"CoolProp has no fluid {asked!r}. {suggest(asked, sorted(known))}")
        self._fluid = fluid
        self._range = [coolprop().PropsSI(limit, fluid) for limit in ("Tmin", "Tcrit")]
        if np.isnan([look_up(x, fluid, T=np.mean(self._range), Q=0) for x in _NEEDED]).any():
            raise InputError(f"CoolProp lacks the transport properties of {fluid}.")

    def refusals(self, points: pd.DataFrame) -> pd.Series:
        reasons, (low, high) = super().refusals(points), np.subtract(self._range, ZERO_CELSIUS)
        reasons[~points["saturation_temperature"].between(low, high, inclusive="neither")] = (
            f"saturation_temperature must be between {low:.1f} and {high:.1f} °C for {self._fluid}"
        )
        return reasons

    def solve(self, points: pd.DataFrame) -> pd.DataFrame:
        def saturated(wanted: str) -> np.ndarray:
            """Of the liquid, then of the vapour."""
            kelvin = points["saturation_temperature"].to_numpy() + ZERO_CELSIUS
            return look_up(wanted, self._fluid, T=kelvin, Q=[[0], [1]])

        diameter, x = points["diameter"].to_numpy() / 1000, points["quality"].to_numpy()
        flux, heat = points["mass_flux"].to_numpy(), 1000 * points["heat_flux"].to_numpy()
        density, enthalpy = saturated("D"), saturated("H")
        reynolds = flux * diameter / saturated("V")
        laminar = reynolds <= _LAMINAR
        nusselt = np.where(laminar, 4.36, 0.023 * reynolds**0.8 * saturated("Prandtl") ** 0.4)
        liquid, vapour = nusselt * saturated("L") / diameter
        gradient = np.where(laminar, 64 / reynolds, 0.3164 * reynolds**-0.25) / density
        confinement = np.sqrt(saturated("I")[0] / _GRAVITY / (density[0] - density[1])) / diameter
        narrow = np.where(confinement > _MINICHANNEL, confinement**-0.875, 1)
        multiplier = (1 + 2 * (gradient[1] / gradient[0] - 1) * x * narrow) * (1 - x) ** (1 / 3)
        multiplier += x**3 * vapour / liquid

        reduced = saturated("P")[0] / coolprop().PropsSI("pcrit", self._fluid)
        molar_mass = 1000 * coolprop().PropsSI("M", self._fluid)
        pool = 55 * reduced**0.12 * (-np.log10(reduced)) ** -0.55 * molar_mass**-0.5 * heat**0.67
        exponent = 0.6 if self.settings[_EXPONENT.name] == "fixed" else 3 * reduced
        boiling = heat / flux / (enthalpy[1] - enthalpy[0])
        excess = np.where(multiplier > 1, multiplier - 1, np.nan)
        suppression = 2.53e-3 * reynolds[0] ** 1.17 * boiling**exponent * excess**-0.65
        nucleate = np.where(multiplier > 1, pool**2 / (1 + suppression), 0)
        limits = {
            "dry-out, likely above a quality of 0.8, is not modelled": x > 0.8,
            "the multiplier is not above 1, so pool boiling is left out": multiplier <= 1,
        }
        return pd.DataFrame(
            {
                "coefficient": np.sqrt(liquid**2 * multiplier**0.76 + nucleate),
                "liquid_coefficient": liquid,
                "pool_coefficient": pool,
                "two_phase_multiplier": multiplier,
                "suppression": suppression,
                "confinement": confinement,
                "liquid_reynolds": reynolds[0],
                "status": np.where(
                    np.isfinite(multiplier) & (multiplier > 0),
                    caveats(limits),
                    "the correlation has no value here",
                ),
            }
        )
