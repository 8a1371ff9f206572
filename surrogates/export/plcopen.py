"""PLCopen XML (TC6, version 2.01): the Structured Text's blocks, as CODESYS and TwinCAT import.

It is made from that text, so that the two exports cannot differ.
"""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from surrogates.export import st
from surrogates.export.datasheet import Datasheet

_TYPE = re.compile(r"^    (T_\w+) : (.+);$", re.M)
_BLOCK = re.compile(
    r"^\(\* (?P<purpose>(?:(?!\*\)).)*) \*\)\nFUNCTION_BLOCK (?P<name>\w+)\n"
    r"(?P<interface>.*?^END_VAR\n)(?!VAR)(?P<body>.*?)^END_FUNCTION_BLOCK$",
    re.M | re.S,
)
_SECTION = re.compile(r"^(VAR.*?)\n(.*?)^END_VAR$", re.M | re.S)
_DECLARATION = re.compile(r"([\w,\s]+) : ([^:;]+?)(?: := \[([^]]*)\])?;(?: \(\* (.*) \*\))?\n")
_ARRAY = re.compile(r"ARRAY\[0\.\.(\d+)\] OF (\w+)")
_SECTIONS = {"VAR_INPUT": "inputVars", "VAR_OUTPUT": "outputVars"}
_ELEMENTARY = ("BOOL", "INT", "DINT", "REAL", "LREAL")


def render(sheet: Datasheet) -> str:
    """A project that holds the types and the function blocks, and no configuration."""
    description, source = st.render(sheet).removeprefix("(*\n").split("\n*)\n", 1)
    project = Element("project", xmlns="http://www.plcopen.org/xml/tc6_0201")
    SubElement(
        project,
        "fileHeader",
        companyName="",
        productName="rotasurf",
        productVersion="1",
        creationDateTime="1980-01-01T00:00:00",  # required; fixed, so that exports repeat
    )
    scales = SubElement(SubElement(project, "contentHeader", name=sheet.name), "coordinateInfo")
    for language in ("fbd", "ld", "sfc"):
        SubElement(SubElement(scales, language), "scaling", x="1", y="1")
    types = SubElement(project, "types")
    arrays, blocks = SubElement(types, "dataTypes"), SubElement(types, "pous")
    for name, kind in _TYPE.findall(source):
        _type(SubElement(SubElement(arrays, "dataType", name=name), "baseType"), kind)
    for block in _BLOCK.finditer(source):
        pou = SubElement(blocks, "pou", name=block["name"], pouType="functionBlock")
        interface = SubElement(pou, "interface")
        for keyword, declarations in _SECTION.findall(block["interface"]):
            section = SubElement(interface, _SECTIONS.get(keyword, "localVars"))
            if keyword.endswith("CONSTANT"):
                section.set("constant", "true")
            _variables(section, declarations)
        _text(SubElement(SubElement(pou, "body"), "ST"), block["body"])
        notes = f"\n\n{description}" if block["name"] == f"FB_{sheet.name}" else ""
        _text(SubElement(pou, "documentation"), block["purpose"] + notes)
    SubElement(SubElement(project, "instances"), "configurations")
    indent(project)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(project, encoding="unicode")}\n'


def _variables(section: Element, declarations: str) -> None:
    for names, kind, values, remark in _DECLARATION.findall(declarations):
        for name in re.findall(r"\w+", names):
            variable = SubElement(section, "variable", name=name)
            _type(SubElement(variable, "type"), kind)
            if values:
                array = SubElement(SubElement(variable, "initialValue"), "arrayValue")
                for value in values.split(","):
                    SubElement(SubElement(array, "value"), "simpleValue", value=value.strip())
            if remark:
                _text(SubElement(variable, "documentation"), remark)


def _type(parent: Element, kind: str) -> None:
    if bounds := _ARRAY.fullmatch(kind):
        array = SubElement(parent, "array")
        SubElement(array, "dimension", lower="0", upper=bounds[1])
        _type(SubElement(array, "baseType"), bounds[2])
    elif kind in _ELEMENTARY:
        SubElement(parent, kind)
    else:
        SubElement(parent, "derived", name=kind)


def _text(parent: Element, text: str) -> None:
    SubElement(parent, "xhtml", xmlns="http://www.w3.org/1999/xhtml").text = text
