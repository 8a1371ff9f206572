"""The physics: what air and wall exchange in one short length of channel.

Rates are per kg of dry matrix. The wall's state is its loading and its enthalpy, and the air gives
up exactly what the wall takes, so water and energy are conserved on any grid.
"""

from typing import NamedTuple

from simulators import air
from simulators.wheel._lanes import Lanes, Mask, any_of, inlined, look_up, magnitude, spread, where
from simulators.wheel._properties import WATER_HEAT_CAPACITY, Properties

_NEWTON_LIMIT = 40
_LONGEST_CORRECTION = 25.0  # K
_SATURATION_IN_KELVIN = 200.0  # weighs a change in loading against one in temperature
_NEAR_BOILING = 0.7  # vapour pressure over total pressure


class Rotor(NamedTuple):
    pressure: Lanes  # Pa
    surface: Lanes  # Nu·P/(d·M) [m/kg]; times the air's conductivity, a conductance
    lewis: Lanes
    heat_capacity: Lanes  # of the dry matrix [J/(kg K)]


class Air(NamedTuple):
    humidity: Lanes  # kg/kg
    enthalpy: Lanes  # J/kg


class Wall(NamedTuple):
    loading: Lanes  # kg/kg
    temperature: Lanes  # °C


@inlined
def wall_enthalpy(properties: Properties, rotor: Rotor, wall: Wall) -> tuple[Lanes, Lanes, Lanes]:
    """Enthalpy [J/kg dry matrix], and its slopes in loading and in temperature."""
    wetting, wetting_slope = look_up(properties.wetting, wall.loading)
    capacity = rotor.heat_capacity + WATER_HEAT_CAPACITY * wall.loading
    by_loading = WATER_HEAT_CAPACITY * wall.temperature + wetting_slope
    return capacity * wall.temperature + wetting, by_loading, capacity


@inlined
def wall_at(properties: Properties, rotor: Rotor, loading: Lanes, enthalpy: Lanes) -> Wall:
    """The wall with this loading and enthalpy."""
    at_zero, _, capacity = wall_enthalpy(properties, rotor, Wall(loading, spread(0.0)))
    return Wall(loading, (enthalpy - at_zero) / capacity)


@inlined
def _surface_humidity(properties: Properties, rotor: Rotor, wall: Wall) -> tuple[Lanes, ...]:
    """Humidity ratio in equilibrium with the wall, and its slopes in loading and temperature."""
    relative, relative_slope = look_up(properties.humidity, wall.loading)
    saturation, saturation_slope = look_up(properties.saturation, wall.temperature)
    vapour = relative * saturation
    by_loading, by_temperature = relative_slope * saturation, relative * saturation_slope
    if properties.shifts:  # by van 't Hoff's equation
        logarithm, log_slope = look_up(properties.binding, wall.loading)
        coldness = 1.0 / (wall.temperature + air.ZERO_CELSIUS)
        power = properties.kelvin * coldness - 1.0
        shift = look_up(properties.exponential, power * logarithm)[0]
        vapour *= shift
        by_loading = by_loading * shift + vapour * power * log_slope
        by_temperature = by_temperature * shift - vapour * logarithm * (power + 1.0) * coldness
    # A guess may boil or be drier than dry. Both are continued so that Newton's method returns.
    bounded = min(vapour, _NEAR_BOILING * rotor.pressure)
    per_dry_air = 1.0 / (rotor.pressure - bounded)
    ratio = air.MOLAR_MASS_RATIO * per_dry_air
    slope = ratio * rotor.pressure * per_dry_air
    humidity = ratio * bounded + slope * (vapour - bounded)
    return humidity, slope * by_loading, slope * max(by_temperature, 0.0)


@inlined
def _conductance(properties: Properties, rotor: Rotor, temperature: Lanes) -> Lanes:
    """Convection between air and wall [W/(kg K)]."""
    a, b, c, d, e = properties.conductivity
    t = temperature
    return rotor.surface * (a + t * (b + t * (c + t * (d + t * e))))


@inlined
def exchange(
    properties: Properties,
    rotor: Rotor,
    inlet: Air,
    holdup: Lanes,
    before: tuple[Lanes, Lanes],
    interval: Lanes,
    wall: Wall,
    busy: Mask,
    tolerance: float,
) -> tuple[Wall, Lanes, Lanes, Lanes]:
    """One implicit step of one cell, by Newton's method from the guess `wall`.

    Finds the wall whose loading and enthalpy exceed those `before` by `interval` [s] times its own
    rates of uptake. `holdup` [s] is the cell's matrix mass over the air flow. The air is taken at
    the middle of the cell, which eliminates it from the equations. Lanes that are not `busy` take
    up nothing, and the others stop once a correction is within `tolerance` [K].

    Returns the wall, its uptake of water [1/s] and of energy [W/kg], and the last correction [K].
    """
    loading, enthalpy = before
    half = 0.5 * holdup
    inlet_capacity = air.heat_capacity(inlet.humidity)
    inlet_temperature = air.temperature_at_enthalpy(inlet.enthalpy, inlet.humidity)
    # Only the air's properties use this estimate of how far it nears the wall by mid-cell.
    reach = half * _conductance(properties, rotor, inlet_temperature)
    thermal_approach = reach / (inlet_capacity + reach)
    moisture_approach = reach / (inlet_capacity * rotor.lewis + reach)
    loading_weight = _SATURATION_IN_KELVIN / properties.saturated

    water = energy = correction = last_wetting = spread(0.0)
    longest = spread(_LONGEST_CORRECTION)
    for _ in range(_NEWTON_LIMIT):
        surface, surface_by_loading, surface_by_temperature = _surface_humidity(
            properties, rotor, wall
        )
        wetter, warmer = inlet.humidity - surface, inlet_temperature - wall.temperature
        capacity = air.heat_capacity(inlet.humidity - moisture_approach * wetter)
        convection = _conductance(properties, rotor, inlet_temperature - thermal_approach * warmer)

        permeance = convection / (capacity * rotor.lewis + half * convection)
        sorption = permeance * wetter
        # The vapour's sensible heat goes to the side that receives the vapour.
        convection += air.VAPOUR_HEAT_CAPACITY * max(sorption, 0.0)
        capacity = air.heat_capacity(inlet.humidity - half * sorption)
        conductance = convection * inlet_capacity / (capacity + half * convection)
        vapour_enthalpy = air.LATENT_HEAT_AT_ZERO + air.VAPOUR_HEAT_CAPACITY * wall.temperature
        heating = conductance * warmer + sorption * vapour_enthalpy

        stored, stored_by_loading, stored_by_temperature = wall_enthalpy(properties, rotor, wall)
        water_gap = loading + interval * sorption - wall.loading
        energy_gap = enthalpy + interval * heating - stored
        a = 1.0 + interval * permeance * surface_by_loading
        b = interval * permeance * surface_by_temperature
        c = stored_by_loading + (a - 1.0) * vapour_enthalpy
        d = stored_by_temperature + interval * conductance + b * vapour_enthalpy
        inverse = 1.0 / (a * d - b * c)
        wetting = (d * water_gap - b * energy_gap) * inverse
        warming = (a * energy_gap - c * water_gap) * inverse

        # A lane that has converged keeps its values, however long the others take.
        less = permeance * (surface_by_loading * wetting + surface_by_temperature * warming)
        water = where(busy, sorption - less, water)
        energy = where(busy, heating - less * vapour_enthalpy - conductance * warming, energy)
        size = magnitude(warming) + loading_weight * magnitude(wetting)
        correction = where(busy, size, correction)
        damping = spread(1.0)
        if any_of(correction > longest):
            damping = min(longest / correction, 1.0)
        wall = Wall(
            where(busy, wall.loading + damping * wetting, wall.loading),
            where(busy, wall.temperature + damping * warming, wall.temperature),
        )
        busy = correction > tolerance
        if not any_of(busy):
            break
        # A step in the isotherm sends Newton's method to and fro. Halving makes that a bisection.
        turned = wetting * last_wetting < 0.0
        wider = min(1.2 * longest, _LONGEST_CORRECTION)
        longest, last_wetting = where(turned, 0.5 * min(correction, longest), wider), wetting
    return wall, water, energy, correction
