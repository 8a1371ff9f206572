"""Runs the Structured Text that the export uses, on a third party's parse of it.

It is as strict as a careful PLC: names are declared once and ignore case, types never mix,
constants and other blocks' variables are read-only, indices are checked, REAL rounds to 32 bits,
and an arithmetic fault stops the program. Anything that it does not know is an error. Like matiec,
it refuses to assign or pass an array whose type has no name, and any literal beyond a REAL's range.
It also refuses what matiec takes and gets wrong.
"""

import operator
import re

import numpy as np
import tree_sitter
import tree_sitter_iec61131_3_st as grammar


class Int(int):
    """INT, where a plain int is a literal or a DINT."""


class Array(list):
    kind = None  # the name of its type, if that has one


TYPES = {"BOOL": bool, "INT": Int, "DINT": int, "REAL": np.float32, "LREAL": np.float64}
LITERALS = {"real_literal": float, "integer_literal": int, "boolean_literal": "TRUE".__eq__}
OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
FUNCTIONS = {
    "ABS": abs,
    "EXP": np.exp,
    "LN": np.log,
    "SQRT": np.sqrt,
    "EXPT": np.power,
    "MIN": min,
    "MAX": max,
    "LIMIT": lambda low, value, high: min(max(value, low), high),
}


class Return(Exception):
    pass


class Node:
    """A node of the syntax tree, without comments, and quicker to walk than the parser's own."""

    def __init__(self, node):
        self.type, self.text, self.fields, self.parts = node.type, node.text.decode(), {}, []
        if self.type == "real_literal":
            assert float(self.text) <= float(np.finfo(np.float32).max), f"{self.text} overflows"
        self.words = [child.text.decode() for child in node.children if not child.is_named]
        for i, child in enumerate(node.children):
            if child.is_named and child.type not in ("comment", "empty_statement"):
                self.parts.append(Node(child))
                self.fields.setdefault(node.field_name_for_child(i), []).append(self.parts[-1])

    def __getitem__(self, field):
        (only,) = self.fields[field]
        return only

    def all(self, field):
        return self.fields.get(field, [])


def parse(source):
    """The types and function blocks, by name."""
    root = tree_sitter.Parser(tree_sitter.Language(grammar.language())).parse(source).root_node
    assert not root.has_error
    declared = {}
    for node in Node(root).parts:
        assert node.type in ("type_declaration", "function_block_declaration")
        for each in node.parts if node.type == "type_declaration" else [node]:
            declared[each["name"].text] = each
    return declared


def blank(declared, kind):
    """A new variable of this type."""
    if kind.type == "array_type":
        assert kind["range"]["lower"].text == "0"
        return Array([TYPES[kind["element_type"].text]()] * (int(kind["range"]["upper"].text) + 1))
    if kind.text in TYPES:
        return TYPES[kind.text]()
    if declared[kind.text].type == "type_definition":
        array = blank(declared, declared[kind.text]["definition"])
        array.kind = kind.text
        return array
    return Block(declared, kind.text)


def common(*values):
    """The operands' one type. A literal takes the type of its neighbours."""
    kinds = {type(value) for value in values}
    for literal, typed in ((float, {np.float32, np.float64}), (int, {Int})):
        if kinds & typed:
            kinds.discard(literal)
    (kind,) = kinds
    return kind


def converted(old, new):
    if isinstance(old, Array):
        if isinstance(new, Array):  # not a list of initial values
            assert old.kind and old.kind == new.kind, "the arrays have no named type in common"
        array = Array(converted(*pair) for pair in zip(old, new, strict=True))
        array.kind = old.kind
        return array
    assert common(old, new) is type(old)
    return type(old)(new)


class Block:
    """An instance. Calling it sets inputs and runs the body, and indexing it reads an output."""

    def __init__(self, blocks, name):
        self.body, self.values, self.roles = blocks[name].all("body"), {}, {}
        for section in blocks[name].parts:
            if section.type in ("var_input", "var_output", "var_block"):
                role = "constant" if section.parts[0].text == "CONSTANT" else section.type
                for declaration in section.parts[role == "constant" :]:
                    self._declare(blocks, declaration, role)

    def _declare(self, blocks, declaration, role):
        kind = declaration["type"]
        for name in (node.text.lower() for node in declaration.all("names")):
            assert name not in self.values and re.fullmatch("[a-z](_?[a-z0-9])*", name)
            value = blank(blocks, kind)
            if initial := declaration.all("initial_value"):
                value = converted(value, [self._value(node) for node in initial])
            self.values[name], self.roles[name] = value, role

    def pins(self, role):
        return [name for name in self.roles if self.roles[name] == role]

    def __getitem__(self, name):
        assert self.roles[name.lower()] == "var_output"
        return self.values[name.lower()]

    def __call__(self, **inputs):
        for name, value in inputs.items():
            assert self.roles[name] == "var_input"
            self.values[name] = converted(self.values[name], value)
        try:
            with np.errstate(all="raise", under="ignore"):
                self._run(self.body)
        except Return:
            pass
        return self

    def _run(self, statements):
        for node in statements:
            match node.type:
                case "assignment_statement":
                    self._assign(node["left"], self._value(node["right"]))
                case "for_statement":
                    start, end = self._value(node["start"]), self._value(node["end"])
                    assert start < end, "matiec skips a loop of one pass"
                    for i in range(start, end + 1):
                        self._assign(node["control"], i)
                        self._run(node.all("body"))
                case "if_statement":
                    self._run(self._branch(node))
                case "invocation_statement":
                    (call,) = node.parts
                    pins = {
                        p["name"].text: self._value(p["value"]) for p in call["arguments"].parts
                    }
                    self._value(call["function"])(**pins)
                case "return_statement":
                    raise Return
                case _:
                    raise NotImplementedError(node.type)

    def _branch(self, node):
        if self._truth(node["condition"]):
            return node.all("consequence")
        for clause in node.all(None):
            if clause.type == "else_clause" or self._truth(clause["condition"]):
                return clause.all("body")
        return []

    def _assign(self, target, value):
        indexed = target.type == "index_expression"
        name = (target["object"] if indexed else target).text.lower()
        assert self.roles[name] in ("var_block", "var_output")
        holder, key = (self.values[name], self._index(target)) if indexed else (self.values, name)
        holder[key] = converted(holder[key], value)

    def _index(self, node):
        index = self._value(node["index"])
        assert type(index) in (int, Int) and index >= 0
        return index

    def _truth(self, node):
        value = self._value(node)
        assert type(value) is bool
        return value

    def _value(self, node):
        match node.type, *node.words:
            case "identifier", *_:
                return self.values[node.text.lower()]
            case "index_expression", *_:
                return self._value(node["object"])[self._index(node)]
            case "member_access_expression", *_:
                return self._value(node["object"])[node["member"].text]
            case "parenthesized_expression", *_:
                return self._value(node.parts[0])
            case "unary_expression", "NOT":
                return not self._truth(node["operand"])
            case "unary_expression", "-":
                return -self._value(node["operand"])
            case "binary_expression", "AND":  # the standard promises no short circuit
                return self._truth(node["left"]) & self._truth(node["right"])
            case "binary_expression", "OR":
                return self._truth(node["left"]) | self._truth(node["right"])
            case "binary_expression", symbol:
                operands = self._value(node["left"]), self._value(node["right"])
                kind = common(*operands)
                return (kind if symbol in "+-*/" else bool)(OPERATORS[symbol](*operands))
            case "call_expression", *_:
                name = node["function"].text
                operands = [self._value(part) for part in node["arguments"].parts]
                kind = common(*operands)
                assert name != "EXPT" or float not in map(type, operands), "matiec rounds it"
                if name.startswith("INT_TO_"):
                    assert kind is Int
                    return TYPES[name.removeprefix("INT_TO_")](*operands)
                return kind(FUNCTIONS[name](*operands))
        return LITERALS[node.type](node.text)
