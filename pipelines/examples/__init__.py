"""The bundled example studies. Each is a folder here, with a study.toml."""

import shutil
import tomllib
from pathlib import Path

from pipelines.errors import UsageError

STUDY = "study.toml"
_HERE = Path(__file__).parent


def list_examples() -> dict[str, str]:
    """The bundled example studies.

    Returns
    -------
    dict
        Each one's title, by its name.

    Examples
    --------
    >>> list_examples()["fuel-cell"]
    'A tubular solid-oxide fuel cell: the least cell area for 300 kW'
    """
    studies = sorted(_HERE.glob(f"*/{STUDY}"), key=lambda path: path.parent.name)
    return {p.parent.name: tomllib.loads(p.read_text("utf-8"))["title"] for p in studies}


def example_study(name: str) -> Path:
    """The study file of a bundled example."""
    if name not in (known := list_examples()):
        from doe.errors import suggest

        raise UsageError(f"There is no example {name!r}. {suggest(name, known)}")
    return _HERE / name / STUDY


def init(example: str = "sdec", folder: str | Path = ".") -> Path:
    """Copy an example into a folder to edit.

    Parameters
    ----------
    example : str
        One of `list_examples()`.
    folder : str or Path

    Returns
    -------
    Path
        Its study file.

    Raises
    ------
    UsageError
        If there is no such example, or one of its files is there already.

    Examples
    --------
    >>> init("lab", "pad").as_posix()
    'pad/study.toml'
    """
    sources = [path for path in example_study(example).parent.iterdir() if path.is_file()]
    folder = Path(folder)
    for source in sources:
        if (folder / source.name).exists():
            raise UsageError(f"{folder / source.name} exists already. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for source in sources:
        shutil.copyfile(source, folder / source.name)
    return folder / STUDY
