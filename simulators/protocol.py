"""What the pipeline needs from a simulator."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

OK = "ok"
WARNING = "warning: "  # starts the status of a run whose numbers hold, with a caveat


class InputError(ValueError):
    """A setting, input or data file cannot be used. The message says why.

    Examples
    --------
    >>> from simulators import Wheel
    >>> Wheel(depth=3)
    Traceback (most recent call last):
    simulators.protocol.InputError: depth ...
    """


@dataclass(frozen=True)
class Input:
    """A number between `low` and `high` [unit], or one of `levels`. `default` may be None.

    Examples
    --------
    >>> from simulators import Wheel
    >>> Input("speed", "rev/h", default=13, low=1, high=60) in Wheel.inputs
    True
    """

    name: str
    unit: str = ""
    default: float | str | None = None
    low: float = -math.inf
    high: float = math.inf
    levels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Output:
    """A number that a simulator returns [unit].

    Examples
    --------
    >>> from simulators import Wheel
    >>> Output("drying", "g/kg") in Wheel.outputs
    True
    """

    name: str
    unit: str = ""


class Simulator(Protocol):
    """Maps a batch of points to a batch of results, each with a status.

    Any object with these members is one. docs/simulators.md shows how to write your own.

    Examples
    --------
    >>> from simulators import builtin
    >>> wheel: Simulator = builtin("wheel")
    >>> points = pd.DataFrame({"speed": [9, 90]})
    >>> (wheel.check(points) == "").tolist(), wheel.simulate(points)["status"][0]
    ([True, False], 'ok')
    """

    @property
    def name(self) -> str: ...

    @property
    def version(self) -> str:
        """Changes whenever the code or data behind the results does."""

    @property
    def inputs(self) -> Sequence[Input]: ...

    @property
    def outputs(self) -> Sequence[Output]:
        """Empty if they are known only after a run."""

    @property
    def settings(self) -> Mapping[str, Any]:
        """As plain data: every option, and the value of each input that a point leaves out."""

    @property
    def deterministic(self) -> bool:
        """Whether equal points give equal results."""

    def check(self, points: pd.DataFrame) -> pd.Series:
        """For each point, why it cannot be run, or "". Cheap: nothing is solved."""

    def simulate(self, points: pd.DataFrame) -> pd.DataFrame:
        """A column an output, then `status`, row for row.

        The status is "ok" (every output is finite), "warning: ..." (the numbers given hold, but
        some may be missing), or the reason that the run failed.
        """


def usable(status: pd.Series) -> pd.Series:
    """Whether each run's numbers may be fitted."""
    text = status.astype(str)
    return (text == OK) | text.str.startswith(WARNING)
