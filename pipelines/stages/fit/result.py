"""What `fit` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from doe.coding import Coding
from doe.errors import suggest
from pipelines.stages.fit.lab_table import Source, kinds, load
from pipelines.stages.fit.records import analysis_tables, coefficient_table, fit_summary, stacked
from reports.chapter import Chapter
from reports.choice import choice_answers, choice_record
from reports.display import Reportable, plain_text
from reports.fit.text import fit_text
from surrogates.analysis import ResponseFit
from surrogates.surrogate import Surrogate

if TYPE_CHECKING:
    from surrogates.training.choosing import Choice


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Reportable):
    """Response surfaces of a table. `fit[name]` is one response's `ResponseFit`.

    Attributes
    ----------
    surrogate : Surrogate
        Of all responses, for the first block, with their errors on runs left out.
    coding : Coding
    responses : dict of str to ResponseFit
        The polynomials, also where the surrogate is another model.
    warnings : list of str

    Examples
    --------
    >>> from pipelines import fit
    >>> runs = pd.DataFrame({"x": [1, 2, 3, 4, 5], "y": [2.1, 3.9, 6.2, 7.8, 10.1]})
    >>> fit(runs, ["x"], ["y"]).intervals(pd.DataFrame({"x": [2.5]}))["y"].round(1).tolist()
    [5.0]
    """

    surrogate: Surrogate
    coding: Coding
    responses: dict[str, ResponseFit]
    warnings: list[str]
    _chosen: "tuple[Choice, pd.DataFrame] | None" = None  # for another model, with its runs

    def __getitem__(self, response: str) -> ResponseFit:
        if response not in self.responses:
            raise KeyError(f"No response {response!r}. {suggest(str(response), self.responses)}")
        return self.responses[response]

    def intervals(self, points: Source, level: float = 0.95) -> pd.DataFrame:
        """Every response at new points, with its confidence and prediction intervals.

        The arguments are those of `ResponseFit.intervals`, but `points` may also be a file.

        Returns
        -------
        DataFrame
            Row for row: the factors; for each response `NAME`, `NAME_std_error` and the limits
            of `ResponseFit.intervals`; and whether the point is `outside` the range. For another
            model, there are only `NAME` and its prediction limits.
        """
        factors = self.surrogate.factors
        weights = next(iter(self.responses.values())).layout.weights
        table = load(
            points, *kinds(factors), optional=[] if weights is None else [str(weights.name)]
        )
        settings = table.rows[[factor.name for factor in factors]]
        for factor in factors:
            table.require_valid(factor)
        parts, outside = [settings], self.surrogate.outside(settings)
        if self._chosen:
            limits = self.surrogate.intervals(settings, level)
            titles = [(name, end) for name in self.responses for end in ("low", "high")]
            parts.append(
                limits.rename(columns={f"{n}_{e}": f"{n}_prediction_{e}" for n, e in titles})
            )
        for name, fitted in () if self._chosen else self.responses.items():
            part = fitted.intervals(table.rows, level)
            beyond = part.pop("outside")
            outside = beyond if fitted.layout.mixture else outside  # which allows for rounding
            parts.append(part.add_prefix(f"{name}_").rename(columns={f"{name}_predicted": name}))
        result = pd.concat(parts, axis=1).assign(outside=outside)
        return result.set_axis(
            points.index if isinstance(points, pd.DataFrame) else range(len(result))
        )

    def chapters(self) -> list[Chapter]:
        """An overview, a chapter a response, then the surrogate's accuracy and shape."""
        from reports.fit.chapters import table_chapters
        from reports.surrogate import surrogate_chapters

        if self._chosen:
            choice, runs = self._chosen
            return surrogate_chapters(self.surrogate, runs, choice=choice, warnings=self.warnings)
        return table_chapters(list(self.responses.values()), self.surrogate, self.warnings)

    def summary(self) -> dict[str, Any]:
        """The entries "fit", "validation" and "coding" of summary.json."""
        centres, steps = self.coding.centre, self.coding.step
        return {
            **(
                {"surrogate": choice_record(self.surrogate, self._chosen[0])}
                if self._chosen
                else {}
            ),
            "fit": {name: fit_summary(fitted) for name, fitted in self.responses.items()},
            "validation": {n: v.model_dump() for n, v in self.surrogate.validation.items()},
            "coding": {name: {"centre": centres[name], "step": steps[name]} for name in centres},
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """The coefficients, the tests, each run's diagnostics and any ridge paths, by response."""
        if self._chosen:
            return {}
        fits = self.responses.items()
        coefficients = stacked({name: coefficient_table(f) for name, f in fits}, "response")
        return {"coefficients.csv": coefficients, **analysis_tables(self.responses)}

    def __repr__(self) -> str:
        from reports.surrogate import accuracy_answers

        if self._chosen:
            choice, runs = self._chosen
            answers = accuracy_answers(self.surrogate, len(runs), {}, False)
            answers[1:1] = choice_answers(self.surrogate, choice)
            return plain_text([Chapter("", answers, self.warnings)])
        return fit_text(list(self.responses.values()), self.warnings)
