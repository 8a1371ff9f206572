"""The [optimize] table of a study."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import BeforeValidator, Field, PositiveFloat, StrictInt, model_validator

from doe.constraints import Accept
from doe.expression import Expression, parse_constraint, parse_expression, parse_sum
from doe.factors import Factor
from pipelines.study.section import Section
from surrogates.optimization.domain import Domain
from surrogates.optimization.goals import AnyGoal, Desirability, Goal, OverallDesirability, Settings

if TYPE_CHECKING:
    from surrogates.optimization.bayesian import Quest

Texts = Annotated[tuple[str, ...], BeforeValidator(lambda v: (v,) if isinstance(v, str) else v)]


class DesirabilityEntry(Section):
    """One scale of `desirability`."""

    worst: float | tuple[float, float]
    best: float
    shape: PositiveFloat = 1.0
    weight: PositiveFloat = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if isinstance(self.worst, tuple) and not self.worst[0] < self.best < self.worst[1]:
            raise ValueError("best must lie between the two worst values")
        if self.worst == self.best:
            raise ValueError("worst and best must differ")
        return self


class OptimizeSection(Section):
    """The `[optimize]` table. Its keys are described in docs/optimisation.md."""

    minimize: Texts = ()
    maximize: Texts = ()
    target: dict[str, float] = Field(default_factory=dict)
    desirability: dict[str, DesirabilityEntry] = Field(default_factory=dict)
    subject_to: Texts = ()
    trade_off: str | None = None
    fixed: Settings = Field(default_factory=dict)
    discrete: dict[str, Annotated[tuple[float | str, ...], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    cases: tuple[Settings, ...] = ()
    compare: dict[str, Settings] = Field(default_factory=dict)
    maps: tuple[tuple[str, str], ...] = ()
    agreement: PositiveFloat = 0.002
    budget: StrictInt | None = Field(default=None, ge=5, le=1000)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if not self.goals:
            raise ValueError("give a goal: minimize, maximize, target or desirability")
        names = [goal.name for goal in self.front_goals]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{repeated[0]!r} is a goal twice. Keep one")
        if len(self.goals) > 1 and (self.trade_off or self.compare or self.maps):
            raise ValueError("trade_off, compare and maps need a single goal")
        if self.trade_off and self.trade_off not in self.subject_to:
            raise ValueError("trade_off must repeat one of the constraints in subject_to")
        if self.trade_off and (parse_sum(self.trade_off) or not _left_side(self.trade_off).names):
            raise ValueError("write trade_off with <= or >=, and with its number on the right")
        if self.trade_off and self.cases:
            raise ValueError("trade_off takes one case: use fixed in place of cases")
        several = self.cases or self.compare or self.trade_off or self.maps
        if self.budget and (several or len(self.goals) > 1):
            raise ValueError(
                "budget seeks one optimum, so it takes one goal, and no cases, compare, trade_off "
                "or maps. Join several goals with desirability"
            )
        if not all(expression.names for expression in self.expressions):
            raise ValueError("each goal and constraint must name a factor or a response")
        return self

    @property
    def goals(self) -> list[AnyGoal]:
        goals: list[AnyGoal] = [Goal(parse_expression(t), "minimize") for t in self.minimize]
        goals += [Goal(parse_expression(t), "maximize") for t in self.maximize]
        goals += [Goal(parse_expression(t), "target", value) for t, value in self.target.items()]
        scales = {text: Desirability(**dict(entry)) for text, entry in self.desirability.items()}
        return goals + ([OverallDesirability(scales)] if scales else [])

    @property
    def front_goals(self) -> list[AnyGoal]:
        """The goals, and the left side of `trade_off`, pushed the way that it is constrained."""
        if not self.trade_off:
            return self.goals
        left = _left_side(self.trade_off)
        return [*self.goals, Goal(left, "maximize" if ">" in self.trade_off else "minimize")]

    @property
    def constraints(self) -> list[Expression]:
        """`subject_to`, less a mixture's total, which the domain keeps."""
        return [parse_constraint(text) for text in self.subject_to if not parse_sum(text)]

    def domain(
        self, factors: Sequence[Factor], constraints: Sequence[str], held: Settings
    ) -> Domain:
        """Where to search, within a study's `constraints`, with `held` fixed as well."""
        totals = [text for text in self.subject_to if parse_sum(text)]
        for text in totals:
            parse_constraint(text).require_names([factor.name for factor in factors])
        return Domain.of(factors, {**self.fixed, **held}, self.discrete, [*constraints, *totals])

    def quest(
        self, factors: Sequence[Factor], constraints: Sequence[str], accept: Accept | None
    ) -> "Quest":
        """What a search within a `budget` is after."""
        from surrogates.optimization.bayesian import Quest

        read = dict.fromkeys(name for expression in self.expressions for name in expression.names)
        responses = [name for name in read if all(name != factor.name for factor in factors)]
        domain = self.domain(factors, constraints, {})
        return Quest(domain, self.goals[0].cost, self.constraints, responses, accept)

    @property
    def expressions(self) -> list[Expression]:
        texts = [*self.minimize, *self.maximize, *self.target, *self.desirability]
        return [*map(parse_expression, texts), *self.constraints]


def _left_side(constraint: str) -> Expression:
    return parse_expression(re.split("[<>]", constraint)[0].strip())
