"""The error for a mistake in factors, expressions or designs."""

from collections.abc import Iterable
from difflib import get_close_matches


class DesignError(ValueError):
    """A factor, expression or design cannot be used. The message says why.

    Examples
    --------
    >>> from doe import Factor
    >>> Factor("speed", 14, 4)
    Traceback (most recent call last):
    doe.errors.DesignError: Factor 'speed' needs a finite range with low below high, not [14, 4].
    """


def nearest(name: str, known: Iterable[str], similarity: float = 0.6) -> str:
    """The known name that is most like this one, or "" if none is as similar as that."""
    return next(iter(get_close_matches(name, list(known), 1, similarity)), "")


def suggest(name: str, known: Iterable[str]) -> str:
    """The sentence that follows "unknown name": the nearest known one, or else all of them."""
    names = list(known)
    near = nearest(name, names)
    return f"Did you mean {near!r}?" if near else f"Choose from: {', '.join(names)}."
