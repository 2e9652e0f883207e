"""What plugins hand to the host, and what metrics receive from it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np


class Decline(ValueError):
    """Raised by a selector's `fit`, with the reason, for a problem that it does not handle. The fit is `skipped`."""


@dataclass(frozen=True)
class AddedLater:
    """Marks a parameter that earlier versions lacked: `trim: Annotated[float, AddedLater()] = 0.0`.

    At its default it stays out of the seeds, so earlier commands keep their draws. If the default is a change of
    behaviour, `was` is the value that behaves as before, and stays out of them too.
    """

    was: object = ...


@dataclass(frozen=True, eq=False)
class Dataset:
    """One draw of a data-generating process."""

    X: np.ndarray
    """Shape (n, p)."""
    y: np.ndarray
    """Shape (n,). 0 or 1 in the binomial family."""
    coef: np.ndarray | None = None
    """The true coefficients, shape (p,); None where the truth is unknown."""
    _: KW_ONLY
    feature_names: Sequence[str] | None = None
    family: Literal["gaussian", "binomial"] = "gaussian"
    validation: tuple[np.ndarray, np.ndarray] | None = None
    """(X, y) to tune on, for selectors whose `fit` takes `X_val` and `y_val`."""
    test: tuple[np.ndarray, np.ndarray] | None = None
    """(X, y) for the test error. No selector sees it."""
    copy_of: np.ndarray | None = None
    """For each column, the first column that it duplicates (itself, if none). Any copy counts as finding it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What one selector made of one draw."""

    data: Dataset
    support: np.ndarray
    """Boolean mask of the selected variables, shape (p,)."""
    coef: np.ndarray | None
    intercept: float | None
    scores: np.ndarray | None
    """A ranking of the variables, highest first."""
    tp: int | None
    fp: int | None
    fn: int | None
    """True and false selections, and missed variables; None where the truth is unknown."""


@dataclass(frozen=True)
class Metric:
    """A number computed from an `Outcome`, or None where it is undefined, and the direction in which it is better."""

    compute: Callable[[Outcome], float | None]
    better: Literal["higher", "lower"] | None
