"""The modelling task that a simulator and a design set."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from doe.design import Design
from pipelines.stages.surrogate.balances import derivations
from simulators.base import BuiltinSimulator
from simulators.protocol import Simulator, usable
from surrogates.adaptive.task import Task
from surrogates.blending import gaps
from surrogates.surrogate import Origin, Response


def make_task(simulator: Simulator, design: Design, names: Sequence[str], conserve: bool) -> Task:
    """The task of modelling the named outputs over the design's range."""
    units = {output.name: output.unit for output in simulator.outputs}
    held = _held_settings(simulator, design)
    derived = derivations(simulator, names, design.factors, held) if conserve else {}
    responses = (
        Response(name=name, unit=units.get(name, ""), expression=derived.get(name))
        for name in sorted(names, key=lambda name: name in derived)
    )
    limits = (*design.constraints, *gaps(design.factors, design.regions))
    origin = Origin(name=simulator.name, version=simulator.version, settings=held)
    return Task(design.factors, tuple(dict.fromkeys(limits)), tuple(responses), origin, succeeded)


def succeeded(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs whose numbers may be used."""
    return runs[usable(runs["status"])]


def _held_settings(simulator: Simulator, design: Design) -> dict[str, Any]:
    """The settings that every run had."""
    varied = {factor.name for factor in design.factors}
    if isinstance(simulator, BuiltinSimulator):
        # A factor may stand in for another input, as relative humidity does for humidity.
        used = simulator.complete(design.points.head(1))
        varied |= {declared.name for declared in simulator.inputs if declared.name not in used}
    return {name: value for name, value in simulator.settings.items() if name not in varied}
