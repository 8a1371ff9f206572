"""What every table of a study file shares: known keys only, and paths relative to the file."""

from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from doe.errors import suggest
from pipelines.errors import UsageError


def _from_study_folder(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path()) / path.expanduser()


StudyPath = Annotated[Path, AfterValidator(_from_study_folder)]


class Section(BaseModel):
    """One table of a study file. Validators find the file's folder in `context["folder"]`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, dict) and cls.model_config["extra"] == "forbid":
            for key in table:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {key!r}. {suggest(key, cls.model_fields)}")
        return table


SectionType = TypeVar("SectionType", bound=BaseModel)


def parse_section(
    kind: type[SectionType], table: Any, where: str, folder: Path = Path()
) -> SectionType:
    """The table as a section, or else one UsageError that starts with `where`."""
    try:
        return kind.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        # A value that may take several forms fails once for each; the deepest came closest.
        problems = error.errors()
        keys = [_keys(table, problem["loc"]) for problem in problems]
        related = [i for i, path in enumerate(keys) if path[: len(keys[0])] == keys[0]]
        best = max(related, key=lambda i: (len(keys[i]), problems[i]["type"] == "value_error"))
        problem, path = problems[best], keys[best]
        if problem["type"] == "value_error":
            reason = str(problem["ctx"]["error"])
        elif problem["type"] == "missing" and isinstance(problem["loc"][-1], str):
            reason = f"the key {problem['loc'][-1]!r} is missing"
        else:
            reason = f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r}"
        place = f"{where}, {'.'.join(path)}" if path else where
        raise UsageError(f"{place}: {reason}{'' if reason[-1] in '.?' else '.'}") from None


def _keys(table: Any, location: tuple[int | str, ...]) -> list[str]:
    """The steps of an error's location that are keys of the user's own table."""
    keys = []
    for step in location:
        if isinstance(table, dict) and step in table:
            keys.append(str(step))
            table = table[step]
        elif isinstance(table, list) and isinstance(step, int) and step < len(table):
            table = table[step]
    return keys
