"""Scheffé's (1958) polynomials for mixtures, and the pseudo-components that they are written in."""

from collections.abc import Sequence

import numpy as np

from doe.coding import Coding
from doe.factors import Factor, feature_owners
from doe.mixture import Mixture


def pseudo_components(factors: Sequence[Factor], mixture: Mixture, coding: Coding) -> Coding:
    """`coding` with each component as its share of what the lower bounds leave free."""
    low = mixture.bounds(factors)[0].round(12) + 0.0
    centre = dict(zip(mixture.components, low.tolist(), strict=True))
    step = dict.fromkeys(mixture.components, mixture.total - float(low.sum()))
    basis = "pseudo-components, which sum to 1"
    if len(coding.centre) > len(centre):
        basis += "; the other factors are centred"
    return Coding({**coding.centre, **centre}, {**coding.step, **step}, basis)


def scheffe_terms(factors: Sequence[Factor], mixture: Mixture, terms: np.ndarray) -> np.ndarray:
    """A polynomial's terms, less those that the constant total makes redundant.

    They are the components' powers, and each term that every component multiplies. With other
    factors beside the blend, a quadratic is thus that of Kowalski, Cornell and Vining (2000).
    """
    inside = _are_components(factors, mixture)
    present = set(map(tuple, terms.tolist()))
    units = np.eye(len(inside), dtype=int)[inside]
    implied = [
        not term[inside].any() and all(tuple(row) in present for row in (term + units).tolist())
        for term in terms
    ]
    return terms[~np.array(implied) & (terms[:, inside] <= 1).all(axis=1)]


def is_linear(factors: Sequence[Factor], mixture: Mixture, terms: np.ndarray) -> np.ndarray:
    """Whether each term is one component alone."""
    return (terms.sum(axis=1) == 1) & terms[:, _are_components(factors, mixture)].any(axis=1)


def _are_components(factors: Sequence[Factor], mixture: Mixture) -> np.ndarray:
    return np.array([factors[i].name in mixture.components for i in feature_owners(factors)])
