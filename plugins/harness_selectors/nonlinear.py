"""What the selectors of nonlinear effects share. A linear refit would not do their selections justice."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from harness.model import family_named

from .base import LINEAR_OR_LOGISTIC, BaseSelector
from .solvers.compiled.compilation import Matrix, Vector
from .solvers.units import Units


class NonlinearSelector(BaseSelector):
    """It predicts by a forest on the selected columns, which is grown on each call. `coef_` is a linear refit."""

    families = LINEAR_OR_LOGISTIC

    @property
    def _is_nonlinear(self) -> bool:
        return True

    @property
    def _is_linear(self) -> bool:
        return not self._is_nonlinear

    def _note_size(self, size: int, p: int) -> None:
        self.note_ = f"Its size of {size} has room for every column; lower it to select among them." * (size >= p)

    def _means(self, X: Matrix, known: Any) -> Matrix:
        """No probability is nearer to 0 or 1 than 1 over the number of rows fitted."""
        if self._is_linear:
            return super()._means(X, known)
        if np.any(known):
            raise ValueError("a forest takes no offset")
        columns, y, units, coding = self._training
        units = Units(*map(np.array, units))  # a pickle's may be read-only, for which a kernel would be compiled again
        means = coding.origin + coding.unit * _forest_means(columns, y, units.standardise(X))
        return family_named(self.family_).kept_from_certainty(means, 1 / len(y))

    def fit(
        self, X: ArrayLike, y: ArrayLike, X_val: Any = None, y_val: Any = None, *, groups: Any = None, **extras: Any
    ) -> Self:
        super().fit(X, y, X_val, y_val, groups=groups, **extras)
        if self._is_nonlinear:
            problem, units, coding = self._standardised(X, y)
            selected = Units(*(each[self.support_[units.columns]] for each in units))
            self._training = selected.standardise(problem.design), problem.y, selected, coding
        return self


def _forest_means(X: Matrix, y: Vector, new_rows: Matrix) -> Vector:
    """By extremely randomised trees (Geurts, Ernst and Wehenkel 2006). With no column, y's own mean."""
    from sklearn.ensemble import ExtraTreesRegressor  # slow to import

    if not X.shape[1]:
        return np.full(len(new_rows), y.mean())
    return np.asarray(ExtraTreesRegressor(min_samples_leaf=3, random_state=0).fit(X, y).predict(new_rows))
