"""The wheel at one operating point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import pandas as pd

from reports.chapter import Chapter
from reports.display import Reportable, plain_text
from simulators.protocol import InputError, usable
from simulators.signatures import shows_settings
from simulators.wheel import DEFAULTS, Wheel, WheelSettings


@dataclass(frozen=True, repr=False)
class OperatingPoint(Reportable):
    """One solved point.

    Attributes
    ----------
    wheel : Wheel
        Its settings are the point.
    values : Series
        Every input and output by name, and `status`. Both humidities are given in g/kg.
    """

    wheel: Wheel
    values: pd.Series

    @cached_property
    def fields(self) -> pd.DataFrame:
        """The states of air and wall through a revolution, as `Wheel.fields` gives them."""
        return self.wheel.fields()

    def chapters(self) -> Sequence[Chapter]:
        from reports.wheel import chapters

        return chapters(self.wheel, self.values, self.fields)

    def summary(self) -> dict[str, Any]:
        return {"wheel": self.values.to_dict()}

    def tables(self) -> Mapping[str, pd.DataFrame]:
        return {"point.csv": self.values.to_frame().T.infer_objects(), "fields.csv": self.fields}

    def __repr__(self) -> str:
        from reports.wheel import headline, listing

        return f"{listing(self.wheel, self.values)}\n\n{plain_text([headline(self.values)])}"


@shows_settings(WheelSettings, DEFAULTS)
def solve_wheel(**settings: Unpack[WheelSettings]) -> OperatingPoint:
    """Solve the desiccant wheel at one operating point.

    Parameters
    ----------
    **settings
        Inputs and options, as listed in docs/wheel.md. The rest keep their defaults.

    Returns
    -------
    OperatingPoint
        Its `values` are the inputs and outputs, and its `fields` the states through a revolution.

    Raises
    ------
    InputError
        If a setting is unknown or the point is impossible.

    Examples
    --------
    >>> round(float(solve_wheel(depth="8 in", speed=6).values["drying"]), 1)
    4.4
    """
    wheel = Wheel(**settings)
    point = pd.DataFrame(index=[0])
    results = wheel.simulate(point)
    if not usable(results["status"])[0]:
        raise InputError(f"This point cannot be solved: {results['status'][0]}.")
    return OperatingPoint(wheel, pd.concat([wheel.with_ratios(point), results], axis=1).iloc[0])
