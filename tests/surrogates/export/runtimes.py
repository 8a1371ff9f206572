"""Each format in its own runtime, behind one interface.

`predict(rows)` gives outputs and statuses, with NaN outputs where the status is INVALID.
`solve(row, input, output, target)` gives a value and a status. A level is its index.
"""

import ctypes
import json
import shutil
import subprocess
import sys
from functools import cache
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from surrogates.export.datasheet import Status
from surrogates.export.text import printable

STRICT_C = [
    *("-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"),
    *("-Wshadow", "-Wconversion", "-Wdouble-promotion"),
]


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Runtime:
    samples = 200  # how many random points it can afford

    def __init__(self, path, surrogate, precision):
        self.path, self.surrogate, self.precision = path, surrogate, precision
        self.real = np.float32 if precision == "float" else np.float64
        self.load()

    def load(self):
        pass

    def steps(self, rows):
        """The outputs and the status after each row in turn."""
        return [self.predict_row(row) for row in rows]

    def predict(self, rows):
        results = self.steps(rows.tolist())
        nothing = [np.nan] * len(self.surrogate.responses)
        outputs = [nothing if status == Status.INVALID else y for y, status in results]
        return np.array(outputs, dtype=float), np.array([status for _, status in results])

    def named(self, row):
        """The row as a user gives it, with each level by name."""
        return {
            f.name: dict(enumerate(f.levels)).get(value, "no such level") if f.levels else value
            for f, value in zip(self.surrogate.factors, row, strict=True)
        }


class Python(Runtime):
    """A fresh interpreter that sees neither site-packages nor this project."""

    DRIVER = """
import json, runpy, sys, warnings
module = runpy.run_path(sys.argv[1])
def call(function, args, inputs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = module[function](*args, **inputs)
        except ValueError:
            return None, 4
    status = getattr(result, "status", 0)
    assert len(caught) == bin(status).count("1")
    return result, status
json.dump([call(*each) for each in json.load(sys.stdin)], sys.stdout)
"""

    def calls(self, *calls):
        command = sys.executable, "-I", "-S", "-c", self.DRIVER, self.path
        return json.loads(run(*command, input=json.dumps(calls)))

    def predict(self, rows):
        results = self.calls(*(("predict", [], self.named(row)) for row in rows.tolist()))
        names = self.surrogate.response_names
        outputs = [[y[name] if y else np.nan for name in names] for y, _ in results]
        return np.array(outputs), np.array([status for _, status in results])

    def solve(self, row, input, output, target):
        inputs = dict(enumerate(factor.name for factor in self.surrogate.factors))
        outputs = dict(enumerate(self.surrogate.response_names))
        args = inputs.get(input, "?"), outputs.get(output, "?"), target
        return self.calls(("solve", args, self.named(row)))[0]

    def self_test(self):
        return self.calls(("self_test", [], {}))[0][0]


class C(Runtime):
    def load(self):
        library = self.path / "model.so"
        flags = [*STRICT_C, "-O2", "-shared", "-fPIC"]
        run(program("gcc"), *flags, *self.path.glob("*.c"), "-o", library, "-lm")
        self.library = ctypes.CDLL(str(library))
        self.number = np.ctypeslib.as_ctypes_type(self.real)

    def predict_row(self, row):
        outputs = (self.number * len(self.surrogate.responses))()
        status = self.library.surrogate_predict((self.number * len(row))(*row), outputs)
        assert status != Status.INVALID or not any(outputs)
        return list(outputs), status

    def solve(self, row, input, output, target):
        inputs, value = (self.number * len(row))(*row), self.number()
        goal = input, output, self.number(target)
        status = self.library.surrogate_solve(inputs, *goal, ctypes.byref(value))
        return value.value, status

    def self_test(self):
        return self.library.surrogate_self_test() == 0


class StructuredText(Runtime):
    samples = 20

    def load(self):
        pytest.importorskip("tree_sitter")
        pytest.importorskip("tree_sitter_iec61131_3_st")
        from tests.surrogates.export.st_interpreter import Block, parse

        blocks = parse(self.source().encode())
        self.model, self.inverse, self.test = (
            Block(blocks, f"FB_surrogate{ending}") for ending in ("", "_solve", "_test")
        )

    def source(self):
        return self.path.read_text("utf-8")

    def call(self, block, row, **more):
        values = (
            int(value) if factor.levels else value
            for factor, value in zip(self.surrogate.factors, row, strict=True)
        )
        block(**dict(zip(self.model.pins("var_input"), values, strict=True)), **more)
        flags = [flag for flag in Status if flag.name.lower() in block.pins("var_output")]
        return sum(flag for flag in flags if block[flag.name])

    def predict_row(self, row):
        status = self.call(self.model, row)
        return [self.model[pin] for pin in self.model.pins("var_output")[:-3]], status

    def solve(self, row, input, output, target):
        status = self.call(self.inverse, row, varied=input, wanted=output, target=float(target))
        return float(self.inverse["solution"]), status

    def self_test(self):
        return self.test()["passed"]


class PlcOpen(StructuredText):
    """The project is written out as text again, as an importing tool does."""

    samples = 2
    SECTIONS = (("inputVars", "VAR_INPUT"), ("outputVars", "VAR_OUTPUT"), ("localVars", "VAR"))

    def source(self):
        project, lines = ElementTree.parse(self.path), ["TYPE"]
        for kind in project.iterfind(".//{*}dataType"):
            lines.append(f"{kind.get('name')} : {self.kind(kind.find('{*}baseType'))};")
        lines.append("END_TYPE")
        for block in project.iterfind(".//{*}pou"):
            lines.append(f"FUNCTION_BLOCK {block.get('name')}")
            for section in block.find("{*}interface"):
                keyword = dict(self.SECTIONS)[section.tag.split("}")[1]]
                keyword += " CONSTANT" * (section.get("constant") == "true")
                lines += keyword, *map(self.declaration, section), "END_VAR"
            lines += block.findtext("{*}body/{*}ST/{*}xhtml"), "END_FUNCTION_BLOCK"
        return "\n".join(lines) + "\n"

    def declaration(self, variable):
        values = [value.get("value") for value in variable.iterfind(".//{*}simpleValue")]
        initial = f" := [{', '.join(values)}]" if values else ""
        return f"{variable.get('name')} : {self.kind(variable.find('{*}type'))}{initial};"

    def kind(self, holder):
        (kind,) = holder
        if kind.tag.endswith("}array"):
            bounds, base = kind
            return f"ARRAY[{bounds.get('lower')}..{bounds.get('upper')}] OF {self.kind(base)}"
        return kind.get("name") or kind.tag.split("}")[1]


class Fmu(Runtime):
    def load(self):
        program("gcc")
        self.fmpy = pytest.importorskip("fmpy")
        self.description = self.fmpy.read_model_description(self.path, validate=True)
        self.folder = self.fmpy.extract(self.path, self.path.with_suffix(""))

    def instance(self):
        unit = self.fmpy.instantiate_fmu(self.folder, self.description, "CoSimulation")
        unit.setupExperiment()
        unit.enterInitializationMode()
        unit.exitInitializationMode()
        return unit

    def steps(self, rows):
        self.unit = self.instance()
        try:
            return super().steps(rows)
        finally:
            self.unit.terminate()
            self.unit.freeInstance()

    def predict_row(self, row):
        *variables, status = self.description.modelVariables
        for variable, value in zip(variables, row, strict=False):
            if variable.type == "Real":
                self.unit.setReal([variable.valueReference], [value])
            else:
                self.unit.setInteger([variable.valueReference], [int(value)])
        self.unit.doStep(0, 1)
        outputs = self.unit.getReal([v.valueReference for v in variables[len(row) :]])
        return outputs, self.unit.getInteger([status.valueReference])[0]

    def self_test(self):
        try:
            self.instance().freeInstance()
        except Exception as error:  # FMPy raises nothing narrower
            assert "instantiate" in str(error)
            return False
        return True


class Onnx(Runtime):
    def load(self):
        pytest.importorskip("onnx").checker.check_model(self.path, full_check=True)
        onnxruntime = pytest.importorskip("onnxruntime")
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self.session = onnxruntime.InferenceSession(self.path, options, ["CPUExecutionProvider"])

    def predict(self, rows):
        return self.session.run(["outputs", "status"], {"inputs": rows.astype(self.real)})

    def self_test(self):
        test = json.loads(self.session.get_modelmeta().custom_metadata_map["self_test"])
        outputs, _ = self.predict(np.array(test["inputs"]))
        return (abs(outputs - test["outputs"]) <= test["tolerances"]).all()


class Workbook(Runtime):
    """Each row is typed into a copy of the workbook, and LibreOffice recalculates them all."""

    samples = 2
    STATUSES = ("ok", "input clamped", "constraint broken", "clamped; constraint broken", "invalid")
    front = None  # the first sheet, as last recalculated

    def recalculated(self, rows):
        soffice, folder = program("soffice"), self.path.parent
        book = openpyxl.load_workbook(self.path)
        copies = [folder / f"{i}.xlsx" for i in range(len(rows))]
        for copy, row in zip(copies, rows, strict=True):
            for line, value in enumerate(self.named(row).values(), start=2):
                cell = book["Model"].cell(line, 2)
                if isinstance(value, str):
                    cell.value, cell.data_type = printable(value), "s"
                else:
                    cell.value = None if np.isnan(value) else value if np.isfinite(value) else "inf"
            book.save(copy)
        profile = f"-env:UserInstallation=file://{_office_profile().name}"
        run(
            soffice,
            profile,
            "--headless",
            "--convert-to",
            "xlsx",
            "--outdir",
            folder / "out",
            *copies,
        )
        for copy in copies:
            done = openpyxl.load_workbook(folder / "out" / copy.name, data_only=True)
            self.front = [row[:2] for row in done["Model"].values]
            yield self.front

    def predict(self, rows):
        first, count = len(self.surrogate.factors) + 3, len(self.surrogate.responses)
        fronts = list(self.recalculated(rows.tolist()))
        cells = [[value for _, value in front[first : first + count]] for front in fronts]
        outputs = [[np.nan if value == "#N/A" else value for value in row] for row in cells]
        statuses = [self.STATUSES.index(dict(front)["Status"]) for front in fronts]
        return np.array(outputs, dtype=float), np.array(statuses)

    def self_test(self):
        front = self.front or next(self.recalculated([[0.0] * len(self.surrogate.factors)]))
        return {"passed": True, "FAILED": False}[dict(front)["Self-test"]]


@cache
def _office_profile():
    """LibreOffice's settings, apart from the user's own and from other test processes'."""
    return TemporaryDirectory()


RUNTIMES = {
    "python": Python,
    "c": C,
    "st": StructuredText,
    "plcopen": PlcOpen,
    "fmu": Fmu,
    "onnx": Onnx,
    "xlsx": Workbook,
}
