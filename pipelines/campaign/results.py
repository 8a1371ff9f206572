"""The result of one run, and the rules that decide its status."""

from collections.abc import Collection
from typing import Any, NamedTuple

from pipelines.campaign.outputs import NO_VALUE, Selection
from simulators.protocol import OK, WARNING

CLASH = "shares a file with another run: "  # never recorded, as the run is made again
SET_ASIDE = "to be redone"
_SUCCESS = {"ok", "okay", "converged", "success", "successful", "succeeded", "done", "completed"}
_LONGEST_STATUS = 400  # characters


class Result(NamedTuple):
    """A run's finite outputs, its status, its working folder's name, and all `numbers` it gave."""

    outputs: dict[str, float]
    status: str
    folder: str | None = None
    numbers: dict[str, float] | None = None  # None if they are just the outputs

    @property
    def usable(self) -> bool:
        return self.status == OK or self.status.startswith(WARNING)


def failure(reason: str) -> Result:
    return Result({}, one_line(reason))


def judge(answer: dict[str, Any], inputs: Collection[str], selection: Selection) -> Result:
    """What a simulator's answer is worth: "ok" only if every output is a finite number."""
    status = _own_status(answer.pop("status", OK))
    numbers = {name: value for name, value in answer.items() if isinstance(value, float)}
    outputs, fault = selection.pick(numbers, inputs)
    status = one_line(fault or OK if status == OK else status)
    return Result(outputs, status, None, None if numbers == outputs else numbers)


def reconsider(stored: Result, inputs: Collection[str], selection: Selection) -> Result:
    """A stored run's result for the outputs that are asked for now."""
    numbers = stored.outputs if stored.numbers is None else stored.numbers
    status = OK if stored.status.startswith(NO_VALUE) else stored.status
    result = judge({**numbers, "status": status}, inputs, selection)
    if result.status.startswith(NO_VALUE) and stored.status.startswith(result.status):
        result = result._replace(status=stored.status)  # which also quotes the program
    return result._replace(folder=stored.folder)


def means_success(status: Any) -> bool:
    text = str(status).strip(" .!\"'").lower()
    return text in _SUCCESS or text in ("0", "0.0")


def _own_status(status: Any) -> str:
    if status == OK or means_success(status):
        return OK
    if not isinstance(status, str) or not status.strip():
        shown = f"{status:g}" if isinstance(status, float) else repr(status)
        return f"gave the status {shown}, and only 0 or a word such as ok means success"
    is_warning = status.lower().startswith(WARNING)
    return WARNING + status[len(WARNING) :] if is_warning else status


def one_line(text: str) -> str:
    if text == OK:
        return text
    printable = "".join(letter if letter.isprintable() else " " for letter in text[:10_000])
    line = " ".join(printable.split())
    half = _LONGEST_STATUS // 2
    return line if len(line) <= _LONGEST_STATUS else f"{line[:half]} … {line[-half:]}"
