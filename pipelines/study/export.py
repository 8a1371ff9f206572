"""The [export] table of a study, and the formats that it may name."""

from dataclasses import dataclass

from pydantic import Field, field_validator

from doe.errors import suggest
from pipelines.study.section import Section
from surrogates.export.datasheet import Precision
from surrogates.export.text import model_identifier


@dataclass(frozen=True)
class Format:
    """`suffix` is empty for a format that fills a folder."""

    suffix: str
    purpose: str
    has_float: bool = False

    def files(self, name: str) -> list[str]:
        """What an export of this name consists of."""
        endings = [self.suffix] if self.suffix else [".h", ".c", "_test.c"]
        return [model_identifier(name) + ending for ending in endings]


FORMATS = {
    "python": Format(".py", "a Python module that needs only the standard library"),
    "c": Format("", "C99 source and header", has_float=True),
    "st": Format(".st", "IEC 61131-3 Structured Text function blocks", has_float=True),
    "plcopen": Format(".xml", "the same blocks as PLCopen XML", has_float=True),
    "fmu": Format(".fmu", "an FMI 2.0 co-simulation unit"),
    "onnx": Format(".onnx", "an ONNX graph", has_float=True),
    "xlsx": Format(".xlsx", "a workbook with live formulas"),
    "energyplus": Format(".idf", "the wheel as EnergyPlus's balanced-flow desiccant object"),
}


class ExportSection(Section):
    """The `[export]` table of a study. `precision` applies to the formats that have a choice."""

    formats: tuple[str, ...] = ("python",)
    name: str = Field(default="surrogate", min_length=1)
    precision: Precision = "double"

    def file_names(self) -> list[str]:
        """Within the folder of exports, where a format of several files has a folder of its own."""
        return [
            file if FORMATS[to].suffix else f"{to}/{file}"
            for to in self.formats
            for file in FORMATS[to].files(self.name)
        ]

    @field_validator("formats")
    @classmethod
    def _known(cls, formats: tuple[str, ...]) -> tuple[str, ...]:
        for to in formats:
            if to not in FORMATS:
                raise ValueError(f"unknown format {to!r}. {suggest(to, FORMATS)}")
        return formats
