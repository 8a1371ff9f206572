"""The error for a mistake in a study, a table or a command."""

from collections.abc import Iterator
from contextlib import contextmanager


class UsageError(ValueError):
    """The user's input cannot be used. The message names the file, row or key, and the remedy.

    Examples
    --------
    >>> from pipelines import init
    >>> init("sdek")
    Traceback (most recent call last):
    pipelines.errors.UsageError: There is no example 'sdek'. Did you mean 'sdec'?...
    """


@contextmanager
def as_usage_error(kind: type[Exception], prefix: str = "") -> Iterator[None]:
    """Pass on a method's refusal as the user's mistake, with `prefix` to say where it was made."""
    try:
        yield
    except kind as error:
        raise UsageError(f"{prefix}{error}") from None
