"""The knockoff filter (Barber and Candès 2015; Candès, Fan, Janson and Lv 2018)."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_array

from harness import AddedLater, Decline

from .base import Count, FamilyName, Probability, Seed, Selection
from .error_rates import step_up
from .general import GeneralSelector, Ties
from .knockoff_notes import doubt, why_none
from .solvers.compiled.compilation import Matrix, Vector
from .solvers.entries import lasso_entries
from .solvers.knockoffs.construction import Sampler, fixed_knockoffs, gaussian_knockoffs, known_knockoffs, side_by_side
from .solvers.knockoffs.neighbours import Neighbours, neighbours
from .solvers.knockoffs.shrinkage import Moments, adaptive_shrinkage, ledoit_wolf_shrinkage
from .solvers.lasso import Search, is_read_by_column, lasso_at, tuned_lasso
from .solvers.least_angle.homotopy import Stop
from .solvers.problem import Problem
from .solvers.terms import basis_for
from .solvers.unpenalised import refit

LARGEST_MVR = 2500
_DOUBT_ON_GROUPS = "The FDR is not assured: knockoffs take the rows as independent, and only the folds keep groups."


class Knockoff(GeneralSelector):
    """Keep the variables that beat their knockoff copies clearly enough to hold the false discovery rate.

    The statistics W are in `scores_`, and their threshold in `threshold_`. With an estimated covariance the rate
    is held only approximately, and `doubt_` says when X gives reason to doubt it.

    Given terms, whole ones are swapped with their knockoffs, and the rate is over terms (Dai and Barber 2016). Given
    covariates, the knockoffs are of what those leave of X.

    Parameters
    ----------
    q : the false discovery rate to hold.
    plus : knockoff+, which holds it exactly and so selects at least 1/q variables or none.
    construction : "gaussian" model-X knockoffs, or "fixed" ones, for n > 2p.
    covariance : of Gaussian knockoffs. "adaptive" shrinks each column no more than X allows; "ledoit-wolf" shrinks
        too much on collinear tables; "known" is the one given to `fit`, which in a study is the DGP's.
    s : how far knockoffs differ from their originals: "equicorrelated", or "mvr", which suits correlated designs.
    statistic : the "difference" of the lasso's coefficients, or the "signed-max" of the penalties at entry.
    repeats : above 1, derandomised knockoffs (Ren and Barber 2024): that many draws give e-values, and `scores_` their
        mean. The authors take 50.
    """

    _has_group_form = True

    def __init__(
        self,
        *,
        q: Probability = 0.1,
        plus: bool = True,
        construction: Literal["gaussian", "fixed"] = "gaussian",
        covariance: Annotated[Literal["adaptive", "ledoit-wolf", "known"], AddedLater(was="ledoit-wolf")] = "adaptive",
        s: Literal["equicorrelated", "mvr"] = "equicorrelated",
        statistic: Literal["difference", "signed-max"] = "difference",
        repeats: Annotated[Count, AddedLater()] = 1,
        family: FamilyName = "auto",
        ties: Ties = "efron",
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.plus = plus
        self.construction = construction
        self.covariance = covariance
        self.s = s
        self.statistic = statistic
        self.repeats = repeats
        self.family = family
        self.ties = ties
        self.random_state = random_state

    @property
    def nominal_fdr(self) -> float:
        return self.q

    @property
    def needs_covariance(self) -> bool:
        return self.covariance == "known"

    def check_parameters(self) -> None:
        super().check_parameters()
        if self.needs_covariance and self.construction == "fixed":
            raise ValueError("covariance=known is for construction=gaussian: fixed-X knockoffs use X's own")
        if self.repeats > 1 and not self.plus:
            raise ValueError("repeats needs plus=true: the e-values are those of knockoff+")

    def fit(  # type: ignore[override]
        self,
        X: ArrayLike,
        y: ArrayLike,
        X_val: ArrayLike | None = None,
        y_val: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        terms: ArrayLike | None = None,
    ) -> Self:
        """Select among the columns of X. `covariance`, shape (p, p), is that of its rows, in X's own units."""
        if covariance is not None and not self.needs_covariance:
            raise ValueError('a covariance is used only with the parameter covariance="known"')
        self._known = covariance
        try:
            return super().fit(
                X,
                y,
                X_val,
                y_val,
                groups=groups,
                sample_weight=sample_weight,
                offset=offset,
                covariates=covariates,
                terms=terms,
            )
        finally:
            del self._known  # p² numbers, which the fitted estimator has no use for

    def _select(self, problem: Problem) -> Selection:
        # Not the seed's own stream: data simulated from the same seed would be their own knockoffs' noise.
        rng = self._rng().spawn(1)[0]
        if self.needs_covariance and not replace(problem, offset=None).is_plain:
            raise Decline("covariance=known takes no weights, covariates or terms")
        problem = problem.beyond_covariates()
        problem = _orthonormal(problem, problem.X)
        moments, nearest = Moments(problem.X), neighbours(problem.X)
        shrinkage, statistics = self._shrinkage(problem, moments, nearest), []
        draw = self._sampler(problem, moments, shrinkage)
        for _ in range(self.repeats):
            knockoffs = draw(rng)
            statistics.append(self._statistics(problem, knockoffs, rng))
        if self.repeats == 1:
            scores = statistics[0]
            self.threshold_ = knockoff_threshold(scores, self.q, self.plus)
        else:
            scores = np.mean([e_values(W, self.q / 2) for W in statistics], axis=0)
            passing = scores[step_up(1 / np.maximum(scores, 1e-300), self.q)]
            self.threshold_ = float(passing.min(initial=np.inf))
        doubts = [_DOUBT_ON_GROUPS] * (problem.group_of_row is not None)
        doubts += [] if shrinkage is None else [doubt(moments, nearest, shrinkage)]
        self.doubt_ = " ".join(filter(None, doubts))
        if np.isinf(self.threshold_) and self.repeats > 1:
            self.note_ = (
                "No mean e-value was large enough. Derandomised knockoffs need about 1/q true variables that beat "
                "their knockoffs on most draws, and lose power on weak signals."
            )
        elif np.isinf(self.threshold_):
            self.note_ = why_none(problem.X, knockoffs, nearest, shrinkage, self.q if self.plus else None)
        scores = problem.on_its_columns(scores)
        return Selection(np.greater_equal(scores, self.threshold_), scores=scores)

    def _statistics(self, problem: Problem, knockoffs: Matrix, rng: np.random.Generator) -> Vector:
        # The path breaks ties by position, so each pair is put in random order.
        swapped, terms = rng.random(len(problem.term_sizes)) < 0.5, problem.terms
        knockoffs = knockoffs if terms is None else _orthonormal(problem, knockoffs).X  # as their originals are
        both = side_by_side(
            problem.X, knockoffs, problem.on_its_columns(swapped), is_read_by_column(problem, 2 * problem.p)
        )
        augmented = problem.with_columns(both, None if terms is None else np.append(terms, terms + len(swapped)))
        first, second = self._importance(augmented, rng).reshape(2, -1)
        W = first - second if self.statistic == "difference" else np.maximum(first, second) * np.sign(first - second)
        W[swapped] *= -1
        return np.asarray(W)

    def _shrinkage(self, problem: Problem, moments: Moments, nearest: Neighbours) -> Vector | None:
        """Each column's, if the knockoffs rest on an estimated covariance."""
        if self.s == "mvr" and problem.p > LARGEST_MVR:
            raise Decline(f"s=mvr takes time in p³, and is limited to p ≤ {LARGEST_MVR}")
        if self.construction == "fixed" or self.needs_covariance:
            return None
        if self.covariance == "adaptive":
            return adaptive_shrinkage(moments, nearest)
        return np.full(problem.p, ledoit_wolf_shrinkage(moments))

    def _sampler(self, problem: Problem, moments: Moments, shrinkage: Vector | None) -> Sampler:
        if shrinkage is not None:
            return gaussian_knockoffs(moments, shrinkage, self.s)
        return (self._known_knockoffs if self.needs_covariance else self._fixed_knockoffs)(problem)

    def _known_knockoffs(self, problem: Problem) -> Sampler:
        if self._known is None:
            raise Decline("covariance=known needs the true covariance of X, and these data have none")
        covariance, p = check_array(self._known, dtype=np.float64, input_name="covariance"), self.n_features_in_
        if covariance.shape != (p, p):
            raise ValueError(f"covariance must have shape ({p}, {p}), and has shape {covariance.shape}")
        covariance = covariance[np.ix_(self._columns, self._columns)]
        if (np.diag(covariance) <= 0).any():
            raise ValueError("covariance must give a positive variance to each column that varies")
        spread = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(spread, spread)
        if not np.allclose(correlation, correlation.T, atol=1e-6):
            raise ValueError("covariance must be symmetric")
        if np.linalg.eigvalsh(correlation)[0] < 1e-9:
            raise Decline("covariance=known needs a positive definite covariance")
        X = problem.design[:, self._columns]
        return known_knockoffs((X - X.mean(axis=0)) / spread, correlation, self.s)

    def _fixed_knockoffs(self, problem: Problem) -> Sampler:
        problem.require_least_squares("fixed-X knockoffs hold only for a Gaussian response")
        if problem.n <= 2 * problem.p:
            raise Decline(f"fixed-X knockoffs need n > 2p, and n = {problem.n}, p = {problem.p}")
        if np.linalg.eigvalsh(problem.X.T @ problem.X / problem.n)[0] < 1e-9:
            raise Decline("fixed-X knockoffs need linearly independent columns")
        return fixed_knockoffs(problem.X, self.s)

    def _importance(self, augmented: Problem, rng: np.random.Generator) -> Vector:
        if self.statistic == "signed-max":
            return lasso_entries(augmented, Stop()).alphas
        if self.construction == "gaussian":
            return augmented.by_term(tuned_lasso(augmented.folds(10, rng), Search()).fit.coef)
        # Fixed-X statistics may not look at single rows, as cross-validation does. The residuals are safe to use.
        n, p = augmented.n, augmented.p
        residual = augmented.y - augmented.X @ refit(augmented, np.ones(p, dtype=bool)).coef
        sigma = np.sqrt(residual @ residual / (n - 1 - p)) if n - 1 > p else 1.0
        return np.abs(lasso_at(augmented, float(sigma * np.sqrt(2 * np.log(p) / n) / 2)).coef)


def _orthonormal(problem: Problem, X: Matrix) -> Problem:
    """With these columns, made orthonormal within each term. Then group knockoffs are made as any others are."""
    if problem.terms is None:
        return problem
    X = X - X.mean(axis=0)
    basis = basis_for(X, problem.terms, np.full(len(X), 1 / len(X)))
    if len(basis.terms) < problem.p:
        raise Decline("a term's columns are linearly dependent, given the covariates")
    return problem.with_columns(np.ascontiguousarray(basis.of(X)), problem.terms)


def knockoff_threshold(W: Vector, q: float, plus: bool) -> float:
    """The least t with (plus + #{W ≤ −t}) / max(1, #{W ≥ t}) ≤ q, or infinity if there is none."""
    candidates, ordered = np.unique(np.abs(W[W != 0])), np.sort(W)
    below = np.searchsorted(ordered, -candidates, side="right")
    above = len(W) - np.searchsorted(ordered, candidates, side="left")
    valid = candidates[plus + below <= q * np.maximum(above, 1) + 1e-12]
    return float(valid[0]) if len(valid) else np.inf


def e_values(W: Vector, level: float) -> Vector:
    """p 1{W ≥ T} / (1 + #{W ≤ −T}). T is knockoff+'s threshold, or lower: where too few are left to meet the level."""
    positive, needed = np.sort(W[W > 0])[::-1], int(np.ceil(1 / level - 1e-9))
    hopeless = positive[needed - 2] if len(positive) >= needed else np.finfo(float).tiny
    T = min(knockoff_threshold(W, level, plus=True), hopeless)
    return len(W) * np.greater_equal(W, T) / (1 + np.count_nonzero(np.less_equal(W, -T)))
