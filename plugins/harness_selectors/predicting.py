"""Predictions from a fitted selector's coefficients."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from harness.model import family_named

from .inputs import Extras
from .solvers.compiled.compilation import Matrix


class Predicting:
    """A method with a better way than its linear predictor has its own `_means`."""

    coef_: Matrix
    intercept_: Any
    family_: str
    _has_offset = False

    @property
    def predicts_by_coef(self) -> bool:
        """If so, the host need not call `predict`."""
        owners = (owner for owner in type(self).__mro__ if owner is not Predicting)  # a subclass may have its own
        return self._is_linear and not any({"predict", "predict_proba"} & vars(owner).keys() for owner in owners)

    @property
    def _is_linear(self) -> bool:
        return True

    def predict(self, X: ArrayLike, *, offset: ArrayLike | None = None, covariates: ArrayLike | None = None) -> Any:
        """For each row the mean of y, the likeliest class, or for survival times the log of the relative hazard.

        A model that was fitted with an offset or covariates needs those of the new rows.
        """
        means, classes = self._predicted(X, offset, covariates), getattr(self, "classes_", np.arange(2))
        return family_named(self.family_).likeliest(means, classes)

    @available_if(lambda self: family_named(self.family_).has_classes)
    def predict_proba(
        self, X: ArrayLike, *, offset: ArrayLike | None = None, covariates: ArrayLike | None = None
    ) -> Matrix:
        """The probability of each of `classes_`, shape (n, classes)."""
        means = self._predicted(X, offset, covariates)
        return means.T if means.ndim > 1 else np.column_stack([1 - means, means])

    def _predicted(self, X: Any, offset: Any, covariates: Any) -> Matrix:
        check_is_fitted(self, "support_")
        rows = validate_data(self, X, dtype=np.float64, accept_sparse="csr", reset=False)
        extras = Extras(offset=offset, covariates=covariates).checked(*rows.shape)
        slopes = getattr(self, "covariate_coef_", None)
        if self._has_offset and offset is None:
            raise ValueError("the model was fitted with an offset, so give that of these rows, or zeros")
        wanted, given = (0 if each is None else each.shape[-1] for each in (slopes, extras.covariates))
        if wanted != given:
            raise ValueError(f"the model was fitted with {wanted} covariates, and these rows have {given}")
        known = (0 if slopes is None else slopes @ extras.covariates.T) + (0 if offset is None else extras.offset)
        return self._means(rows, known)

    def _means(self, X: Matrix, known: Any) -> Matrix:
        """`known` is what the covariates and the offset add to the predictor."""
        predictor, family = (X @ self.coef_.T + self.intercept_).T + known, family_named(self.family_)
        return np.asarray(predictor if family.has_risk_sets else family.mean(predictor))
