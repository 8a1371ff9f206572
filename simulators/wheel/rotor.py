"""The rotor's geometry and its resistance to flow.

A *point* here maps the names of the wheel's inputs to numbers or arrays, in their declared units.
The reference matrix is the ProFlute PPX of Kowalski (2013). Other channels have the same shape.
"""

from collections.abc import Mapping

import numpy as np

from simulators import air
from simulators.air import Values
from simulators.wheel._properties import conductivity

Point = Mapping[str, Values]

STREAMS = ("process", "regeneration", "purge")  # in the order that a channel meets them

_FACE_PER_DIAMETER_SQUARED = 0.152685 / 0.45**2  # the hub and the rim take the rest of the circle
_CHANNEL_SHAPE = 0.01041 * 1.342e-3 / 3.643e-6  # perimeter · hydraulic diameter / open area


def open_share(point: Point) -> Values:
    """The share of the face that is not wall. Each wall serves two channels."""
    return 1 / (1 + _CHANNEL_SHAPE * point["wall_thickness"] / (2 * point["channel_diameter"]))


def transfer_surface(point: Point) -> Values:
    """Wetted wall for each kg of dry matrix, times Nu over the channel's diameter [m/kg]."""
    diameter = point["channel_diameter"] / 1000
    wall = _CHANNEL_SHAPE * open_share(point) / diameter / point["bulk_density"]
    return wall * point["nusselt"] / diameter


def face_share(point: Point, stream: str) -> Values:
    """The share of the face that a stream passes through."""
    if stream == "process":
        return 1 - point["regeneration_fraction"] - point["purge_fraction"]
    return point[f"{stream}_fraction"]


def face_area(point: Point, stream: str) -> Values:
    """The area that a stream passes through [m²]."""
    square = point["diameter"] * point["diameter"]
    return _FACE_PER_DIAMETER_SQUARED * square * face_share(point, stream)


def inlet(point: Point, stream: str) -> tuple[Values, Values, Values]:
    """A stream's temperature [°C], humidity [kg/kg] and flow per face area [kg dry air/(m² s)].

    Purge air is like process air in all three.
    """
    source = "process" if stream == "purge" else stream
    flux = point[f"{source}_flow"] / 3600 / face_area(point, source)
    return point[f"{source}_temperature"], point[f"{source}_humidity"] / 1000, flux


def conductance(point: Point, stream: str) -> Values:
    """Convection between a stream at its inlet state and a kg of dry matrix [W/(kg K)]."""
    return transfer_surface(point) * conductivity(inlet(point, stream)[0])


def transfer_units(point: Point, stream: str) -> Values:
    """A stream's NTU: its sector's conductance over its heat capacity flow, at the inlet."""
    _, humidity, flux = inlet(point, stream)
    mass = point["bulk_density"] * point["depth"]
    return conductance(point, stream) * mass / (flux * air.heat_capacity(humidity))


def flow(point: Point, stream: str) -> Values:
    """A stream's flow [kg dry air/h]."""
    if stream == "purge":
        return point["process_flow"] * point["purge_fraction"] / face_share(point, "process")
    return point[f"{stream}_flow"]


def face_velocity(point: Point, stream: str) -> Values:
    """The speed at which a stream meets the face [m/s]."""
    temperature, humidity, flux = inlet(point, stream)
    return flux * (1 + humidity) / air.density(temperature, humidity, point["pressure"])


def mean_state(point: Point, stream: str) -> tuple[Values, Values]:
    """Temperature [°C] and humidity [kg/kg] midway between inlet and outlet."""
    temperature, humidity, _ = inlet(point, stream)
    return (
        (temperature + point[f"{stream}_outlet_temperature"]) / 2,
        (humidity + point[f"{stream}_outlet_humidity"] / 1000) / 2,
    )


def pressure_drop(point: Point, stream: str) -> Values:
    """Laminar friction plus the entry loss [Pa], for a point that includes the stream's outlet."""
    temperature, humidity, flux = inlet(point, stream)
    channel_flux = flux / open_share(point)
    inlet_density = air.density(temperature, humidity, point["pressure"])
    entry = point["entry_loss"] * (channel_flux * (1 + humidity)) ** 2 / (2 * inlet_density)

    temperature, humidity = mean_state(point, stream)
    velocity = channel_flux * (1 + humidity) / air.density(temperature, humidity, point["pressure"])
    shear = _viscosity(temperature) * velocity / (point["channel_diameter"] / 1000) ** 2
    return 2 * point["friction"] * shear * point["depth"] + entry


def _viscosity(temperature: Values) -> Values:
    """Sutherland's law for air [Pa s]."""
    kelvin = temperature + air.ZERO_CELSIUS
    ratio = kelvin / 273
    return 17.08e-6 * 385 / (kelvin + 112) * ratio * np.sqrt(ratio)  # far quicker than ratio**1.5
