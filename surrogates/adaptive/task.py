"""What a surrogate is to stand for: its factors, range, responses and origin."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from doe.factors import Factor, features, to_numbers
from surrogates.errors import ModelError
from surrogates.models import Model
from surrogates.surrogate import Origin, Response, Surrogate
from surrogates.validation import cross_validated, on_model_scale

if TYPE_CHECKING:
    from surrogates.training.choosing import Choice


@dataclass(frozen=True)
class Task:
    """Everything in a surrogate but its model and its errors."""

    factors: tuple[Factor, ...]
    constraints: tuple[str, ...]
    responses: tuple[Response, ...]
    origin: Origin
    #: From a table of runs to those whose numbers may be used.
    succeeded: Callable[[pd.DataFrame], pd.DataFrame]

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
        good, names = self.succeeded(runs), [response.name for response in self.fitted]
        good = good[np.isfinite(good[names].to_numpy(dtype=float)).all(axis=1)]
        return good.drop_duplicates([*(factor.name for factor in self.factors), *names])

    def arrays(self, runs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Runs × features and runs × fitted responses, of the complete runs."""
        good = self.complete(runs)
        if good.empty:
            raise ModelError(
                "No run has a number for every response. "
                "Name the ones that you need in [surrogate] responses."
            )
        return features(self.factors, to_numbers(self.factors, good)), on_model_scale(
            self.fitted, good
        )

    def chosen(
        self, kind: str, runs: pd.DataFrame, *, degree: int = 2, seed: int = 0
    ) -> tuple[Surrogate, "Choice"]:
        """The surrogate of this kind, or with "auto" the best, with its cross-validated errors."""
        from surrogates.training.choosing import choose_model

        choice = choose_model(kind, self.factors, *self.arrays(runs), degree=degree, seed=seed)
        return cross_validated(self.surrogate(choice.model), self.complete(runs), choice), choice
