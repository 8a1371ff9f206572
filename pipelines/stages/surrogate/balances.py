"""Responses that a conservation law fixes, so that they are derived and not fitted."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from doe.design import listed
from doe.expression import parse_expression
from doe.factors import Factor
from pipelines.errors import UsageError
from pipelines.study.surrogate import balances_of
from simulators.protocol import Simulator

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*\b(?!\()")


def derivations(
    simulator: Simulator, names: Sequence[str], factors: Sequence[Factor], held: Mapping[str, Any]
) -> dict[str, str]:
    """The named outputs that a balance fixes, each in terms of factors and fitted responses."""
    balances = balances_of(simulator)
    if not balances.keys() & names:
        remedy = f"Add {listed(list(balances))} to responses, or remove" if balances else "Remove"
        raise UsageError(
            f"[surrogate] conserve: no balance of {simulator.name!r} fixes any of the responses. "
            f"{remedy} conserve."
        )

    def expand(match: re.Match[str]) -> str:
        name = match[0]
        if name in balances:
            return f"({_NAME.sub(expand, balances[name])})"
        value = held.get(name)
        return f"({value!r})" if isinstance(value, int | float) else name

    derived = {name: _NAME.sub(expand, balances[name]) for name in names if name in balances}
    known = {*names, *(factor.name for factor in factors)}
    for name, text in derived.items():
        for needed in parse_expression(text).names:
            if needed not in known:
                output = any(output.name == needed for output in simulator.outputs)
                remedy = "Add it to responses" if output else "Make it a factor or a setting"
                raise UsageError(
                    f"[surrogate] conserve: the balance for {name} needs {needed}. "
                    f"{remedy}, or remove conserve."
                )
    return derived
