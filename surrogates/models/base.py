"""What every kind of model shares: checked arrays, the coding, and evaluation in chunks."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator, model_validator

from surrogates.records import Record

_CHUNK_NUMBERS = 200_000  # working numbers at a time: about what a core's cache holds


def _finite_array(value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError("its rows must all have the same length") from None
    if array.dtype.kind not in "fiu" or not np.isfinite(array).all():
        raise ValueError("must hold only finite numbers")
    return np.array(array, dtype=float, order="C")


def _whole_array(value: Any) -> np.ndarray:
    array = _finite_array(value)
    if (array % 1).any() or (abs(array) > 2**31).any():
        raise ValueError("must hold only small whole numbers")
    return array.astype(np.int64)


_AS_LISTS = PlainSerializer(lambda array: array.tolist())
Floats = Annotated[np.ndarray, PlainValidator(_finite_array), _AS_LISTS]
Integers = Annotated[np.ndarray, PlainValidator(_whole_array), _AS_LISTS]


class Shapes:
    """Checks that arrays agree on the length of each named axis."""

    def __init__(self) -> None:
        self.lengths: dict[str, int] = {}

    def require(self, name: str, array: np.ndarray, *axes: str) -> None:
        if array.ndim != len(axes):
            raise ValueError(f"{name} must be an array of {' × '.join(axes)}")
        for axis, length in zip(axes, array.shape, strict=True):
            if length == 0 and axis != "gates":
                raise ValueError(f"{name} has no {axis}")
            if (expected := self.lengths.setdefault(axis, length)) != length:
                raise ValueError(f"{name} has {length} {axis} where {expected} are expected")


class CodedModel(Record):
    """What the kinds share: the coding, and evaluation in bounded memory."""

    centre: Floats  # features
    step: Floats  # features

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        shapes = Shapes()
        shapes.require("centre", self.centre, "features")
        shapes.require("step", self.step, "features")
        if not self.step.all():
            raise ValueError("no step may be zero")
        self._check(shapes)
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CodedModel) and self.model_dump() == other.model_dump()

    def code(self, features: np.ndarray) -> np.ndarray:
        """Features in coded units."""
        coded = np.subtract(features, self.centre, order="F")  # a feature's values side by side
        coded *= 1 / self.step
        return coded

    def evaluate(self, features: np.ndarray) -> np.ndarray:
        """Rows × responses."""
        return self._in_chunks(self._values, features)

    def gradient(self, features: np.ndarray) -> np.ndarray:
        """Rows × responses × features: each response's derivative with respect to each feature."""
        return self._in_chunks(self._slopes, features) / self.step

    def deviation(self, features: np.ndarray, response: int) -> np.ndarray:
        """How unsure the model is of a response at each row. 1 throughout, if it cannot tell."""
        return np.ones(len(features))

    def _in_chunks(self, function: Callable[..., np.ndarray], features: np.ndarray) -> np.ndarray:
        rows = max(256, _CHUNK_NUMBERS // self._width)
        if len(features) <= rows:
            return function(self.code(features))
        starts = range(0, len(features), rows)
        return np.concatenate([function(self.code(features[i : i + rows])) for i in starts])

    @property
    @abstractmethod
    def response_count(self) -> int:
        """How many responses the model gives."""

    @property
    @abstractmethod
    def size(self) -> int:
        """How many fitted numbers the model holds. Pruned terms do not count."""

    @property
    @abstractmethod
    def description(self) -> str:
        """The kind and shape in a few words."""

    @property
    @abstractmethod
    def _width(self) -> int:
        """About how many working numbers one row needs."""

    @abstractmethod
    def _check(self, shapes: Shapes) -> None: ...

    @abstractmethod
    def _values(self, coded: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _slopes(self, coded: np.ndarray) -> np.ndarray: ...
