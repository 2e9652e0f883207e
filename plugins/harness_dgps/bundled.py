"""Known signals in the real designs that come with scikit-learn."""

import functools
from typing import Literal

import numpy as np

from harness import Dataset

from .constraints import Columns, Count, Positive, Rows, requires
from .responses import respond
from .signals import Signal, effects, place

Source = Literal["diabetes", "breast-cancer", "digits"]

_LEAST_VARYING = 0.1  # the share of the rows in which a pixel must be inked


@functools.cache
def design_of(source: Source) -> np.ndarray:
    """Standardised. Diabetes has its squares and products too, as in Efron and others (2004)."""
    from sklearn import datasets  # slow to import

    X = getattr(datasets, f"load_{source.replace('-', '_')}")().data
    if source == "diabetes":
        pairs = [(i, j) for i in range(10) for j in range(i, 10) if i != j or len(np.unique(X[:, i])) > 2]
        X = np.column_stack([X, *(X[:, i] * X[:, j] for i, j in pairs)])
    X = X[:, np.mean(X != 0, axis=0) >= _LEAST_VARYING]
    return np.asarray((X - X.mean(axis=0)) / X.std(axis=0))


def _within_the_table(*, source: Source, n: int, k: int, n_test: int, **_: object) -> None:
    rows, columns = design_of(source).shape
    if n + n_test > rows:
        raise ValueError(f"n = {n} and n_test = {n_test} together are more than the {rows} rows of {source}")
    if k > columns:
        raise ValueError(f"k = {k} is more than the {columns} columns of {source}")


@requires(_within_the_table)
def bundled(
    rng: np.random.Generator,
    *,
    source: Source = "diabetes",
    n: Rows = 240,
    k: Columns = 10,
    snr: Positive = 4.0,
    signal: Signal = "signs",
    family: Literal["gaussian", "binomial"] = "gaussian",
    n_test: Count = 200,
) -> Dataset:
    """Random rows of a table that comes with scikit-learn, with k signals planted at random.

    Xβ has variance snr over the whole table. The noise is N(0, 1), or logistic.
    """
    table = design_of(source)
    coef = place(rng, effects(rng, k, signal), table.shape[1], "random")
    coef *= np.sqrt(snr / np.var(table @ coef))
    X = table[rng.permutation(len(table))[: n + n_test]]
    return respond(rng, X, coef, lambda: table.T @ table / len(table), family=family, n_test=n_test)
