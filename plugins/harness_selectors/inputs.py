"""Checking what `fit` is given beside X and y."""

import warnings
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from harness import Decline

from .solvers.compiled.compilation import Indices, Mask, Matrix, Vector
from .solvers.units import Units, units_of

FEWEST_ROWS = 4
_MOST_CLASSES = 10  # values of y that may be codes


class Extras(NamedTuple):
    groups: Any = None
    sample_weight: Any = None
    offset: Any = None
    covariates: Any = None
    terms: Any = None

    def checked(self, n: int, p: int) -> Self:
        """As arrays, with the labels numbered from 0."""
        groups, weights, offset, covariates, terms = self
        return type(self)(
            None if groups is None else _numbered("groups", groups, n, "row"),
            None if weights is None else _weights(weights, n),
            None if offset is None else _numbers("offset", offset, n),
            None if covariates is None else _covariates(covariates, n),
            None if terms is None else _numbered("terms", terms, p, "column"),
        )

    def on_rows(self, rows: Mask) -> Self:
        of_rows = {name: each[rows] for name, each in self._asdict().items() if each is not None and name != "terms"}
        return self._replace(**of_rows)

    @property
    def uneven_weights(self) -> Vector | None:
        """With mean 1."""
        weights = self.sample_weight
        return None if weights is None or not np.ptp(weights) else weights / weights.mean()

    @property
    def cases(self) -> int | None:
        """Whole numbers count rows. Of other weights only the ratios matter."""
        return None if self.sample_weight is None or (self.sample_weight % 1).any() else int(self.sample_weight.sum())

    @property
    def group_of_row(self) -> Indices | None:
        """None if every row is by itself."""
        if self.groups is None:
            return None
        distinct, of_row = np.unique(self.groups, return_inverse=True)
        if len(distinct) < FEWEST_ROWS:
            raise Decline(f"needs at least {FEWEST_ROWS} groups")
        return of_row if len(distinct) < len(of_row) else None


def unexplained(units: Units, X: Matrix, covariates: Matrix, weights: Vector | None) -> Units:
    """Those of the columns that the covariates do not explain exactly. The others are as good as constant."""
    roots = np.sqrt(np.full(len(covariates), 1 / len(covariates)) if weights is None else weights / weights.sum())
    basis, sizes, _ = np.linalg.svd(units_of(covariates, weights).standardise(covariates) * roots[:, None], False)
    shares = np.sum(((basis[:, sizes > 1e-8].T * roots @ X)[:, units.columns] / units.spread) ** 2, axis=0)
    return Units(*(each[shares < 1 - 1e-10] for each in units))


def warn_of_classes(y: np.ndarray) -> None:
    """For numbers that are fitted as a quantity because nobody named a family."""
    if y.ndim > 1 or y.dtype.kind not in "iuf" or (y[:8] % 1).any():  # which spares most responses a sort
        return
    if 2 < len(values := np.unique(y)) <= min(_MOST_CLASSES, len(y) / 5) and not (values % 1).any():
        warnings.warn(
            f"y has only {len(values)} values, and is fitted as a quantity. If they are classes, give "
            'family="multinomial", and if counts, family="poisson". family="gaussian" stops this warning.',
            stacklevel=4,
        )


def _numbered(name: str, given: ArrayLike, count: int, owner: str) -> Indices:
    try:
        labels = np.asarray(given)
    except ValueError:  # lists of unlike lengths
        raise ValueError(f"{name} must have a label for each {owner}, and not a list for each label") from None
    if labels.shape != (count,):
        raise ValueError(f"{name} must have a label for each {owner}, shape ({count},), and has shape {labels.shape}")
    if (labels != labels).any():
        raise ValueError(f"{name} has a missing label")
    return np.unique(labels.astype(str) if labels.dtype == object else labels, return_inverse=True)[1]


def _numbers(name: str, given: ArrayLike, n: int, axes: int = 1) -> Matrix:
    try:
        values = np.array(np.asarray(given), dtype=np.float64)
    except (ValueError, TypeError):
        raise ValueError(f"{name} must be numbers") from None
    if values.shape[:1] != (n,) or values.ndim > axes:
        raise ValueError(f"{name} must have shape ({n},{' c' * (axes > 1)}), and has shape {values.shape}")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} contains NaN or infinity")
    return values


def _weights(given: ArrayLike, n: int) -> Vector:
    weights = _numbers("sample_weight", given, n)
    if (weights < 0).any():
        raise ValueError(f"a weight cannot be negative, and sample_weight has {weights.min():g}")
    if not weights.any():
        raise ValueError("every weight in sample_weight is zero")
    return weights


def _covariates(given: ArrayLike, n: int) -> Matrix | None:
    columns = _numbers("covariates", given, n, axes=2).reshape(n, -1)
    return columns if columns.size else None
