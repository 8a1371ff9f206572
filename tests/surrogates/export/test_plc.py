"""Structured Text and PLCopen XML, against what real tools demand of them.

Two tests need what no package holds, and run only when asked for:

    pytest -m iec2c      with matiec's iec2c on the PATH, and its folder `lib` beside it
    PLCOPEN_SCHEMA=tc6_xml_v201.xsd pytest -m plcopen_schema
"""

import os
import re
from pathlib import Path

import pytest

from tests.surrogates.export.cases import CASES
from tests.surrogates.export.runtimes import program, run

every_model = pytest.mark.parametrize("case", CASES)
both_precisions = pytest.mark.parametrize("precision", ["double", "float"])

PROGRAM = """
PROGRAM check
VAR test : FB_surrogate_test; passed : BOOL; END_VAR
test();
passed := test.passed;
END_PROGRAM
CONFIGURATION config
RESOURCE cpu ON PLC
TASK cycle(INTERVAL := T#1s, PRIORITY := 0);
PROGRAM once WITH cycle : check;
END_RESOURCE
END_CONFIGURATION
"""
ONE_CYCLE = """
#include "config.c"
#include "cpu.c"
TIME __CURRENT_TIME;
BOOL __DEBUG;
int main(void) { config_init__(); config_run__(0); return !ONCE.PASSED.value; }
"""


@pytest.mark.iec2c
@pytest.mark.parametrize("to", ["st", "plcopen"])
@every_model
@both_precisions
def test_matiec_compiles_it_and_its_self_test_passes(loaded, tmp_path, case, to, precision):
    compiler = Path(program("iec2c")).resolve()
    library = compiler.parent / "lib"
    (tmp_path / "plc.st").write_text(loaded(case, to, precision).source() + PROGRAM, "utf-8")
    run(compiler, "-I", library, "plc.st", cwd=tmp_path)
    (tmp_path / "main.c").write_text(ONE_CYCLE)
    run(program("gcc"), "-w", "-I", library / "C", "main.c", "-lm", cwd=tmp_path)
    run(tmp_path / "a.out")


@pytest.mark.plcopen_schema
@every_model
@both_precisions
def test_the_project_meets_the_published_schema(loaded, case, precision):
    etree = pytest.importorskip("lxml.etree")
    schema = etree.XMLSchema(etree.parse(os.environ["PLCOPEN_SCHEMA"]))
    schema.assertValid(etree.parse(loaded(case, "plcopen", precision).path))


@pytest.mark.parametrize(
    ("old", "new", "refusal"),
    [
        ("x : T_surrogate_inputs;", "x : ARRAY[0..2] OF LREAL;", "no named type"),
        ("y : T_surrogate_outputs;", "y : ARRAY[0..3] OF LREAL;", "no named type"),
        ("3.0E+38", "1.0E+308", "overflows"),
    ],
)
def test_our_interpreter_refuses_what_matiec_does(loaded, old, new, refusal):
    source = loaded("polynomial", "st", "double").source()
    from tests.surrogates.export.st_interpreter import Block, parse

    assert old in source
    with pytest.raises(AssertionError, match=refusal):
        Block(parse(source.replace(old, new).encode()), "FB_surrogate_test")()


@every_model
def test_the_project_holds_the_same_blocks_as_the_text(loaded, case):
    names = [
        re.findall(r"^FUNCTION_BLOCK (\w+)", loaded(case, to, "float").source(), re.M)
        for to in ("st", "plcopen")
    ]
    assert names[0] == names[1] == [f"FB_surrogate{s}" for s in ("_core", "", "_solve", "_test")]
