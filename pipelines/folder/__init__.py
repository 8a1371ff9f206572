"""A result's folder, in which only files that rotasurf wrote, and nobody edited, are replaced.

A command calls `check_folder` before it starts its work, and `save` or `write_files` at the end.
"""

from pipelines.folder.guard import (
    REPORT,
    Content,
    check_folder,
    is_unedited,
    stale_warning,
    write_files,
)
from pipelines.folder.saving import REPORT_FILES, SURROGATE, save

__all__ = [
    "REPORT",
    "REPORT_FILES",
    "SURROGATE",
    "Content",
    "check_folder",
    "is_unedited",
    "save",
    "stale_warning",
    "write_files",
]
