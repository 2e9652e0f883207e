"""Bayesian variable selection with a spike-and-slab prior (Mitchell and Beauchamp 1988; George and McCulloch 1993).

Given k of the p columns, all sets of k are as likely, and k has the weight 1 / (k + 1). An effect in the set is
τ (±m + s N(0, 1)), with m² + s² = 1. Four values of s let the data decide between effects of one size and of every
size. τ makes R² uniform (Guan and Stephens 2011). The noise is normal, but an unknown share of the rows have a wider
one (Box and Tiao 1968). Two classes are the sign of such a response, with logistic noise (Albert and Chib 1993).
`solvers/sampling/prior.py` has the numbers.
"""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le
from scipy import sparse

from harness.model import Coding, family_named

from .base import LINEAR_OR_LOGISTIC, BaseSelector, Count, FamilyName, Folds, Probability, Seed, Selection
from .error_rates import doubt_on_groups
from .inclusion import COVERAGE, PURITY, note_on_sets, within_bayesian_fdr
from .solvers.compiled.compilation import Indices, Mask, Matrix, Vector
from .solvers.problem import Fit, Problem
from .solvers.sampling.chains import Chains
from .solvers.sampling.prior import LOGISTIC_NOISE, NORMAL_NOISE, Noise, any_noise
from .solvers.sampling.terms import TermChains
from .solvers.shortcuts import with_shortcut
from .solvers.units import Units
from .solvers.warm_up import compile_sampling

MOST_EFFECTS = 500
_LATENT_SLOWNESS = 3  # how many more sweeps two classes need
_FINE = 0.003  # the standard error to go on to, where that is cheap
_MOST_WARM_UPS = 20
_MOST_CANDIDATES = 200  # for credible sets
_ROWS_AT_ONCE = 256
_FEWEST_SWEEPS = 24  # the first stretch at the widest tolerance


class Slab(BaseSelector):
    """Draw from the posterior of a sparse regression, and keep the variables that are probably in it.

    `scores_` has the inclusion probabilities, and `coef_` the posterior mean over all variables. `intervals_`, shape
    (p, 2), has a 95% interval for each effect, which allows for the selection. Each of `credible_sets_` is a set of
    correlated columns that holds an effect with probability 0.95. `coef_draws_`, a sparse array of shape (draws, p),
    and `intercept_draws_` are from the posterior. `standard_error_` is the largest Monte Carlo error of a probability.

    Given terms, whole ones are in or out, with normal effects on an orthonormal basis. Then `q` is over terms, and
    each credible set is one term.

    Parameters
    ----------
    q : keep the largest top set whose mean of 1 − probability is at most this.
    rule : without `q`, keep the "median" model, of the variables above ½, or the top set with the best expected "f1".
    noise : of a continuous response: "any" lets some rows have a wider one, and "gaussian" does not. It is
        "gaussian" all the same if over a quarter of the rows have one value.
    chains : how many to run.
    tolerance : they stop when `standard_error_` is at most this. Use 0.01 for probabilities that are to be published.
    max_sweeps : of each chain, after which `note_` says that they disagree. By default 16 times the first stretch.
    """

    families = LINEAR_OR_LOGISTIC
    _has_group_form = True

    def __init__(
        self,
        *,
        q: Probability | None = None,
        rule: Literal["median", "f1"] = "median",
        noise: Literal["any", "gaussian"] = "any",
        chains: Folds = 4,
        tolerance: Annotated[float, Ge(0.001), Le(0.25)] = 0.1,
        max_sweeps: Count | None = None,
        family: FamilyName = "auto",
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.rule = rule
        self.noise = noise
        self.chains = chains
        self.tolerance = tolerance
        self.max_sweeps = max_sweeps
        self.family = family
        self.random_state = random_state

    @property
    def nominal_fdr(self) -> float | None:
        return self.q

    def check_parameters(self) -> None:
        super().check_parameters()
        if self.q and self.rule != "median":
            raise ValueError(f"give q or rule={self.rule}, not both")

    def warm_up(self) -> None:
        compile_sampling()

    @property
    def _is_linear(self) -> bool:
        return not family_named(self.family_).has_classes

    def _means(self, X: Matrix, known: Any) -> Matrix:
        """A probability is the posterior's mean, since `coef_` alone would be too sure."""
        if self._is_linear:
            return super()._means(X, known)
        known, mean = np.broadcast_to(known, X.shape[0])[:, None], family_named(self.family_).mean
        parts = (slice(first, first + _ROWS_AT_ONCE) for first in range(0, len(known), _ROWS_AT_ONCE))
        drawn = (X[rows] @ self.coef_draws_.T + known[rows] + self.intercept_draws_ for rows in parts)
        return np.concatenate([mean(np.asarray(each)).mean(axis=1) for each in drawn])

    def _select(self, problem: Problem) -> Selection:
        chains = self._agreeing_chains(problem)
        pip, (draws, self.intercept_draws_) = chains.probabilities, chains.draws()
        firsts = problem.term_sizes.cumsum() - problem.term_sizes
        if self.q:
            chosen = within_bayesian_fdr(pip[firsts], self.q)
        else:
            chosen = best_expected_f1(pip[firsts], draws[:, firsts]) if self.rule == "f1" else pip[firsts] > 0.5
        support = problem.on_its_columns(chosen)
        sets = own = credible_sets(problem, pip, draws) if self._basis is None else []
        if self._basis is not None:
            own = [np.flatnonzero(self._basis.firsts == first) for first in firsts[pip[firsts] >= COVERAGE]]
            draws = sparse.csr_array(draws @ self._basis.matrix.T)
        self.credible_sets_, self.coef_draws_ = [self._columns[each] for each in own], draws
        self.sweeps_, self.standard_error_ = chains.sweeps, chains.standard_error
        self.doubt_ = doubt_on_groups(problem)
        self.note_ = " ".join(filter(None, [self._note_on_chains(problem, draws), note_on_sets(sets, support)]))
        return Selection(support, Fit(chains.mean, self.intercept_draws_.mean()), pip)

    def _agreeing_chains(self, problem: Problem) -> Chains:
        noise = noise_of(replace(problem, terms=None), self.noise)
        kind = Chains if problem.terms is None else TermChains
        chains = kind(problem, noise, int(self.chains), most_effects(problem), self._rng())
        # A few chains can agree by luck, so the first stretch is as long as most problems of the kind need.
        slowness = (_LATENT_SLOWNESS if noise is LOGISTIC_NOISE else 1) * np.clip(problem.p / 1000, 1, 4)
        spare = min(40_000_000 // problem.p**3, 4_000_000 // problem.n, 16_000)  # small problems cost little
        first = max(round(6 * slowness / self.tolerance), spare // 8)
        most = int(self.max_sweeps or 16 * first)
        for warm_up in range(_MOST_WARM_UPS):  # until the models' size and the noise settle
            size, sigma = chains.size, chains.sigma
            chains.advance(first // 5)
            chains.forget()
            if warm_up and abs(chains.size - size) <= size / 4 + 5 and sigma < chains.sigma * (1 + 3 / problem.n**0.5):
                break
        chains.advance(min(first, most))
        for tolerance, limit in ((_FINE, min(spare, most)), (self.tolerance, most)):
            while chains.sweeps < limit and chains.standard_error > tolerance:
                chains.advance(min(chains.sweeps // 2 + 1, most - chains.sweeps))
        return chains

    def _note_on_chains(self, problem: Problem, draws: sparse.csr_array) -> str:
        if self.standard_error_ > self.tolerance:
            needed = float(f"{self.sweeps_ * (self.standard_error_ / self.tolerance) ** 2:.1g}")
            return (
                f"The chains disagree after {self.sweeps_:,} sweeps: a probability has a standard error of "
                f"{self.standard_error_:.2g}. They may need max_sweeps={2 * needed:.0f}."
            )
        if self.sweeps_ < _FEWEST_SWEEPS:
            return f"With max_sweeps={self.max_sweeps} the chains may agree by luck, and the intervals be too narrow."
        if (most := most_effects(problem)) < problem.p and np.median(np.diff(draws.indptr)) > 0.9 * most:
            return f"The model is near its limit of {most} variables, and more may be true."
        return ""

    def _in_original_units(self, fit: Fit, units: Units, coding: Coding) -> tuple[Vector, Any]:
        """The draws go back with the fit."""
        drawn, p = self.coef_draws_, self.n_features_in_
        columns, factors = units.columns[drawn.indices], coding.unit / units.spread
        shifts = drawn @ (factors * units.mean)
        self.coef_draws_ = sparse.csr_array(
            (drawn.data * factors[drawn.indices], columns, drawn.indptr), (len(shifts), p)
        )
        self.intercept_draws_ = coding.origin + coding.unit * self.intercept_draws_ - shifts
        self.intervals_ = intervals(self.coef_draws_)
        return super()._in_original_units(fit, units, coding)

    def _standardised(self, *data: Any) -> tuple[Problem, Units, Coding]:
        """With nothing that varies there is no `_select`, and these stand."""
        problem, units, coding = super()._standardised(*data)
        self.coef_draws_, self.credible_sets_ = sparse.csr_array((1, problem.p)), []
        self.intercept_draws_ = np.array([problem.family.null_predictor(problem.y)])
        self.sweeps_, self.standard_error_ = 0, 0.0
        return problem, units, coding


def _continuous_noise(problem: Problem, asked: str) -> Noise:
    # Tied rows would pass for the bulk, with no noise and no effect, and all others for outliers.
    if asked == "gaussian" or np.unique(problem.y, return_counts=True)[1].max() > max(1, problem.n / 4):
        return NORMAL_NOISE
    distances = np.abs(problem.y - np.median(problem.y))
    return any_noise(levels=16 if distances.max() > 30 * np.median(distances) else 7)  # each takes time


@with_shortcut(_continuous_noise)
def noise_of(problem: Problem, asked: str) -> Noise:
    """Two classes have no choice."""
    return LOGISTIC_NOISE


def most_effects(problem: Problem) -> int:
    return min(problem.p, problem.n // 2, MOST_EFFECTS)


def best_expected_f1(pip: Vector, draws: sparse.csr_array) -> Mask:
    """Of the top sets. The empty one has an F1 of 1 against a draw with no effect."""
    sizes, support = np.diff(draws.indptr), np.zeros(len(pip), dtype=bool)
    order = np.argsort(-pip, kind="stable")[: 2 * sizes.max()]
    found = _dense(draws, order).astype(bool).cumsum(axis=1)
    expected = np.mean(2 * found / (sizes[:, None] + np.arange(1, len(order) + 1)), axis=0)
    support[order[: np.argmax(np.append(np.mean(sizes == 0), expected))]] = True
    return support


def credible_sets(problem: Problem, pip: Vector, draws: sparse.csr_array) -> list[Indices]:
    """The likeliest column is joined by its look-alikes, in the order of how often they stand in for it, until one
    of them is in 95% of the draws. As in SuSiE, no two may be correlated under 0.5. No column is in two sets.
    """
    sets = [np.array([j]) for j in np.flatnonzero(pip >= COVERAGE)]
    order = np.argsort(-pip, kind="stable")[len(sets) : len(sets) + _MOST_CANDIDATES]
    order = order[pip[order] > (1 - COVERAGE) / 10]
    columns = problem.columns(order)
    is_alike = np.abs(columns.T @ columns) >= PURITY * problem.n
    is_untried, is_free = is_alike @ pip[order] >= COVERAGE, np.ones(len(order), dtype=bool)
    is_in = _dense(draws, order) != 0 if is_untried.any() else np.zeros((0, 0), dtype=bool)
    while is_untried.any():
        members = [int(np.argmax(is_untried))]
        lacking, is_open = is_in[~is_in[:, members[0]]], is_alike[members[0]] & is_free
        while len(lacking) > (1 - COVERAGE) * len(is_in) and (counts := lacking.sum(axis=0) * is_open).any():
            members.append(best := int(np.argmax(counts)))
            lacking, is_open = lacking[~lacking[:, best]], is_open & is_alike[best]
        if len(lacking) > (1 - COVERAGE) * len(is_in):
            is_untried &= ~is_alike[members[0]]
        else:
            is_untried[members] = is_free[members] = False
            sets.append(np.sort(order[members]))
    return sets


def intervals(draws: sparse.csr_array) -> Matrix:
    """The middle 95% of each effect's draws, of which those with the variable left out are 0."""
    (count, p), tail = draws.shape, (1 - COVERAGE) / 2
    ends, likely = np.zeros((p, 2)), np.flatnonzero(np.bincount(draws.indices, minlength=p) > tail * count)
    ends[likely] = np.sort(_dense(draws, likely), axis=0)[[int(tail * count), -1 - int(tail * count)]].T
    return ends


def _dense(draws: sparse.csr_array, columns: Indices) -> Matrix:
    return np.asarray(draws[:, columns].toarray())
