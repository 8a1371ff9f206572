"""The [optimize] table with a `budget`: which runs count, and the best of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from doe.factors import Factor, to_numbers
from pipelines.stages.optimize.optima import as_result
from pipelines.stages.optimize.result import OptimizationResult
from pipelines.study.optimize import OptimizeSection
from reports.chapter import Chapter
from reports.display import Reportable
from reports.optimum.figures import progress_chart
from simulators.protocol import usable
from surrogates.optimization.optimum import Case, describe
from surrogates.optimization.searcher import Searcher, Trial
from surrogates.ranges import inside
from surrogates.surrogate import Surrogate

if TYPE_CHECKING:
    from surrogates.optimization.bayesian import Quest


def in_range(
    runs: pd.DataFrame, factors: Sequence[Factor], constraints: Sequence[str]
) -> pd.DataFrame:
    """Those of a store's runs that this study could have made."""
    names = [factor.name for factor in factors]
    runs = runs.reindex(columns=list(dict.fromkeys([*names, *runs]))).dropna(subset=names)
    for factor in (factor for factor in factors if factor.levels):
        runs = runs[runs[factor.name].isin(factor.levels)]
    return runs[inside(factors, constraints, to_numbers(factors, runs))].reset_index(drop=True)


def with_failures_blank(runs: pd.DataFrame, quest: "Quest") -> pd.DataFrame:
    """In the order of their settings, so that no result depends on which run ended first."""
    names = [factor.name for factor in quest.domain.factors]
    results = runs.reindex(columns=list(quest.responses)).where(usable(runs["status"]), axis=0)
    return pd.concat([runs[names], results], axis=1).sort_values(names, kind="stable")


def best_run(
    section: OptimizeSection, quest: "Quest", surrogate: Surrogate, runs: pd.DataFrame, noisy: bool
) -> OptimizationResult:
    """The best of the usable runs. Where they are `noisy`, the surrogate judges them."""
    domain = quest.domain
    numbers = to_numbers(domain.factors, runs)
    shares = [domain.locate(row) for row in numbers]
    searcher = Searcher(surrogate, domain, None, quest.responses, section.agreement, 0)
    names = surrogate.response_names
    predicted = domain.named(numbers) | dict(zip(names, surrogate.evaluate(numbers).T, strict=True))
    measured = domain.named(numbers) | {name: runs[name].to_numpy(dtype=float) for name in names}
    broken, cost = quest.ranks(predicted if noisy else measured)
    missing = [place is None for place in shares] | np.isinf(quest.ranks(measured)[0])
    row = np.lexsort((cost, broken, quest.ranks(measured)[0] > 0, missing))[0]
    predicted, measured = ({n: v[[row]] for n, v in each.items()} for each in (predicted, measured))
    place = domain.positions_of(numbers)[row] if shares[row] is None else shares[row]
    trial = Trial(np.asarray(place), predicted, measured, runs["status"].iloc[row], agrees=True)
    optimum = describe(
        trial, domain, section.goals, section.constraints, searcher.typical, section.agreement
    )
    return as_result(section, surrogate.model_copy(update={"warnings": ()}), [Case({}, [optimum])])


@dataclass(frozen=True, repr=False, eq=False)
class Search(Reportable):
    """The runs of a search within a budget, in the order in which they were made."""

    section: OptimizeSection
    quest: "Quest"
    runs: pd.DataFrame
    counts: str = ""

    def chapters(self) -> list[Chapter]:
        values = self.quest.values(with_failures_blank(self.runs, self.quest).sort_index())
        goal, (broken, cost) = self.section.goals[0], self.quest.ranks(values)
        failed = int((~usable(self.runs["status"])).sum())
        spent = f"The search has made {len(self.runs)} of its {self.section.budget} runs"
        answers = [f"{spent}{f', of which {failed} failed' * bool(failed)}. {self.counts}".strip()]
        if (broken == 0).any():
            answers.append(
                f"Run {np.where(broken, np.inf, cost).argmin() + 1} gave the best value."
            )
        chart = progress_chart(goal.name, goal.value(values), cost, broken == 0)
        return [Chapter("The search", answers, blocks=[chart])]

    def summary(self) -> dict[str, Any]:
        return {"search": {"budget": self.section.budget, "runs": len(self.runs)}}
