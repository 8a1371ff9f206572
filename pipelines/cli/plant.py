"""The commands for the desiccant cooling plant."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pipelines
from pipelines.cli import options
from pipelines.cli.options import Assignments, Columns, Folder, Force, Jobs, SettingsFile
from pipelines.cli.terminal import finish, say

RoomColumns = Annotated[
    list[str] | None,
    Option("--room-column", metavar="NAME=TITLE", help="As --column, for the room_file."),
]


def weather(
    file: Annotated[str, Argument(help="A weather file, or greensboro.")],
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="DIR", help="Also chart it, and write its clean hours."),
    ] = None,
    column: Columns = None,
    assignments: Assignments = None,
    settings_file: SettingsFile = None,
    force: Force = False,
) -> None:
    """Say how a weather file is understood.

    \b
    Examples:
      rotasurf weather site.epw -o runs/weather
      rotasurf weather log.csv --set latitude=52.2 --set longitude=21 --column "ghi=Pyr [W/m2]"
    """
    from pipelines.desiccant.weather import SITE_SETTINGS
    from simulators.base import require_known

    site = options.settings(assignments, settings_file) | options.named_columns(
        "weather_columns", column
    )
    require_known(site, SITE_SETTINGS, "A weather file")
    result = pipelines.describe_weather(file, **site)
    if output:
        title = f"The weather of {result.weather.name}"
        finish(result, pipelines.save(output, title, result, inputs=[file], force=force))
    else:
        say(result)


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
    column: Columns = None,
    room_column: RoomColumns = None,
    force: Force = False,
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
    settings |= options.named_columns("weather_columns", column)
    settings |= options.named_columns("room_columns", room_column, "--room-column")
    options.check_folder(
        output, ["hourly.csv", *["comparison.csv"] * bool(sweep or weather[1:])], force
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
    finish(result, pipelines.save(output, "A solar desiccant cooling season", result, force=force))


def select(
    weather: Annotated[str, Option(metavar="FILE", help="A weather file, or greensboro.")],
    output: Folder,
    assignments: Assignments = None,
    settings_file: SettingsFile = None,
    column: Columns = None,
    room_column: RoomColumns = None,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Choose the plant and rotor for a site, and say whether it pays.

    \b
    Example:
      rotasurf select --weather my-site.epw --set heat_price=0.03 -o runs/site
    """
    settings = options.settings(assignments, settings_file, ("weather", "folder", "jobs", "force"))
    settings |= options.named_columns("weather_columns", column)
    settings |= options.named_columns("room_columns", room_column, "--room-column")
    result = pipelines.select(weather, output, jobs=jobs, force=force, **settings)
    finish(result, output / "report.html")
