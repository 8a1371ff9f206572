"""Names as a reader sees them."""

import re


def words(text: str, unit: str = "") -> str:
    """A name or an expression as running text, less a unit that ends a name, as in heat_kwh."""
    return re.sub(rf"_({re.escape(unit.lower() or 'kwh')})\b", "", text).replace("_", " ")


def heading(name: str, unit: str = "") -> str:
    """The same with its unit in brackets, for an axis or a column."""
    return words(name, unit) + (f" [{unit}]" if unit else "")
