"""What the selectors of every family share."""

from typing import Annotated, Literal, Self

from numpy.typing import ArrayLike

from harness import AddedLater
from harness.model import GAUSSIAN

from .base import BaseSelector
from .solvers.losses.dispatch import LOSSES

Ties = Annotated[Literal["efron", "breslow"], AddedLater()]
CoxTuning = Annotated[Literal["vvh", "linear_predictor"], AddedLater()]


class GeneralSelector(BaseSelector):
    """One whose idea carries over to every family, and to weights, an offset and covariates.

    Its `ties` is the rule for tied event times, "efron" or "breslow".
    """

    families = tuple(LOSSES)
    _takes_any_model = True

    def fit(  # type: ignore[override]
        self,
        X: ArrayLike,
        y: ArrayLike,
        X_val: ArrayLike | None = None,
        y_val: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        terms: ArrayLike | None = None,
    ) -> Self:
        """As `BaseSelector.fit`.

        Parameters
        ----------
        sample_weight : each row's weight in the likelihood.
        offset : a known part of each row's predictor, such as the log of a count's exposure.
        covariates : shape (n, c). They are in every model, with no penalty, and are never selected.
        """
        model = {"sample_weight": sample_weight, "offset": offset, "covariates": covariates}
        return super().fit(X, y, X_val, y_val, groups=groups, terms=terms, **model)

    @property
    def wants_covariates(self) -> bool:
        """If not, the host takes them out of X. For least squares that is exact, and keeps the quick paths."""
        return self.family not in (None, GAUSSIAN.name)
