"""What a surrogate is to stand for: its factors, range, responses and origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doe.design import Design
from doe.factors import Factor, features, to_numbers
from pipelines.errors import UsageError
from pipelines.stages.surrogate.balances import derivations
from pipelines.stages.surrogate.sampling import succeeded
from simulators.base import BuiltinSimulator
from simulators.protocol import Simulator
from surrogates.blending import gaps
from surrogates.models import Model
from surrogates.surrogate import Origin, Response, Surrogate


@dataclass(frozen=True)
class Task:
    """Everything in a surrogate but its model and its errors."""

    factors: tuple[Factor, ...]
    constraints: tuple[str, ...]
    responses: tuple[Response, ...]
    origin: Origin

    @property
    def fitted(self) -> list[Response]:
        """The responses that the model gives. The others are derived from them."""
        return [response for response in self.responses if not response.expression]

    def surrogate(self, model: Model) -> Surrogate:
        return Surrogate(
            factors=self.factors,
            constraints=self.constraints,
            responses=self.responses,
            simulator=self.origin,
            model=model,
        )

    def complete(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The runs that have a number for every fitted response, less exact repeats."""
        good, names = succeeded(runs), [response.name for response in self.fitted]
        good = good[np.isfinite(good[names].to_numpy(dtype=float)).all(axis=1)]
        return good.drop_duplicates([*(factor.name for factor in self.factors), *names])

    def arrays(self, runs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Runs × features and runs × fitted responses, of the complete runs."""
        good = self.complete(runs)
        if good.empty:
            raise UsageError(
                "No run has a number for every response. "
                "Name the ones that you need in [surrogate] responses."
            )
        targets = good[[response.name for response in self.fitted]].to_numpy(dtype=float)
        return features(self.factors, to_numbers(self.factors, good)), targets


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
    return Task(design.factors, tuple(dict.fromkeys(limits)), tuple(responses), origin)


def _held_settings(simulator: Simulator, design: Design) -> dict[str, Any]:
    """The settings that every run had."""
    varied = {factor.name for factor in design.factors}
    if isinstance(simulator, BuiltinSimulator):
        # A factor may stand in for another input, as relative humidity does for humidity.
        used = simulator.complete(design.points.head(1))
        varied |= {declared.name for declared in simulator.inputs if declared.name not in used}
    return {name: value for name, value in simulator.settings.items() if name not in varied}
