"""The commands for the desiccant cooling plant."""

from typing import Annotated

from typer import Option

import pipelines
from pipelines.cli import options
from pipelines.cli.options import Assignments, Folder, SettingsFile
from pipelines.cli.terminal import finish


def season(
    weather: Annotated[
        list[str],
        Option(metavar="FILE", help="A weather file, or greensboro. Repeat it to compare sites."),
    ],
    output: Folder,
    wheel: Annotated[
        str,
        Option(
            metavar="MODEL",
            help="physics, a surrogate.json, beccali-silica-1, beccali-silica-2 or beccali-licl.",
        ),
    ] = "physics",
    assignments: Assignments = None,
    settings_file: SettingsFile = None,
    sweep: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="Compare these values of a setting. May be repeated."),
    ] = None,
    verify: Annotated[
        bool, Option("--verify", help="Rerun on full physics and report the difference.")
    ] = False,
    fallback: Annotated[
        bool, Option("--fallback", help="Solve hours outside the model's range on physics.")
    ] = False,
) -> None:
    """Simulate a solar desiccant cooling plant through a year.

    \b
    Examples:
      rotasurf season --weather greensboro --set months=4-9 -o runs/season
      rotasurf season --weather site.epw --sweep speed=7,10,13 -o runs/speeds
    """
    settings = options.settings(
        assignments, settings_file, ("weather", "wheel", "sweep", "verify", "fallback")
    )
    settings |= {"verify": verify, "fallback": fallback}
    swept = {
        name: [options.value(item) for item in options.names(text)]
        for name, text in options.pairs(sweep, "--sweep").items()
    }
    result = (
        pipelines.compare_seasons(weather, wheel, sweep=swept, **settings)
        if swept or len(weather) > 1
        else pipelines.season(weather[0], wheel, **settings)
    )
    finish(result, pipelines.save(output, "A solar desiccant cooling season", result))
