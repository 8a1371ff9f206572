"""The data behind the page's profiler, which runs the same program as the exports."""

from dataclasses import asdict
from typing import Any

import numpy as np

from doe.factors import decode, to_numbers
from reports.names import heading
from surrogates.export.program import lower
from surrogates.surrogate import Surrogate

_SAMPLES = 500


def profiler_data(surrogate: Surrogate) -> dict[str, Any]:
    """Factors with a starting point, responses with their errors, and the program."""
    factors = surrogate.factors
    coded = np.random.default_rng(0).uniform(-1, 1, (_SAMPLES, len(factors)))
    coded[0] = 0
    numbers = to_numbers(factors, decode(factors, coded))
    # The centre, or the nearest point to it that the constraints allow.
    start = numbers[np.lexsort((np.abs(coded).sum(axis=1), surrogate.outside(numbers)))[0]]
    errors = {name: found.max_error for name, found in surrogate.validation.items()}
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
                "error": errors.get(r.name),
            }
            for r in surrogate.responses
        ],
        "program": lower(surrogate).to_data(),
    }
