"""What every built-in selector shares: validation, standard units, and the way back from them."""

import inspect
import numbers
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from annotated_types import Ge, Gt, Le, Lt
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from harness import AddedLater, Decline, check_arguments
from harness.model import GAUSSIAN, Coding, OtherFamily, family_named, guessed_family

from .solvers.compiled.compilation import Indices, Mask, Matrix, Vector
from .solvers.losses.dispatch import LOSSES
from .solvers.problem import Fit, Problem, Splits, Units, units_of
from .solvers.unpenalised import refit
from .solvers.warm_up import compile_least_angle

Count = Annotated[int, Ge(1)]
Folds = Annotated[int, Ge(2)]
Relaxations = Annotated[int, Ge(0)]
Share = Annotated[float, Gt(0), Le(1)]
Probability = Annotated[float, Gt(0), Lt(1)]
Positive = Annotated[float, Gt(0)]
Seed = Annotated[int, Ge(0)] | np.random.RandomState | np.random.Generator | None
Threads = Annotated[int, Ge(1)] | Literal[-1] | None
LaterThreads = Annotated[Threads, AddedLater()]
FamilyName = Literal["auto", "gaussian", "binomial"]
AskedFamily = Annotated[FamilyName | None, AddedLater()]
"""None is least squares, whatever y is, unless the host names the family."""
Solver = Literal["lars", "cd"]
HeldOut = Literal["auto", "cv", "validation"]

EVERY_FAMILY = tuple(LOSSES)
FEWEST_ROWS = 4
_PLAIN = ("intercept_", "n_features_in_")


class Selection(NamedTuple):
    """A method's answer, in standard units."""

    support: Mask
    fit: Fit | None = None
    """None stands for an unpenalised refit on the support."""
    scores: Vector | None = None

    @classmethod
    def of(cls, fit: Fit) -> "Selection":
        """The variables that a fit uses, ranked by the size of their coefficients."""
        return cls(fit.coef != 0, fit, np.abs(fit.coef))


class BaseSelector(SelectorMixin, BaseEstimator):
    """After `fit`, `support_` is the selection, `coef_` and `intercept_` a linear predictor in the original units,
    `scores_` a ranking (highest first) and `family_` the family that was fitted. `doubt_` is a reason why the method's
    error bound may not hold, and `note_` has that and any explanation of a surprising answer. Both may be "".
    """

    families: ClassVar[tuple[str, ...]] = ("gaussian",)
    _takes_sparse: ClassVar[bool] = False

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        X_val: ArrayLike | None = None,
        y_val: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Select among the columns of X, shape (n, p). Methods that tune on held-out rows use `X_val`, if given.

        Rows with the same label in `groups`, shape (n,), stay together in every fold and subsample.
        """
        problem, units, coding = self._standardised(X, y, X_val, y_val, groups)
        self.family_, self.doubt_, self.note_ = problem.family.name, "", ""
        self._columns = units.columns
        if problem.p and np.ptp(problem.y):
            selection = self._select(problem)
        else:
            selection = Selection(np.zeros(problem.p, dtype=bool))
        fit = selection.fit or refit(problem, selection.support)
        scores = np.abs(fit.coef) if selection.scores is None else selection.scores
        self.support_ = self._per_column(selection.support)
        self.coef_, self.intercept_ = self._in_original_units(fit, units, coding)
        self.scores_ = self._per_column(scores, scores.min(initial=0))
        self.note_ = " ".join(filter(None, [self.doubt_, self.note_]))
        return self

    def check_parameters(self) -> None:
        """Raise `ValueError` for an impossible parameter. The host calls this before any work."""
        check_arguments(type(self).__init__, vars(self))

    @property
    def diagnostics_(self) -> dict[str, float]:
        """The numbers that the fit settled on, such as `alpha_`. The host stores them."""
        check_is_fitted(self, "support_")
        fitted = {name[:-1]: value for name, value in vars(self).items() if name.endswith("_") and name not in _PLAIN}
        return {name: float(value) for name, value in fitted.items() if isinstance(value, numbers.Real)}

    def use_family(self, family: str) -> None:
        """The host calls this with the draw's family before `fit`. One that the user has named stands."""
        if getattr(self, "family", "") in (None, "auto"):
            self.family = family  # type: str | None

    def warm_up(self) -> None:
        """Compile the kernels that it mostly needs. The host calls this before it times a fit."""
        compile_least_angle()

    def _select(self, problem: Problem) -> Selection:
        """The method itself, on standardised data with no constant column."""
        raise NotImplementedError

    def _standardised(
        self, X: Any, y: Any, X_val: Any = None, y_val: Any = None, groups: Any = None
    ) -> tuple[Problem, Units, Coding]:
        self.check_parameters()
        design, response = self._validated(X, y)
        if len(response) < FEWEST_ROWS:
            raise Decline(f"needs at least {FEWEST_ROWS} rows")
        asked = getattr(self, "family", None) or GAUSSIAN.name
        family = guessed_family(response) if asked == "auto" else family_named(asked)
        try:
            coding = family.coding(response)
        except OtherFamily as error:
            raise Decline(str(error)) from None
        units = units_of(design)  # which refuses NaN and infinity, with no pass of its own
        validation = None
        if X_val is not None:
            rows, answers = validate_data(self, X_val, y_val, dtype=np.float64, reset=False)
            validation = units.standardise(rows), coding.code(answers)
        of_row = None if groups is None else _group_numbers(groups, len(response))
        return Problem(design, coding.code(response), family, coding.unit, validation, units, of_row), units, coding

    def _validated(self, X: Any, y: Any) -> tuple[Matrix, np.ndarray]:
        """scikit-learn's checks take a fifth of a small fit, so arrays that need none go straight through."""
        are_plain = all(type(each) is np.ndarray and each.dtype == np.float64 for each in (X, y))
        if are_plain and X.ndim == 2 and y.shape == X.shape[:1] and min(X.shape) > 1 and np.isfinite(y).all():
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
            return np.ascontiguousarray(X), y
        asked: dict[str, Any] = {"accept_sparse": "csc" if self._takes_sparse else False, "ensure_all_finite": False}
        X, y = validate_data(self, X, y, dtype=np.float64, order="C", ensure_min_samples=2, **asked)
        if sparse.issparse(X):
            X = sparse.csc_array(X, copy=not X.has_canonical_format)
            X.sum_duplicates()
        return X, y

    def _rng(self) -> np.random.Generator:
        seed = self.random_state
        return np.random.default_rng(seed.randint(2**31) if isinstance(seed, np.random.RandomState) else seed)

    def _splits(self, problem: Problem, tune: str, rng: np.random.Generator) -> Splits:
        if tune == "validation" and problem.validation is None:
            raise Decline("tune=validation needs a validation set, and these data have none")
        if tune in ("auto", "validation"):
            return problem.validation_or_folds(self.folds, rng)
        return problem.folds(self.folds, rng)

    def _per_column(self, values: Matrix, fill: float = 0) -> Matrix:
        """Values for the columns that vary, laid out along the last axis for all of them."""
        if len(self._columns) == self.n_features_in_ and values.ndim > 1:  # too large to copy for nothing
            return values
        full = np.full((*values.shape[:-1], self.n_features_in_), fill, dtype=values.dtype)
        full[..., self._columns] = values
        return full

    def _in_original_units(self, fit: Fit, units: Units, coding: Coding) -> tuple[Vector, float]:
        coef, full = fit.coef * coding.unit / units.spread, np.zeros(self.n_features_in_)
        full[units.columns] = coef
        return full, float(coding.origin + fit.intercept * coding.unit - coef @ units.mean)

    def _get_support_mask(self) -> Matrix:
        check_is_fitted(self, "support_")
        return self.support_

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An estimator pickled before a parameter was added goes on behaving as it did."""
        earlier = {
            name: parameter.default if mark.was is ... else mark.was
            for owner in reversed(type(self).__mro__)  # a user's subclass need not repeat the parameter
            for name, parameter in inspect.signature(vars(owner).get("__init__", object.__init__)).parameters.items()
            for mark in getattr(parameter.annotation, "__metadata__", ())
            if isinstance(mark, AddedLater)
        }
        super().__setstate__(earlier | state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required, tags.input_tags.sparse = True, self._takes_sparse
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _group_numbers(groups: ArrayLike, n: int) -> Indices | None:
    """None if every row is by itself."""
    labels = np.asarray(groups)
    if labels.shape != (n,):
        raise ValueError(f"groups must have a label for each row, shape ({n},), and has shape {labels.shape}")
    if (labels != labels).any():
        raise ValueError("groups has a missing label")
    distinct, of_row = np.unique(labels.astype(str) if labels.dtype == object else labels, return_inverse=True)
    if len(distinct) < FEWEST_ROWS:
        raise Decline(f"needs at least {FEWEST_ROWS} groups")
    return of_row if len(distinct) < n else None
