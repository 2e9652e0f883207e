"""The knockoff filter (Barber and Candès 2015; Candès, Fan, Janson and Lv 2018)."""

from typing import Literal

import numpy as np

from harness import Decline

from .base import BOTH_FAMILIES, Family, Probability, Seed, Selection, Selector
from .solvers.compilation import Matrix, Vector
from .solvers.knockoffs import fixed_knockoffs, gaussian_knockoffs, side_by_side
from .solvers.lasso import Search, lasso_at, lasso_entries, tuned_lasso
from .solvers.least_squares import refit
from .solvers.problem import Problem
from .solvers.walk import Stop

LARGEST_MVR = 2500


class Knockoff(Selector):
    """Keep the variables that beat their knockoff copies clearly enough to hold the false discovery rate.

    The statistics W are in `scores_`, and their threshold in `threshold_`.

    Parameters
    ----------
    q : the false discovery rate to hold.
    plus : knockoff+, which holds it exactly and so selects at least 1/q variables or none.
    construction : "gaussian" model-X knockoffs from the Ledoit-Wolf covariance, or "fixed" ones, for n > 2p.
    s : how far knockoffs differ from their originals: "equicorrelated", or "mvr", which suits correlated designs.
    statistic : the "difference" of the lasso's coefficients, or the "signed-max" of the penalties at entry.
    """

    families = BOTH_FAMILIES

    def __init__(
        self,
        *,
        q: Probability = 0.1,
        plus: bool = True,
        construction: Literal["gaussian", "fixed"] = "gaussian",
        s: Literal["equicorrelated", "mvr"] = "equicorrelated",
        statistic: Literal["difference", "signed-max"] = "difference",
        family: Family = "auto",
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.plus = plus
        self.construction = construction
        self.s = s
        self.statistic = statistic
        self.family = family
        self.random_state = random_state

    @property
    def nominal_fdr(self) -> float:
        return self.q

    def _select(self, problem: Problem) -> Selection:
        # Not the seed's own stream: data simulated from the same seed would be their own knockoffs' noise.
        rng = self._rng().spawn(1)[0]
        knockoffs = self._knockoffs(problem, rng)
        # The path breaks ties by position, so each pair is put in random order.
        swapped = rng.random(problem.p) < 0.5
        both = side_by_side(problem.X, knockoffs, swapped)
        first, second = self._importance(problem.with_columns(both), rng).reshape(2, -1)
        W = first - second if self.statistic == "difference" else np.maximum(first, second) * np.sign(first - second)
        W[swapped] *= -1

        self.threshold_ = knockoff_threshold(W, self.q, self.plus)
        if self.plus and np.isinf(self.threshold_):
            self.note_ = (
                f"Knockoff+ selects at least 1/q = {np.ceil(1 / self.q - 1e-9):.0f} variables or none, and too few "
                "beat their knockoffs. With fewer true variables than that it has almost no power."
            )
        return Selection(np.greater_equal(W, self.threshold_), scores=W)

    def _knockoffs(self, problem: Problem, rng: np.random.Generator) -> Matrix:
        if self.s == "mvr" and problem.p > LARGEST_MVR:
            raise Decline(f"s=mvr takes time in p³, and is limited to p ≤ {LARGEST_MVR}")
        if self.construction == "gaussian":
            return gaussian_knockoffs(problem.X, self.s, rng)
        if problem.binary:
            raise Decline("fixed-X knockoffs hold only for a Gaussian response")
        if problem.n <= 2 * problem.p:
            raise Decline(f"fixed-X knockoffs need n > 2p, and n = {problem.n}, p = {problem.p}")
        if np.linalg.eigvalsh(problem.X.T @ problem.X / problem.n)[0] < 1e-9:
            raise Decline("fixed-X knockoffs need linearly independent columns")
        return fixed_knockoffs(problem.X, self.s, rng)

    def _importance(self, augmented: Problem, rng: np.random.Generator) -> Vector:
        if self.statistic == "signed-max":
            return lasso_entries(augmented, Stop()).alphas
        if self.construction == "gaussian":
            return np.abs(tuned_lasso(augmented.folds(10, rng), Search()).fit.coef)
        # Fixed-X statistics may not look at single rows, as cross-validation does. The residuals are safe to use.
        n, p = augmented.n, augmented.p
        residual = augmented.y - augmented.X @ refit(augmented, np.ones(p, dtype=bool)).coef
        sigma = np.sqrt(residual @ residual / (n - 1 - p)) if n - 1 > p else 1.0
        return np.abs(lasso_at(augmented, float(sigma * np.sqrt(2 * np.log(p) / n) / 2)).coef)


def knockoff_threshold(W: Vector, q: float, plus: bool) -> float:
    """The least t with (plus + #{W ≤ −t}) / max(1, #{W ≥ t}) ≤ q, or infinity if there is none."""
    candidates, ordered = np.unique(np.abs(W[W != 0])), np.sort(W)
    below = np.searchsorted(ordered, -candidates, side="right")
    above = len(W) - np.searchsorted(ordered, candidates, side="left")
    valid = candidates[plus + below <= q * np.maximum(above, 1) + 1e-12]
    return float(valid[0]) if len(valid) else np.inf
