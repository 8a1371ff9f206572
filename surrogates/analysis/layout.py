"""Runs as a model matrix: what they can estimate, whatever the response."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from doe import scheffe
from doe.coding import Coding
from doe.factors import Factor, feature_owners, to_numbers
from doe.limits import require_at_most
from doe.mixture import Mixture
from doe.terms import (
    Terms,
    asked_terms,
    factor_powers,
    feature_names,
    is_list,
    model_matrix,
    substitution,
    term_names,
    with_divisors,
)
from surrogates.analysis import mixtures
from surrogates.analysis.centres import centre_runs
from surrogates.analysis.columns import BLENDING, CURVATURE, Columns
from surrogates.analysis.estimation import LeastSquares
from surrogates.analysis.reml import Blocks, RandomBlocks
from surrogates.analysis.variance import source_of
from surrogates.ranges import scattered
from surrogates.regression import Basis

_MAX_BLOCKS = 1000
_CORNERS = 256  # tried at random, which covers a small box many times over
_ALIAS_SHARE = 1e-6  # of an aliased column's length: a smaller part in it is round-off


class Layout:
    """The columns of a fit: the intercept, the offset of each later block, then the terms.

    Categories are fitted with sum-to-zero contrasts, so that no test depends on which level comes
    first, and printed as differences from the first level.

    Parameters
    ----------
    factors : sequence of Factor
    coding : Coding
    points : DataFrame
        A column a factor [its unit]. The index labels the runs.
    degree : int
    blocks : Series, optional
        Each run's block, as a fixed effect.
    terms : str or sequence of str, optional
        In place of `degree`.
    mixture : Mixture, optional
        Makes the model Scheffé's. `coding` must then give pseudo-components.
    weights : Series, optional
        Each run's precision: its error variance is σ² / weight.
    whole_plots : Series, optional
        Each run's block, as a random effect.
    curvature : bool
        Give a two-level design's centre runs a term even if the model has no squares.

    Attributes
    ----------
    all_terms : ndarray
        Terms × features: those asked for and all that divide them.
    printed : ndarray
        The names of the intercept, the blocks, the rest of `all_terms`, and any curvature.
    candidates : Columns
        Those asked for, less the `unseen`.
    unseen : list of str
        The powers that their factors have too few levels for.
    centres : CentreRuns or None
    """

    def __init__(
        self,
        factors: Sequence[Factor],
        coding: Coding,
        points: pd.DataFrame,
        degree: int,
        blocks: pd.Series | None = None,
        *,
        terms: Terms = None,
        mixture: Mixture | None = None,
        weights: pd.Series | None = None,
        whole_plots: pd.Series | None = None,
        curvature: bool = False,
    ) -> None:
        self.factors, self.coding, self.degree = tuple(factors), coding, degree
        self.terms, self.mixture = terms, mixture
        self.blocks, self.weights, self.whole_plots = blocks, weights, whole_plots
        self.points = points[[factor.name for factor in factors]]
        self.numbers = to_numbers(factors, points)
        self.coded = coding.code(factors, self.numbers)
        self.root_weights = np.sqrt(np.ones(len(points)) if weights is None else weights.to_numpy())

        labels = np.full(len(points), "") if blocks is None else blocks.astype(str).to_numpy()
        self.block_levels = ordered_levels(labels)
        require_at_most(len(self.block_levels), _MAX_BLOCKS, "blocks", "Check the block column.")
        self.block_of = pd.Index(self.block_levels).get_indexer(labels)

        self.centres = None if mixture else centre_runs(factors, self.coded)
        asked = asked_terms(factors, degree, terms, mixture)
        seen = self._have_levels(asked) | is_list(factors, terms)
        self.unseen = term_names(feature_names(factors), asked[~seen])
        bends = (asked[:, self.centres.features] > 1).any(axis=1) if self.centres else seen & False
        self._curved = bool(self.centres and (curvature or bends.any()) and not seen[bends].any())
        squares = [self.centres.terms] if self.centres and self._curved else []
        self.all_terms = with_divisors(np.vstack([asked, *squares]))
        self.printed, self.to_terms = self._printed_terms()
        self.candidates = self._columns(asked[seen])

    def _have_levels(self, terms: np.ndarray) -> np.ndarray:
        """Whether each term's factors take more values than their powers in it."""
        levels = np.array([max(len(np.unique(column)), 2) for column in self.coded.T])
        if self.centres:
            levels[self.centres.features] = 2
        return np.asarray((terms < levels).all(axis=1))

    def _printed_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """Their names, and `all_terms` × them: each as a polynomial. A block's is zero."""
        first, *rest = term_names(feature_names(self.factors), self.all_terms)
        title = None if self.blocks is None else self.blocks.name
        later = [f"{title}[{level}]" for level in self.block_levels[1:]]
        polynomials = np.insert(np.eye(len(self.all_terms)), [1] * len(later), 0, axis=1)
        if self.centres and self._curved:
            rest.append(CURVATURE)
            polynomials = np.column_stack([polynomials, self.centres.polynomial(self.all_terms)])
        return np.array([first, *later, *rest], dtype=object), polynomials

    @cached_property
    def is_term(self) -> np.ndarray:
        """Whether each of `printed` is one of `all_terms`, and not a block or the curvature."""
        is_term = np.ones(len(self.printed), dtype=bool)
        is_term[1 : len(self.block_levels)] = False
        is_term[-1] &= not self._curved
        return is_term

    @cached_property
    def _exponents(self) -> np.ndarray:
        """`printed` × features, with zeros for the blocks and the curvature."""
        exponents = np.zeros((len(self.printed), self.all_terms.shape[1]), dtype=int)
        exponents[self.is_term] = self.all_terms
        return exponents

    def _columns(self, terms: np.ndarray) -> Columns:
        factors, wanted = self.factors, set(map(tuple, terms.tolist()))
        is_wanted = [tuple(term) in wanted for term in self._exponents.tolist()]
        places = np.flatnonzero(is_wanted | ~self.is_term)
        exponents, names = self._exponents[places], self.printed[places]
        powers = factor_powers(factors, exponents)
        effects = np.array(term_names([f.name for f in factors], powers), dtype=object)
        sources = np.array([source_of(term) for term in exponents], dtype=object)
        counts = np.array([len(factor.levels) for factor in factors])
        levels = np.fromiter((tuple(counts[row * counts > 0]) for row in powers), dtype=object)
        powers = np.vstack([powers.T[self.by_name], np.zeros(len(places), dtype=int)])
        if self._curved:
            effects[-1], sources[-1], powers[-1, -1] = CURVATURE, CURVATURE, 2
        if self.mixture:
            linear = scheffe.is_linear(factors, self.mixture, exponents)
            effects[linear], powers[:, linear] = BLENDING, 0

        weights = np.eye(len(self.printed))
        if counts.any():
            # A 0/1 level less its share of the levels sums to zero over them.
            shares = np.divide(1, counts, np.zeros(len(counts)), where=counts > 0)
            shift = -shares[feature_owners(factors)]
            centred = substitution(self.all_terms, np.ones(len(shift)), shift)
            weights[np.ix_(self.is_term, self.is_term)] = self._without_intercept(centred, 1)
        weights = weights[:, places]
        matrix = self._printed_at(self.coded)
        matrix[np.flatnonzero(self.block_of), self.block_of[self.block_of > 0]] = 1
        matrix = matrix @ weights * self.root_weights[:, None]
        return Columns(names, effects, sources, places, powers, levels, weights, matrix)

    def _without_intercept(self, weights: np.ndarray, total: float) -> np.ndarray:
        """In a mixture, the first row shared among the components, which sum to `total`."""
        if self.mixture:
            linear = scheffe.is_linear(self.factors, self.mixture, self.all_terms)
            weights[linear] += weights[0] / total
            weights[0] = 0
        return weights

    def _printed_at(self, coded: np.ndarray) -> np.ndarray:
        return model_matrix(coded, self.all_terms) @ self.to_terms

    def printed_at(self, numbers: np.ndarray) -> np.ndarray:
        """The `printed` terms at points (see `doe.factors.to_numbers`), in the first block."""
        return self._printed_at(self.coding.code(self.factors, numbers))

    @cached_property
    def by_name(self) -> list[int]:
        """The factors' places in the order of their names, which settles every tie."""
        return sorted(range(len(self.factors)), key=lambda place: self.factors[place].name)

    @cached_property
    def columns(self) -> Columns:
        """The candidates that the runs can estimate together."""
        return self.candidates.ranked().independent().in_order()

    @property
    def matrix(self) -> np.ndarray:
        """Runs × `columns`."""
        return self.columns.matrix

    @property
    def names(self) -> np.ndarray:
        """Of the `columns`."""
        return self.columns.names

    @property
    def exponents(self) -> np.ndarray:
        """`columns` × features. The rows of the intercept and the blocks are zero."""
        return self._exponents[self.columns.places]

    @cached_property
    def basis(self) -> Basis:
        """Of `matrix`."""
        return Basis.of(self.matrix)

    @cached_property
    def aliases(self) -> dict[str, list[str]]:
        """For each candidate that is not among the `columns`, those that carry its effect."""
        lost = self.candidates[~np.isin(self.candidates.places, self.columns.places)]
        parts = np.abs(self.basis.coefficients(lost.matrix)).T * np.linalg.norm(self.matrix, axis=0)
        carries = parts > _ALIAS_SHARE * np.linalg.norm(lost.matrix, axis=0)[:, None]
        return {n: self.names[row].tolist() for n, row in zip(lost.names, carries, strict=True)}

    @property
    def missing(self) -> list[str]:
        """The terms asked for that the runs cannot estimate."""
        return [*self.unseen, *self.aliases]

    @cached_property
    def setting_of(self) -> np.ndarray:
        """A number for each run, which its replicates in the same block share."""
        settings = np.column_stack([self.numbers, self.block_of])
        return np.unique(settings, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def plots(self) -> Blocks | None:
        """The whole plots. Those of one name in two blocks are two plots."""
        if self.whole_plots is None:
            return None
        pairs = np.column_stack([self.block_of, pd.factorize(self.whole_plots)[0]])
        return Blocks(np.unique(pairs, axis=0, return_inverse=True)[1].ravel(), self.root_weights)

    def estimate(self, basis: Basis, values: np.ndarray) -> LeastSquares:
        """The fit of some of the columns to a value a run, with the errors that the runs have."""
        weighted = values * self.root_weights
        if self.plots:
            return RandomBlocks(basis, weighted, self.plots)
        return LeastSquares(basis, weighted)

    @cached_property
    def to_natural(self) -> np.ndarray:
        """The matrix that turns coded coefficients of `all_terms` into natural ones."""
        centre, step = self.coding.arrays(self.factors)
        natural = substitution(self.all_terms, 1 / step, -centre / step)
        return self._without_intercept(natural, self.mixture.total if self.mixture else 1)

    @cached_property
    def corners(self) -> np.ndarray:
        """Corners of the factors' ranges, as rows of numbers (see `doe.factors.to_numbers`)."""
        return self._sample(_CORNERS, np.round)

    @cached_property
    def spread(self) -> np.ndarray:
        """The same for points all over the ranges, and on their faces and edges."""
        return self._sample(4 * _CORNERS, lambda shares: np.clip(1.5 * shares - 0.25, 0, 1))

    def _sample(self, count: int, outwards: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        shares = np.random.default_rng(0).random((count, len(self.factors)))
        shares = shares[:, np.argsort(self.by_name)]
        numeric = [not factor.levels for factor in self.factors]
        points = scattered(self.factors, np.where(numeric, outwards(shares), shares))
        return mixtures.nearest(self.factors, self.mixture, points) if self.mixture else points


def ordered_levels(labels: Iterable[str]) -> tuple[str, ...]:
    """The distinct labels in alphabetical order, but with "day 2" before "day 10"."""

    def key(label: str) -> tuple[list[str | int], str]:
        parts = re.split(r"([0-9]{1,18})", label.casefold())
        return [int(part) if place % 2 else part for place, part in enumerate(parts)], label

    return tuple(sorted(map(str, set(labels)), key=key))
