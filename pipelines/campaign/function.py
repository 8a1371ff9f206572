"""Calling a function in a user's Python file. This runs in a worker."""

import copy
import importlib.util
import inspect
import os
import site
import sys
import sysconfig
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from doe.errors import suggest
from pipelines.campaign.claims import Claims
from pipelines.campaign.sources import Sources
from pipelines.errors import UsageError
from pipelines.namesakes import admit_namesakes


@dataclass(frozen=True)
class FunctionJob:
    """The function `name` in `file`, called with a point and `settings`.

    It works in the folder `study`, unless `working_folder` is "own": then `copies` are put in a
    new one. "shared" says that its runs cannot disturb each other, so that nothing is watched.
    """

    file: Path
    name: str
    study: Path
    settings: Mapping[str, Any]
    sources: Sources
    working_folder: str | None = None
    copies: tuple[Path, ...] = ()

    def load(self) -> Callable[[list[dict], Path | None, Path | None], list[dict]]:
        function = self.function()
        home = Path.cwd()  # the study's, unless the file moves on when it is imported
        homes = {home, self.sources.locate(self.study), self.sources.locate(self.file).parent}
        guard = cache(lambda claims: Claims(claims, [folder.resolve() for folder in homes]))

        def run(point: dict, folder: Path | None, claims: Path | None) -> dict:
            # Copies, so that a run which alters a list among the settings affects no other.
            call = partial(function, **{**copy.deepcopy(self.settings), **point})
            with self.sources.copied(self.copies, self.study, folder):
                os.chdir(folder or home)
                try:
                    return plain(guard(claims).watch(call) if claims else call())
                finally:
                    os.chdir(home)  # Windows cannot delete a folder that a process is in

        return lambda points, *places: [run(point, *places) for point in points]

    def function(self) -> Callable[..., Any]:
        file, study = self.sources.locate(self.file), self.sources.locate(self.study)
        study.mkdir(parents=True, exist_ok=True)
        os.chdir(study)
        sys.path.insert(0, str(file.parent))
        # Cached bytecode is dated to the second, and so can hide a quick edit.
        sys.dont_write_bytecode = True
        admit_namesakes([str(file.parent)], theirs_first=True)
        name = f"_{file.stem}" if file.stem in sys.modules else file.stem
        spec = importlib.util.spec_from_file_location(name, file)
        assert spec
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
        function = getattr(module, self.name, None)
        if not callable(function):
            known = [key for key, value in vars(module).items() if inspect.isfunction(value)]
            hint = suggest(self.name, known) if known else "Define it there."
            raise UsageError(f"{file.name} has no function {self.name!r}. {hint}")
        return function


@dataclass(frozen=True)
class Inspection:
    """A job that checks a function against the factors, and lists the files that it imported."""

    job: FunctionJob
    factors: tuple[str, ...]

    def load(self) -> Callable[[], list[Path]]:
        before = set(sys.modules)
        self._check_arguments(self.job.function())
        libraries = [sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib")]
        libraries += [*site.getsitepackages(), site.getusersitepackages()]
        modules = [sys.modules[name] for name in set(sys.modules) - before]
        names = [inspect.getattr_static(module, "__file__", None) for module in modules]
        files = [Path(os.path.normpath(Path.cwd() / n)) for n in names if isinstance(n, str)]
        return lambda: [
            f for f in files if f.is_file() and not any(map(f.is_relative_to, libraries))
        ]

    def _check_arguments(self, function: Callable[..., Any]) -> None:
        try:
            parameters = inspect.signature(function).parameters.values()
        except ValueError:  # compiled functions may not tell
            return
        named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        names, given = [p.name for p in named], [*self.factors, *self.job.settings]
        if not any(p.kind == p.VAR_KEYWORD for p in parameters):
            for name in given:
                if name not in names:
                    hint = suggest(name, names) if names else "Add it."
                    raise UsageError(f"{self.job.name}() takes no argument {name!r}. {hint}")
        for parameter in named if self.factors else ():
            if parameter.default is parameter.empty and parameter.name not in given:
                raise UsageError(
                    f"{self.job.name}() needs {parameter.name!r}. Make it a factor or a setting."
                )


def plain(results: Any) -> dict[str, Any]:
    """Results as floats and text. None becomes NaN; arrays and other objects are left out."""
    if not hasattr(results, "items"):
        raise UsageError(
            f"the results must be names with numbers, such as "
            f'{{"power": 1.5}}, not {type(results).__name__}'
        )
    values = {str(name): _plain_value(value) for name, value in results.items()}
    if isinstance(results.get("status"), bool):
        values["status"] = "ok" if results["status"] else "gave the status false"
    return {name: value for name, value in values.items() if value is not None}


def _plain_value(value: Any) -> float | str | None:
    if type(value) is float:
        return value
    if isinstance(value, str):
        return str(value)
    if getattr(value, "size", None) == 1 and hasattr(value, "item"):
        value = value.item()
    if value is None or isinstance(value, complex):  # such as (-1) ** 0.5
        return float("nan")
    try:
        return float(value)
    except (TypeError, ValueError):
        return None
