"""The polynomials of a study's design, one for each region."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from doe import scheffe
from doe.design import Design
from doe.terms import Terms
from pipelines.stages.fit.lab_table import failures
from pipelines.stages.fit.records import coefficient_table, fit_summary, stacked
from reports.chapter import Chapter
from reports.display import Reportable, plain_text
from reports.fit.warnings import design_warnings
from surrogates.analysis import ResponseFit, joint_polynomial
from surrogates.analysis.pooling import pooled_figures
from surrogates.analysis.runs import ErrorBudget, Recipe, Runs, Transforms, fit_responses
from surrogates.errors import ModelError
from surrogates.models import Polynomial
from surrogates.pruning import Prune
from surrogates.surrogate import Response


@dataclass(frozen=True, eq=False, repr=False)
class DesignFit(Reportable):
    """`regions` holds each region's fit of each response."""

    regions: Sequence[Sequence[ResponseFit]]
    warnings: Sequence[str]
    deterministic: bool
    left_out: Sequence[str] = ()  # those of the warnings that name runs which no model can use

    @property
    def models(self) -> tuple[Polynomial, ...]:
        """Each region's polynomial of all responses, for the first block."""
        return tuple(joint_polynomial(fits) for fits in self.regions)

    @property
    def responses(self) -> dict[str, Response]:
        """By name, each with the transform that it was fitted with."""
        return {fit.response.name: fit.response for fit in self.regions[0]}

    def superseded(self) -> "DesignFit":
        """A copy whose warnings about the polynomial say that the surrogate is another model."""
        aside = " This is of the design's own polynomial, which is not the surrogate."
        return replace(
            self, warnings=[w if w in self.left_out else w + aside for w in self.warnings]
        )

    def chapters(self) -> list[Chapter]:
        """An overview, then the details of as many fits as a reader can take in."""
        from reports.fit.chapters import design_chapters

        return design_chapters(self.regions, self.warnings, self.deterministic)

    def summary(self) -> dict[str, Any]:
        """With several regions, the figures are pooled, and `regions` has each one's own."""
        by_response = zip(*self.regions, strict=True)
        return {"fit": {fits[0].response.name: _pooled_summary(fits) for fits in by_response}}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The coefficients, by response and region."""
        tables = {
            (fit.response.name, number): coefficient_table(fit)
            for fits in zip(*self.regions, strict=True)
            for number, fit in enumerate(fits, 1)
        }
        table = stacked(tables, "response", "region")
        return {
            "coefficients.csv": table if len(self.regions) > 1 else table.drop(columns="region")
        }

    def __repr__(self) -> str:
        return plain_text([Chapter("", warnings=self.warnings)])


def _pooled_summary(fits: Sequence[ResponseFit]) -> dict[str, Any]:
    if len(fits) == 1:
        return fit_summary(fits[0])
    # A region's polynomial says nothing about a stationary point beyond the region.
    points = [point for fit in fits if (point := fit.stationary_point) and point.inside]
    return {
        **pooled_figures(fits),
        "terms_kept": list(dict.fromkeys(term for fit in fits for term in fit.terms)),
        "stationary_point": points[0].natural if len(points) == 1 else None,
        "regions": [fit_summary(fit) for fit in fits],
    }


def analyse_design(
    design: Design,
    runs: pd.DataFrame,
    responses: Sequence[Response],
    *,
    degree: int = 2,
    terms: Terms = None,
    prune: Prune | None = None,
    hierarchy: bool | None = None,
    error_budget: ErrorBudget = None,
    transform: Transforms = None,
    weights: str | None = None,
    deterministic: bool = False,
) -> DesignFit:
    """Fit and prune a polynomial in each region of a design.

    Parameters
    ----------
    design : Design
    runs : DataFrame
        Row for row with `design.points`: a column a response [its unit], and perhaps `status`.
    responses : sequence of Response
    degree, terms, prune, hierarchy, error_budget, transform, weights
        As for `fit`. The design's own blocks, whole plots and mixture are taken from it.
    deterministic : bool
        Whether equal settings give equal results. Blocks then have no effect to estimate.

    Raises
    ------
    ModelError
        If too few of a region's runs succeeded.
    """
    names = [response.name for response in responses]
    factor_names = [factor.name for factor in design.factors]
    numbers = pd.RangeIndex(1, len(runs) + 1, name="run")
    points, results = design.points.set_axis(numbers), runs.set_axis(numbers)
    table = pd.concat([points[factor_names], results[names].astype(float)], axis=1)
    faults = failures(results["status"] if "status" in results else pd.Series("ok", numbers))
    for name in filter(None, [weights]):
        faults[(faults == "") & ~(results[name] > 0)] = f"the weight {name} is not above 0"
    groups = [
        points[name] if name in points and name not in factor_names and not deterministic else None
        for name in ("block", "whole_plot")
    ]
    columns = [faults, *groups, results[weights].astype(float) if weights else None]
    mixture = design.mixture
    recipe = Recipe(degree, terms, prune, hierarchy, error_budget, transform, mixture)

    regions: list[list[ResponseFit]] = []
    for number, own in enumerate(design.by_region(table)):
        factors, coding = design.regions[number], design.codings[number]
        if mixture:
            coding = scheffe.pseudo_components(factors, mixture, coding)
        made = Runs(own, *(None if column is None else column[own.index] for column in columns))
        try:
            regions.append(fit_responses(factors, coding, made, responses, recipe))
        except ModelError as error:
            place = f"Region {number + 1}: " if len(design.regions) > 1 else ""
            raise ModelError(f"{place}{error}") from None
        # Blended polynomials share a scale, so the first region settles what a name leaves open.
        responses, recipe = [f.response for f in regions[0]], replace(recipe, transform=None)
    left_out = [*Runs(table, faults).left_out(names)]
    warnings = [*left_out, *design_warnings(regions, deterministic)]
    return DesignFit(regions, warnings, deterministic, left_out)
