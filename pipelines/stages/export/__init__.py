"""The [export] stage: a surrogate in a form that a controller or another tool can run."""

from pipelines.stages.export.result import Export, Refit
from pipelines.stages.export.writing import check_export, write_exports

__all__ = ["Export", "Refit", "check_export", "write_exports"]
