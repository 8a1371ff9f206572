"""The `rotasurf` command. Commands import their work when called, so --help answers at once."""

from typing import Annotated

import typer

from pipelines.cli import export, fit, plant, points, studies, wheel
from pipelines.cli.terminal import plain_errors, say

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (
    studies.init,
    studies.run,
    studies.design,
    points.simulate,
    fit.fit,
    points.predict,
    studies.optimize,
    export.export,
    plant.weather,
    plant.season,
    plant.select,
    wheel.wheel,
    wheel.calibrate,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"rotasurf {version('rotasurf')}")
        raise typer.Exit


@app.callback()
def _rotasurf(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Designed experiments and surrogate models, from a desiccant wheel's physics to a controller.

    \b
    Examples:
      rotasurf run sdec -o runs/sdec
      rotasurf init --list
      rotasurf fit --help
    """


def main() -> None:
    """Exit with 0 if all is well, 1 if a stated target is missed, and 2 for a mistake."""
    with plain_errors():
        app(prog_name="rotasurf")
