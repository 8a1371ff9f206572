"""The terms of a polynomial, each a row of exponents over `doe.factors.features`."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, product
from math import comb, prod

import numpy as np

from doe.errors import DesignError, suggest
from doe.factors import Factor, feature_owners
from doe.limits import MAX_DEGREE, MAX_FACTORS, MAX_MATRIX_CELLS, MAX_TERMS, require_at_most
from doe.mixture import Mixture
from doe.scheffe import scheffe_terms

Terms = str | Sequence[str] | None

# A column is aliased if the earlier ones leave less than this share of its length unexplained.
ALIAS_TOLERANCE = 1e-9
MODELS = ("linear", "interactions", "squares", "quadratic")


@lru_cache(maxsize=32)
def exponents_up_to(features: int, degree: int) -> np.ndarray:
    """Terms × features, read-only: the intercept, then each degree with its interactions first."""
    _require_degree(degree)
    _require_term_count(comb(features + degree, degree))
    return _enumerate([0] * features, degree)


def polynomial_terms(factors: Sequence[Factor], degree: int) -> np.ndarray:
    """As `exponents_up_to`, but a term holds at most one level of a categorical factor, once."""
    require_at_most(len(factors), MAX_FACTORS, "factors", "Hold the minor ones fixed.")
    if not any(factor.levels for factor in factors):
        return exponents_up_to(len(factors), degree)
    _require_degree(degree)
    return _enumerate([len(factor.levels) for factor in factors], degree)


def chosen_terms(factors: Sequence[Factor], terms: str | Sequence[str]) -> np.ndarray:
    """The intercept and the terms named, as rows of `polynomial_terms` and in its order.

    A term is written as `a`, `a:b`, `a*b` or `a^2`, and a category's name stands for all its
    levels. Each of `MODELS` stands for the linear terms and those that it names.
    """
    require_at_most(len(factors), MAX_FACTORS, "factors", "Hold the minor ones fixed.")
    names = [factor.name for factor in factors]
    alone = np.eye(len(factors), dtype=int)
    pairs = [a + b for a, b in combinations(alone, 2)]
    squares = [2 * row for row, factor in zip(alone, factors, strict=True) if not factor.levels]
    models = dict(zip(MODELS, ([], pairs, squares, pairs + squares), strict=True))
    effects = [0 * alone[0]]
    for text in [terms] if isinstance(terms, str) else terms:
        if text in models and text not in names:
            effects += [*alone, *models[text]]
        elif text != "intercept" or text in names:
            effects.append(_powers(factors, text))
    rows: set[tuple[int, ...]] = set()
    for powers in effects:
        choices = [_choices(len(f.levels), [p]) for f, p in zip(factors, powers, strict=True)]
        _require_term_count(len(rows) + prod(map(len, choices)))
        rows.update(sum(parts, ()) for parts in product(*choices))
    return _in_order(list(rows))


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


def with_divisors(exponents: np.ndarray) -> np.ndarray:
    """The terms and all that divide them, in the order of `polynomial_terms`."""
    ladders = ([range(power + 1) for power in term] for term in exponents.tolist())
    rows = {divisor for ladder in ladders for divisor in product(*ladder)}
    _require_term_count(len(rows))
    return _in_order(list(rows))


def _powers(factors: Sequence[Factor], text: str) -> np.ndarray:
    """Each factor's power in one written term. A name may itself hold `:` or `*`."""
    names = [factor.name for factor in factors]
    either = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    part = re.compile(rf"\s*`?({either})`?\s*(?:(?:\^|\*\*)\s*([1-9]\d?)|(²))?\s*(?:[:*](?=.)|$)")
    powers, place = np.zeros(len(factors), dtype=int), 0
    while place < len(text) or not place:
        if not (found := part.match(text, place)):
            name = re.split(r"[:*^²]", text[place:])[0].strip()
            hint = "Write a, a:b or a^2." if name in names else suggest(name, [*names, *MODELS])
            raise DesignError(f"Cannot read the term {text!r}. {hint}")
        powers[names.index(found[1])] += 2 if found[3] else int(found[2] or 1)
        place = found.end()
    _require_degree(powers.sum())
    if raised := [f.name for f, p in zip(factors, powers, strict=True) if f.levels and p > 1]:
        raise DesignError(f"The term {text!r} has a power of the category {raised[0]}. Remove it.")
    return powers


def _require_degree(degree: int) -> None:
    if not 1 <= degree <= MAX_DEGREE:
        raise DesignError(f"The degree must be from 1 to {MAX_DEGREE}, not {degree}.")


def _require_term_count(count: int) -> None:
    if count > MAX_TERMS:
        raise DesignError(
            f"The polynomial has more than the limit of {MAX_TERMS:,} terms. "
            "Lower the degree, or use fewer factors or levels."
        )


def _enumerate(level_counts: list[int], degree: int) -> np.ndarray:
    """Every term of factors with these numbers of levels, where 0 marks a numeric factor."""
    terms: list[tuple[int, ...]] = [()]
    for count in level_counts:
        choices = _choices(count, range(degree + 1))
        terms = [old + new for old in terms for new in choices if sum(old) + sum(new) <= degree]
        _require_term_count(len(terms))
    return _in_order(terms)


def _choices(level_count: int, powers: Sequence[int]) -> list[tuple[int, ...]]:
    """The exponents of one factor's features that give it one of these powers."""
    if not level_count:
        return [(int(power),) for power in powers]
    rows = np.eye(level_count, level_count - 1, -1, dtype=int).tolist()
    return [tuple(row) for row in rows if sum(row) in powers]


def _in_order(terms: list[tuple[int, ...]]) -> np.ndarray:
    terms.sort(key=lambda term: (sum(term), max(term), [-power for power in term]))
    exponents = np.array(terms)
    exponents.flags.writeable = False
    return exponents


def feature_names(factors: Sequence[Factor]) -> list[str]:
    """A numeric factor's name, and `name[level]` for each level after the first."""
    return [
        name
        for factor in factors
        for name in [f"{factor.name}[{level}]" for level in factor.levels[1:]] or [factor.name]
    ]


def term_names(names: Sequence[str], exponents: np.ndarray, times: str = ":") -> list[str]:
    """Names such as `intercept`, `a`, `a:b` and `a^2`, from the names of the features."""

    def name(term: list[int]) -> str:
        parts = (n if p == 1 else f"{n}^{p}" for n, p in zip(names, term, strict=True) if p)
        return times.join(parts) or "intercept"

    return [name(term) for term in exponents.tolist()]


def factor_powers(factors: Sequence[Factor], exponents: np.ndarray) -> np.ndarray:
    """Terms × factors. Terms that differ only in a level have equal rows: they are one effect."""
    return exponents @ np.eye(len(factors), dtype=int)[feature_owners(factors)]


def model_matrix(coded: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """Rows × terms, from rows × coded features."""
    cells = len(coded) * len(exponents)
    require_at_most(cells, MAX_MATRIX_CELLS, "runs × terms", "Use fewer runs or a lower degree.")
    columns = np.ones((len(exponents), len(coded)))
    for values, powers in zip(coded.T, exponents.T, strict=True):
        present = np.flatnonzero(powers)
        ladder = np.vander(values, powers.max() + 1, increasing=True).T
        columns[present] *= ladder[powers[present]]
    return columns.T


def estimable(matrix: np.ndarray) -> np.ndarray:
    """Whether each column is independent of those before it, whatever the columns' scales."""
    lengths = np.linalg.norm(matrix, axis=0)
    triangle = np.asarray(np.linalg.qr(matrix / np.where(lengths > 0, lengths, 1), mode="r"))
    independent = np.abs(np.diag(triangle)) > ALIAS_TOLERANCE
    if independent.sum() == matrix.shape[1]:
        return independent
    # After its first dependent column, a QR diagonal says nothing about the rest.
    independent = np.zeros(matrix.shape[1], dtype=bool)
    basis = np.zeros_like(triangle, order="F")
    for index, column in enumerate(triangle.T):
        known = basis[:, : independent.sum()]
        for _ in range(2):  # Gram-Schmidt needs a second pass to be accurate.
            column = column - known @ (known.T @ column)
        if (length := np.linalg.norm(column)) > ALIAS_TOLERANCE:
            basis[:, known.shape[1]] = column / length
            independent[index] = True
    return independent


def substitution(exponents: np.ndarray, scale: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The matrix that turns coefficients of z into those of x, where z = scale·x + shift.

    `exponents` must hold, with each term, every term that divides it.
    """
    orders = range(exponents.max() + 1)
    binomials = np.array([[comb(old, new) for old in orders] for new in orders], dtype=float)
    new, old = np.ogrid[: len(orders), : len(orders)]
    matrix = np.ones((len(exponents), len(exponents)))
    for powers, a, b in zip(exponents.T, scale, shift, strict=True):
        expansion = binomials * a**new * b ** np.maximum(old - new, 0)
        matrix *= expansion[powers[:, None], powers]
    return matrix
