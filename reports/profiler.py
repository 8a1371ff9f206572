"""The data behind the page's profiler, which runs the same program as the exports."""

from dataclasses import asdict
from typing import Any

import numpy as np

from doe.factors import decode, to_numbers
from doe.mixture import mixture_of
from reports.names import heading
from surrogates.analysis.mixtures import nearest
from surrogates.export.bands import lower_with_limits
from surrogates.surrogate import Surrogate

_SAMPLES = 500


def profiler_data(surrogate: Surrogate) -> dict[str, Any]:
    """Factors with a starting point, responses, and the program of their bands."""
    factors = surrogate.factors
    coded = np.random.default_rng(0).uniform(-1, 1, (_SAMPLES, len(factors)))
    coded[0] = 0
    numbers = to_numbers(factors, decode(factors, coded))
    names, mixture = [factor.name for factor in factors], mixture_of(surrogate.constraints)
    if mixture:
        numbers = nearest(factors, mixture, numbers)
    # The centre, or the nearest point to it that the constraints allow.
    start = numbers[np.lexsort((np.abs(coded).sum(axis=1), surrogate.outside(numbers)))[0]]
    return {
        "factors": [
            asdict(f) | {"start": value, "heading": heading(f.name, f.unit)}
            for f, value in zip(factors, start, strict=True)
        ],
        "responses": [
            {
                "name": r.name,
                "unit": r.unit,
                "heading": heading(r.name, r.unit),
                "banded": r.name in surrogate.validation or r.name in surrogate.uncertainty,
            }
            for r in surrogate.responses
        ],
        "mixture": [names.index(name) for name in mixture.components] if mixture else [],
        "program": lower_with_limits(surrogate, 0.95).to_data(),
    }
