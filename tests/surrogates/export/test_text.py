"""Users' names as identifiers, comments and cells."""

import keyword
import re
import runpy

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines import export
from surrogates.export.text import comment, identifiers, printable
from tests.surrogates.export.cases import AWKWARD_NAMES, CASES

TEXT = st.text() | st.text("aA_ 2/*()?\n\\{ł")


@given(st.lists(TEXT, max_size=12))
def test_any_names_become_distinct_identifiers(names):
    safe = identifiers(names, reserved=["a"])
    assert len({"a", *map(str.lower, safe)}) == len(names) + 1
    for identifier in safe:  # Structured Text allows no doubled or trailing underscore
        assert re.fullmatch("[A-Za-z](_?[A-Za-z0-9])*", identifier)
        assert not keyword.iskeyword(identifier)


@given(TEXT)
def test_no_text_can_leave_a_comment(text):
    assert not re.search(r"/\*|\*/|\(\*|\*\)|\?\?|[{}]", comment(text))
    assert comment(text).isprintable()


def test_identifiers_stay_recognisable():
    names = ["a b", "a_b", "Wilgotność [g/kg]", "Δp", "2nd", "yield"]
    expected = ["a_b_2", "a_b", "Wilgotnosc_g_kg", "delta_p", "x_2nd", "x_yield"]
    assert identifiers(names) == expected


def test_python_takes_a_name_or_its_identifier(tmp_path):
    (path,) = export(CASES["awkward"], "python", tmp_path).files["python"]
    module = runpy.run_path(str(path))
    inputs = dict.fromkeys(AWKWARD_NAMES[:5], 0.5) | {AWKWARD_NAMES[5]: "o1"}
    expected = module["predict"](**inputs)
    inputs["x_lambda"] = 0.5
    with pytest.raises(TypeError, match="once"):
        module["predict"](**inputs)
    del inputs["lambda"]
    assert module["predict"](**inputs) == expected


def test_cells_hold_names_as_text(tmp_path):
    (path,) = export(CASES["awkward"], "xlsx", tmp_path).files["xlsx"]
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
    text = {cell.value for cell in cells if cell.data_type == "s"}
    formulas = " ".join(cell.value for cell in cells if cell.data_type == "f")
    assert {*map(printable, AWKWARD_NAMES), "=A1"} <= text
    assert "<b>" not in formulas and "=A1" not in formulas
