"""The two DGPs of `harness select`: the table as it is, and a random split of it."""

from dataclasses import dataclass, replace

import numpy as np

from ...analysis.performance import HELD_OUT
from ...contract import Dataset
from ...model import family_named
from ...tables.imputing import Gappy


def whole_table(rng: np.random.Generator, *, table: Dataset) -> Dataset:
    return table


def split_table(rng: np.random.Generator, *, table: Dataset, ordered: bool = False) -> Dataset:
    """A fifth of the rows or groups held out: at random within each stratum, or in a series after a random cut."""
    return part_of(table, *_split_rows(rng, table, ordered))


@dataclass(frozen=True, eq=False)
class ImputedSplit:
    """`split_table`, with the gaps filled by an imputer that has seen only the training rows."""

    gappy: Gappy
    ordered: bool

    def __call__(self, rng: np.random.Generator, *, table: Dataset) -> Dataset:
        train, test = _split_rows(rng, table, self.ordered)
        return part_of(self.gappy.trained_on(train, table), train, test)


def _split_rows(rng: np.random.Generator, table: Dataset, ordered: bool) -> tuple[np.ndarray, np.ndarray]:
    groups = np.arange(len(table.y)) if table.groups is None else table.groups
    count = int(groups.max()) + 1
    held = max(1, round(HELD_OUT * count))
    if ordered and table.groups is None:
        cut = rng.integers(count - 2 * held, count - held + 1)
        return np.arange(cut), np.arange(cut, cut + held)
    order, strata = rng.permutation(count), family_named(table.family).strata(table.y)
    order = order[np.argsort((np.bincount(groups, strata) / np.bincount(groups))[order], kind="stable")]
    tested = order[((np.arange(held) + rng.random()) * count / held).astype(int)]
    is_tested = np.isin(groups, tested)
    return np.flatnonzero(~is_tested), tested if table.groups is None else np.flatnonzero(is_tested)


def part_of(table: Dataset, train: np.ndarray, test: np.ndarray) -> Dataset:
    stated = {
        name: values for name in ("weights", "offset", "covariates") if (values := getattr(table, name)) is not None
    }
    parts = {
        role + name: values[rows] for name, values in stated.items() for role, rows in (("", train), ("test_", test))
    }
    groups = None if table.groups is None else table.groups[train]
    return replace(
        table, X=table.X[train], y=table.y[train], groups=groups, test=(table.X[test], table.y[test]), **parts
    )
