"""Arithmetic that users write in files. It is parsed and walked, never passed to eval."""

import ast
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from doe.errors import DesignError, suggest

MAX_LENGTH = 2000  # characters
MAX_DEPTH = 100
SUM_TOLERANCE = 0.005  # of a mixture's total: tables round thirds and sixths

Operations = Mapping[str, Callable[..., Any]]

NUMPY_OPERATIONS: Operations = {
    "number": np.float64,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": np.power,
    "negate": operator.neg,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "min": np.minimum,
    "max": np.maximum,
}

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_ARGUMENT_COUNTS = {"abs": 1, "exp": 1, "log": 1, "sqrt": 1, "min": 2, "max": 2}
# Quoted names and bare words, but not the exponent of a number such as 1e-3.
_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d]\w*)(?!\w|\s*\()")

# A number, a name, or an operation followed by its operands.
Tree = float | str | tuple[Any, ...]


@dataclass(frozen=True)
class Expression:
    """Parsed arithmetic: its source `text`, the `names` that it reads, and its `tree`."""

    text: str
    names: tuple[str, ...]
    tree: Tree

    def evaluate(self, values: Any, operations: Operations = NUMPY_OPERATIONS) -> Any:
        """The value, given a mapping or table of names. Other `operations` give other algebras."""

        def walk(tree: Tree) -> Any:
            if isinstance(tree, str):
                return values[tree]
            if isinstance(tree, tuple):
                return operations[tree[0]](*map(walk, tree[1:]))
            return operations["number"](tree)

        with np.errstate(all="ignore"):
            return walk(self.tree)

    def require_names(self, known: Collection[str]) -> None:
        """Raise DesignError if the expression reads a name that is not known."""
        for name in self.names:
            if name not in known:
                raise DesignError(f"Unknown name {name!r} in {self.text!r}. {suggest(name, known)}")


@lru_cache(maxsize=256)
def parse_expression(text: str) -> Expression:
    """Parse + - * / ^, brackets, abs, exp, log, sqrt, min and max. `Back quotes` hold odd names."""
    node, names = _syntax(text)
    return Expression(text, names, _tree(node, names, text))


@lru_cache(maxsize=256)
def parse_constraint(text: str) -> Expression:
    """Parse `a <= b`, `a >= b` or `a + b == 1` into its margin, negative where it is broken."""
    node, names = _syntax(text)
    if mixture := parse_sum(text):
        assert isinstance(node, ast.Compare)
        miss = ("abs", ("-", _tree(node.left, names, text), mixture[1]))
        return Expression(text, names, ("-", SUM_TOLERANCE * mixture[1], miss))
    match node:
        case ast.Compare(small, [ast.LtE() | ast.Lt()], [large]):
            pass
        case ast.Compare(large, [ast.GtE() | ast.Gt()], [small]):
            pass
        case _:
            raise DesignError(
                f"The constraint {text!r} needs exactly one <= or >=. "
                "Only a mixture takes ==, as in a + b + c == 1."
            )
    return Expression(text, names, ("-", _tree(large, names, text), _tree(small, names, text)))


@lru_cache(maxsize=256)
def parse_sum(text: str) -> tuple[tuple[str, ...], float] | None:
    """The names and the total of a constraint such as `a + b + c == 1`. None for any other."""
    node, names = _syntax(text)

    def summands(tree: Tree) -> list[Tree]:
        if isinstance(tree, tuple) and tree[0] == "+":
            return summands(tree[1]) + summands(tree[2])
        return [tree]

    match node:
        case ast.Compare(left, [ast.Eq()], [ast.Constant(int() | float()) as right]):
            total = _tree(right, names, text)
            plain = len(names) > 1 and summands(_tree(left, names, text)) == list(names)
            if plain and isinstance(total, float) and total > 0:
                return names, total
    return None


def _syntax(text: str) -> tuple[ast.expr, tuple[str, ...]]:
    """Python's syntax tree, with names swapped for numbers so that `yield` may be one."""
    if len(text) > MAX_LENGTH:
        raise DesignError(f"An expression may have {MAX_LENGTH} characters, not {len(text)}.")
    names: dict[str, int] = {}

    def placeholder(match: re.Match[str]) -> str:
        return f" _{names.setdefault(match[1] or match[2], len(names))} "

    source = " ".join(_NAME.sub(placeholder, text).replace("^", "**").split())
    source = re.sub(r"(?<![<>=!])=(?!=)", "==", source)
    try:
        if "#" in source:
            raise SyntaxError
        return ast.parse(source, mode="eval").body, tuple(names)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise DesignError(f"Cannot read {text!r} as arithmetic.") from None


def _tree(node: ast.expr, names: tuple[str, ...], text: str, depth: int = 0) -> Tree:
    if depth > MAX_DEPTH:
        raise DesignError(f"{text!r} is nested more than {MAX_DEPTH} deep.")

    def branch(operation: str, *operands: ast.expr) -> Tree:
        return (operation, *(_tree(operand, names, text, depth + 1) for operand in operands))

    match node:
        case ast.Constant(int() | float() as number) if abs(number) < 1e308:
            return float(number)
        case ast.Name(placeholder) if re.fullmatch(r"_\d+", placeholder):
            return names[int(placeholder[1:])]
        case ast.UnaryOp(ast.USub(), operand):
            return branch("negate", operand)
        case ast.UnaryOp(ast.UAdd(), operand):
            return _tree(operand, names, text, depth + 1)
        case ast.BinOp(left, symbol, right) if type(symbol) in _OPERATORS:
            return branch(_OPERATORS[type(symbol)], left, right)
        case ast.Call(ast.Name(name), args, []) if _ARGUMENT_COUNTS.get(name) == len(args):
            return branch(name, *args)
    raise DesignError(
        f"{text!r} may hold only numbers, names, + - * / ^, brackets, "
        "abs(x), exp(x), log(x), sqrt(x), min(x, y) and max(x, y)."
    )
