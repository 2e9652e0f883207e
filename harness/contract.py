"""What plugins hand to the host, and what metrics receive from it."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol, TypeVar, runtime_checkable

import numpy as np

Target = TypeVar("Target")


class Decline(ValueError):
    """Raised by a selector's `fit`, with the reason, for a problem that it does not handle. The fit is `skipped`."""


@runtime_checkable
class Selector(Protocol):
    """What a class needs to be a selector. It need not inherit from this, and its constructor's arguments are its
    parameters.

    The host also reads these, if they are there after `fit`: `coef_` and `intercept_`, a linear predictor in the units
    of X and y; `scores_`, a ranking; `diagnostics_`, a dict of numbers; `note_`, a sentence on a surprising answer;
    `nominal_fdr`, its promise; and `doubt_`, a reason why that promise may not hold on these data.

    `families` names the kinds of response that it takes. `fit` is given a draw's `sample_weight`, `offset`,
    `covariates` and `terms` if it has arguments of those names.
    """

    def fit(self, X: np.ndarray, y: np.ndarray, /) -> object:
        """Select among the columns of X, shape (n, p), for the response y, shape (n,). It may raise `Decline`."""

    def get_support(self) -> np.ndarray:
        """The selection, as a boolean mask of shape (p,)."""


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
    """Shape (n, p). It may be a scipy sparse matrix."""
    y: np.ndarray
    """Shape (n,), with classes numbered from 0. Survival times have shape (n, 2): the time, and 1 for an event."""
    coef: np.ndarray | None = None
    """The true coefficients, shape (p,) or (classes, p); None where there are none or they are unknown."""
    _: KW_ONLY
    feature_names: Sequence[str] | None = None
    family: str = "gaussian"
    """The kind of response: "gaussian", "binomial", "poisson", "multinomial" or "cox".

    It decides how every selector is fitted and scored.
    """
    validation: tuple[np.ndarray, np.ndarray] | None = None
    """(X, y) to tune on, for selectors whose `fit` takes `X_val` and `y_val`."""
    test: tuple[np.ndarray, np.ndarray] | None = None
    """(X, y) for the test error. No selector sees it."""
    copy_of: np.ndarray | None = None
    """For each column, the first column that it duplicates (itself, if none). Any copy counts as finding it."""
    covariance: np.ndarray | Callable[[], np.ndarray] | None = None
    """The true covariance of X's rows, shape (p, p), or a function that gives it when it is asked for.

    A function that takes `rows` and `columns`, arrays of indices, may be asked for just that part. One that takes only
    `columns` may be asked for those, if all variances are equal.
    """
    support: np.ndarray | Sequence[int] | None = None
    """The true variables, as a mask or as indices, where `coef` is absent or does not tell them.

    Any other whose `coef` is not 0 is neither a find nor a false one.
    """
    groups: np.ndarray | None = None
    """A label for each row, shape (n,). Rows with the same one belong together, as a subject's visits do."""
    units: np.ndarray | None = None
    """Of a table that was standardised: the means, then the spreads, of each column and of y. Shape (2, p + 1)."""
    noise_variance: float | None = None
    """σ², in the gaussian family."""
    nonlinear_signal: Callable[[np.ndarray], np.ndarray] | None = None
    """The true predictor of some rows of X, where it is not linear. Such a draw has no irrepresentable value."""
    weights: np.ndarray | None = None
    """Each row's weight in the likelihood, shape (n,)."""
    offset: np.ndarray | None = None
    """A known part of each row's predictor, shape (n,)."""
    covariates: np.ndarray | None = None
    """Columns that are in every model and are never selected, shape (n, c)."""
    terms: np.ndarray | None = None
    """A label for each column, shape (p,). Those with the same one are selected together, and count as one."""
    test_weights: np.ndarray | None = None
    """This and the next two are those of the test set. There is no test error if it lacks an offset or covariates."""
    test_offset: np.ndarray | None = None
    test_covariates: np.ndarray | None = None

    @property
    def can_be_tested(self) -> bool:
        pairs = ((self.offset, self.test_offset), (self.covariates, self.test_covariates))
        return self.test is not None and all((own is None) == (tested is None) for own, tested in pairs)

    @property
    def has_effect(self) -> np.ndarray | None:
        """Whether each coefficient is not 0, or differs between the classes."""
        if self.coef is None:
            return None
        coef = np.asarray(self.coef)
        return coef.astype(bool) if coef.ndim == 1 else np.ptp(coef, axis=0) != 0

    @property
    def truth(self) -> np.ndarray | None:
        """The true variables as a boolean mask, shape (p,); None where they are unknown."""
        if self.support is None:
            return self.has_effect
        stated = np.asarray(self.support)
        return stated if stated.dtype == bool else np.isin(np.arange(np.shape(self.X)[1]), stated)

    def draw_noise(self, rng: np.random.Generator) -> np.ndarray:
        """Standard normal noise for each row, as correlated within a group as y is."""
        noise = rng.standard_normal(len(self.y))
        if self.groups is None:
            return noise
        groups, share = np.unique(self.groups, return_inverse=True)[1], self.group_correlation
        return np.sqrt(1 - share) * noise + np.sqrt(share) * rng.standard_normal(groups.max() + 1)[groups]

    @property
    def group_correlation(self) -> float:
        """The share of y's variance that the rows of a group have in common."""
        y = self.y if self.y.ndim == 1 else np.log(self.y[:, 0])
        if self.groups is None or np.ptp(y) == 0:
            return 0.0
        _, groups, sizes = np.unique(self.groups, return_inverse=True, return_counts=True)
        within = np.sum((y - (np.bincount(groups, y) / sizes)[groups]) ** 2)
        freedom = len(groups) - len(sizes)
        return max(0.0, float(1 - within / freedom / np.var(y, ddof=1))) if freedom else 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What one selector made of one draw."""

    data: Dataset
    """The draw."""
    support: np.ndarray
    """Boolean mask of the selected variables, shape (p,)."""
    coef: np.ndarray | None
    """The selector's coefficients, if it gives any. Several classes have a row each."""
    intercept: Any
    """With `coef`, its linear predictor: a number, one for each class, or None."""
    scores: np.ndarray | None
    """A ranking of the variables, highest first."""
    tp: int | None
    """The number of true variables, or terms, selected. This and the next two are None where the truth is unknown."""
    fp: int | None
    """The number of variables selected that have no effect."""
    fn: int | None
    """The number of true variables missed."""
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    """The selector's own numbers, from its `diagnostics_`."""
    predicted: np.ndarray | None = None
    """Its own linear predictor for the test set, with no offset; None if it has none, or that is `coef`'s."""

    @property
    def needs_refit(self) -> bool:
        """Whether predicting from it takes a fit of the host's on the selection."""
        return self.predicted is None and (self.coef is None or self.intercept is None)


@dataclass(frozen=True)
class Metric:
    """A number computed from an `Outcome`, or None where it is undefined, and the direction in which it is better."""

    compute: Callable[[Outcome], float | None]
    better: Literal["higher", "lower"] | None


def depends_on(*files: str | os.PathLike[str]) -> Callable[[Target], Target]:
    """Declare the files that a selector, a DGP or a metric's function reads, so that a change to one is noticed.

    Each is a file, a folder or a pattern such as "weights/*.npy", relative to the file that declares it.
    """
    folder = Path(sys._getframe(1).f_globals.get("__file__", "a notebook")).absolute().parent

    def declare(target: Target) -> Target:
        declared = Dependencies(folder, tuple(os.fspath(each) for each in files))
        assign = setattr if isinstance(target, type) else object.__setattr__  # a Metric is frozen
        assign(target, _DECLARED, (*Dependencies.of(target), declared))
        return target

    return declare


_DECLARED = "_harness_dependencies"


@dataclass(frozen=True)
class Dependencies:
    """What `depends_on` leaves for the host."""

    folder: Path
    patterns: tuple[str, ...]

    @staticmethod
    def of(target: Any) -> tuple["Dependencies", ...]:
        owners = getattr(target, "__mro__", [target])
        return tuple(each for owner in owners for each in getattr(owner, "__dict__", {}).get(_DECLARED, ()))
