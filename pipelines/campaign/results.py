"""The result of one run, and the rules that decide its status."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from simulators.protocol import OK, WARNING

_LONGEST_STATUS = 400  # characters


class Result(NamedTuple):
    """The finite outputs of a run, its status, and the name of its working folder if it has one."""

    outputs: dict[str, float]
    status: str
    folder: str | None = None

    @property
    def usable(self) -> bool:
        return self.status == OK or self.status.startswith(WARNING)


def failure(reason: str) -> Result:
    return Result({}, _one_line(reason))


def judge(answer: dict[str, Any], point: Mapping[str, Any], declared: Sequence[str]) -> Result:
    """What a simulator's answer is worth: "ok" only if every output is a finite number."""
    status = answer.pop("status", OK)
    if not isinstance(status, str) or not status.strip():
        return failure(f'the status must be "ok", "warning: ..." or a reason, not {status!r}')
    names = declared or [n for n, v in answer.items() if isinstance(v, float) and n not in point]
    outputs = {n: v for n in names if isinstance(v := answer.get(n), float) and math.isfinite(v)}
    if status != OK:
        return Result(outputs, _one_line(status))
    if not names:
        return failure("gave no number under a name other than those of its inputs")
    if len(outputs) < len(names):
        name = next(name for name in names if name not in outputs)
        return failure(f"no finite value for {name} (got {answer.get(name, 'nothing')})")
    return Result(outputs, OK)


def _one_line(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text[:10_000])
    line = " ".join(printable.split())
    half = _LONGEST_STATUS // 2
    return line if len(line) <= _LONGEST_STATUS else f"{line[:half]} … {line[-half:]}"
