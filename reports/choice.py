"""Why cross-validation chose a model."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from reports.chapter import Table
from surrogates.surrogate import Surrogate

if TYPE_CHECKING:
    from surrogates.training.choosing import Choice

_NAMES = {
    "polynomial": "the pruned polynomial",
    "chaos": "polynomial chaos",
    "gaussian_process": "the Gaussian process",
    "piecewise": "the piecewise polynomial",
    "network": "the network",
}
_MOST_TOLD = 3  # responses; the table holds all
_POOR = 0.5  # share of a response's variance that the left-out runs show unexplained


def choice_answers(surrogate: Surrogate, choice: "Choice") -> list[str]:
    """A sentence for each of the first responses, where there was a choice."""
    sentences = []
    for column, response in enumerate(surrogate.fitted_responses[:_MOST_TOLD]):
        errors = choice.errors[column].sort_values(kind="stable")
        found = ", ".join(f"{error:.3g} for {_NAMES[kind]}" for kind, error in errors.items())
        scale = " on its transform's scale" * bool(response.transform)
        sentences.append(
            f"For {response.name} it chose {_NAMES[choice.kinds[column]]}. The mean error{scale} "
            f"of runs left out is {found}."
            + " So small a lead may be luck."
            * (errors.index[0] != choice.kinds[column])
        )
    return sentences if len(choice.errors) > 1 else []


def choice_table(surrogate: Surrogate, choice: "Choice") -> Table:
    """Each kind's error."""
    rows = [
        {
            "response": response.name,
            "model": _NAMES[kind].removeprefix("the "),
            "mean absolute error": choice.errors.loc[kind, column],
            "chosen": "yes" * (kind == choice.kinds[column]),
        }
        for column, response in enumerate(surrogate.fitted_responses)
        for kind in choice.errors.index
    ]
    return Table("The models tried, each on runs that it was not fitted to.", pd.DataFrame(rows))


def choice_record(surrogate: Surrogate, choice: "Choice") -> dict[str, Any]:
    """The entry "surrogate" of summary.json."""
    names = [response.name for response in surrogate.fitted_responses]
    return {
        "model": surrogate.model.kind,
        "numbers": surrogate.model.size,
        "cross_validation": choice.errors.set_axis(names, axis=1).to_dict(),
        "chosen": dict(zip(names, choice.kinds, strict=True)),
    }


def choice_warnings(surrogate: Surrogate, runs: pd.DataFrame) -> list[str]:
    """For responses that never vary, or that the model hardly predicts."""
    warnings = []
    for name, errors in surrogate.validation.items():
        if runs[name].nunique() == 1:
            warnings.append(f"{name} is {runs[name].iloc[0]:g} in every run.")
        elif errors.rms_error**2 > _POOR * runs[name].var():
            warnings.append(
                f"The model explains under half of how {name} varies between runs that it has not "
                "seen. Add runs, or look for noise or a missing factor."
            )
    return warnings
