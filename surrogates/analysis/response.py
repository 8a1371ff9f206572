"""One response's pruned polynomial, and what can be inferred from it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from doe.factors import to_numbers
from surrogates.analysis import mixtures, screening
from surrogates.analysis.boxcox import BoxCox
from surrogates.analysis.columns import BLENDING
from surrogates.analysis.equation import equation_text
from surrogates.analysis.estimation import Test
from surrogates.analysis.layout import Layout
from surrogates.analysis.printing import scale_text, share_text, table_text
from surrogates.analysis.reml import RandomBlocks
from surrogates.analysis.scales import power_profile
from surrogates.analysis.selection import select
from surrogates.analysis.surface import StationaryPoint, Surface
from surrogates.analysis.variance import anova_table, pure_error
from surrogates.errors import ModelError
from surrogates.pruning import Prune, check_pruning
from surrogates.ranges import inside
from surrogates.regression import Basis, round_off
from surrogates.surrogate import Response
from surrogates.uncertainty import Uncertainty


class ResponseFit:
    """The polynomial of one response, with its statistics. `fit` gives one a response.

    Every figure describes the pruned model, and is NaN or None where it is undefined. Predictions
    are for the first block, and in the response's unit. With a transform, the coefficients, the
    sums of squares and R² are on its scale.

    Parameters
    ----------
    layout : Layout
        The runs and the model.
    response : Response
    values : ndarray
        A value a run [the response's unit].
    prune, hierarchy, error_budget
        As for `pipelines.fit`.

    Attributes
    ----------
    measured : ndarray
        The values as given.
    values, residuals : ndarray
        On the scale that was fitted.
    method : {"backward", "single", "none", "budget", "forward", "lenth"}
        How the terms were chosen.

    Raises
    ------
    ModelError
        If `prune` or `error_budget` cannot be used, or a value lies off the transform's scale.

    Examples
    --------
    >>> from pipelines import fit
    >>> runs = pd.DataFrame({"x": [1, 2, 3, 4, 5], "y": [2.1, 3.9, 6.2, 7.8, 10.1]})
    >>> line = fit(runs, ["x"], ["y"])["y"]
    >>> line.terms, round(line.r2, 3)
    (['intercept', 'x'], 0.997)

    References
    ----------
    Myers, Montgomery and Anderson-Cook, Response Surface Methodology, Wiley.
    """

    def __init__(
        self,
        layout: Layout,
        response: Response,
        values: np.ndarray,
        *,
        prune: Prune = "backward",
        hierarchy: bool | None = None,
        error_budget: float | None = None,
    ) -> None:
        check_pruning(prune, error_budget)
        self.layout, self.response, self.error_budget = layout, response, error_budget
        self.measured = values
        self.values = values = response.transform.forward(values) if response.transform else values
        self.is_constant = bool(np.ptp(values) <= 3 * round_off(values))
        chosen = select(layout, values, prune, hierarchy, error_budget, self._errors)
        self.method, self._offered, columns = chosen.method, chosen.offered, chosen.kept
        if self.is_constant:
            columns = columns[np.isin(columns.names, layout.printed[:1]) | columns.blending]
        self._columns = columns
        whole = self._offered is layout.columns and len(columns) == len(self._offered)
        self._fit = layout.estimate(layout.basis if whole else Basis.of(columns.matrix), values)
        self._estimates = (
            np.full(len(columns), values[0]) if self.is_constant else self._fit.estimates
        )
        self.is_exact = self._fit.is_exact
        fitted = columns.matrix @ self._estimates / layout.root_weights
        own = values - fitted if layout.plots else self._fit.residuals / layout.root_weights
        self.residuals = np.zeros(len(values)) if self.is_exact else own

    def _untransformed(self, values: np.ndarray) -> np.ndarray:
        """Values on the scale that was fitted, in the response's unit."""
        transform = self.response.transform
        with np.errstate(all="ignore"):  # a limit beyond the end of the scale is infinite
            return transform.inverse(values) if transform else values

    def _errors(self, residuals: np.ndarray) -> np.ndarray:
        """The same for residuals."""
        if not self.response.transform:
            return residuals
        return self.measured - self._untransformed(self.values - residuals)

    @cached_property
    def _printed(self) -> np.ndarray:
        """Whether the model holds each of the layout's printed terms."""
        return np.asarray(self._columns.weights.any(axis=1))

    @property
    def terms(self) -> list[str]:
        """The names of the terms kept, the intercept and the blocks among them."""
        return self.layout.printed[self._printed].tolist()

    @property
    def pruned(self) -> list[str]:
        """The names of the terms that pruning dropped, or that selection passed over."""
        return self._offered.names[~self._printed[self._offered.places]].tolist()

    @property
    def degrees_of_freedom(self) -> int:
        """Of the residual."""
        return self._fit.df

    @property
    def residual_sd(self) -> float:
        """Of a run of weight 1, and within its whole plot if it has one [the response's unit]."""
        return float(np.sqrt(self._fit.variance))

    @property
    def whole_plot_sd(self) -> float:
        """The deviation between whole plots [the response's unit]. NaN if it is not known."""
        fit = self._fit
        if isinstance(fit, RandomBlocks) and fit.separable:
            return self.residual_sd * fit.ratio**0.5
        return np.nan

    @property
    def r2(self) -> float:
        """The share of the variation about the mean that the terms and fixed blocks explain."""
        return self._explained(self._squares(self.residuals))

    @property
    def adjusted_r2(self) -> float:
        """R² from mean squares, which an idle term does not raise."""
        return 1 - (1 - self.r2) * (len(self.values) - 1) / (self.degrees_of_freedom or np.nan)

    @property
    def predicted_r2(self) -> float:
        """R² from PRESS."""
        return self._explained(self.press)

    @cached_property
    def press(self) -> float:
        """The sum of the squared errors when each run, or whole plot, is left out in turn."""
        return self._squares(self._left_out)

    @cached_property
    def _left_out(self) -> np.ndarray:
        return self._fit.left_out() / self.layout.root_weights

    @property
    def lack_of_fit_p(self) -> float:
        """NaN without replicates that differ."""
        return float(self.anova["p"].get("lack_of_fit", np.nan))

    @property
    def worst_residual(self) -> float:
        """The largest in size [the response's unit]."""
        return float(np.abs(self._errors(self.residuals)).max())

    @cached_property
    def predicted_range(self) -> tuple[float, float]:
        """The lowest and the highest prediction [the response's unit] at many points in range."""
        layout = self.layout
        terms = layout.printed_at(np.vstack([layout.corners, layout.spread]))
        predicted = self._untransformed(terms @ (self._columns.weights @ self._estimates))
        return float(predicted.min()), float(predicted.max())

    def _squares(self, errors: np.ndarray) -> float:
        return float(np.sum((errors * self.layout.root_weights) ** 2))

    @cached_property
    def _centred(self) -> np.ndarray:
        return self.values - np.average(self.values, weights=self.layout.root_weights**2)

    def _explained(self, unexplained: float) -> float:
        return np.nan if self.is_constant else 1 - unexplained / self._squares(self._centred)

    def _inference(self, weights: np.ndarray) -> pd.DataFrame:
        """Tests and 95 % intervals, from printed terms × columns."""
        from scipy.special import stdtr, stdtrit

        layout, present = self.layout, weights.any(axis=1)
        estimate = weights[present] @ self._estimates
        error, df = self._fit.errors(weights[present])
        t = estimate / np.where(error > 0, error, np.nan)
        reach = error * stdtrit(df, 0.975)
        # That a pure component gives a response of zero is no hypothesis worth a test.
        t[np.isin(np.flatnonzero(present), self._columns.places[self._columns.blending])] = np.nan
        columns = {"estimate": estimate, "std_error": error, "t": t, "p": 2 * stdtr(df, -abs(t))}
        columns |= {"low": estimate - reach, "high": estimate + reach}
        index = pd.Index(layout.printed[present].tolist(), name="term")
        return pd.DataFrame(columns | ({"error_df": df} if layout.plots else {}), index)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """In coded units: `estimate`, `std_error`, `t`, `p`, the 95 % `low` and `high`, `vif`.

        A level's coefficient is its difference from the first level, at which the others hold.
        """
        columns, roots = self._columns, self.layout.root_weights
        basis = Basis.of(columns.matrix) if self.layout.plots else self._fit.basis
        centred = columns.matrix - np.outer(roots, roots @ columns.matrix / (roots @ roots))
        inflation = np.full(len(self.layout.printed), np.nan)
        inflation[columns.places] = (centred**2).sum(axis=0) * (basis.root**2).sum(axis=1)
        inflation[[0, *columns.places[columns.blending]]] = np.nan
        return self._inference(columns.weights).assign(vif=inflation[self._printed])

    @cached_property
    def natural_coefficients(self) -> pd.DataFrame:
        """As `coefficients`, in the factors' own units.

        Without hierarchy, multiplying out brings back lower terms that pruning dropped.
        """
        weights, is_term = self._columns.weights.copy(), self.layout.is_term
        weights[is_term] = self.layout.to_natural @ weights[is_term]
        return self._inference(weights)

    @cached_property
    def anova(self) -> pd.DataFrame:
        """Sequential sums of squares: `df`, `ss`, `ms`, `f` and `p` for each source.

        With whole plots it holds the `effects`, then the degrees of freedom of the two errors.
        """
        fit, columns, roots = self._fit, self._columns, self.layout.root_weights
        if isinstance(fit, RandomBlocks):
            strata = {"whole_plot_error": fit.between_df, "residual": fit.within_df}
            table = pd.concat([self.effects, pd.Series(strata).to_frame("df")])
            return table.reindex(columns=["df", "ss", "ms", "f", "p", "error_df"]).rename_axis(
                "source"
            )
        basis, rest = fit.basis, np.arange(len(columns)) != columns.blending.argmax()
        if self.layout.mixture:  # the constant takes the place of one component
            basis = Basis.of(np.column_stack([roots, columns.matrix[:, rest]]))
        squares = (basis.orthonormal.T @ (self._centred * roots))[1:] ** 2
        pure = pure_error(self.residuals, self.layout.setting_of, roots**2, fit.floor)
        residual = fit.df, self._squares(self.residuals)
        return anova_table(list(columns.sources[rest]), squares, residual, pure)

    @cached_property
    def effects(self) -> pd.DataFrame:
        """Type III tests: each effect's `df`, `ss`, `f` and `p` given all others.

        A category's levels are tested together, and other effects as averages over them. With
        whole plots each effect has its own `error_df`, and no sum of squares.
        """
        columns, tests = self._columns, {}
        for name in dict.fromkeys(columns.effects[(columns.degrees > 0) | columns.blending]):
            rows = np.eye(len(columns))[columns.effects == name]
            tests[name] = self._fit.test(rows[1:] - rows[0] if name == BLENDING else rows)
        index = pd.Index(list(tests), name="effect")
        table = pd.DataFrame(list(tests.values()), index, list(Test._fields))
        return table if self.layout.plots else table.drop(columns="error_df")

    @cached_property
    def directions(self) -> pd.Series:
        """For each effect, 1 if it raises the response, -1 if it lowers it, and 0 for levels."""
        columns = self._columns
        signed = [
            not levels and degree > 0
            for levels, degree in zip(columns.levels, columns.degrees, strict=True)
        ]
        signs = pd.Series(np.sign(self._estimates[signed]), columns.effects[signed])
        return signs.reindex(self.effects.index, fill_value=0)

    @cached_property
    def unpruned(self) -> "ResponseFit":
        """The fit with every term that the runs can estimate."""
        return ResponseFit(self.layout, self.response, self.measured, prune="none")

    @cached_property
    def aliases(self) -> list[list[str]]:
        """Chains of terms that the runs cannot tell apart. The first of each stands for it."""
        return screening.alias_chains(self.layout, self.values)

    @cached_property
    def lenth(self) -> screening.Lenth | None:
        """Lenth's test of all contrasts. None unless the design is two-level and orthogonal."""
        return None if self.is_constant else screening.lenth_test(self.layout, self.values)

    @cached_property
    def curvature(self) -> screening.Curvature | None:
        """The centre runs of a two-level design against its corners. None for other designs."""
        return screening.curvature_test(self.layout, self._columns, self.values)

    @property
    def shares_curvature(self) -> bool:
        """Whether the model bends, without knowing along which factor."""
        return bool(self._columns.powers[-1].any())

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """A row a run. The first four columns are in the response's unit.

        `leave_one_out` is the run's residual when the others predict it, and `studentized` is
        that over its standard error, which also comes from the others.
        """
        residuals = self._errors(self.residuals)
        columns = {
            "actual": self.measured,
            "fitted": self.measured - residuals,
            "residual": residuals,
            "leave_one_out": self._errors(self._left_out),
        }
        return pd.DataFrame(columns | self._fit.influence(), self.layout.points.index)

    @cached_property
    def box_cox(self) -> BoxCox | None:
        """Of the values as measured. None unless all are positive, and leave residuals."""
        if self.is_exact or self.degrees_of_freedom < 2 or self.measured.min() <= 0:
            return None
        return power_profile(self.layout, self._fit, self.measured)

    @cached_property
    def corner_stretch(self) -> float:
        """A prediction's largest standard error at the range's corners, over that at the runs."""
        layout = self.layout
        columns = self._columns if self.method == "forward" else layout.columns
        basis = self._fit.basis if self.method == "forward" else layout.basis
        at_corners, at_runs = (
            ((layout.printed_at(points) @ (columns.weights @ basis.root)) ** 2).sum(axis=1).max()
            for points in (layout.corners, layout.numbers)
        )
        return float(np.sqrt(at_corners / at_runs))

    def intervals(self, points: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
        """Predictions with their uncertainty.

        Parameters
        ----------
        points : DataFrame
            A column a factor [its unit]. For a weighted fit it may hold the new runs' weights,
            which are otherwise 1.
        level : float
            The intervals' coverage, between 0 and 1.

        Returns
        -------
        DataFrame
            `predicted`, its `std_error`, `confidence_low` and `confidence_high` for the mean,
            `prediction_low` and `prediction_high` for one new run [the response's unit], and
            whether the point is `outside` the factors' ranges. With a transform, the prediction
            is the median of new runs, and the limits are those of its scale, turned back.
        """
        from scipy.special import stdtrit

        if not 0 < level < 1:
            raise ModelError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")
        layout, transform = self.layout, self.response.transform
        if layout.mixture:
            points = mixtures.rescaled(layout.mixture, points)
        numbers = to_numbers(layout.factors, points)
        matrix = layout.printed_at(numbers) @ self._columns.weights
        weights = np.ones(len(points))
        if layout.weights is not None and layout.weights.name in points:
            weights = points[layout.weights.name].to_numpy(dtype=float)
        predicted, mean = matrix @ self._estimates, self._fit.errors(matrix)
        slope = np.abs(transform.inverse_slope(predicted)) if transform else 1
        columns = {"predicted": self._untransformed(predicted), "std_error": mean[0] * slope}
        errors = {"confidence": mean, "prediction": self._fit.new_run_errors(matrix, weights)}
        for kind, (error, df) in errors.items():
            reach = error * stdtrit(df, (1 + level) / 2)
            limits = np.sort(self._untransformed(predicted + np.array([-reach, reach])), axis=0)
            columns[f"{kind}_low"], columns[f"{kind}_high"] = limits
        constraints = [layout.mixture.constraint] if layout.mixture else []
        outside = ~inside(layout.factors, constraints, numbers)
        return pd.DataFrame({**columns, "outside": outside}, points.index)

    def in_first_block(self) -> pd.Series:
        """The runs less their blocks' offsets [the response's unit], which the model predicts."""
        terms = self.layout.printed_at(self.layout.numbers)
        values = terms @ (self._columns.weights @ self._estimates) + self.residuals
        return pd.Series(self._untransformed(values), self.layout.points.index)

    def uncertainty(self, terms: np.ndarray) -> Uncertainty | None:
        """The error of a typical new run, for a polynomial that has these exponents."""
        layout, fit = self.layout, self._fit
        spread = self.residual_sd**2 * np.mean(layout.root_weights**-2.0)
        spread += self.whole_plot_sd**2 if layout.plots else 0
        if not spread > 0:
            return None
        own = layout.to_terms @ self._columns.weights @ fit.basis.root
        root = (terms[:, None] == layout.all_terms).all(axis=2) @ own
        mean = layout.printed_at(layout.numbers).mean(axis=0) @ self._columns.weights
        [df] = fit.new_run_errors(mean[None], np.ones(1))[1]
        covariance = (root @ root.T * fit.variance / spread).tolist()
        return Uncertainty(deviation=spread**0.5, degrees_of_freedom=df, covariance=covariance)

    @cached_property
    def _surface(self) -> Surface | None:
        return None if self.layout.mixture else Surface.of(self.layout, *self.coded_terms())

    @cached_property
    def canonical(self) -> pd.DataFrame | None:
        """A row an axis of the quadratic: its `eigenvalue`, then its direction in coded units."""
        return self._surface.axes() if self._surface and not self.shares_curvature else None

    @cached_property
    def stationary_point(self) -> StationaryPoint | None:
        """None unless the model is a quadratic that curves in every direction."""
        if self._surface is None or self.shares_curvature:
            return None
        point = self._surface.stationary_point()
        return point and replace(
            point, predicted=float(self._untransformed(np.array(point.predicted)))
        )

    def ridge_path(
        self, radii: Sequence[float] | None = None, goal: Literal["maximum", "minimum"] = "maximum"
    ) -> pd.DataFrame | None:
        """The best settings at each distance from the centre: for a plane, the steepest path.

        Parameters
        ----------
        radii : sequence of float, optional
            In coded units. By default, even steps out to the furthest run.
        goal : {"maximum", "minimum"}

        Returns
        -------
        DataFrame or None
            By radius: each factor [its unit], then `predicted`, `std_error` and `outside`.
            None for a mixture, and for a model with no numeric factor or terms above degree 2.
        """
        if goal not in ("maximum", "minimum"):
            raise ModelError(f"The goal must be 'maximum' or 'minimum', not {goal!r}.")
        if radii is not None and not (len(radii) and all(0 <= r < np.inf for r in radii)):
            raise ModelError(f"The radii must be one or more numbers from 0 up, not {radii}.")
        if self._surface is None:
            return None
        points = self._surface.ridge(radii, 1 if goal == "maximum" else -1)
        outcome = self.intervals(points)[["predicted", "std_error", "outside"]]
        return pd.concat([points, outcome], axis=1)

    def equation(self) -> str:
        """The model as text to copy, to a millionth of the response's spread.

        It is in natural units, or in coded ones where natural terms would cancel beyond that.
        """
        layout, weights = self.layout, self.layout.to_terms @ self._columns.weights
        natural = self._present(layout.to_natural @ weights)
        return equation_text(self.response, layout, natural, self.coded_terms())

    def coded_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """The exponents and coefficients of the model as a polynomial, without the blocks."""
        return self._present(self.layout.to_terms @ self._columns.weights)

    def _present(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        present = weights.any(axis=1)
        return self.layout.all_terms[present], weights[present] @ self._estimates

    def __repr__(self) -> str:
        unit = f" [{self.response.unit}]" if self.response.unit else ""
        scale = f", fitted as {scale_text(self.response)}" if self.response.transform else ""
        shares = {"R²": self.r2, "adjusted": self.adjusted_r2, "predicted": self.predicted_r2}
        sizes = {"PRESS": self.press, "residual SD": self.residual_sd}
        sizes["whole-plot SD"] = self.whole_plot_sd
        figures = [f"{name} {share_text(x)}" for name, x in shares.items() if np.isfinite(x)]
        figures += [f"{name} {x:.5g}" for name, x in sizes.items() if np.isfinite(x)]
        natural = self.natural_coefficients["estimate"]
        table = self.coefficients.reindex(list(dict.fromkeys([*self.terms, *natural.index])))
        titles = {"estimate": "coded", "low": "95% low", "high": "95% high"}
        parts = [
            f"{self.response.name}{unit}{scale}: {len(self.values)} runs, {len(self.terms)} of "
            f"{len(self.terms) + len(self.pruned)} terms\n{', '.join(figures)}",
            table_text(table.rename(columns=titles).assign(natural=natural)),
            table_text(self.anova),
        ]
        return "\n\n".join(parts)
