"""Split plots: runs in groups, for each of which the hard-to-change factors are set once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from doe.candidates import candidate_points
from doe.constraints import Accept, Space
from doe.design import design_matrix
from doe.errors import DesignError, suggest
from doe.factors import Factor
from doe.optimal import RIDGE, require_searchable
from doe.terms import Terms, asked_terms, factor_powers

WHOLE_PLOT = "whole_plot"

_SPARE_PLOTS = 3  # by default, for the error between whole plots
_RUNS_A_TERM = 1.5
_MOST_HARD, _MOST_EASY = 81, 250  # candidate settings
_MOST_STARTS, _MOST_PASSES = 20, 10
_SEARCH_EFFORT = 3e5  # runs × terms², summed over the starts
_SMALLEST_GAIN = 1e-8  # of the determinant's logarithm


def split_plot(
    factors: Sequence[Factor],
    hard_to_change: Sequence[str],
    *,
    seed: int,
    whole_plots: int | None = None,
    runs: int | None = None,
    degree: int = 2,
    terms: Terms = None,
    constraints: Sequence[str] = (),
    accept: Accept | None = None,
) -> pd.DataFrame:
    """A D-optimal split-plot design, for equal variances between and within whole plots.

    Parameters
    ----------
    factors : sequence of Factor
    hard_to_change : sequence of str
        The factors that are set once for each whole plot.
    seed, degree, terms, constraints, accept
        As for `d_optimal`.
    whole_plots : int, optional
        By default, three more than the terms in the hard-to-change factors alone.
    runs : int, optional
        By default about 1.5 a term, and the same number in each whole plot.

    Returns
    -------
    DataFrame
        A row a run: a column a factor [its unit], and `whole_plot`, counted from 1.

    Raises
    ------
    DesignError
        If a name is no factor's, or the whole plots or runs are too few.

    Examples
    --------
    >>> from doe import Factor, split_plot
    >>> factors = [Factor("oven", 150, 200, "°C"), Factor("time", 10, 30, "min")]
    >>> points = split_plot(factors, ["oven"], seed=0)
    >>> sorted(points.groupby("whole_plot")["oven"].first())
    [150.0, 150.0, 175.0, 175.0, 200.0, 200.0]

    References
    ----------
    Goos and Vandebroek (2003), Technometrics 45, 235-245.
    """
    space, random = Space(factors, constraints, accept), np.random.default_rng(seed)
    require_easy_and_hard(factors, hard_to_change)
    exponents = asked_terms(factors, degree, terms, space.mixture)
    needed = whole_plot_terms(factors, hard_to_change, exponents)
    plots = needed + _SPARE_PLOTS if whole_plots is None else whole_plots
    if plots < needed:
        raise DesignError(
            f"The terms in {', '.join(hard_to_change)} need {needed} whole plots, and more to be "
            f"tested, not {plots}."
        )
    runs = runs or plots * max(2, int(np.ceil(_RUNS_A_TERM * len(exponents) / plots)))
    if runs <= plots:
        raise DesignError(f"{plots} whole plots need more than {runs} runs.")
    require_searchable(runs, len(exponents))
    candidates = candidate_points(space, int(exponents.max()), random)
    hard = _commonest(candidates[list(hard_to_change)], _MOST_HARD)
    easy = _commonest(candidates.drop(columns=list(hard_to_change)), _MOST_EASY)
    points = hard.merge(easy, how="cross")[list(candidates)]
    rows = design_matrix(factors, points, degree, terms, space.mixture)
    allowed = space.allows(points).reshape(len(hard), len(easy))
    plot_of = np.arange(runs) * plots // runs
    search = _Search(rows.reshape(*allowed.shape, -1), allowed, plot_of)
    starts = int(np.clip(_SEARCH_EFFORT // (runs * len(exponents) ** 2), 2, _MOST_STARTS))
    _, hard_of, easy_of = max((search.run(random) for _ in range(starts)), key=lambda f: f[0])
    chosen = points.iloc[hard_of[plot_of] * len(easy) + easy_of]
    return chosen.reset_index(drop=True).assign(**{WHOLE_PLOT: plot_of + 1})


def require_easy_and_hard(factors: Sequence[Factor], hard_to_change: Sequence[str]) -> None:
    """Raise DesignError unless some factors are named, and not all."""
    names = [factor.name for factor in factors]
    if odd := [name for name in hard_to_change if name not in names]:
        raise DesignError(f"hard_to_change: no factor is {odd[0]!r}. {suggest(odd[0], names)}")
    if not 0 < len(set(hard_to_change)) == len(hard_to_change) < len(names):
        raise DesignError("hard_to_change must name some of the factors, each once, but not all.")
    if WHOLE_PLOT in names:
        raise DesignError(f"A split plot has its own column {WHOLE_PLOT!r}. Rename the factor.")


def whole_plot_terms(
    factors: Sequence[Factor], hard_to_change: Sequence[str], exponents: np.ndarray
) -> int:
    """How many terms, the mean among them, are the same for all runs of a whole plot."""
    powers = factor_powers(factors, exponents)
    easy = [factor.name not in hard_to_change for factor in factors]
    return 1 + int((powers.any(axis=1) & ~powers[:, easy].any(axis=1)).sum())


def grouped(points: pd.DataFrame, hard_to_change: Sequence[str]) -> pd.DataFrame:
    """The runs with a whole plot for each setting of these factors, within each block."""
    keys = [name for name in ("block", *hard_to_change) if name in points]
    return points.assign(**{WHOLE_PLOT: points.groupby(keys, sort=False).ngroup() + 1})


def _commonest(settings: pd.DataFrame, most: int) -> pd.DataFrame:
    """Those of a grid come up more often than those that are scattered."""
    counts = settings.groupby(list(settings), sort=False).size()
    common = counts[counts > 1] if (counts > 1).sum() > settings.shape[1] + 1 else counts
    return common.sort_values(ascending=False, kind="stable").index[:most].to_frame(index=False)


class _Search:
    """Exchanges of one run's easy setting, and of one plot's hard setting.

    `rows` are hard settings × easy settings × terms. A plot of n runs with rows X and their sum s
    holds the information X'X - ss' / (1 + n).
    """

    def __init__(self, rows: np.ndarray, allowed: np.ndarray, plot_of: np.ndarray) -> None:
        self.rows, self.allowed, self.plot_of = rows, allowed, plot_of
        self.members = [np.flatnonzero(plot_of == plot) for plot in range(plot_of.max() + 1)]

    def run(self, random: np.random.Generator) -> tuple[float, np.ndarray, np.ndarray]:
        """From a random start: the determinant's logarithm, each plot's and each run's setting."""
        hard = random.choice(np.flatnonzero(self.allowed.any(axis=1)), len(self.members))
        easy = np.array(
            [random.choice(np.flatnonzero(self.allowed[h])) for h in hard[self.plot_of]]
        )
        parts = [
            _information(self.rows[h, easy[m]]) for h, m in zip(hard, self.members, strict=True)
        ]
        total, best = RIDGE * np.eye(self.rows.shape[2]) + sum(parts), -np.inf
        for _ in range(_MOST_PASSES):
            for plot, runs in enumerate(self.members):
                others = total - parts[plot]
                hard[plot] = self._best_hard(others, easy[runs])
                for run in runs:
                    easy[run] = self._best_easy(others, hard[plot], easy[runs[runs != run]])
                parts[plot] = _information(self.rows[hard[plot], easy[runs]])
                total = others + parts[plot]
            previous, best = best, np.linalg.slogdet(total)[1]
            if best < previous + _SMALLEST_GAIN:
                break
        return best, hard, easy

    def _best_hard(self, others: np.ndarray, easy: np.ndarray) -> int:
        gains = np.linalg.slogdet(others + _information(self.rows[:, easy]))[1]
        return int(np.where(self.allowed[:, easy].all(axis=1), gains, -np.inf).argmax())

    def _best_easy(self, others: np.ndarray, hard: int, fellows: np.ndarray) -> int:
        """A further run adds information along its row, less the part that its plot explains."""
        known = self.rows[hard, fellows]
        news = self.rows[hard] - known.sum(axis=0) / (1 + len(known))
        gains = (news @ np.linalg.inv(others + _information(known)) * news).sum(axis=1)
        return int(np.where(self.allowed[hard], gains, -np.inf).argmax())


def _information(rows: np.ndarray) -> np.ndarray:
    sums = rows.sum(axis=-2, keepdims=True)
    return rows.mT @ rows - sums.mT @ sums / (1 + rows.shape[-2])
