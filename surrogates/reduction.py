"""A polynomial surrogate cut down to what one season asks of it, so that it runs faster."""

from collections.abc import Mapping, Sequence

import numpy as np

from surrogates.models import Piecewise, Polynomial
from surrogates.surrogate import Surrogate


def reduced(
    surrogate: Surrogate, constants: Mapping[str, float], responses: Sequence[str]
) -> Surrogate:
    """The same values for these responses, with constant factors folded into the coefficients.

    The factors must be numeric. The result is only for `evaluate`: its range is not kept. A
    surrogate that cannot be reduced is returned as it is.
    """
    model, factors = surrogate.model, surrogate.factors
    fitted = {r.name: r for r in surrogate.responses if r.expression is None}
    if not isinstance(model, Polynomial | Piecewise) or not fitted.keys() >= set(responses):
        return surrogate
    gated = model.gate_features if isinstance(model, Piecewise) else ()
    kept = [i for i, f in enumerate(factors) if f.name not in constants or i in gated]

    coded = model.code(np.array([f.transform(constants.get(f.name, f.low)) for f in factors]))
    coded[kept] = 1
    remainders = list(map(tuple, model.exponents[:, kept].tolist()))
    terms = {term: place for place, term in enumerate(dict.fromkeys(remainders))}
    merge = np.eye(len(terms))[[terms[term] for term in remainders]].T
    merge *= np.prod(coded**model.exponents, axis=1)
    columns = [list(fitted).index(name) for name in responses]
    changes = {
        "centre": model.centre[kept],
        "step": model.step[kept],
        "exponents": np.array(list(terms)),
        "coefficients": merge @ model.coefficients[..., columns],
    }
    if isinstance(model, Piecewise):
        changes["gate_features"] = np.searchsorted(kept, gated)
    return surrogate.model_copy(
        update={
            "factors": tuple(factors[i] for i in kept),
            "responses": tuple(fitted[name] for name in responses),
            "model": model.model_copy(update=changes),
        }
    )
