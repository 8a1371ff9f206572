"""A solar desiccant cooling plant through a year of weather."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from pipelines.desiccant.season.comparison import SeasonComparison, variations
from pipelines.desiccant.season.result import SeasonResult
from pipelines.desiccant.season.scenario import Scenario, check_settings, prepare, site_weather
from pipelines.desiccant.season.settings import DEFAULTS, SeasonSettings
from pipelines.desiccant.season.wheels import SurrogateWheel, choose_wheel, held_settings
from pipelines.desiccant.weather import SITE_SETTINGS
from pipelines.errors import UsageError
from pipelines.progress import progress
from simulators.sdec.plant import operate
from simulators.sdec.settings import Plant
from simulators.sdec.wheels import BECCALI, INLETS, PhysicsWheel, WheelModel
from simulators.signatures import shows_settings
from simulators.weather import Weather
from surrogates.surrogate import Surrogate


@shows_settings(SeasonSettings, DEFAULTS)
def season(
    weather: str | Path | Weather,
    wheel: str | Path | Surrogate = "physics",
    *,
    verify: bool = False,
    fallback: bool = False,
    **settings: Unpack[SeasonSettings],
) -> SeasonResult:
    """Simulate the plant hour by hour.

    Parameters
    ----------
    weather : str, Path or Weather
        A file, a bundled site's name, or what `load_weather` returned, which makes reruns cheap.
    wheel : str, Path or Surrogate
        "physics", a surrogate or its file, "beccali-silica-1", "beccali-silica-2" or
        "beccali-licl". What a surrogate was built for becomes the default of those settings.
    verify : bool
        Run the season on full physics too, and report the difference.
    fallback : bool
        Solve the hours outside the wheel model's range on physics.
    **settings
        The schedule, plant, room, rotor and site; see docs/season.md. `speed` [rev/h] and
        `regeneration_flow` [kg/h] may be arrays, with a value for each operating or weather hour.

    Returns
    -------
    SeasonResult

    Raises
    ------
    UsageError, InputError
        If a file or a setting cannot be used.

    Examples
    --------
    >>> from pipelines import season
    >>> totals = season("greensboro", months=7, layout="two-stage", backup_coil=True).totals
    >>> totals["share_met"], totals["hours"]
    (1.0, 434)

    References
    ----------
    P. Kowalski (2013), PhD thesis, Wrocław University of Technology, section 9.3.
    """
    given, wheel = check_settings(settings), choose_wheel(wheel)
    scenario = prepare(site_weather(weather, given), given, wheel_defaults(wheel, given))
    if isinstance(wheel, Surrogate):
        result = _on_surrogate(scenario, wheel, fallback)
    elif wheel in BECCALI:
        _require_equal_flows(scenario)
        result = _run(scenario, wheel, BECCALI[wheel], fallback)
    else:
        return _on_physics(scenario)
    return replace(result, physics=_on_physics(scenario)) if verify else result


@shows_settings(SeasonSettings, DEFAULTS)
def compare_seasons(
    weather: str | Path | Weather | Sequence[str | Path | Weather],
    wheel: str | Path | Surrogate = "physics",
    *,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    verify: bool = False,
    fallback: bool = False,
    **settings: Unpack[SeasonSettings],
) -> SeasonComparison:
    """Run `season` for several sites or settings, and set the results side by side.

    Parameters
    ----------
    weather : one weather, or a list of them
    sweep : mapping of str to list, optional
        Each setting takes each of its values in turn, while the others keep theirs. "wheel" may be
        swept too.
    wheel, verify, fallback, **settings
        As for `season`.

    Returns
    -------
    SeasonComparison

    Raises
    ------
    UsageError, InputError
        If a file or a setting cannot be used.

    Examples
    --------
    >>> from pipelines import compare_seasons
    >>> speeds = compare_seasons("greensboro", sweep={"speed": [7, 13]}, months=7)
    >>> speeds.table["value"].tolist()
    [7, 13]
    """
    given, changes = check_settings(settings), variations(sweep or {})
    sources = [weather] if isinstance(weather, str | Path | Weather) else weather
    if not sources:
        raise UsageError("Give at least one weather file to compare.")
    sites = [site_weather(source, given) for source in sources]
    common = {name: value for name, value in given.items() if name not in SITE_SETTINGS}
    common |= {"wheel": choose_wheel(wheel), "verify": verify, "fallback": fallback}
    results = []
    with progress("Seasons", len(sites) * len(changes)) as advance:
        for site in sites:
            for change in changes:
                results.append(season(site, **common | change))
                advance(1)
    return SeasonComparison(tuple(results), tuple(changes))


def wheel_defaults(wheel: str | Surrogate, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that a wheel model brings with it."""
    if isinstance(wheel, Surrogate):
        return held_settings(wheel)
    equal_flows = {"regeneration_flow": settings.get("process_flow", Plant.process_flow)}
    return equal_flows if wheel in BECCALI else {}


def _run(scenario: Scenario, name: str, model: WheelModel, fallback: bool = False) -> SeasonResult:
    columns = operate(scenario.hours, scenario.plant, scenario.rotor, model, fallback=fallback)
    return SeasonResult(scenario, name, scenario.labels | columns, _notes=scenario.warnings)


def _on_physics(scenario: Scenario) -> SeasonResult:
    return _run(scenario, "physics", PhysicsWheel(scenario.rotor))


def _on_surrogate(scenario: Scenario, surrogate: Surrogate, fallback: bool) -> SeasonResult:
    model = SurrogateWheel(surrogate, scenario.rotor.settings)
    result = _run(scenario, "surrogate", model, fallback)
    set_points = {name: scenario.hours[name] for name in INLETS[-2:]}
    notes = model.warnings(
        {"process_flow": scenario.plant.rotor_flow, **set_points}, scenario.hours["pressure"]
    )
    ranges = {factor.name: (factor.low, factor.high) for factor in surrogate.factors}
    return replace(result, _notes=(*scenario.warnings, *notes), _ranges=ranges)


def _require_equal_flows(scenario: Scenario) -> None:
    if (scenario.hours["regeneration_flow"] != scenario.plant.rotor_flow).any():
        raise UsageError(
            "Beccali's correlations hold only for equal flows. Leave regeneration_flow out, and it "
            f"follows process_flow ({scenario.plant.process_flow:g} kg/h)."
        )
