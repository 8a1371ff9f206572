"""The command that exports a surrogate."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import pipelines
from pipelines.cli.options import (
    Force,
    SurrogateFile,
)
from pipelines.cli.terminal import finish


def export(
    surrogate: SurrogateFile,
    to: Annotated[
        str, Option(metavar="FORMAT", help="python, c, st, plcopen, fmu, onnx, xlsx or energyplus.")
    ],
    output: Annotated[
        Path, Option("-o", "--output", metavar="PATH", help="The file to write; for c, a folder.")
    ],
    name: Annotated[str, Option(help="Of the function, block or model.")] = "surrogate",
    precision: Annotated[
        Literal["double", "float"], Option(help="Of the arithmetic, for c, st, plcopen and onnx.")
    ] = "double",
    force: Force = False,
) -> None:
    """Write a surrogate for a controller or another tool.

    \b
    Example:
      rotasurf export runs/sdec/surrogate.json --to c --precision float -o firmware
    """
    result = pipelines.export(surrogate, to, output, name=name, precision=precision, force=force)
    finish(result, output)
