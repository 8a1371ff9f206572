"""The kinds of design, and the options that each takes."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, StrictBool, StrictInt, field_validator, model_validator

from doe.errors import suggest
from doe.patterns import Alpha, Ranges

FRACTION = "fractional-factorial"
SCREENING = (FRACTION, "plackett-burman", "definitive-screening")
BLENDED = ("simplex-lattice", "simplex-centroid", "extreme-vertices")
_KEYS_OF_KIND = {
    "ccd": {"alpha", "centres", "core", "ranges", "blocks", "hard_to_change"},
    "box-behnken": {"centres", "hard_to_change"},
    "factorial": {"levels", "centres", "blocks", "hard_to_change"},
    FRACTION: {"resolution", "runs", "centres", "blocks", "hard_to_change"},
    "plackett-burman": {"runs", "centres", "hard_to_change"},
    "definitive-screening": {"runs", "hard_to_change"},
    **{kind: {"levels", "check_blends", "hard_to_change"} for kind in BLENDED},
    "latin-hypercube": {"runs"},
    "sobol": {"runs"},
    "d-optimal": {"runs", "augment", "hard_to_change", "whole_plots"},
    "table": {"points"},
}


class DesignOptions(BaseModel):
    """Which runs to make. docs/designs.md describes the keys."""

    kind: str = "ccd"
    alpha: Alpha = "rotatable"
    centres: StrictInt | None = Field(default=None, ge=0)
    core: Literal["fraction", "full"] = "fraction"
    ranges: Ranges = "axial"
    blocks: StrictInt = Field(default=1, ge=1, le=9)
    levels: StrictInt | None = Field(default=None, ge=2)
    resolution: StrictInt = Field(default=5, ge=3, le=8)
    runs: StrictInt | None = Field(default=None, ge=1)
    check_blends: StrictBool = True
    hard_to_change: tuple[str, ...] = ()
    whole_plots: StrictInt | None = Field(default=None, ge=2)
    replicates: StrictInt = Field(default=1, ge=1)
    randomize: bool = False
    regions: tuple[dict[str, tuple[float, float]], ...] = ()
    split: dict[str, StrictInt | tuple[float, ...]] = Field(default_factory=dict)

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in _KEYS_OF_KIND:
            raise ValueError(f"unknown kind {kind!r}. {suggest(kind, _KEYS_OF_KIND)}")
        return kind

    @field_validator("alpha", mode="before")
    @classmethod
    def _known_alpha(cls, alpha: Any) -> Any:
        positive = type(alpha) in (int, float) and 0 < alpha < np.inf
        if not positive and alpha not in ("rotatable", "orthogonal", "face"):
            raise ValueError(
                'must be "rotatable" (orthogonal too, unless centres is set), "orthogonal", '
                f'"face" or a number above 0, not {alpha!r}.'
            )
        return alpha

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        for key, field in type(self).model_fields.items():
            kinds = [kind for kind, keys in _KEYS_OF_KIND.items() if key in keys]
            if kinds and self.kind not in kinds and getattr(self, key) != field.default:
                raise ValueError(
                    f"{key} does not apply to kind {self.kind!r}, only to {', '.join(kinds)}. "
                    "Remove it or change the kind."
                )
        if self.regions and self.split:
            raise ValueError("give regions or split, not both.")
        if self.runs and "resolution" in self.model_fields_set and self.kind == FRACTION:
            raise ValueError("give runs or resolution, not both.")
        if self.whole_plots and not self.hard_to_change:
            raise ValueError('whole_plots needs factors to hold, as in hard_to_change = ["oven"].')
        return self
