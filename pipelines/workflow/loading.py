"""From a study file to a checked study, and to its design."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipelines.desiccant.study import DesiccantStudy
from pipelines.study.file import read_study
from pipelines.study.plan import Plan, make_plan
from pipelines.workflow.augment import with_first_table

StudySource = str | Path | Mapping[str, Any] | DesiccantStudy


def load_study(source: StudySource) -> DesiccantStudy:
    """Read and check a study.

    Parameters
    ----------
    source : str, Path or mapping
        A file, a folder that holds a study.toml, an example's name, or the file's tables as dicts.

    Returns
    -------
    DesiccantStudy
        Its attributes are the file's keys and tables.

    Raises
    ------
    UsageError
        If the file cannot be read, or a key is unknown or wrong.

    Examples
    --------
    >>> load_study("fuel-cell").design.runs
    64
    """
    return source if isinstance(source, DesiccantStudy) else read_study(DesiccantStudy, source)


def plan(study: StudySource) -> Plan:
    """The runs that a study asks for, checked but not solved.

    Parameters
    ----------
    study : str, Path or mapping
        A study file, an example's name, or whatever else `load_study` takes.

    Returns
    -------
    Plan
        Its `table` has the runs, and `write(path)` saves them. It prints the design's quality.

    Raises
    ------
    UsageError
        If the study is wrong, or its design cannot estimate its model.

    Examples
    --------
    >>> len(plan({"factors": {"time": [80, 90], "temperature": [170, 180]}}).table)
    16
    """
    return make_plan(with_first_table(load_study(study)))
