"""The terms that a model's name, degree or list stands for."""

from collections.abc import Sequence

import numpy as np

from doe.factors import Factor
from doe.mixture import Mixture
from doe.terms import MODELS, chosen_terms, polynomial_terms
from surrogates.analysis.mixtures import scheffe_terms

Terms = str | Sequence[str] | None


def asked_terms(
    factors: Sequence[Factor], degree: int, terms: Terms, mixture: Mixture | None
) -> np.ndarray:
    """Terms × features: those named, or else all up to the degree. Scheffé's for a mixture."""
    if terms is None:
        full = polynomial_terms(factors, degree)
        return scheffe_terms(factors, mixture, full) if mixture else full
    if not mixture:
        return chosen_terms(factors, terms)
    written = _written(factors, terms)
    models = [text for text in _items(terms) if text not in written]
    named = scheffe_terms(factors, mixture, chosen_terms(factors, [*mixture.components, *models]))
    return np.unique(np.vstack([named, chosen_terms(factors, written)[1:]]), axis=0)


def is_list(factors: Sequence[Factor], terms: Terms) -> bool:
    """Whether the terms are spelt out one by one, with no model's name among them."""
    return terms is not None and _written(factors, terms) == _items(terms)


def _items(terms: str | Sequence[str]) -> list[str]:
    return [terms] if isinstance(terms, str) else list(terms)


def _written(factors: Sequence[Factor], terms: str | Sequence[str]) -> list[str]:
    models = set(MODELS) - {factor.name for factor in factors}
    return [text for text in _items(terms) if text not in models]
