"""Tables and figures for a terminal."""

import pandas as pd

from surrogates.surrogate import Response

_SMALLEST_P = 1e-4


def p_text(p: float) -> str:
    """A p-value to four decimals; nothing if it is undefined."""
    return "" if pd.isna(p) else f"<{_SMALLEST_P}" if p < _SMALLEST_P else f"{p:.4f}"


def share_text(share: float) -> str:
    """An R² with enough decimals to show how far it is from 1."""
    decimals = next((d for d in range(4, 10) if abs(1 - share) >= 10.0 ** (1 - d)), 4)
    return f"{share:.{decimals}f}"


def scale_text(response: Response) -> str:
    """What was fitted, as a formula of the response."""
    name, transform = response.name, response.transform
    if transform is None:
        return name
    low, high = transform.low, transform.high
    above = f"{name} {'+' if low < 0 else '-'} {abs(low):g}" if low else name
    share = above if high - low == 1 else f"{f'({above})' if low else above} / {high - low:g}"
    if transform.kind == "logit":
        return f"log({f'({above})' if low else above} / ({high:g} - {name}))"
    if transform.power:
        base = share if share == name else f"({share})"
        return f"({base}^{transform.power:g} - 1) / {transform.power:g}"
    return f"{'sqrt' if transform.kind == 'sqrt' else 'log'}({share})"


def table_text(table: pd.DataFrame) -> str:
    """The index and the columns that hold anything, with undefined cells left blank."""
    columns = [[str(table.index.name or ""), *map(str, table.index)]]
    for name, values in table.dropna(axis=1, how="all").items():
        digits = 4 if name in ("t", "f", "vif", "error_df") else 6
        cells = [p_text(v) if name == "p" or pd.isna(v) else f"{v:.{digits}g}" for v in values]
        columns.append([str(name), *cells])
    widths = [max(map(len, column)) for column in columns]
    lines = (
        [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
        for row in zip(*columns, strict=True)
    )
    return "\n".join("  ".join(cells).rstrip() for cells in lines)
