"""The error of fits on the rows that they did not see."""

from collections.abc import Callable, Sequence

import numpy as np

from .compiled.compilation import Mask, Matrix, Vector
from .problem import Fit, Problem, Splits


def deviances_on(problem: Problem, held_out: Vector, training: Vector) -> Callable[[Sequence[Fit]], Vector]:
    """From fits on the training rows to the mean deviance of each on the held-out ones."""
    rows = np.flatnonzero(held_out + training * problem.family.has_risk_sets)
    part, total = problem.on_rows(rows), held_out.sum()
    weights = [part.weighted(each[rows]) / total for each in (held_out, training)]
    return lambda fits: problem.family.held_out_deviance(part.predictors(fits), part.y, *weights)


class FoldDeviances:
    """Given a predictor for each split, at the `rows`."""

    def __init__(self, splits: Splits, rows: Mask | slice = slice(None)) -> None:
        problem, totals = splits.problem, splits.held_out.sum(axis=1, keepdims=True)
        self._family, self._y, self._are_pooled = problem.family, problem.y[rows], splits.are_pooled
        self._held_out = problem.weighted(splits.held_out / totals)[:, rows]
        self._folds, self._rows = np.nonzero(self._held_out)
        self._shares, self._answers = self._held_out[self._folds, self._rows], self._y[self._rows]
        self._cells = self._folds * len(self._y) + self._rows
        self._null: Vector | float = 0.0
        if self._family.has_risk_sets:
            self._training = problem.weighted(splits.training_weights() / totals)[:, rows]
            self._null = self.of_each(np.zeros(self._held_out.shape))

    def of_each(self, predictors: Matrix) -> Vector:
        """Each split's mean deviance. With risk sets it is less that of no model, which is mostly their sizes."""
        family, count = self._family, len(self._held_out)
        if not family.has_risk_sets:
            deviances = family.deviance(predictors[self._folds, ..., self._rows].T, self._answers)
            return np.bincount(self._folds, deviances * self._shares, count)
        if self._are_pooled:  # Dai and Breheny (2024). A fold's predictor is known only up to a constant.
            centred = predictors[self._folds, self._rows] - predictors.mean(axis=1)[self._folds]
            return np.full(count, family.total_deviance(centred, self._answers, self._shares / count)) - self._null
        return family.held_out_deviance(predictors[:count], self._y, self._held_out, self._training) - self._null

    def error(self, predictors: Matrix) -> float:
        if predictors.ndim > 2 or self._family.has_risk_sets:
            return float(self._family.as_error(self.of_each(predictors).mean()))
        # It is asked at every step of a path, where a small problem feels each call.
        return float(self._family.deviance(predictors.take(self._cells), self._answers) @ self._shares) / len(
            self._held_out
        )
