"""Augmenting the very table that the study replaces, and yet getting the same design each time.

The folder keeps a copy of the table as it first was, under a name that stands for the design.
"""

import hashlib
from pathlib import Path

from pipelines.desiccant.study import DesiccantStudy
from pipelines.folder import is_unedited
from surrogates.files import write_atomically

_PREFIX = ".augmented-"


def with_first_table(study: DesiccantStudy) -> DesiccantStudy:
    """The study as it was first run, if it has replaced its table to augment since."""
    table = study.design.augment
    if not (table and _copy(study, table).is_file() and is_unedited(table)):
        return study
    design = study.design.model_copy(update={"augment": _copy(study, table)})
    return study.model_copy(update={"design": design})


def keep_first_table(study: DesiccantStudy, folder: Path) -> None:
    """Before a study writes its folder, copy its table to augment if that lies there."""
    table, kept = study.design.augment, None
    if table and table.is_file() and table.resolve().parent == folder.resolve():
        kept = _copy(study, table)
        if not (kept.is_file() and is_unedited(table)):
            write_atomically(kept, table.read_bytes())
    for copy in folder.glob(f"{_PREFIX}*"):
        if not kept or copy.name != kept.name:
            copy.unlink()


def _copy(study: DesiccantStudy, table: Path) -> Path:
    design = study.design.model_dump_json(exclude={"augment"})
    recipe = design, study.factors, study.constraints, study.seed, study.surrogate.degree
    digest = hashlib.sha256(repr(recipe).encode()).hexdigest()[:12]
    return table.with_name(f"{_PREFIX}{digest}-{table.name}")
