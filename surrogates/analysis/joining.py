"""The fits of several responses as one surrogate."""

from collections.abc import Sequence

import numpy as np

from doe.terms import with_divisors
from surrogates.analysis.response import ResponseFit
from surrogates.models import Polynomial
from surrogates.surrogate import Surrogate
from surrogates.uncertainty import Validation


def joint_polynomial(fits: Sequence[ResponseFit]) -> Polynomial:
    """One model of responses that were fitted with the same factors and coding."""
    layout = fits[0].layout
    terms = with_divisors(np.vstack([fit.coded_terms()[0] for fit in fits]))
    row_of = {tuple(term): row for row, term in enumerate(terms.tolist())}
    coefficients, used = np.zeros((len(terms), len(fits))), terms.sum(axis=1) == 0
    for column, fit in enumerate(fits):
        exponents, values = fit.coded_terms()
        rows = [row_of[tuple(term)] for term in exponents.tolist()]
        coefficients[rows, column], used[rows] = values, True
    centre, step = layout.coding.arrays(layout.factors)
    return Polynomial(
        centre=centre, step=step, exponents=terms[used], coefficients=coefficients[used]
    )


def joint_surrogate(fits: Sequence[ResponseFit], warnings: Sequence[str]) -> Surrogate:
    """The polynomials for the first block, with their leave-one-out errors.

    Those errors make a band of even width. A transform or whole plots need the fit's own.
    """
    layout, model = fits[0].layout, joint_polynomial(fits)
    uneven = [fit for fit in fits if fit.response.transform or fit.layout.plots]
    return Surrogate(
        factors=layout.factors,
        constraints=(layout.mixture.constraint,) if layout.mixture else (),
        responses=tuple(fit.response for fit in fits),
        validation={f.response.name: found for f in fits if (found := _leave_one_out(f))},
        uncertainty={f.response.name: u for f in uneven if (u := f.uncertainty(model.exponents))},
        warnings=tuple(warnings),
        model=model,
    )


def _leave_one_out(fit: ResponseFit) -> Validation | None:
    errors = fit.diagnostics["leave_one_out"].dropna().abs()
    if errors.empty or np.isinf(errors).any():
        return None
    return Validation.of(errors.to_numpy(), "leave-one-out")
