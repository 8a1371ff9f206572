"""Adding rows to a table that somebody has edited, without touching a byte of theirs."""

import csv
import io
import warnings
from collections.abc import Collection, Mapping
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pipelines.errors import UsageError
from pipelines.tables.reading import read_table
from surrogates.files import write_atomically


def append_rows(
    path: Path, rows: pd.DataFrame, units: Mapping[str, str], text: Collection[str]
) -> bool:
    """Add the rows in the file's own dialect. False, and no change, if none reads back true."""
    before, content = read_table(path, units, text=text), path.read_bytes()
    added = rows.reindex(columns=before.columns)
    newline = "\r\n" if b"\r\n" in content else "\n"
    lead = "" if content.endswith(b"\n") else newline
    dialects = [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")]
    for (separator, mark), encoding in product(dialects, ("utf-8", "cp1252")):
        lines = io.StringIO()
        csv.writer(lines, delimiter=separator, lineterminator=newline).writerows(
            [_cell(value, mark) for value in row] for row in added.itertuples(index=False)
        )
        longer = content + (lead + lines.getvalue()).encode(encoding, "replace")
        with TemporaryDirectory() as place, warnings.catch_warnings(action="ignore"):
            (trial := Path(place, path.name)).write_bytes(longer)
            try:
                after = read_table(trial, units, text=text)
            except UsageError:
                continue
        if _same(after, pd.concat([before, added], ignore_index=True)):
            write_atomically(path, longer)
            return True
    return False


def _cell(value: object, mark: str) -> str:
    if isinstance(value, str):
        return "'" * value.startswith(tuple("=+-@")) + value  # as `write_table` guards a formula
    return "" if pd.isna(value) else f"{value:.15g}".replace(".", mark)


def _same(found: pd.DataFrame, wanted: pd.DataFrame) -> bool:
    if found.shape != wanted.shape or list(found) != list(wanted):
        return False
    numbers = list(wanted.select_dtypes("number"))
    words = [
        table.drop(columns=numbers).fillna("").astype(str).to_numpy() for table in (found, wanted)
    ]
    values = found[numbers].apply(pd.to_numeric, errors="coerce")
    return np.allclose(values, wanted[numbers], 1e-12, 0, equal_nan=True) and np.array_equal(*words)
