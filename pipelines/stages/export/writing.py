"""From a surrogate and a choice of formats to files."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from pipelines.errors import UsageError
from pipelines.stages.export.result import Export, Refit
from pipelines.study.export import FORMATS, ExportSection
from surrogates.export.datasheet import DOUBLE_TOLERANCE, Datasheet, describe
from surrogates.export.text import model_identifier
from surrogates.surrogate import Surrogate, Validation

_SLIGHT = 0.01  # rounding below this share of the surrogate's own error deserves no warning


def check_export(section: ExportSection) -> None:
    """Raise UsageError for a format whose package is missing, before any run."""
    if "onnx" in section.formats and not find_spec("onnx"):
        raise UsageError('The format onnx needs a further package: pip install "rotasurf[onnx]".')


def write_exports(
    surrogate: Surrogate,
    paths: Mapping[str, Path],
    section: ExportSection,
    refitters: Mapping[str, Callable[[Surrogate, str], Refit]],
    write: Callable[[Mapping[Path, str | bytes]], None],
    shown_from: Path | None = None,
) -> Export:
    """Print every format before writing any, so that a refusal leaves nothing behind.

    `refitters` make the formats that have equations of their own, from a surrogate and a name.
    """
    name = model_identifier(section.name)
    check_export(ExportSection(formats=tuple(paths)))
    sheets = cache(partial(describe, surrogate, name))
    contents: dict[str, Mapping[Path, str | bytes]] = {}
    float_bounds: Mapping[str, float] = {}
    refit_errors: Mapping[str, Validation] = {}
    warnings: list[str] = []
    for to, path in paths.items():
        if to in refitters:
            refit = refitters[to](surrogate, name)
            contents[to], refit_errors = {path: refit.text}, refit.errors
            warnings += refit.warnings
            continue
        sheet = sheets(section.precision if FORMATS[to].has_float else "double")
        contents[to] = _files(to, sheet, path)
        warnings += _warnings(to, sheet, surrogate)
        if sheet.precision == "float":
            float_bounds = dict(
                zip(surrogate.response_names, sheet.tolerances.tolist(), strict=True)
            )
    write({path: content for files in contents.values() for path, content in files.items()})
    written = {to: tuple(files) for to, files in contents.items()}
    return Export(written, float_bounds, refit_errors, tuple(dict.fromkeys(warnings)), shown_from)


def _files(to: str, sheet: Datasheet, path: Path) -> dict[Path, str | bytes]:
    printed = import_module(f"surrogates.export.{to}").render(sheet)
    if FORMATS[to].suffix:
        return {path: printed}
    return {path / name: content for name, content in printed.items()}


def _warnings(to: str, sheet: Datasheet, surrogate: Surrogate) -> Iterator[str]:
    sizes = abs(sheet.test_outputs).max(axis=0)
    for name, bound, size in zip(surrogate.response_names, sheet.tolerances, sizes, strict=True):
        own = surrogate.validation.get(name)
        slight = own and bound < _SLIGHT * own.rms_error
        if sheet.precision == "double" and bound > 2 * DOUBLE_TOLERANCE * size and not slight:
            yield f"The model's terms cancel, so even in double {name} may be off by {bound:g}."
        if sheet.precision == "float" and own and bound > own.rms_error:
            yield (
                f"Float may add {bound:g} to {name}, more than the surrogate's own RMS error of "
                f"{own.rms_error:.2g}. Export in double if that matters."
            )
    if to == "fmu":
        from surrogates.export.fmu import compilers

        built = list(compilers())
        if len(built) < 3:
            held = f"runs only on {built[0]}" if built else "holds only its sources"
            yield (
                f'The FMU {held}. For Windows, Linux and macOS, pip install "rotasurf[fmu]" '
                "and export again, or let the importing tool compile it."
            )
