"""Exports in every format: the general ones, and the desiccant wheel's for EnergyPlus."""

from collections.abc import Mapping
from pathlib import Path

from doe.errors import suggest
from pipelines.errors import UsageError
from pipelines.folder import check_folder, write_files
from pipelines.stages.export import Export, Refit, write_exports
from pipelines.study.export import FORMATS, ExportSection
from pipelines.study.section import parse_section
from surrogates.export.datasheet import Precision
from surrogates.export.text import model_identifier
from surrogates.files import write_atomically
from surrogates.surrogate import Surrogate


def export(
    surrogate: Surrogate | str | Path,
    to: str,
    path: str | Path,
    *,
    name: str = "surrogate",
    precision: Precision = "double",
    force: bool = False,
) -> Export:
    """Write a surrogate in a form that a controller or another tool can run.

    Parameters
    ----------
    surrogate : Surrogate or path
    to : {"python", "c", "st", "plcopen", "fmu", "onnx", "xlsx", "energyplus"}
    path : path
        The file to write, or an existing folder to write it in. For "c", always a folder.
    name : str
        Starts the names of functions, blocks and objects, so that two exports can share a program.
    precision : {"double", "float"}
        "float" is for "c", "st", "plcopen" and "onnx".
    force : bool
        Also replace files that rotasurf did not write, or that were edited since.

    Returns
    -------
    Export
        The files, and the error that the format adds.

    Raises
    ------
    UsageError
        If the format does not take the options, or a file of the user's would be replaced.

    Examples
    --------
    >>> import pandas as pd
    >>> from pipelines import export, fit
    >>> runs = pd.DataFrame({"x": [1, 2, 3, 4, 5], "y": [2.1, 3.9, 6.2, 7.8, 10.1]})
    >>> export(fit(runs, ["x"], ["y"], degree=1).surrogate, "st", "line.st", name="line")
    Wrote line.st.
    """
    if to not in FORMATS:
        raise UsageError(f"Unknown export format {to!r}. {suggest(to, FORMATS)}")
    section = parse_section(ExportSection, {"name": name, "precision": precision}, "Export")
    if precision == "float" and not FORMATS[to].has_float:
        choices = ", ".join(key for key, each in FORMATS.items() if each.has_float)
        raise UsageError(f"The format {to} always computes in double. Float is for {choices}.")
    path, suffix = Path(path), FORMATS[to].suffix
    if suffix and path.is_dir():
        path /= model_identifier(name) + suffix
    if not isinstance(surrogate, Surrogate):
        source, surrogate = surrogate, Surrogate.load(surrogate)
        if path.exists() and path.samefile(source):
            raise UsageError(f"{path} is the surrogate itself. Export to another file.")
    if not suffix and path.is_file():
        raise UsageError(f"The format {to} fills a folder, but {path} is a file. Name a folder.")
    folder, names = (path.parent, [path.name]) if suffix else (path, FORMATS[to].files(name))
    check_folder(folder, names, force=force)

    def write(files: Mapping[Path, str | bytes]) -> None:
        write_files(folder, {file.name: content for file, content in files.items()}, force=force)

    return write_exports(surrogate, {to: path}, section, _REFITTERS, write)


def export_all(surrogate: Surrogate, section: ExportSection, folder: str | Path) -> Export:
    """Write each format of a study's `[export]` table into `folder`, for a run's export/."""
    folder, name = Path(folder), model_identifier(section.name)
    paths = {
        to: folder / (name + suffix if (suffix := FORMATS[to].suffix) else to)
        for to in section.formats
    }
    return write_exports(surrogate, paths, section, _REFITTERS, _write_each, folder.parent)


def _write_each(files: Mapping[Path, str | bytes]) -> None:
    for path, content in files.items():
        write_atomically(path, content)


def _refit_wheel(surrogate: Surrogate, name: str) -> Refit:
    from pipelines.desiccant.energyplus import refit_wheel

    return refit_wheel(surrogate, name)


_REFITTERS = {"energyplus": _refit_wheel}
