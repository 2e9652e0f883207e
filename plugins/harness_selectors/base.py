"""What every built-in selector shares: validation, standard units, and the way back from them."""

import inspect
import numbers
from dataclasses import replace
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
from harness.model import BINOMIAL, GAUSSIAN, Coding, Family, OtherFamily, family_named, guessed_family
from harness.model.cox import from_records

from .inputs import FEWEST_ROWS, Extras, unexplained, warn_of_classes
from .predicting import Predicting
from .solvers.compiled.compilation import Mask, Matrix, Vector
from .solvers.problem import Fit, Problem, Splits
from .solvers.terms import Basis, basis_for
from .solvers.units import Units, units_of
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
FamilyName = Literal["auto", "gaussian", "binomial", "poisson", "multinomial", "cox"]
AskedFamily = Annotated[FamilyName | None, AddedLater()]
"""None is least squares, whatever y is, unless the host names the family."""
Solver = Literal["lars", "cd"]
HeldOut = Literal["auto", "cv", "validation"]

LINEAR_OR_LOGISTIC = (GAUSSIAN.name, BINOMIAL.name)
_NO_EXTRAS = Extras()
_FEWEST_CASES = 10
_PLAIN = ("intercept_", "n_features_in_")


class Selection(NamedTuple):
    """A method's answer, in standard units."""

    support: Mask
    fit: Fit | None = None
    """None stands for an unpenalised refit on the support."""
    scores: Vector | None = None
    """None stands for the sizes of the coefficients."""

    @classmethod
    def of(cls, fit: Fit) -> "Selection":
        """The variables that a fit uses, ranked by the size of their coefficients."""
        return cls(fit.sizes != 0, fit)


class BaseSelector(Predicting, SelectorMixin, BaseEstimator):
    """After `fit`, `support_` is the selection, `coef_` and `intercept_` a linear predictor in the original units,
    `scores_` a ranking (highest first) and `family_` the family that was fitted. `doubt_` is a reason why the method's
    error bound may not hold, and `note_` has that and any explanation of a surprising answer. Both may be "".

    `predict` and `predict_proba` use that predictor. With several classes `coef_` has a row for each of `classes_`.
    For survival times `intercept_` is 0, and the predictor is the log of the relative hazard. `covariate_coef_` is
    there if `fit` had covariates.
    """

    families: ClassVar[tuple[str, ...]] = ("gaussian",)
    _takes_sparse: ClassVar[bool] = False
    _takes_any_model: ClassVar[bool] = False
    _has_group_form: ClassVar[bool] = False
    _basis: Basis | None = None

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        X_val: ArrayLike | None = None,
        y_val: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        terms: ArrayLike | None = None,
        **model: ArrayLike | None,
    ) -> Self:
        """Select among the columns of X, shape (n, p). Methods that tune on held-out rows use `X_val`, if given.

        For survival times y has two columns, the time and 1 for an event, or is scikit-survival's structured array.

        Parameters
        ----------
        groups : a label for each row. Rows with the same one stay together in every fold and subsample.
        terms : a label for each column. A method with a group form selects those with one label together.
        model : the further arguments of `GeneralSelector.fit`. Any other method raises `harness.Decline` on them.
        """
        extras = Extras(groups, terms=terms, **model)
        problem, units, coding = self._standardised(X, y, X_val, y_val, extras)
        self.family_, self.doubt_, self.note_ = problem.family.name, "", ""
        self._columns, self._basis, given = units.columns, None, None
        if problem.covariates is not None:
            width, given = problem.covariates.shape[1], units_of(problem.covariates, problem.row_weights)
            problem = replace(problem, covariates=given.standardise(problem.covariates))
        if problem.terms is not None:
            problem, self._basis = _in_a_basis(problem, problem.terms)
        if problem.p and problem.family.varies(problem.y):
            selection = self._select(problem)
        else:
            selection = Selection(np.zeros(problem.p, dtype=bool))
        fit = selection.fit or refit(problem, selection.support)
        scores = problem.on_its_columns(problem.by_term(fit.coef)) if selection.scores is None else selection.scores
        self.support_ = self._per_column(problem.on_its_columns(problem.by_term(selection.support * 1.0) > 0))
        self.scores_ = self._per_column(scores, scores.min(initial=0))
        fit = fit if self._basis is None else fit._replace(coef=self._basis.back(fit.coef))
        self.coef_, intercept = self._in_original_units(fit, units, coding)
        for stale in ("covariate_coef_", "classes_"):
            self.__dict__.pop(stale, None)
        if given is not None:
            self.covariate_coef_, shift = given.restored(fit.covariate_coef * coding.unit, width)
            intercept = intercept - shift
        if coding.labels is not None:
            self.classes_ = coding.labels
        self._has_offset = extras.offset is not None
        self.intercept_ = problem.family.identified(intercept)
        self.note_ = " ".join(filter(None, [self.doubt_, self.note_, _note_on_few_cases(problem)]))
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
        self, X: Any, y: Any, X_val: Any = None, y_val: Any = None, extras: Extras = _NO_EXTRAS
    ) -> tuple[Problem, Units, Coding]:
        """Any covariates and terms are left as they were given."""
        self.check_parameters()
        design, response = self._validated(X, y)
        extras = extras.checked(*design.shape)
        if extras.sample_weight is not None and not (used := extras.sample_weight > 0).all():
            design, response, extras = design[used], response[used], extras.on_rows(used)
        if len(response) < FEWEST_ROWS:
            raise Decline(f"needs at least {FEWEST_ROWS} rows")
        family, offset, weights = self._family_for(response), extras.offset, extras.uneven_weights
        self._check_extras(extras, X_val is not None)
        try:
            if offset is not None:
                response, offset = family.with_offset(response, offset)
            coding = family.coding(response, weights)
        except OtherFamily as error:
            raise Decline(str(error)) from None
        units = units_of(design, weights)  # which refuses NaN and infinity, with no pass of its own
        if extras.covariates is not None:
            units = unexplained(units, design, extras.covariates, weights)
        validation = None
        if X_val is not None:
            rows, answers = validate_data(self, X_val, _plain(y_val), reset=False, **_asked_of(y_val))
            family.check(coding.code(answers), "y_val")
            if answers.ndim > 1 and not family.varies(answers):
                raise Decline("the validation set has no events")
            validation = units.standardise(rows), coding.code(answers)
        terms = extras.terms[units.columns] if self._has_group_form and extras.terms is not None else None
        terms = None if terms is None or len(set(terms)) == len(terms) else terms
        model: Any = (offset, terms, extras.covariates, weights, extras.cases)
        coded = coding.code(response)
        coded = family.with_counts(coded, extras.sample_weight) if extras.cases else coded
        problem = Problem(design, coded, family, coding.unit, validation, units, extras.group_of_row, *model)
        return problem, units, coding

    def _family_for(self, y: np.ndarray) -> Family:
        asked = getattr(self, "family", GAUSSIAN.name)
        family = (
            guessed_family(y)
            if asked == "auto" or (not asked and (y.ndim > 1 or y.dtype.kind in "OUS"))
            else family_named(asked or "gaussian")
        )
        if y.ndim > 1 and not family.row_shape:
            raise Decline(f"y has {y.shape[1]} columns, and a {family.response} response has one")
        if family.name not in (*self.families, *LINEAR_OR_LOGISTIC):
            raise Decline(f"has no version for a {family.response} response")
        if asked in (None, "auto"):
            warn_of_classes(y)
        return family.with_ties(getattr(self, "ties", "efron"))

    def _check_extras(self, extras: Extras, has_validation: bool) -> None:
        given = {"weights": extras.uneven_weights, "offset": extras.offset, "covariates": extras.covariates}
        names = [name for name, values in given.items() if values is not None]
        if names and not self._takes_any_model:
            raise Decline(f"takes no {names[0]}")
        if has_validation and (lacking := [name for name in names if name != "weights"]):
            raise Decline(f"a validation set has no {lacking[0]}; leave it out, and the folds will tune")

    def _validated(self, X: Any, y: Any) -> tuple[Matrix, np.ndarray]:
        """scikit-learn's checks take a fifth of a small fit, so arrays that need none go straight through."""
        are_plain = all(type(each) is np.ndarray and each.dtype == np.float64 for each in (X, y))
        if are_plain and X.ndim == 2 and y.shape == X.shape[:1] and min(X.shape) > 1 and np.isfinite(y).all():
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
            return np.ascontiguousarray(X), y
        asked = {"accept_sparse": "csc" if self._takes_sparse else False, "ensure_all_finite": False} | _asked_of(y)
        X, y = validate_data(self, X, _plain(y), order="C", ensure_min_samples=2, **asked)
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
        split = problem.validation_or_folds if tune in ("auto", "validation") else problem.folds
        return split(self.folds, rng)._replace(are_pooled=getattr(self, "cox_cv", "") == "linear_predictor")

    def _per_column(self, values: Matrix, fill: float = 0) -> Matrix:
        """Values for the columns that vary, laid out along the last axis for all of them."""
        values = values if self._basis is None else values[..., self._basis.firsts]
        if len(self._columns) == self.n_features_in_ and values.ndim > 1:  # too large to copy for nothing
            return values
        full = np.full((*values.shape[:-1], self.n_features_in_), fill, dtype=values.dtype)
        full[..., self._columns] = values
        return full

    def _in_original_units(self, fit: Fit, units: Units, coding: Coding) -> tuple[Vector, Any]:
        coef, shift = units.restored(fit.coef * coding.unit, self.n_features_in_)
        return coef, coding.origin + fit.intercept * coding.unit - shift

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


def _note_on_few_cases(problem: Problem) -> str:
    if problem.is_as_released or problem.family.capacity(problem.y, np.ones(problem.n)) >= _FEWEST_CASES // 2:
        return ""
    return f"There are under {_FEWEST_CASES} events, counts above 0, or rows in a class: too few to trust a selection."


def _plain(y: Any) -> Any:
    return from_records(y) if isinstance(y, np.ndarray) else y


def _asked_of(y: Any) -> dict[str, Any]:
    """Of scikit-learn's checks, which refuse a second column of y unless they are told of it."""
    shape = np.asarray(_plain(y)).shape
    return {"dtype": np.float64, "multi_output": len(shape) == 2 and shape[1] > 1}


def _in_a_basis(problem: Problem, labels: np.ndarray) -> tuple[Problem, Basis]:
    if problem.is_sparse:
        raise Decline("terms need a dense X")
    basis = basis_for(problem.matrix, np.unique(labels, return_inverse=True)[1], problem.shares(np.ones(problem.n)))
    validation = problem.validation and (basis.of(problem.validation[0]), problem.validation[1])
    return replace(problem.with_columns(basis.of(problem.matrix), basis.terms), validation=validation), basis
