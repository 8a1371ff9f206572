"""What a two-level design shows: alias chains, Lenth's test and curvature."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

from doe.terms import estimable, term_names
from surrogates.analysis.columns import CURVATURE, Columns, equal_columns, precedence
from surrogates.analysis.layout import Layout
from surrogates.analysis.variance import pure_error
from surrogates.pruning import SIGNIFICANCE
from surrogates.regression import Basis, round_off

_FEWEST_CONTRASTS = 7  # Lenth's smallest design
_MOST_SETTINGS = 256
_MOST_TERMS = 3000  # of one order, to search for contrasts and aliases


@dataclass(frozen=True, eq=False)
class Lenth:
    """Lenth's (1989) test, which takes the small effects of a two-level design for its error.

    `effects` are the mean at the high level less that at the low, largest first. One beyond
    `margin` is active at the 5 % level; `simultaneous_margin` allows for how many there are.
    """

    effects: pd.Series
    pseudo_standard_error: float
    margin: float
    simultaneous_margin: float

    @property
    def active(self) -> list[str]:
        """The effects beyond the margin."""
        return list(self.effects.index[self.effects.abs() > self.margin])

    def table(self) -> pd.DataFrame:
        """Each effect's `size`, its `t` and `p` by the pseudo standard error, and if `active`."""
        from scipy.special import stdtr

        t = self.effects / (self.pseudo_standard_error or np.nan)
        p = 2 * stdtr(len(t) / 3, -t.abs())
        active = self.effects.abs() > self.margin
        return pd.DataFrame({"size": self.effects, "t": t, "p": p, "active": active})


@dataclass(frozen=True)
class Curvature:
    """How far the centre runs lie above the corners, with its t test on `df` degrees of freedom."""

    difference: float
    std_error: float
    t: float
    p: float
    df: float


def strengths(layout: Layout, values: np.ndarray) -> np.ndarray:
    """The spread that each factor explains alone, in the order of the factors' names."""
    found, centred = [], values - values.mean()
    for place in layout.by_name:
        column = layout.numbers[:, place]
        if layout.factors[place].levels:
            levels = column.astype(int)
            found.append(np.sum(np.bincount(levels, centred) ** 2 / np.bincount(levels).clip(1)))
        else:
            column = layout.factors[place].code(column)
            found.append((column @ centred) ** 2 / (column.var() * len(column) or np.inf))
    return np.sqrt(found)


def alias_chains(layout: Layout, values: np.ndarray) -> list[list[str]]:
    """Terms that share one contrast, the likeliest first, with "-" before a reversed one.

    Two-factor interactions are named even where the model leaves them out.
    """
    asked = layout.candidates
    small = layout.setting_of.max() < _MOST_SETTINGS
    if layout.mixture or not (layout.aliases or small):
        return []
    columns = asked
    if small and comb(layout.coded.shape[1], 2) <= _MOST_TERMS:
        terms = ["interactions", *set(asked.effects[asked.degrees > 0]) - {CURVATURE}]
        arguments = layout.factors, layout.coding, layout.points, layout.degree, layout.blocks
        columns = Layout(*arguments, terms=terms).candidates
    roots = layout.root_weights[:, None] if columns is asked else 1
    columns = columns.ranked(strengths(layout, values))
    first, signs = equal_columns(columns.matrix / roots)
    chains = []
    for leader in np.flatnonzero(np.bincount(first, signs != 0) > 1):
        own = (first == leader) & (signs != 0)
        if set(columns.names[own]) & set(asked.names[asked.degrees > 0]):
            chains.append(
                list(np.where(signs[own] < 0, "-", "").astype(object) + columns.names[own])
            )
    return chains


def lenth_test(layout: Layout, values: np.ndarray) -> Lenth | None:
    """None unless the runs, less any centre runs, are an orthogonal two-level design."""
    from scipy.special import stdtrit

    if layout.mixture or layout.weights is not None or layout.whole_plots is not None:
        return None
    contrasts = _two_level_contrasts(layout, values)
    if contrasts.shape[1] < _FEWEST_CONTRASTS:
        return None
    effects = (values - values.mean()) @ contrasts / (contrasts.abs().sum() / 2)
    effects = effects.where(effects.abs() > round_off(values), 0.0).rename_axis("effect")
    sizes = effects.abs().to_numpy()
    small = sizes[sizes < 2.5 * 1.5 * np.median(sizes)]
    error = 1.5 * float(np.median(small)) if len(small) else 0.0
    levels = 1 - SIGNIFICANCE / 2, (1 + (1 - SIGNIFICANCE) ** (1 / len(sizes))) / 2
    margin, simultaneous = error * stdtrit(len(sizes) / 3, levels)
    ranked = effects.iloc[np.argsort(-sizes, kind="stable")]
    return Lenth(ranked, error, float(margin), float(simultaneous))


def _two_level_contrasts(layout: Layout, values: np.ndarray) -> pd.DataFrame:
    """Runs × effects: ±1 columns at right angles to each other and to the blocks."""
    corner = ~layout.centres.runs if layout.centres else np.ones(len(values), dtype=bool)
    numbers = layout.numbers[corner]
    at_high = numbers == numbers.max(axis=0)
    if not (at_high | (numbers == numbers.min(axis=0))).all():
        return pd.DataFrame()
    if len(np.unique(at_high, axis=0)) > _MOST_SETTINGS:
        return pd.DataFrame()
    names, found = [factor.name for factor in layout.factors], dict[str, np.ndarray]()
    taken = np.eye(len(layout.block_levels))[layout.block_of[corner]]
    for order, terms in enumerate(_interactions(layout, values), 1):
        before = len(found)
        for name, term in zip(term_names(names, terms), terms, strict=True):
            column = np.where(at_high, 1.0, -1.0)[:, term > 0].prod(axis=1)
            if not (column @ taken).any():
                taken = np.column_stack([taken, column])
                found[name] = np.zeros(len(values))
                found[name][corner] = column
        if order == 1 and len(found) < len(names):
            return pd.DataFrame()
        if len(found) == before:
            break
    return pd.DataFrame(found)


def _interactions(layout: Layout, values: np.ndarray) -> Iterator[np.ndarray]:
    """Terms × factors, for one factor, then two, and so on, the likeliest first."""
    count, sizes = len(layout.factors), strengths(layout, values)
    for order in range(1, count + 1):
        if comb(count, order) > _MOST_TERMS:
            return
        terms = np.eye(count, dtype=int)[list(combinations(range(count), order))].sum(axis=1)
        yield terms[precedence(terms.T[layout.by_name], sizes)]


def curvature_test(layout: Layout, columns: Columns, values: np.ndarray) -> Curvature | None:
    """Against pure error, or without any against the residual of these columns.

    None without centre runs, or if the blocks or a factor's own square hide them.
    """
    from scipy.special import stdtr

    if layout.centres is None:
        return None
    others = columns.matrix[:, columns.effects != CURVATURE]
    matrix = np.column_stack([others, layout.centres.runs * layout.root_weights])
    if not estimable(matrix)[-1]:
        return None
    fit, contrast = layout.estimate(Basis.of(matrix), values), np.eye(matrix.shape[1])[-1:]
    [error], [df] = fit.errors(contrast)
    pure_df, pure_ss = pure_error(values, layout.setting_of, layout.root_weights**2, fit.floor)
    if pure_ss and layout.whole_plots is None:
        error, df = np.linalg.norm(fit.basis.root[-1]) * np.sqrt(pure_ss / pure_df), pure_df
    t = fit.estimates[-1] / (error or np.nan)
    return Curvature(*map(float, (fit.estimates[-1], error, t, 2 * stdtr(df, -abs(t)), df)))
