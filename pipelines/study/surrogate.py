"""The [surrogate] table of a study."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, StrictInt, field_validator, model_validator

from doe.errors import suggest
from doe.limits import MAX_DEGREE
from pipelines.errors import UsageError
from pipelines.study.section import Section
from simulators.protocol import Simulator
from surrogates.training import MODELS

_MOST_RUNS = 1_000_000

Error = Annotated[float, Field(gt=0, strict=True)]


class SurrogateSection(Section):
    """Which model to fit, and how well. docs/surrogates.md describes the keys."""

    responses: tuple[str, ...] = ()
    model: str = "auto"
    degree: StrictInt = Field(default=2, ge=1, le=MAX_DEGREE)
    prune: Literal["none", "single", "backward"] = "backward"
    hierarchy: StrictBool | None = None
    terms: str | tuple[str, ...] | None = None
    transform: str | dict[str, str] = Field(default_factory=dict)
    weights: str | None = None
    error_budget: dict[str, Error] = Field(default_factory=dict)
    tolerance: dict[str, Error] = Field(default_factory=dict)
    budget: StrictInt | None = Field(default=None, ge=1, le=_MOST_RUNS)
    validation_runs: StrictInt | None = Field(default=None, ge=0, le=_MOST_RUNS)
    conserve: StrictBool = False
    jumps: StrictBool = False

    @field_validator("model")
    @classmethod
    def _known_model(cls, model: str) -> str:
        if model not in MODELS:
            raise ValueError(f"unknown model {model!r}. {suggest(model, MODELS)}")
        return model

    @field_validator("tolerance", "error_budget", mode="before")
    @classmethod
    def _an_error_a_response(cls, errors: Any) -> Any:
        if not isinstance(errors, dict):
            raise ValueError("must give each response its own error, as in {name = 0.1}.")
        return errors

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.budget and not self.tolerance:
            raise ValueError("budget limits the search for a tolerance. Add one, or remove budget.")
        if self.tolerance and self.validation_runs == 0:
            raise ValueError("a tolerance is shown on fresh runs, so validation_runs cannot be 0.")
        if self.terms is not None and (self.degree != 2 or not self.terms):
            raise ValueError("give a degree, or else one or more terms.")
        if self.jumps and (self.kind not in ("polynomial", "piecewise") or self.tolerance):
            raise ValueError(
                "jumps joins the design's own polynomials. Remove model and tolerance."
            )
        if self.weights and self.kind != "polynomial":
            raise ValueError("weights apply only to the polynomial. Remove them, or model.")
        for text in (
            self.transform.values() if isinstance(self.transform, dict) else [self.transform]
        ):
            from surrogates.analysis.scales import parse_transform

            parse_transform(text)
        for key in ("tolerance", "error_budget") if self.responses else ():
            for name in getattr(self, key):
                if name not in self.responses:
                    raise ValueError(
                        f"{key} names {name!r}, which is not in responses. "
                        + suggest(name, self.responses)
                    )
        return self

    @property
    def polynomial(self) -> dict[str, Any]:
        """The keys that shape the polynomial, as `fit` takes them."""
        given = self.model_fields_set & {"terms", "prune", "hierarchy", "error_budget", "weights"}
        return {key: getattr(self, key) for key in {"degree", "transform", *given}}

    @property
    def kind(self) -> str:
        """The model of the design's runs alone. Only a study that says "auto" has one chosen."""
        return self.model if "model" in self.model_fields_set else "polynomial"

    def response_names(self, simulator: Simulator) -> list[str]:
        """The outputs to model. Empty if that is all of them and only a run can tell which."""
        names = [*self.responses]
        if self.tolerance and not names:
            names = [*self.tolerance, *(balances_of(simulator) if self.conserve else ())]
        others = (output.name for output in simulator.outputs if output.name != self.weights)
        return list(dict.fromkeys(names or others))


def balances_of(simulator: Simulator) -> Mapping[str, str]:
    """The outputs that a conservation law fixes, as arithmetic on inputs and other outputs."""
    return getattr(simulator, "balances", {})


def require_outputs(section: SurrogateSection, outputs: Collection[str]) -> None:
    """Raise UsageError for the first name in the section that is not an output."""
    named: dict[str, Any] = {
        k: getattr(section, k) for k in ("responses", "tolerance", "error_budget")
    }
    named["transform"] = section.transform if isinstance(section.transform, dict) else ()
    named["weights"] = filter(None, [section.weights])
    for key, names in named.items():
        for name in names:
            if name not in outputs:
                raise UsageError(
                    f"[surrogate] {key}: the simulator has no output {name!r}. "
                    + suggest(name, outputs)
                )
