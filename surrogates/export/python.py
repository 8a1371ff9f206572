"""One Python module that needs only the standard library."""

from surrogates.export.datasheet import Datasheet
from surrogates.export.program import CORRELATIONS
from surrogates.export.source import ARITHMETIC, assignments, digits, fill, listed, operands

_OPERATIONS = ARITHMETIC | {
    "^": "math.pow({}, {})",
    "abs": "abs({})",
    "exp": "math.exp({})",
    "log": "math.log({})",
    "sqrt": "math.sqrt({})",
    "min": "min({}, {})",
    "max": "max({}, {})",
}


def render(sheet: Datasheet) -> str:
    """The module's source."""
    program = sheet.program
    names = operands(program, digits)
    body = []
    for name, step, args in assignments(program, names):
        if step.op == "pack":
            value = f"[{listed(args, 8)}]"
        elif step.op == "layer":
            value = f"_affine({args[0]}, _LAYER_{step.index})"
            if (activation := program.layers[step.index].activation) != "none":
                value = f"[math.{activation}(total) for total in {value}]"
        elif step.op == "kernel":
            form = CORRELATIONS[program.kernels[step.index].form]
            near = form.format(one=1, r="r", exp="math.exp", abs="abs")
            value = f"_covariances({args[0]}, lambda r: {near}, *_KERNEL_{step.index})"
        else:
            value = _OPERATIONS[step.op].format(*args)
        body.append(f"{name} = {value}")
    return fill(
        "module.py.jinja",
        sheet=sheet,
        body=body,
        outputs=[names[i] for i in program.outputs],
        margins=[names[i] for i in program.margins],
        numbers=lambda values: listed(map(digits, values), 8),
    )
