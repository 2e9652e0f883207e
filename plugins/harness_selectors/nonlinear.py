"""What the selectors of nonlinear effects share. A linear refit would not do their selections justice."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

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

    def _predicts_by(self, method: str) -> bool:
        return self._is_nonlinear and family_named(self.family_).predicts_by == method

    @available_if(lambda self: self._predicts_by("predict"))
    def predict(self, X: ArrayLike) -> Vector:
        """The mean of a continuous response, shape (n,)."""
        return self._means(X)

    @available_if(lambda self: self._predicts_by("predict_proba"))
    def predict_proba(self, X: ArrayLike) -> Matrix:
        """Each class's probability, shape (n, 2). None is nearer to 0 than 1 over the number of rows fitted."""
        least = 1 / len(self._training[1])
        ones = self._means(X).clip(least, 1 - least)
        return np.column_stack([1 - ones, ones])

    def _note_size(self, size: int, p: int) -> None:
        self.note_ = f"Its size of {size} has room for every column; lower it to select among them." * (size >= p)

    def _means(self, X: ArrayLike) -> Vector:
        from .solvers.trees import forest_means  # slow to import

        check_is_fitted(self, "support_")
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        columns, y, units, coding = self._training
        return coding.origin + coding.unit * forest_means(columns, y, units.standardise(rows))

    def fit(
        self, X: ArrayLike, y: ArrayLike, X_val: Any = None, y_val: Any = None, *, groups: Any = None, **extras: Any
    ) -> Self:
        super().fit(X, y, X_val, y_val, groups=groups, **extras)
        if self._is_nonlinear:
            problem, units, coding = self._standardised(X, y)
            selected = Units(*(each[self.support_[units.columns]] for each in units))
            self._training = selected.standardise(problem.design), problem.y, selected, coding
        return self
