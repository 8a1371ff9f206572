"""The base of everything that `surrogate.json` holds."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer


class Record(BaseModel):
    """Frozen, checked data. Its fields of format 2 are written only where they are used."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    #: The fields that format 1 lacks. Each is empty or None by default.
    _format_2: ClassVar[tuple[str, ...]] = ()

    @property
    def needs_format_2(self) -> bool:
        """Whether it holds anything that format 1 cannot."""
        return any(getattr(self, name) for name in self._format_2)

    @model_serializer(mode="wrap")
    def _without_unused(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return self._written(handler(self))

    def _written(self, fields: dict[str, Any]) -> dict[str, Any]:
        return {name: v for name, v in fields.items() if v or name not in self._format_2}
