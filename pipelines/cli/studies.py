"""The commands that take a study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pipelines
from pipelines.cli.options import Folder, Force, Jobs, Scheduler, StudyName, TableFile
from pipelines.cli.terminal import finish, say

Redo = Annotated[
    str | None,
    Option(metavar="RUNS", help='Solve stored runs again: all, 3,7-9 of runs.csv, or "speed > 8".'),
]


def init(
    example: Annotated[str, Argument(help="The example to start from.")] = "sdec",
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
    show_list: Annotated[bool, Option("--list", help="Name the examples and exit.")] = False,
) -> None:
    """Write a commented study.toml to edit.

    \b
    Example:
      rotasurf init function my-study
    """
    if show_list:
        for name, title in pipelines.list_examples().items():
            say(f"{name:<18}  {title}")
        return
    study = pipelines.init(example, folder)
    finish(f"Edit the study, then: rotasurf run {study} -o {folder / 'results'}", study)


def run(
    study: StudyName,
    output: Folder,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
    redo: Redo = None,
) -> None:
    """Run every stage that a study names.

    Runs are stored as they finish, so the same command resumes after an interruption.

    \b
    Example:
      rotasurf run sdec -o runs/sdec
    """
    result = pipelines.run(study, output, jobs=jobs, scheduler=scheduler, force=force, redo=redo)
    finish(result, result.report)


def design(study: StudyName, output: TableFile) -> None:
    """Write a study's design and rate it, without running it.

    \b
    Example:
      rotasurf design lab -o design.xlsx
    """
    planned = pipelines.plan(study)
    planned.write(output)
    finish(planned, output)


def optimize(
    study: StudyName,
    output: Folder,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
    redo: Redo = None,
) -> None:
    """Find a study's best settings, and confirm them.

    \b
    Example:
      rotasurf optimize rotor-geometry -o runs/rotor
    """
    loaded = pipelines.load_study(study)
    if not (loaded.optimize or loaded.control or loaded.select):
        raise pipelines.UsageError(
            f'{study} has no goal. Add an [optimize] table, with a line such as minimize = "cost".'
        )
    result = pipelines.run(loaded, output, jobs=jobs, scheduler=scheduler, force=force, redo=redo)
    finish(result, result.report)
