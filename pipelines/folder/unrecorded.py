"""Telling rotasurf's files from the user's in a folder without a manifest, as 0.1.0 wrote them."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path

_WRITTEN_LAST = ("report.html", "summary.json", "campaign.sqlite")
_ONE_WRITE = 5.0  # s within which a command, or a copy of its folder, writes all files

_RUNS = r".*,status"
_HEADERS = {
    "anova.csv": r"response,source,df,ss,ms,f,p",
    "coefficients.csv": r"(region,)?response,.*term,estimate,.*_high",
    "comparison.csv": r"row,output,unit,measured,.*|site,.*mode_1_hours.*",
    "control.csv": r"site,hours,strategy,.*",
    "control_hourly.csv": r".*\bregeneration_flow\b.*",
    "diagnostics.csv": r"response,.*,cooks_distance",
    "fields.csv": r".*,wall_chemical_potential",
    "hourly.csv": r".*\bcollector_irradiance\b.*",
    "intervals.csv": r".*_prediction_high,outside",
    "optima.csv": r".* predicted.*,status",
    "parameters.csv": r"parameter,unit,start,value,standard_error.*",
    "pareto.csv": r".* predicted.*",
    "point.csv": r".*,drying,.*",
    "ridge.csv": r"response,goal,radius,.*,outside",
    "runs.csv": _RUNS,
    "selection_runs.csv": _RUNS,
    "validation_runs.csv": _RUNS,
}
_MODEL = rb'\{\s+"format_version": 1,.*\}\s*'
_TEXTS = {
    "report.html": rb'\s*<!doctype html>.{,400}<link rel="icon" href="data:,">.*</html>\s*',
    "rotor.toml": rb"# A rotor, from rotasurf calibrate\..*",
    "setpoints.json": _MODEL,
    "summary.json": rb"\{.*\}\s*",
    "surrogate.json": _MODEL,
}
_EXPORTED = rb"Exported by rotasurf|Test vectors for surrogate [0-9a-f]{16}"


def results(folder: Path, names: Iterable[str]) -> list[str]:
    """The files that look as rotasurf left them: of a result's usual ones, and of `names`."""
    found = set(names)
    if _has_our_form(folder, "report.html") or (folder / "campaign.sqlite").is_file():
        exports = [path.relative_to(folder).as_posix() for path in folder.glob("export/**/*")]
        found |= {*_HEADERS, *_TEXTS, "design.csv", *exports}
    else:
        found -= {*_HEADERS, *_TEXTS, "design.csv"}
    ours = [name for name in sorted(found) if _has_our_form(folder, name)]
    times = {name: (folder / name).stat().st_mtime for name in ours}
    last = {n: (folder / n).stat().st_mtime for n in _WRITTEN_LAST if (folder / n).is_file()}

    def edited(name: str) -> bool:
        others = [time for other, time in last.items() if other != name]
        end = max(others) if others and _is_result(name) else min(times.values())
        return times[name] > end + _ONE_WRITE

    return [name for name in ours if not edited(name)]


def exports(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of the files that are exports, which may lie anywhere, and be of any age."""
    paths = {name: folder / name for name in names if not _is_result(name)}
    return [name for name, path in paths.items() if path.is_file() and _is_export(path)]


def _is_result(name: str) -> bool:
    return name in (*_HEADERS, *_TEXTS, "design.csv") or name.startswith("export/")


def _has_our_form(folder: Path, name: str) -> bool:
    path = folder / name
    if not path.is_file():
        return False
    if name in _TEXTS:
        return bool(re.fullmatch(_TEXTS[name], path.read_bytes(), re.DOTALL))
    if name == "design.csv":
        return _is_bare_design(_rows(path), folder)
    if name in _HEADERS:
        rows = _rows(path)
        solved = _HEADERS[name] != _RUNS or (folder / "campaign.sqlite").is_file()
        return solved and bool(rows and re.fullmatch(_HEADERS[name], ",".join(rows[0])))
    return _is_export(path)


def _rows(path: Path) -> list[list[str]]:
    """No rows if the file has not the plain form that we write: a spreadsheet has saved it."""
    try:
        text = path.read_bytes().decode("utf-8-sig")
        rows = list(csv.reader(io.StringIO(text)))
    except (UnicodeError, csv.Error):
        return []
    return rows if "\r" not in text and len({len(row) for row in rows}) == 1 else []


def _is_bare_design(rows: list[list[str]], folder: Path) -> bool:
    """A campaign's design, or a lab's sheet in which no result is entered."""
    if not rows:
        return False
    if rows[0][0] != "run":
        runs = _rows(folder / "runs.csv") if _has_our_form(folder, "runs.csv") else [[]]
        return set(rows[0]) < set(runs[0])
    filled = [[bool(cell) for cell in row] for row in rows[1:]]
    blank_columns = all(row == filled[0] and not row[-1] for row in filled)
    return blank_columns and not (folder / "surrogate.json").exists()


def _is_export(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        content = path.read_bytes()
        signed = path.suffix == ".onnx" and b"rotasurf" in content[:100]
        return signed or bool(re.search(_EXPORTED, content[:5000]))
    with zipfile.ZipFile(path) as archive:
        parts = {"modelDescription.xml", "docProps/core.xml"} & set(archive.namelist())
        text = b"".join(map(archive.read, parts))
    return b"rotasurf" in text and not re.search(rb"lastModifiedBy>[^<]", text)
