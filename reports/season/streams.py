"""Each layout as streams of air: state points, with the parts that lie between them."""

from simulators.sdec.settings import Plant

#: A stream alternates points and parts. Parts of one name in two streams are one exchanger.
Stream = list[str]


def streams(plant: Plant) -> list[Stream]:
    """The supply first, from the outdoors to the room. Then the air that cools and regenerates."""
    second = " 2" * (plant.stages == 2)
    wheel, cooler = f"desiccant wheel{second}", f"heat wheel{second}"
    intake = {
        "enthalpy-wheel": ["outdoor", "enthalpy wheel", "process_inlet"],
        "recirculation": ["outdoor", "mixing with room air", "process_inlet"],
        "two-stage": [
            *("outdoor", "desiccant wheel 1", "first_process_outlet"),
            *("heat wheel 1", "process_inlet"),
        ],
    }.get(plant.layout, ["outdoor"])
    cooling = [cooler, "precooled", "humidifier", "humidified"]
    exhaust = ["outdoor" if plant.layout == "recirculation" else "room"]
    exhaust += ["enthalpy wheel", "exhaust_inlet"] * (plant.layout == "enthalpy-wheel")
    exhaust += ["humidifier", "exhaust_humidified", cooler, "exhaust_warmed"]
    if plant.has_cooler:
        cooler = "dew-point cooler" if plant.layout == "dew-point" else "wet exchanger"
        cooling = [cooler, "precooled"]
        exhaust = ["precooled" if plant.layout == "dew-point" else "room", cooler, "exhaust_warmed"]
    fan = "coil and fan" if plant.backup_coil else "fan"
    supply = [*intake, wheel, "process_outlet", *cooling, fan, "supply", "room", "room"]
    others = _with_regeneration(plant, exhaust, "", wheel)
    if plant.stages == 2:
        first = ["outdoor", "humidifier", "first_exhaust_humidified"]
        first += ["heat wheel 1", "first_exhaust_warmed"]
        others += _with_regeneration(plant, first, "first_", "desiccant wheel 1")
    return [supply, *others]


def _with_regeneration(plant: Plant, exhaust: Stream, prefix: str, wheel: str) -> list[Stream]:
    heating = ["collector", f"{prefix}collector_outlet", "heater", f"{prefix}regeneration"]
    heating += [wheel, f"{prefix}regeneration_outlet"]
    if plant.regenerates_outdoors or plant.has_cooler:
        return [exhaust, ["outdoor" if plant.regenerates_outdoors else "room", *heating]]
    return [exhaust + heating]


def numbered_points(plant: Plant) -> dict[str, int]:
    """Each point's number, in the order that the air meets them."""
    points = dict.fromkeys(point for stream in streams(plant) for point in stream[::2])
    return {point: number for number, point in enumerate(points, start=1)}
