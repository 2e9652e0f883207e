"""Stability selection (Meinshausen and Bühlmann 2010), with complementary pairs (Shah and Samworth 2013)."""

import bisect
import math
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le
from scipy import special

from harness import AddedLater, Decline

from .base import Count, FamilyName, Positive, Probability, Seed, Selection, Share, Threads
from .general import GeneralSelector, Ties
from .solvers.compiled.compilation import Mask, Matrix, Vector
from .solvers.entries import subsample_entries
from .solvers.knockoffs.neighbours import have_look_alikes
from .solvers.least_angle.homotopy import Stop
from .solvers.problem import Fit, Problem
from .solvers.unpenalised import refit
from .stability_bounds import Assumption, false_selections
from .voting import frequencies_by_stage

DEFAULT_THRESHOLD = 0.75
DEFAULT_BOUND = 1.0
MISSED_SIGNAL_LEVEL = 0.01
PROBED_COLUMNS = 50


class StabilitySelection(GeneralSelector):
    """Keep the variables that are often among the first q on the lasso's path of a half-sample.

    With no assumption on the frequencies' law, the expected number of false selections is at most
    q² / ((2π − 1) p). Set any two of the three; the defaults are π = 0.75 and then a bound of 1. The values used are
    in `q_`, `threshold_` and `bound_`, and `stability_path_[i]` holds each variable's frequency among the first i + 1.

    Every bound takes the null variables to be equally likely to enter. `doubt_` says when X gives reason to doubt
    that, and `note_` when q is too small for the signal. Given terms, the path is the group lasso's, and p, q and
    the bound count terms.

    Parameters
    ----------
    q : the number of variables taken from each path.
    threshold : π, the frequency that a variable must reach.
    bound : the bound on the expected number of false selections.
    assumption : "none", or Shah and Samworth's "unimodal" or "r-concave", which allow a larger q for the same
        bound. These two always use complementary pairs.
    subsamples : the number of half-samples.
    fraction : the share of the rows in each. The bounds are proved for a half; R's c060 takes 0.632.
    pairs : whether half-samples come in complementary pairs.
    weakness : below 1, the randomised lasso: each column is multiplied by this with probability ½.
    """

    _takes_sparse = True
    _has_group_form = True

    def __init__(
        self,
        *,
        q: Count | None = None,
        threshold: Annotated[float, Gt(0.5), Le(1)] | None = None,
        bound: Positive | None = None,
        assumption: Annotated[Assumption, AddedLater()] = "none",
        subsamples: Count = 100,
        fraction: Annotated[Probability, AddedLater()] = 0.5,
        pairs: bool = False,
        weakness: Share = 1.0,
        family: FamilyName = "auto",
        ties: Ties = "efron",
        n_jobs: Threads = None,
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.threshold = threshold
        self.bound = bound
        self.assumption = assumption
        self.subsamples = subsamples
        self.fraction = fraction
        self.pairs = pairs
        self.weakness = weakness
        self.family = family
        self.ties = ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    @property
    def nominal_false_positives(self) -> float:
        """After `fit`, the bound on the expected number of false selections."""
        return self.bound_

    @property
    def _paired(self) -> bool:
        return self.pairs or self.assumption != "none"

    def check_parameters(self) -> None:
        super().check_parameters()
        if None not in (self.q, self.threshold, self.bound):
            raise ValueError("set at most two of q, threshold and bound: they determine the third")
        if self._paired and self.subsamples % 2:
            raise ValueError("subsamples must be even when they come in pairs")
        if self._paired and self.fraction != 0.5:
            raise ValueError("complementary pairs are halves, so fraction must be 0.5")

    def _select(self, problem: Problem) -> Selection:
        p = len(problem.term_sizes)
        q, threshold = self._q_and_threshold(p)
        self.q_, self.threshold_, self.bound_ = q, threshold, self._bound(q, threshold, p)
        weights, scales = self._half_samples(problem)
        path = frequencies_by_stage(subsample_entries(problem, weights, scales, Stop(entered=q), self.n_jobs), q, p)
        self.stability_path_, frequency = (
            self._per_column(problem.on_its_columns(path)),
            problem.on_its_columns(path[-1]),
        )
        support = frequency >= threshold - 1e-12
        fit = refit(problem, support)
        too_large = "The bound is not assured with subsamples of over half the rows." * (self.fraction > 0.5)
        self.doubt_ = too_large or _doubt(problem, support)
        self.note_ = _shortfall(problem, q, path[-1], support, fit)
        return Selection(support, fit, frequency)

    def _half_samples(self, problem: Problem) -> tuple[Matrix, Matrix | None]:
        """Each one's row weights and, for the randomised lasso, the factors on its columns."""
        weights, scales, half = [], [], max(2, int(self.fraction * problem.groups.size))
        for rng in self._rng().spawn(self.subsamples // (1 + self._paired)):
            rows = rng.permutation(problem.groups.size)
            for part in (rows[:half], rows[-half:])[: 1 + self._paired]:
                weights.append(problem.groups.weights(part))
                if self.weakness < 1:
                    scales.append(problem.on_its_columns(rng.choice([self.weakness, 1.0], len(problem.term_sizes))))
        return np.array(weights), np.array(scales) if scales else None

    def _bound(self, q: int, threshold: float, p: int) -> float:
        return false_selections(self.assumption, q, threshold, p, self.subsamples // 2)

    def _q_and_threshold(self, p: int) -> tuple[int, float]:
        if self.q is not None and self.q > p:
            raise Decline(f"q = {self.q} is more than the {p} variables")
        if self.q is not None and self.bound is not None:
            threshold = self._least_threshold(self.q, self.bound, p)
            if threshold > 1:
                raise Decline(f"no threshold holds q = {self.q} of {p} variables to a bound of {self.bound:g}")
            return self.q, threshold
        threshold = self.threshold or DEFAULT_THRESHOLD
        q = self.q or self._largest_q(threshold, self.bound or DEFAULT_BOUND, p)
        if q == 0 and self.bound is not None:
            raise Decline(f"even q = 1 of {p} variables breaks a bound of {self.bound:g}")
        return max(q, 1), threshold

    def _largest_q(self, threshold: float, bound: float, p: int) -> int:
        return bisect.bisect_right(range(1, p + 1), bound * (1 + 1e-10), key=lambda q: self._bound(q, threshold, p))

    def _least_threshold(self, q: int, bound: float, p: int) -> float:
        if self.assumption == "none":
            return (q**2 / (bound * p) + 1) / 2
        frequencies = (count / self.subsamples for count in range(self.subsamples // 2 + 1, self.subsamples + 1))
        return next((each for each in frequencies if self._bound(q, each, p) <= bound * (1 + 1e-10)), math.inf)


def _doubt(problem: Problem, support: Mask) -> str:
    """A null variable that resembles a true one enters far more often than the other nulls."""
    if not support.any() or problem.is_sparse:  # whose columns seldom resemble each other
        return ""
    probed = np.arange(0, problem.p, math.ceil(problem.p / PROBED_COLUMNS))
    if count := np.count_nonzero(have_look_alikes(problem.matrix, np.flatnonzero(support))):
        which = f"{count} of the {support.sum()} selected"
    elif have_look_alikes(problem.matrix, probed).mean() > 0.5:
        which = "most columns"
    else:
        return ""
    return (
        f"The bound on false selections is not assured: {which} share over half of their variance with another "
        "column, so one may stand in for another."
    )


def _shortfall(problem: Problem, q: int, frequency: Vector, support: Mask, fit: Fit) -> str:
    if q == len(frequency):
        return ""
    if np.sum(frequency >= 0.25) > q:
        reason = "more than that compete"
    elif _signal_remains(problem, support, fit):
        reason = "one that was left out still explains y"
    else:
        return ""
    return f"Each half-sample takes only q = {q} variables, and {reason}; raise bound or q."


def _signal_remains(problem: Problem, support: Mask, fit: Fit) -> bool:
    """Whether any other variable is correlated with the refit's residual, by Bonferroni's test."""
    residual = problem.residual(fit)
    z = np.sqrt(problem.effective_n) * np.abs(problem.covariances(residual)[..., ~support]) / max(residual.std(), 1e-6)
    return bool(z.max(initial=0) > -special.ndtri(MISSED_SIGNAL_LEVEL / (2 * problem.p)))
