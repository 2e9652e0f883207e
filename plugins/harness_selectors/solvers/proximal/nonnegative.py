"""The lasso with coefficients of at least 0, on columns as they are, tuned on held-out rows."""

import numpy as np
from scipy import special

from ..compiled.compilation import Matrix, Vector, kernel
from ..compiled.rows import dot
from ..least_squares import log_loss
from ..problem import Fit, Splits
from ..tuning import MinimumSearch

_MOST_SWEEPS = 10_000
_MOST_NEWTON_STEPS = 25
_TOLERANCE = 1e-13  # on a coordinate's gain in the loss


def tuned_nonnegative_lasso(splits: Splits, F: Matrix, penalties: Vector, search: MinimumSearch) -> Fit:
    """`penalties` are shares of the one that selects nothing. The folds and the last fit move together."""
    y, binary = splits.problem.y, splits.problem.binary
    weights = np.vstack([splits.training_weights(), splits.weights])
    fits, path = _Fits(F, y, weights / weights.sum(axis=1, keepdims=True), binary), []
    held_out = splits.held_out / splits.held_out.sum(axis=1, keepdims=True) / len(splits.held_out)
    for step, alpha in enumerate(max(fits.pulls()[-1].max(), 1e-12) * (1 + 1e-9) * penalties):
        fits.move(alpha)
        path.append(fits.last())
        losses = 2 * log_loss(fits.predictors[:-1], y) if binary else (fits.predictors[:-1] - y) ** 2
        if search.ends_at(step, np.array([np.sum(losses * held_out)])):
            break
    return path[search.best.step]


class _Fits:
    """One for each row of `shares`, all on one working set."""

    def __init__(self, F: Matrix, y: Vector, shares: Matrix, binary: bool) -> None:
        self._F, self._y, self._shares, self._binary = F, y, shares, binary
        means = np.clip(shares @ y, 1e-6, 1 - 1e-6) if binary else shares @ y
        self._intercepts = special.logit(means) if binary else means
        self._working, self._coefs = np.zeros(0, np.int64), np.zeros((len(shares), 0))
        self._grams = np.zeros((0, 0))
        self.predictors = np.repeat(self._intercepts[:, None], len(y), axis=1)
        self._approximate()

    def pulls(self) -> Matrix:
        return (
            self._shares * (self._y - (special.expit(self.predictors) if self._binary else self.predictors))
        ) @ self._F

    def move(self, alpha: float) -> None:
        while True:
            self._solve(alpha)
            pulls = self.pulls().max(axis=0)
            pulls[self._working] = 0
            if pulls.max() <= alpha:
                return
            newcomers = np.flatnonzero(pulls > 0.7 * alpha)  # and those that are likely to follow
            newcomers = newcomers[np.argsort(-pulls[newcomers], kind="stable")[: max(10, len(self._working))]]
            self._working = np.append(self._working, newcomers)
            self._coefs = np.pad(self._coefs, ((0, 0), (0, len(newcomers))))
            self._approximate()

    def last(self) -> Fit:
        coef = np.zeros(self._F.shape[1])
        coef[self._working] = self._coefs[-1]
        return Fit(coef, float(self._intercepts[-1]))

    def _solve(self, alpha: float) -> None:
        for _ in range(_MOST_NEWTON_STEPS):
            before = self.predictors
            _descend(self._grams, self._targets - alpha, self._coefs)
            self._intercepts = self._centres - np.einsum("kj,kj->k", self._means, self._coefs)
            self.predictors = self._coefs @ self._columns.T + self._intercepts[:, None]
            if not self._binary or np.abs(self.predictors - before).max() < 1e-4:
                return
            self._approximate()

    def _approximate(self) -> None:
        """The loss as a quadratic about the present fits, with the intercepts taken out."""
        weights, responses = self._shares, self._y
        if self._binary:
            mean = special.expit(self.predictors)
            variance = np.maximum(mean * (1 - mean), 1e-5)
            weights, responses = weights * variance, self.predictors + (self._y - mean) / variance
        self._columns, totals = self._F[:, self._working], weights.sum(axis=1)
        self._means, self._centres = (
            weights @ self._columns / totals[:, None],
            (weights * responses).sum(axis=1) / totals,
        )
        (fits, size), kept = (
            self._means.shape,
            0 if self._binary else self._grams.shape[1],
        )  # whose weights never change
        new = (weights[:, None, :] * self._columns.T[kept:]).reshape(-1, len(self._y)) @ self._columns
        grams = np.empty((fits, size, size))
        grams[:, kept:] = new.reshape(fits, size - kept, size)
        grams[:, kept:] -= totals[:, None, None] * self._means[:, kept:, None] * self._means[:, None, :]
        if kept:
            grams[:, :kept, :kept] = self._grams.reshape(fits, kept, kept)
            grams[:, :kept, kept:] = grams[:, kept:, :kept].transpose(0, 2, 1)
        self._grams = grams.reshape(fits * size, size)
        self._targets = (weights * (responses - self._centres[:, None])) @ self._columns


@kernel
def _descend(grams: Matrix, targets: Matrix, coefs: Matrix) -> None:
    """Coordinate descent on each ½ θ'Gθ − target'θ, for θ ≥ 0. The Gram matrices lie one below another."""
    size = coefs.shape[1]
    for k in range(len(coefs)):
        gram, coef, is_whole = grams[k * size : (k + 1) * size], coefs[k], True
        for _ in range(_MOST_SWEEPS):
            gain = 0.0
            for j in range(size):
                if (is_whole or coef[j] > 0) and gram[j, j] > 1e-18:
                    change = max((targets[k, j] - dot(gram[j], coef)) / gram[j, j], -coef[j])
                    coef[j] += change
                    gain = max(gain, gram[j, j] * change**2)
            if is_whole and gain < _TOLERANCE:
                break
            is_whole = gain < _TOLERANCE
