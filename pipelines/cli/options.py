"""The arguments that several commands share, and how their text becomes values."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pipelines.errors import UsageError
from pipelines.study.toml_files import read_toml

StudyName = Annotated[
    str, Argument(metavar="STUDY", help="A study file, or the name of a bundled example.")
]
SurrogateFile = Annotated[Path, Argument(metavar="SURROGATE", help="A surrogate.json.")]
PointsFile = Annotated[
    Path, Argument(metavar="POINTS", help="A CSV, TSV or xlsx table with a column an input.")
]
Folder = Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder to write.")]
Force = Annotated[
    bool, Option("--force", help="Also replace files that rotasurf did not write, or you edited.")
]
TableFile = Annotated[
    Path, Option("-o", "--output", metavar="FILE", help="The table to write: .csv, .tsv or .xlsx.")
]
Jobs = Annotated[
    int | None, Option("--jobs", metavar="N", help="Runs at a time. By default, one a core.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Solve on this Dask scheduler.")
]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="A setting. May be repeated.")
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=TITLE",
        help='A column that is not recognised, as in "temperature=Tout [F]". May be repeated.',
    ),
]
SettingsFile = Annotated[
    Path | None,
    Option("--settings", metavar="FILE", help="A TOML file of settings, which --set overrides."),
]


def settings(
    assignments: Sequence[str] | None, file: Path | None, arguments: Sequence[str] = ()
) -> dict[str, Any]:
    """The settings from --settings and --set. None may be named as the command's `arguments`."""
    given = read_toml(file) if file else {}
    given |= {name: value(text) for name, text in pairs(assignments, "--set").items()}
    if clashes := [name for name in arguments if name in given]:
        raise UsageError(f"{clashes[0]} is not a setting, but has its own argument. See --help.")
    return given


def check_folder(folder: Path, tables: Sequence[str], force: bool) -> None:
    """Refuse a folder before the work starts, if saving the result there would be refused."""
    from pipelines import folder as folders

    folders.check_folder(folder, [*tables, *folders.REPORT_FILES], force=force)


def named_columns(
    setting: str, given: Sequence[str] | None, flag: str = "--column"
) -> dict[str, Any]:
    """The setting that a flag for columns stands for, if the flag is used."""
    return {setting: pairs(given, flag)} if given else {}


def pairs(assignments: Sequence[str] | None, flag: str) -> dict[str, str]:
    """Each NAME=VALUE as a name and its text."""
    found: dict[str, str] = {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise UsageError(f"{flag} takes NAME=VALUE, not {assignment!r}.")
        if name in found:
            raise UsageError(f"{flag} gives {name} twice. Keep one.")
        found[name] = text
    return found


def value(text: str) -> Any:
    """A number, true or false, or a list, as in a study file. Anything else stays text."""
    for read in (int, float, lambda text: tomllib.loads(f"value = {text}")["value"]):
        try:
            result = read(text)
        except ValueError:
            continue
        return result if isinstance(result, int | float | list | str) else text
    return text


def names(text: str) -> list[str]:
    """The items of a comma-separated list."""
    return [item.strip() for item in text.split(",") if item.strip()]
