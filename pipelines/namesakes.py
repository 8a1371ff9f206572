"""Letting a user's own `doe.py` or `reports/` live beside our packages of the same names."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

PACKAGES = ("doe", "simulators", "surrogates", "reports", "pipelines")
_ROOT = Path(__file__).parents[1]


def admit_namesakes(folders: Sequence[str], *, theirs_first: bool) -> None:
    """Make each of our names mean the user's module in `folders`, if there is one.

    Our submodules stay importable through it. `theirs_first` says who wins where both have one of
    the same name.
    """
    for name in PACKAGES:
        spec, ours = PathFinder.find_spec(name, list(folders)), str(_ROOT / name)
        theirs = list(spec.submodule_search_locations or ()) if spec else []
        if not spec or any(Path(folder).resolve() == Path(ours).resolve() for folder in theirs):
            continue
        if not spec.origin and not any(any(Path(folder).glob("*.py")) for folder in theirs):
            continue  # a folder of documents
        module = sys.modules.get(name)
        if not module or vars(module).get("__file__") != spec.origin:
            if name == "pipelines" and not theirs_first:
                sys.modules[name].__path__.extend(theirs)
                continue
            module = sys.modules[name] = _deferred(spec)
        module.__path__ = [*theirs, ours] if theirs_first else [ours, *theirs]
        for loaded in [key for key in sys.modules if key.startswith(f"{name}.") and theirs_first]:
            if PathFinder.find_spec(loaded.split(".")[1], theirs):
                del sys.modules[loaded]


def _deferred(spec: ModuleSpec) -> ModuleType:
    """A module that runs when it is first asked for a name, as it may be a script."""
    module, ours = module_from_spec(spec), str(_ROOT / spec.name)

    def run_and_get(attribute: str) -> Any:
        if attribute.startswith("__") and attribute not in ("__all__", "__version__"):
            raise AttributeError(attribute)
        asker = sys._getframe(1).f_globals["__name__"]
        if asker.startswith("importlib") and PathFinder.find_spec(attribute, [ours]):
            raise AttributeError(attribute)  # `from doe import patterns` then imports it
        del module.__getattr__
        assert spec.loader
        spec.loader.exec_module(module)
        return getattr(module, attribute)

    if spec.origin:
        module.__getattr__ = run_and_get  # type: ignore[method-assign]
    return module
