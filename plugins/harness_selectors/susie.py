"""SuSiE: the sum of single effects (Wang, Sarkar, Carbonetto and Stephens 2020)."""

from typing import NamedTuple

import numpy as np

from .base import LINEAR_OR_LOGISTIC, AskedFamily, BaseSelector, Count, Probability, Selection
from .error_rates import doubt_on_groups, doubt_on_look_alikes
from .inclusion import COVERAGE, PURITY, note_on_sets, within_bayesian_fdr
from .solvers.compiled.compilation import Indices, Mask, Matrix, Vector
from .solvers.losses.dispatch import LOSSES
from .solvers.marginal.likelihood import marginal_fits
from .solvers.problem import Fit, Problem
from .solvers.shortcuts import with_shortcut
from .solvers.single_effects import best_shrinkage, posterior

MOST_SWEEPS = 100
LEAST_GAIN = 1e-3  # in the ELBO
DIFFUSE = 1 / 3  # an effect's probability for a variable, below which it does not point to that one
LEAST_CHANGE = 1e-3  # in a probability, where there is no ELBO
PRIOR_VARIANCES = np.geomspace(1, 1e6, 40)  # times n. The least stands for 0.
_LEAST_NOISE = 1e-4  # of y's variance


class Effect(NamedTuple):
    """The posterior of a vector with one non-zero entry."""

    alpha: Vector
    """The probability that each variable is the one."""
    coef: Vector
    """The vector's mean."""
    fitted: Vector
    prior_variance: float = 0.0
    squared_length: float = 0.0
    """The expectation of ‖Xβ‖²."""
    divergence: float = 0.0
    """Kullback and Leibler's, from the prior."""


class SuSiE(BaseSelector):
    """Write β as a sum of single effects, and keep the variables that probably carry one.

    The inclusion probabilities are in `scores_`, the 95% credible sets in `credible_sets_`, and `coef_` is the
    posterior mean, over all variables. Two classes take the generalised form of the authors' `logisticsusie`.

    Parameters
    ----------
    effects : L, which caps the number of discoveries.
    q : keep the largest top set whose mean of 1 − probability is at most this. By default, those above ½.
    """

    families = LINEAR_OR_LOGISTIC

    def __init__(self, *, effects: Count = 10, q: Probability | None = None, family: AskedFamily = None) -> None:
        self.effects = effects
        self.q = q
        self.family = family

    @property
    def nominal_fdr(self) -> float | None:
        return self.q

    def _select(self, problem: Problem) -> Selection:
        effects, noise = fit_effects(problem, min(int(self.effects), problem.p))
        found = [effect for effect in effects if effect.prior_variance]
        pip = 1 - np.prod([np.ones(problem.p), *(1 - effect.alpha for effect in found)], axis=0)
        distinct = dict.fromkeys(tuple(credible_set(problem, effect.alpha).tolist()) for effect in found)
        sets = [np.array(each) for each in distinct if each]
        self.credible_sets_ = [self._columns[each] for each in sets]
        if noise:
            self.residual_variance_ = noise * problem.y_unit**2
        # On noise alone every effect can be in use, but spread over too many variables for a credible set.
        is_full = len(found) == self.effects < problem.p and 2 * len(sets) >= self.effects
        full = f"All {self.effects} effects are in use, and more may be true; raise effects." * is_full
        support = pip > 0.5 if self.q is None else within_bayesian_fdr(pip, self.q)
        stand_in = "and a fit that settles on one may be too sure of it"
        self.doubt_ = doubt_on_groups(problem) or (doubt_on_look_alikes(problem, support, stand_in) if self.q else "")
        self.note_ = " ".join(filter(None, [full, note_on_sets(sets, support), _note_on_diffuse(found, support)]))
        intercept = best_intercept(problem, np.sum([effect.fitted for effect in effects], axis=0))
        return Selection(support, Fit(np.sum([effect.coef for effect in effects], axis=0), intercept), pip)


def _note_on_diffuse(effects: list[Effect], support: Mask) -> str:
    """On few columns, effects that are each spread over all of them add up to a probability above ½."""
    largest = np.max([np.zeros(len(support)), *(effect.alpha for effect in effects)], axis=0)
    if not (count := np.count_nonzero(support & (largest < DIFFUSE))):
        return ""
    return f"{count} of the selected have their probability only from diffuse effects, as noise can; lower effects."


def fit_by_least_squares(problem: Problem, count: int) -> tuple[list[Effect], float]:
    """Algorithm 1, iterative Bayesian stepwise selection. Also returns σ²."""
    n, X = problem.n, problem.X
    empty = Effect(np.full(problem.p, 1 / problem.p), np.zeros(problem.p), np.zeros(n))
    effects, residual, noise, elbo = [empty] * count, problem.y, n / (n - 1), -np.inf
    for _ in range(MOST_SWEEPS):
        is_settled = False
        for place, old in enumerate(effects):
            if is_settled and not old.prior_variance:  # the same residual has just given no effect
                continue
            residual = residual + old.fitted
            effects[place] = single_effect(X, residual, noise, old.prior_variance) or empty
            residual, is_settled = residual - effects[place].fitted, effects[place] is empty
        expected_rss = residual @ residual + sum(each.squared_length - each.fitted @ each.fitted for each in effects)
        before = elbo
        elbo = -n / 2 * np.log(noise) - expected_rss / (2 * noise) - sum(each.divergence for each in effects)
        if elbo - before < LEAST_GAIN:
            break
        noise = max(expected_rss / n, _LEAST_NOISE)
    return effects, float(noise)


def single_effect(X: np.ndarray, residual: Vector, noise: float, old_variance: float) -> Effect | None:
    """With the prior variance V that fits best, or None if that is 0. All columns share s², and so V / (V + s²)."""
    n = len(X)
    b, s2 = residual @ X / n, noise / n
    z2 = b**2 / s2
    shrinkage = best_shrinkage(z2, old_variance / (old_variance + s2))
    if not shrinkage:
        return None
    alpha, log_bayes_factor = posterior(z2, shrinkage)
    coef = alpha * shrinkage * b
    squared_length = n * shrinkage * (coef @ b + s2)
    divergence = (2 * n * (coef @ b) - squared_length) / (2 * noise) - log_bayes_factor
    return Effect(alpha, coef, X @ coef, s2 * shrinkage / (1 - shrinkage), float(squared_length), float(divergence))


@with_shortcut(fit_by_least_squares)
def fit_effects(problem: Problem, count: int) -> tuple[list[Effect], float]:
    """Each in turn, with the others as an offset, until the probabilities settle. There is no ELBO, and no noise."""
    empty = Effect(np.full(problem.p, 1 / problem.p), np.zeros(problem.p), np.zeros(problem.n))
    effects, fitted = [empty] * count, np.zeros(problem.n)
    starts = np.tile([problem.family.null_predictor(problem.y), 0.0], (count, problem.p, 1))
    for _ in range(MOST_SWEEPS):
        change, is_settled = 0.0, False
        for place, old in enumerate(effects):
            if is_settled and not old.prior_variance:
                continue
            effects[place] = new = effect_beside(problem, fitted - old.fitted, starts[place]) or empty
            fitted, is_settled = fitted - old.fitted + new.fitted, new is empty
            change = max(change, np.abs(new.alpha - old.alpha).max())
        if change < LEAST_CHANGE:
            break
    return effects, 0.0


def effect_beside(problem: Problem, offset: Vector, starts: Matrix) -> Effect | None:
    """By Laplace's approximation to each column's Bayes factor, at the V that fits best. None if that is 0."""
    null = problem.family.loss(offset + best_intercept(problem, offset), problem.y).sum()
    s2, losses = marginal_fits(LOSSES[problem.family.name], problem.transposed, problem.y, offset, starts)
    b, V = starts[:, 1], PRIOR_VARIANCES[:, None] / problem.n
    log_factors = null - losses + (np.log(s2 / (s2 + V)) - b**2 / (s2 + V)) / 2
    weights = np.exp(log_factors - log_factors.max())
    best = int(np.argmax(weights.sum(axis=1)))
    if not best or np.log(weights[best].mean()) + log_factors.max() <= 0:
        return None
    alpha = weights[best] / weights[best].sum()
    coef = alpha * b * V[best] / (V[best] + s2)
    return Effect(alpha, coef, coef @ problem.transposed, float(V[best, 0]))


@with_shortcut(lambda problem, fitted: 0.0)
def best_intercept(problem: Problem, fitted: Vector) -> float:
    return problem.family.best_intercept(fitted, problem.y)


def credible_set(problem: Problem, alpha: Vector) -> Indices:
    """The fewest variables that hold the effect with probability 0.95, or none if two are correlated under 0.5."""
    order = np.argsort(-alpha, kind="stable")
    members = order[: 1 + np.searchsorted(np.cumsum(alpha[order]), COVERAGE)]
    for some in (members[:8], members):  # a diffuse set fails at once
        columns = problem.columns(some)
        if np.abs(columns.T @ columns).min() < PURITY * problem.n:
            return members[:0]
    return np.sort(members)
