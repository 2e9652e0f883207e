"""Boruta (Kursa and Rudnicki 2010), with the tests and the importance of Homola's BorutaPy."""

import numpy as np
from scipy import special

from .base import Count, FamilyName, Probability, Seed, Selection
from .error_rates import step_up
from .nonlinear import NonlinearSelector
from .solvers.compiled.compilation import Mask, Vector
from .solvers.problem import Problem
from .solvers.trees.importances import forest_importances

FEWEST_SHADOWS = 5


class Boruta(NonlinearSelector):
    """Keep the variables that a forest keeps finding more important than the best shuffled copy of any column.

    It seeks all that are relevant, so a true variable's correlates count as found. `scores_` is each one's mean
    importance over that of the best copy, and `rounds_` the number of forests.

    Parameters
    ----------
    trees, depth : of each forest. BorutaPy has 1,000 trees.
    rounds : the most forests. It stops sooner when every variable is confirmed or rejected.
    alpha : the level of the binomial tests.
    tentative : whether to keep the undecided variables too, if their median importance is above the best copy's.
    """

    is_slow = True

    def __init__(
        self,
        *,
        trees: Count = 200,
        depth: Count = 5,
        rounds: Count = 100,
        alpha: Probability = 0.05,
        tentative: bool = False,
        family: FamilyName = "auto",
        random_state: Seed = None,
    ) -> None:
        self.trees = trees
        self.depth = depth
        self.rounds = rounds
        self.alpha = alpha
        self.tentative = tentative
        self.family = family
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        rng, hits, history, bars = self._rng(), np.zeros(problem.p, dtype=int), list[Vector](), list[float]()
        confirmed, is_in = np.zeros(problem.p, dtype=bool), np.ones(problem.p, dtype=bool)
        while len(bars) < self.rounds and (undecided := is_in & ~confirmed).any():
            importances, bar = self._against_shadows(problem, is_in, rng)
            history.append(importances)
            bars.append(bar)
            hits += importances > bar
            confirmed |= undecided & self._is_significant(len(bars) - hits, len(bars), is_in)
            is_in &= ~(undecided & self._is_significant(hits, len(bars), is_in))
        self.rounds_, undecided = len(bars), is_in & ~confirmed
        if self.tentative:
            confirmed |= undecided & (np.nanmedian(history, axis=0) > np.median(bars))
        elif undecided.any() and not confirmed.any():
            self.note_ = "Some variables were still undecided in the last round; raise rounds, or set tentative=true."
        return Selection(confirmed, scores=np.nanmean(history / np.maximum(bars, 1e-9)[:, None], axis=0))

    def _against_shadows(self, problem: Problem, is_in: Mask, rng: np.random.Generator) -> tuple[Vector, float]:
        """The importances, which are NaN for rejected columns, and the best of the shuffled copies'."""
        columns = problem.columns(is_in)
        copies = np.tile(columns.T, (-(-FEWEST_SHADOWS // columns.shape[1]), 1))
        shadows = [copy[problem.groups.permutation(rng)] for copy in copies]
        found = forest_importances(
            np.column_stack([columns, *shadows]), problem.y, int(self.trees), int(self.depth), rng
        )
        importances = np.full(problem.p, np.nan)
        importances[is_in] = found[: columns.shape[1]]
        return importances, float(found[columns.shape[1] :].max())

    def _is_significant(self, counts: Vector, rounds: int, is_in: Mask) -> Mask:
        """Whether so few could not be a fair coin's: by Benjamini and Hochberg's rule, and Bonferroni's over rounds."""
        p_values, is_low = special.bdtr(counts[is_in], rounds, 0.5), np.zeros(len(is_in), dtype=bool)
        is_low[is_in] = step_up(p_values, self.alpha) & (p_values <= self.alpha / rounds)
        return is_low
