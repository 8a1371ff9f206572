"""Settings that editors, type checkers and `help` can all see, declared once."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def shows_settings(kinds: type, defaults: Mapping[str, Any]) -> Callable[[Function], Function]:
    """Spell out a function's ``**settings: Unpack[kinds]`` in its signature at run time.

    Editors and mypy read the TypedDict `kinds`; `help` and notebooks read this signature. The
    function still gets only the settings that were given, and can answer a misspelt one itself.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        named += [
            inspect.Parameter(name, keyword, default=defaults.get(name), annotation=kind)
            for name, kind in kinds.__annotations__.items()
        ]
        function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
        return function

    return decorate
