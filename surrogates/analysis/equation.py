"""A polynomial as text to copy."""

import json
import math
from collections.abc import Sequence

import numpy as np

from doe.factors import Factor, features
from doe.terms import model_matrix
from surrogates.analysis.layout import Layout
from surrogates.surrogate import Response
from surrogates.transforms import Transform

Terms = tuple[np.ndarray, np.ndarray]  # exponents and coefficients

_LINE = 88
_PRECISION = 1e-6  # of the response's spread: what rounding the coefficients may cost
_SURE_DIGITS = 15  # of a float


def equation_text(response: Response, layout: Layout, natural: Terms, coded: Terms) -> str:
    """The polynomial and then, if the response was transformed, the way back to its unit."""
    if response.transform is None:
        return _polynomial_text(response.name, layout, natural, coded)
    scaled = f"{response.name}_transformed"
    back = _inverse_text(response.transform, scaled)
    return f"{_polynomial_text(scaled, layout, natural, coded)}\n{response.name} = {back}"


def _inverse_text(transform: Transform, z: str) -> str:
    low, span, power = transform.low, transform.high - transform.low, transform.power
    forms = {"sqrt": f"{z}*{z}", "logit": f"1 / (1 + exp(-{z}))"}
    share = forms.get(transform.kind, f"exp({z})")
    if power:
        share = f"exp(log(1 {'-' if power < 0 else '+'} {abs(power):g}*{z}) / {power:g})"
    return f"{low:.15g} + " * bool(low) + f"{span:.15g} * " * (span != 1) + share


def _polynomial_text(response: str, layout: Layout, natural: Terms, coded: Terms) -> str:
    """In natural units if a float's digits suffice for them, and otherwise in coded units."""
    factors = layout.factors
    digits = _digits_needed(features(factors, layout.numbers), natural)
    if digits <= _SURE_DIGITS:
        return _sum_text(response, _variables(factors, coded=False), natural, digits)
    digits = min(_digits_needed(layout.coded, coded), _SURE_DIGITS)
    lines = [f"{name}_coded = {text}" for name, text in layout.coding.formulas(factors).items()]
    return "\n".join([*lines, _sum_text(response, _variables(factors, coded=True), coded, digits)])


def _variables(factors: Sequence[Factor], coded: bool) -> list[str]:
    """How each feature is written in an equation."""

    def written(factor: Factor) -> list[str]:
        if factor.levels:
            quoted = (json.dumps(level, ensure_ascii=False) for level in factor.levels[1:])
            return [f"({factor.name} == {level})" for level in quoted]
        if coded:
            return [f"{factor.name}_coded"]
        return [f"log({factor.name})" if factor.scale == "log" else factor.name]

    return [name for factor in factors for name in written(factor)]


def _digits_needed(runs: np.ndarray, terms: Terms) -> int:
    """Significant digits for the coefficients: the more the terms cancel, the more."""
    parts = model_matrix(runs, terms[0]) * terms[1]
    spread, gross = np.ptp(parts.sum(axis=1)), np.abs(parts).sum(axis=1).max()
    return math.ceil(math.log10(5 * gross / (_PRECISION * spread))) if spread else _SURE_DIGITS


def _sum_text(response: str, names: Sequence[str], terms: Terms, digits: int) -> str:
    """Powers are written as products, which every language and spreadsheet reads alike."""
    exponents, values = terms
    first = "*".join([f"{values[0]:.{digits}g}", *np.repeat(names, exponents[0])])
    lines = [f"{response} = ({first}"]
    for powers, value in zip(exponents[1:], values[1:], strict=True):
        product = "*".join(np.repeat(names, powers))
        term = f" {'-' if value < 0 else '+'} {abs(value):.{digits}g}*{product}"
        if len(lines[-1]) + len(term) > _LINE:
            lines.append("   ")
        lines[-1] += term
    return "\n".join(lines) + ")"
