"""An FMI 2.0 co-simulation unit: the C export, a wrapper, and their libraries."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import UUID

from surrogates.errors import ModelError
from surrogates.export import c
from surrogates.export.archive import zipped
from surrogates.export.datasheet import Datasheet
from surrogates.export.source import fill

# Units that an importer can convert: FMI's spelling, and the definition in SI base units.
_UNITS: dict[str, tuple[str, dict[str, float]]] = {
    "°C": ("degC", {"K": 1, "offset": 273.15}),
    "K": ("K", {"K": 1}),
    "g/kg": ("g/kg", {"factor": 1e-3}),
    "%": ("%", {"factor": 1e-2}),
    "kg/h": ("kg/h", {"kg": 1, "s": -1, "factor": 1 / 3600}),
    "kg/s": ("kg/s", {"kg": 1, "s": -1}),
    "m": ("m", {"m": 1}),
    "mm": ("mm", {"m": 1, "factor": 1e-3}),
    "s": ("s", {"s": 1}),
    "m/s": ("m/s", {"m": 1, "s": -1}),
    "Pa": ("Pa", {"kg": 1, "m": -1, "s": -2}),
    "W": ("W", {"kg": 1, "m": 2, "s": -3}),
    "kW": ("kW", {"kg": 1, "m": 2, "s": -3, "factor": 1e3}),
}
_ZIG = (sys.executable, "-m", "ziglang")
_MSVCRT = (
    *(f"double {function}(double)" for function in ("exp", "log", "sqrt", "fabs")),
    "double pow(double, double)",
    "void *calloc(size_t, size_t)",
    "void free(void *)",
    "void *memcpy(void *, const void *, size_t)",
    "void *memset(void *, int, size_t)",
    "int strcmp(const char *, const char *)",
)
_COMPILERS = ("gcc", "clang", "cc")
_SUFFIXES = {"win": ".dll", "linux": ".so", "darwin": ".dylib"}
# FMI 2.0 names no folder for ARM. Its 64-bit platforms are x86-64, and glibc 2.17 dates from 2012.
_ZIG_TARGETS = {
    "win": "x86_64-windows-gnu",
    "linux": "x86_64-linux-gnu.2.17",
    "darwin": "x86_64-macos",
}


def compilers() -> dict[str, list[str]]:
    """The command for each platform that can be built here. $CC, if set, builds for this one."""
    found = {}
    if find_spec("ziglang"):
        zig = [*_ZIG, "cc", "-s", "-target"]
        found = {f"{system}64": [*zig, target] for system, target in _ZIG_TARGETS.items()}
    system = {"win32": "win", "darwin": "darwin"}.get(sys.platform, "linux")
    own = f"{system}{64 if sys.maxsize > 2**32 else 32}"
    on_arm = platform.machine().lower() in ("arm64", "aarch64")
    if chosen := os.environ.get("CC", "").strip():
        found[own] = shlex.split(chosen, posix=os.name == "posix")
    elif found and on_arm:
        found[own] = [*zig, "native"]
    elif own not in found and (path := next(filter(None, map(shutil.which, _COMPILERS)), None)):
        found[own] = [path]
    return found


def render(sheet: Datasheet) -> bytes:
    """The FMU. Without a compiler it holds sources only, which the standard allows."""
    shared = {"sheet": sheet, "name": sheet.name, "guid": f"{{{UUID(sheet.digest[:32])}}}"}
    wrapper = fill("fmu.c.jinja", NAME=sheet.name.upper(), **shared)
    sources = c.render(sheet) | {f"{sheet.name}_fmu.c": wrapper}
    units = {
        port.unit: _UNITS.get(port.unit, (port.unit, {}))
        for port in (*sheet.inputs, *sheet.outputs)
        if port.unit
    }
    compiled = [name for name in sources if name.endswith(".c")]
    files: dict[str, str | bytes] = {
        "modelDescription.xml": fill(
            "modelDescription.xml.jinja", units=units, sources=compiled, **shared
        ),
        **{f"sources/{name}": content for name, content in sources.items()},
    }
    platforms = compilers()
    with ThreadPoolExecutor() as pool:
        libraries = pool.map(partial(_library, sheet.name, sources), platforms, platforms.values())
    return zipped(files | dict(libraries))


def _library(
    name: str, sources: dict[str, str], folder: str, compiler: list[str]
) -> tuple[str, bytes]:
    """A platform's library, and its place in the FMU."""
    library, before = name + _SUFFIXES[folder[:-2]], []
    flags = ["-std=c99", "-O2", "-shared", "-fPIC", "-DDISABLE_PREFIX", "-o", library]
    command = [*compiler, *flags, *(file for file in sources if file.endswith(".c"))]
    sources = sources | {"fmi2Functions.h": fill("fmi2Functions.h.jinja")}
    if compiler[-1] == _ZIG_TARGETS["win"]:
        header = fill("windows_runtime.h.jinja", declarations=_MSVCRT)
        sources |= dict.fromkeys(("math.h", "stdlib.h", "string.h"), header)
        names = (re.findall(r"(\w+)\(", declaration)[0] for declaration in _MSVCRT)
        sources["msvcrt.def"] = "\n".join(["LIBRARY msvcrt.dll", "EXPORTS", *names])
        sources["entry-point.c"] = "int DllMainCRTStartup(void) { return 1; }\n"
        before = [[*_ZIG, "dlltool", "-m", "i386:x86-64", "-d", "msvcrt.def", "-l", "system.lib"]]
        command += ["-nostdlib", "-I.", "entry-point.c", "system.lib"]
    else:
        command.append("-lm")
    return f"binaries/{folder}/{library}", _build([*before, command], sources, library)


def _build(commands: list[list[str]], sources: dict[str, str], library: str) -> bytes:
    with TemporaryDirectory() as folder:
        for name, content in sources.items():
            Path(folder, name).write_bytes(content.encode())
        try:
            for command in commands:
                subprocess.run(command, cwd=folder, capture_output=True, check=True)
            return Path(folder, library).read_bytes()
        except subprocess.CalledProcessError as error:
            reason = error.stderr.decode(errors="replace").strip()[:300] or str(error)
        except OSError as error:
            reason = str(error)
    raise ModelError(
        f"{commands[0][0]} could not build the FMU's {library} ({reason}). "
        "Set the environment variable CC to a working gcc or clang."
    )
