"""Results as a folder: their tables, surrogate.json, summary.json and report.html."""

import json
import math
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pipelines.folder.guard import REPORT, Content, stale_warning, write_files
from reports.chapter import Chapter
from reports.display import Reportable
from reports.page import render_page
from surrogates.surrogate import Surrogate

SURROGATE = "surrogate.json"
_SUMMARY = "summary.json"
REPORT_FILES = (_SUMMARY, REPORT)  # what `save` always writes


def save(
    folder: str | Path,
    title: str,
    *results: Reportable,
    surrogate: Surrogate | None = None,
    files: Mapping[str, Content] | None = None,
    inputs: Collection[str | Path] = (),
    force: bool = False,
) -> Path:
    """Write results into a folder: their tables, summary.json and report.html.

    A write that fails leaves the folder as it was, or at worst without a report. Files that an
    earlier command wrote there and that are not replaced stay, and a warning names them.

    Parameters
    ----------
    folder : str or Path
    title : str
        Heads the report.
    *results
        What `fit`, `season`, `optimize` and the like return, in the order of the report.
    surrogate : Surrogate, optional
        Saved as surrogate.json, and given a profiler in the report.
    files : mapping of str to text, bytes, DataFrame or Surrogate, optional
        Further files, by their names within the folder.
    inputs : collection of str or Path
        Files that the results were made from. Those in the folder are not called stale.
    force : bool
        Also replace files that rotasurf did not write, or that were edited since.

    Returns
    -------
    Path
        The report.

    Raises
    ------
    UsageError
        If a file of the user's would be replaced. Nothing is then written.

    Examples
    --------
    >>> import pandas as pd
    >>> from pipelines import fit, save
    >>> runs = pd.DataFrame({"x": [1, 2, 3, 4, 5], "y": [2.1, 3.9, 6.2, 7.8, 10.1]})
    >>> line = fit(runs, ["x"], ["y"], degree=1)
    >>> save("line", "A straight line", line, surrogate=line.surrogate).as_posix()
    'line/report.html'
    """
    folder = Path(folder)
    contents: dict[str, Content] = {n: t for result in results for n, t in result.tables().items()}
    contents |= files or {}
    if surrogate is not None:
        contents[SURROGATE] = surrogate
    entries = {key: value for result in results for key, value in result.summary().items()}
    summary = json.dumps(_plain(entries), indent=2, ensure_ascii=False, allow_nan=False)
    chapters = [chapter for result in results for chapter in result.chapters()]
    home, read = folder.resolve(), [Path(path).resolve() for path in inputs]
    used = [path.relative_to(home).as_posix() for path in read if path.is_relative_to(home)]
    if stale := stale_warning(folder, [*contents, *REPORT_FILES, *used]):
        chapters.append(Chapter("Other files in this folder", warnings=[stale], blocks=[stale]))
    contents |= {_SUMMARY: summary + "\n", REPORT: render_page(title, chapters, surrogate)}
    write_files(folder, contents, force=force)
    if stale:
        warnings.warn(stale, stacklevel=2)
    return folder / REPORT


def _plain(value: Any) -> Any:
    """As strict JSON can hold it: Python's own types, and null for what is not finite."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
