"""Tables as people save them, and tables as we write them."""

import csv
import gzip
import io
import unicodedata
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipelines.errors import UsageError
from pipelines.tables import files, grid, read_table, write_table
from pipelines.tables.cells import holds_labels

CLEAN = "speed,temperature,flow,rotor\n4,-2.5,600,gel\n8.5,60,1250,zéolite\n14,75.125,,gel\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)
UNITS = {"speed": "rev/h", "temperature": "°C", "flow": "kg/h"}
EXPECTED = pd.read_csv(io.StringIO(CLEAN))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@pytest.fixture(scope="module")
def read(folder):
    def read(content, columns=UNITS, **options):
        path = folder / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, columns, **options)

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


ROWS = [
    HEADER.split(","),
    *EXPECTED.astype(object).where(EXPECTED.notna(), None).to_numpy().tolist(),
]
SAVED_FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250"),
    "thousands spaces": GERMAN.replace("1250", "1\xa0250"),
    "thousands commas": CLEAN.replace("1250", '"1,250"'),
    "quoted decimal commas": '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "sep line": "sep=;\n" + GERMAN,
    "title": "Wheel test, rig 2\nOperator:,AB\n\n" + CLEAN,
    "padded title": "Wheel test;;;\n;;;\n" + GERMAN + ";;;\n",
    "group row": "Inputs,,,Other\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n"),
    "empty first column": "," + CLEAN.strip().replace("\n", "\n,"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "stray spaces": CLEAN.replace(",", " , "),
    "letter case": "SPEED,Temperature,Flow,rotor\n" + BODY,
    "units": "speed [rev/h],temperature (°C),flow [kg/h],rotor\n" + BODY,
    "bare units": "speed in rph,temperature_C,flow_kg_h,rotor\n" + BODY,
    "unit row": f"{HEADER}\n1/h,degC,kg/h,\n{BODY}",
    "row of dashes": f"{HEADER}\n-,-,-,-\n{BODY}",
    "typographic minus": CLEAN.replace("-", "−"),
    "n/a": CLEAN.replace(",,", ",n/a,"),
    "minitab's star": CLEAN.replace(",,", ",*,"),
    "jmp's point": CLEAN.replace(",,", ",.,"),
    "stacked header": '"Factor 1\nA:Speed\nrph","Temperature\n(°C)","\nflow\nkg/h",rotor\n' + BODY,
    "stacked header and units": f'"speed\n ",temperature,flow,rotor\n1/h,degC,kg/h,\n{BODY}',
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(runs=CLEAN),
    "xlsx": saved(workbook(Runs=ROWS)),
    "xlsx with notes": saved(workbook(Notes=[["Read me"]], Runs=[["Title"], [], *ROWS])),
    "xlsx of text": saved(workbook(Runs=[line.split(";") for line in GERMAN.splitlines()])),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_every_saved_form_gives_the_clean_table(read, form):
    table = read(SAVED_FORMS[form])
    pd.testing.assert_frame_equal(table, EXPECTED, check_exact=True)
    assert table.attrs["units"] == UNITS


@pytest.mark.parametrize(
    ("page", "word"), [("cp1252", "zéolite"), ("cp1250", "żel Łódź"), ("cp1251", "силикагель")]
)
def test_a_guessed_code_page_is_reported(read, page, word):
    content = GERMAN.replace("zéolite", word).replace("temperature", "temperature [°C]")
    with pytest.warns(UserWarning, match=page):
        assert read(content.encode(page))["rotor"][1] == word


@pytest.mark.parametrize(
    ("title", "value", "unit", "expected"),
    [  # NIST SP 811, appendix B
        ("temperature [°F]", 212, "°C", 100),
        ("temperature (K)", 300, "°C", 26.85),
        ("temperature [°C]", 0, "K", 273.15),
        ("temperature_rise [°F]", 18, "K", 10),
        ("temperature_change [°C]", 5, "K", 5),
        ("diffuser_temperature [°F]", 50, "°C", 10),
        ("droplet_temperature [K]", 300, "°C", 26.85),
        ("flow [kg/s]", 0.5, "kg/h", 1800),
        ("flow [cfm]", 1, "m³/s", 4.719474e-4),
        ("speed [rpm]", 0.1, "rev/h", 6),
        ("humidity [kg/kg dry air]", 0.012, "g/kg", 12),
        ("humidity [gr/lb]", 70, "g/kg", 10),
        ("pressure [psi]", 1, "Pa", 6894.757),
        ("pressure [inHg]", 1, "hPa", 33.86389),
        ("power [Btu/h]", 1, "W", 0.2930711),
        ("power [mW]", 1, "MW", 1e-9),
        ("share [%]", 45, "-", 0.45),
        ("dose [mol/L]", 2, "mol/L", 2),
    ],
)
def test_units_are_converted(read, title, value, unit, expected):
    name = title.split()[0]
    assert read(f"{title}\n{value}\n", {name: unit})[name][0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no values under its header"),
        ("1,2,3\n4,5,6\n", "no header"),
        (CLEAN.replace("speed", "sped"), "no column 'speed'. Did you mean 'sped'"),
        (CLEAN.replace("rotor", "Speed [rpm]").replace("speed", "SPEED"), "both stand for"),
        (CLEAN.replace("flow", "flow [m3/h]"), "'flow' is in 'm3/h', which cannot be converted"),
        (CLEAN.replace("flow", "flow [sacks]"), "cannot be converted"),
        ("speed,temperature [K]\n1,5\n", "cannot be converted"),
        (f"{HEADER.replace('flow', 'flow [kg/s]')}\n,,kg/h,\n{BODY}", "both kg/s and kg/h"),
        (CLEAN.replace("1250", "12 kg/s"), "row 3, column 'flow'.* differs in its unit"),
        (CLEAN.replace("1250", "about 5"), "row 3, column 'flow': 'about 5' is not a number"),
        (CLEAN.replace("1250", "#DIV/0!"), "spreadsheet error"),
        (CLEAN.replace("8.5", "8,5"), "row 3 has 5 cells.* decimal commas"),
        (CLEAN.replace("8.5,60,1250,zéolite", "8.5,1250"), "row 3 has 2 cells"),
        (CLEAN.replace("zéolite", '"zéolite'), "row 3: a cell opens a quote"),
        (CLEAN + "26.5,132,1850,Total\n", "row 5 is labelled 'Total'"),
        ('speed,flow\n4,"1,250"\n', "may mean 1.25 or 1250"),
        ("speed;flow\n4;1.250\n", "may mean 1.25 or 1250"),
        (b"\xd0\xcf\x11\xe0" + bytes(20), "old .xls"),
        (b"\x89PNG\x00\x00\x01", "not a text file"),
        (zipped(a=CLEAN, b=CLEAN), "holds 2 files"),
        (saved(workbook(A=ROWS))[:-30], "cannot be unpacked"),
        (saved(workbook(A=ROWS, B=ROWS)), "a table on each of the sheets 'A', 'B'"),
        (saved(workbook(A=[["speed"], [1], ["=A2*2"]])), "row 3.* formula has no saved value"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_what_is_unclear_is_refused_with_its_cause(read, content, message):
    with pytest.raises(UsageError, match=message):
        read(content, required=["speed"])


def test_rows_keep_their_numbers_and_other_columns_their_content(read):
    table = read("Title\n\nspeed,sample,mass [g],note\n4,007,1.5,\n\n5,012,2,ok\n")
    assert list(table.attrs["lines"]) == [4, 6]
    assert table[["sample", "mass [g]"]].to_numpy().tolist() == [["007", 1.5], ["012", 2]]
    assert read("mass [g],log(x)\n1,2\n", None).attrs["units"] == {"mass": "g"}
    assert read("speed\n1,5\n2,25\n")["speed"].tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("- + 0 −", [-1, 1, 0, -1]),
        ("'- '+ * '+", [-1, 1, np.nan, 1]),
        ("- 3 4 5", [np.nan, 3, 4, 5]),
        ("140(-1) 160(+1) 135.9(-α) 150", [140, 160, 135.9, 150]),
        ("-1(140) 1(160) 0(150) -1.41(135.9)", [140, 160, 150, 135.9]),
        ("-1(-) 1(+) 1(+) -1(-)", [-1, 1, 1, -1]),
    ],
)
def test_coded_levels_are_numbers(read, cells, expected):
    content = "a,b,y\n" + "".join(f"{cell},{cell},\n" for cell in cells.split())
    if cells.startswith("- 3"):
        content = content.replace(",\n", ",1\n")  # or else a row of dashes says "no units"
    for columns in ({"a": ""}, None):
        np.testing.assert_array_equal(read(content, columns)[["a", "b"]].T, [expected] * 2)
    assert not holds_labels(cells.split())


def test_labels_that_look_like_numbers_with_a_unit():
    for labels in ("304L 316L", "1A 2A 1B 2B", "1C 2C 3C", "410A 407C", "3M Dow 2A", "low 5 high"):
        assert holds_labels(labels.split()), labels
    for numbers in ("60C 80C", "10mm 20mm", "1h 2h 3h", "5 6 seven 8", "1 * * * 2"):
        assert not holds_labels(numbers.split()), numbers


def test_a_named_sheet_with_percentages(folder):
    book = workbook(A=[["share"], [1]], B=[["share"], [0.455]])
    book["B"]["A2"].number_format = "0%"
    book.save(folder / "book.xlsx")
    assert read_table(folder / "book.xlsx#B", {"share": "%"})["share"][0] == 45.5
    with pytest.raises(UsageError, match="no sheet 'C'"):
        read_table(folder / "book.xlsx#C")


def test_a_surprise_far_down_a_long_table(read):
    rows = "speed;flow\n" + "1,5;2,5\n" * 3000
    assert read(rows + "2,5;1.250\n")["flow"].iloc[-1] == 1250
    for row, message in (("2,5\n", "row 3002 has 1 cell"), ("2,5;x\n", "row 3002, column 'flow'")):
        with pytest.raises(UsageError, match=message):
            read(rows + row)


def test_limits(read, monkeypatch):
    with pytest.raises(UsageError, match="limit of 2,000 columns"):
        read(",".join(f"x{i}" for i in range(2001)) + "\n1\n")
    monkeypatch.setattr(grid, "MAX_ROWS", 2)
    with pytest.raises(UsageError, match="limit of 2 rows"):
        read(CLEAN)
    monkeypatch.setattr(files, "MAX_BYTES", 2**20)
    with pytest.raises(UsageError, match="limit of 1 MiB"):
        read(gzip.compress(b"1\n" * 2**20))
    monkeypatch.setattr(files, "_KEPT_UNMEASURED", 10)
    assert read(gzip.compress(b"speed\n1234.5678\n"))["speed"].tolist() == [1234.5678]


FORMULAS = [
    "=1+1",
    "+A1",
    "-2+3",
    "@SUM(A1)",
    " =1",
    "\t=1",
    "\r=1",
    "a;=1",
    "a\n=1",
    "'=1",
    "-inf",
]


def test_text_never_becomes_a_formula(folder):
    frame = pd.DataFrame({"=name": FORMULAS, "x": -1.5})
    write_table(frame, folder / "out.csv")
    for separator in ",;\t":  # whichever the user's spreadsheet splits at
        rows = csv.reader(io.StringIO((folder / "out.csv").read_text()), delimiter=separator)
        cells = {cell for row in rows for cell in row}
        assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} <= {"-1.5"}
    write_table(frame, folder / "out.xlsx")
    sheet = openpyxl.load_workbook(folder / "out.xlsx").active
    assert [{cell.data_type for cell in sheet[column][1:]} for column in "AB"] == [{"s"}, {"n"}]
    assert sheet["A1"].data_type == "s"
    for name in ("out.csv", "out.xlsx"):
        assert read_table(folder / name)["=name"].tolist() == [text.strip() for text in FORMULAS]


def test_headers_are_plain_unless_units_are_asked_for(folder):
    write_table(EXPECTED, folder / "plain.csv")
    pd.testing.assert_frame_equal(pd.read_csv(folder / "plain.csv"), EXPECTED)
    write_table(EXPECTED, folder / "units.csv", UNITS)
    assert (
        (folder / "units.csv").read_text("utf-8").startswith("\ufeffspeed [rev/h],temperature [°C]")
    )
    with pytest.raises(UsageError, match="Cannot tell the format"):
        write_table(EXPECTED, folder / "out.xls")


NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
TEXTS = st.text(st.sampled_from("ab1.,;|\t\n \"'=-+@żΩ_"), max_size=8).map(str.strip)
# Commas and then a line break are refused: in a file they look like a ditto mark's open quote.
LABELS = TEXTS.filter(lambda text: text and not text.lstrip(",").startswith("\n"))


@pytest.mark.parametrize("ending", [".csv", ".tsv", ".xlsx"])
@settings(max_examples=60)
@given(rows=st.lists(st.tuples(NUMBERS, LABELS, NUMBERS | st.just(np.nan)), min_size=1, max_size=6))
def test_what_is_written_reads_back_equal(folder, ending, rows):
    frame = pd.DataFrame(rows, columns=["x", "label", "y"])
    write_table(frame, folder / f"trip{ending}")
    table = read_table(folder / f"trip{ending}", {"x": "", "y": ""}, text=["label"])
    pd.testing.assert_frame_equal(table, frame, check_exact=True)


@settings(max_examples=150)
@given(
    thousandths=st.lists(st.tuples(*[st.integers(-(10**8), 10**8)] * 2), min_size=1, max_size=5),
    separator=st.sampled_from(",;\t"),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (".", "'")]),
    above=st.sampled_from([[], [["Test 12"], []], [["Date", "2024-01-02"]]]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_locale_is_read_rightly_or_refused(
    read, thousandths, separator, marks, above, encoding
):
    values = np.array(thousandths) / 1000
    spelling = str.maketrans({".": marks[0], ",": marks[1]})
    rows = [[f"{value:,}".translate(spelling) for value in row] for row in values.tolist()]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([*above, ["Speed", "Temperature (°C)"], *rows])
    try:
        table = read(text.getvalue().encode(encoding))
    except UsageError as error:
        assert "may mean" in str(error)
    else:
        np.testing.assert_array_equal(table[["speed", "temperature"]], values)


@settings(max_examples=200)
@given(
    pieces=st.lists(
        st.sampled_from([*'\n\n,,;\t"1.-[] é', "speed", "flow", "2,5", "kg/s"]), max_size=25
    )
)
def test_any_text_gives_a_table_or_a_message(read, pieces):
    for columns in (UNITS, None):
        try:
            table = read("".join(pieces), columns)
        except UsageError as error:
            assert "table.csv" in str(error)
        else:
            assert len(table) == len(table.attrs["lines"]) > 0
