"""The season as a simulator, so that studies can design, fit and optimise whole plants."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import pandas as pd

from pipelines.desiccant.season.scenario import (
    ROTOR_INPUTS,
    SETTINGS,
    check_settings,
    equipment,
    locate,
    prepare,
    site_weather,
)
from pipelines.desiccant.season.simulation import season
from pipelines.desiccant.weather import SITE_SETTINGS
from pipelines.errors import UsageError
from simulators.base import BuiltinSimulator
from simulators.protocol import OK, InputError, Simulator
from simulators.sdec.settings import PLANT_INPUTS
from simulators.sdec.totals import TOTALS


def season_simulator(settings: Mapping[str, Any], folder: Path = Path()) -> Simulator:
    """A simulator whose every point is one season on the physics wheel.

    Parameters
    ----------
    settings : mapping
        `weather`, and any setting of `season`. The numeric ones and `regeneration_air` are also
        its inputs.
    folder : Path
        Where relative paths start.
    """
    given = dict(settings)
    weather = given.pop("weather", None)
    if not isinstance(weather, str | Path):
        raise UsageError(
            'The simulator "season" needs one weather file or site among its settings, such as '
            'weather = "greensboro".'
        )
    given = check_settings(given)
    if "room_file" in given:
        given["room_file"] = locate(given["room_file"], folder)
    return _Season(locate(weather, folder), given)


class _Season(BuiltinSimulator):
    name = "season"
    inputs = (*PLANT_INPUTS, *ROTOR_INPUTS)
    outputs = TOTALS
    options = MappingProxyType(dict.fromkeys(sorted(set(SETTINGS) - {i.name for i in inputs})))

    def __init__(self, weather: str, settings: dict[str, Any]) -> None:
        super().__init__(**settings)
        self._weather = site_weather(weather, settings)
        self._given = {name: value for name, value in settings.items() if name not in SITE_SETTINGS}
        # By content, not by path: a moved file keeps its stored runs, and an edited one loses them.
        digest = hashlib.sha256()
        room_file = self.settings.pop("room_file", "").partition("#")
        for path in (Path(weather), Path(room_file[0])):
            digest.update(path.read_bytes() if path.is_file() else path.name.encode())
        digest.update(room_file[2].encode())
        for source in sorted(Path(__file__).parent.glob("*.py")):
            digest.update(source.read_bytes())
        self._digest = digest.hexdigest()[:16]

    @property
    def version(self) -> str:
        return f"{super().version}-{self._digest}"

    def refusals(self, points: pd.DataFrame) -> pd.Series:
        reasons: list[str] = []
        hours_checked = False
        for point in points.to_dict("records"):
            try:
                # A design asks about thousands of points, so the weather, schedule and room are
                # tried only until one passes. Each run checks them again for itself.
                if hours_checked:
                    equipment(self._settings_at(point), {})
                else:
                    prepare(self._weather, self._settings_at(point))
                    hours_checked = True
                reasons.append("")
            except (InputError, UsageError) as error:
                reasons.append(str(error).rstrip("."))
        return pd.Series(reasons, index=points.index, dtype=object)

    def solve(self, points: pd.DataFrame) -> pd.DataFrame:
        rows = []
        for point in points.to_dict("records"):
            try:
                summary = season(self._weather, **self._settings_at(point)).totals
                rows.append({o.name: summary[o.name] for o in self.outputs} | {"status": OK})
            except (InputError, UsageError) as error:
                rows.append({"status": str(error).rstrip(".")})
        return pd.DataFrame(rows)

    def _settings_at(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """Without the defaults, which would read as choices that contradict the user's."""
        return self._given | {k: v for k, v in point.items() if v != self.settings.get(k)}
