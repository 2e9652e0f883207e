"""Tuning a large problem: rough fits in single precision find where the minimum can be, and only there is it sought."""

import numpy as np

from .compiled.compilation import Vector
from .descent.finishing import finished
from .descent.folds import FoldFits, Point
from .descent.path import USUAL_CONTROL
from .descent.penalties import Penalty
from .least_angle.window import InDoubt, error_curves
from .problem import Fit, Splits
from .threads import ThreadPool
from .tuning import MinimumSearch, first_minimum

_LONG_PAST = 8  # times the penalty, from which a quarter of the usual rise in the error ends the search
_MOST_CONTENDERS = 5
_NEAR_THE_TOP = 1.01  # the folds start above the grid, and their error can be this much lower there


class Survey:
    """For a convex penalty, which is `alpha * factors` at each of the `alphas`."""

    def __init__(
        self,
        splits: Splits,
        penalty: Penalty,
        alphas: Vector,
        factors: Vector,
        search: MinimumSearch,
        threads: ThreadPool,
    ) -> None:
        self._splits, self._penalty, self._factors, self._threads = splits, penalty, factors, threads
        self._fits = FoldFits(splits, penalty, USUAL_CONTROL, splits.problem.in_single, threads)
        self._null_error, self.points = self._fits.error, list[Point]()
        for step, point in enumerate(self._fits.roughly_along(alphas, factors)):
            self.points.append(point)
            if search.ends_at(step, [point.error]):
                break
            has_risen = point.error > search.best.error * (3 + search.margin) / 4
            if has_risen and _LONG_PAST * point.alpha < alphas[search.best.step]:
                break
        self._errors = np.array([each.error for each in self.points])
        self._best, noises = first_minimum(self._errors), np.array([each.noise for each in self.points])
        self._excess = self._errors * (1 - np.hypot(noises, noises[self._best])) - self._errors[self._best]
        """Over the lowest error, beyond what the noise could explain."""

    def best_on_the_grid(self) -> float:
        """Penalties that the rough errors cannot tell apart are solved more exactly."""
        near = np.flatnonzero(self._excess <= 0)
        contenders = np.sort(near[np.argsort(self._errors[near], kind="stable")[:_MOST_CONTENDERS]])
        if len(contenders) == 1:
            return self.points[self._best].alpha
        errors = [self._fits.closer_error(self.points[step], self._factors) for step in contenders]
        return self.points[contenders[first_minimum(np.array(errors))]].alpha

    def window(self) -> slice:
        """The points between which the exact path can have its lowest error. They may reach past either end."""
        best, errors = self._best, self._errors
        bends = np.abs(np.diff(errors[max(best - 2, 0) : best + 3], 2))
        near = np.flatnonzero(self._excess <= bends.max(initial=0) / 8)
        first = 0 if min(errors[0], self._null_error) <= _NEAR_THE_TOP * errors[best] else int(near[0])
        return slice(first - 1, int(near[-1]) + 2)

    def best_breakpoint(self) -> float | None:
        """Of all the folds' exact paths, for the lasso and least squares. None if the window does not settle it."""
        window = self.window()
        if window.start < 1 or window.stop > len(self.points) or not len(self._splits.problem.in_single.single):
            return None
        points = self.points[window]
        try:
            curves = error_curves(self._splits, self._factors, points, self._threads)
        except InDoubt:
            return None
        alphas = np.sort(np.concatenate([[points[0].alpha, points[-1].alpha], *(each.breakpoints for each in curves)]))
        best = first_minimum(np.mean([each.at(alphas[::-1]) for each in curves], axis=0))
        return float(alphas[::-1][best]) if 0 < best < len(alphas) - 1 else None

    def fit_at(self, alpha: float) -> Fit:
        """On all the training rows."""
        problem, nearest = self._splits.problem, min(self.points, key=lambda each: abs(each.alpha - alpha))
        return finished(
            problem, self._splits.weights, self._penalty, alpha * self._factors, self._fits.consensus(nearest)
        )
