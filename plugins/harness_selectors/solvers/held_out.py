"""The error of fits on the rows that they did not see."""

from collections.abc import Callable, Sequence

import numpy as np

from harness.model import Family

from .compiled.compilation import Mask, Matrix, Vector
from .losses.dispatch import for_kernels, linearise
from .problem import Fit, Problem, Splits


def deviances_on(problem: Problem, held_out: Vector, training: Vector) -> Callable[[Sequence[Fit]], Vector]:
    """From fits on the training rows to the mean deviance of each on the held-out ones."""
    rows = np.flatnonzero(held_out + training * problem.family.has_risk_sets)
    part, total = problem.on_rows(rows), held_out.sum()
    weights = [part.weighted(each[rows]) / total for each in (held_out, training)]
    if problem.family.has_risk_sets:
        sets = _HeldOutRiskSets(problem.family, part.y, *weights)
        return lambda fits: np.array([sets.deviance(each) for each in part.predictors(fits)])
    return lambda fits: problem.family.held_out_deviance(part.predictors(fits), part.y, *weights)


class _HeldOutRiskSets:
    """The family's `held_out_deviance` by its kernel, less that of no model, which is mostly the sets' sizes."""

    def __init__(self, family: Family, y: Matrix, held_out: Vector, training: Vector) -> None:
        self._response, self._weights = for_kernels(family, y), (held_out + training, training.copy())
        self._null = 0.0
        self._null = self.deviance(np.zeros(len(y)))

    def deviance(self, predictor: Vector) -> float:
        predictor, unused = np.ascontiguousarray(predictor), (np.empty(len(predictor)), np.empty(len(predictor)))
        with_them, without = (linearise(*self._response, each, predictor, *unused) for each in self._weights)
        return 2 * (with_them - without) - self._null


class FoldDeviances:
    """Given a predictor for each split, at the `rows`."""

    def __init__(self, splits: Splits, rows: Mask | slice = slice(None)) -> None:
        problem, totals = splits.problem, splits.held_out.sum(axis=1, keepdims=True)
        self._family, self._y, self._are_pooled = problem.family, problem.y[rows], splits.are_pooled
        self._held_out = problem.weighted(splits.held_out / totals)[:, rows]
        self._folds, self._rows = np.nonzero(self._held_out)
        self._shares, self._answers = self._held_out[self._folds, self._rows], self._y[self._rows]
        self._cells = self._folds * len(self._y) + self._rows
        if self._family.has_risk_sets and self._are_pooled:
            self._null = self._pooled(np.zeros(len(self._rows)))
        elif self._family.has_risk_sets:
            pairs = zip(self._held_out, problem.weighted(splits.training_weights() / totals)[:, rows], strict=True)
            self._sets = [_HeldOutRiskSets(self._family, self._y, *pair) for pair in pairs]

    def of_each(self, predictors: Matrix) -> Vector:
        """Each split's mean deviance. With risk sets it is less that of no model."""
        family, count = self._family, len(self._held_out)
        if not family.has_risk_sets:
            deviances = family.deviance(predictors[self._folds, ..., self._rows].T, self._answers)
            return np.bincount(self._folds, deviances * self._shares, count)
        if self._are_pooled:  # Dai and Breheny (2024). A fold's predictor is known only up to a constant.
            centred = predictors[self._folds, self._rows] - predictors.mean(axis=1)[self._folds]
            return np.full(count, self._pooled(centred) - self._null)
        return np.array([sets.deviance(each) for sets, each in zip(self._sets, predictors, strict=False)])

    def _pooled(self, predictor: Vector) -> float:
        return float(self._family.total_deviance(predictor, self._answers, self._shares / len(self._held_out)))

    def error(self, predictors: Matrix) -> float:
        if predictors.ndim > 2 or self._family.has_risk_sets:
            return float(self._family.as_error(self.of_each(predictors).mean()))
        # It is asked at every step of a path, where a small problem feels each call.
        return float(self._family.deviance(predictors.take(self._cells), self._answers) @ self._shares) / len(
            self._held_out
        )
