"""The two DGPs of `harness select`: the table as it is, and a random split of it."""

import numpy as np

from ...analysis.findings import HELD_OUT
from ...contract import Dataset
from ...model import family_named
from ...tables.covariates import as_given, part_of


def whole_table(rng: np.random.Generator, *, table: Dataset) -> Dataset:
    return as_given(table)


def split_table(rng: np.random.Generator, *, table: Dataset, ordered: bool = False) -> Dataset:
    """A fifth of the rows or groups held out: at random within each stratum, or in a series after a random cut."""
    groups = np.arange(len(table.y)) if table.groups is None else table.groups
    count = int(groups.max()) + 1
    held = max(1, round(HELD_OUT * count))
    if ordered and table.groups is None:
        cut = rng.integers(count - 2 * held, count - held + 1)
        return part_of(table, np.arange(cut), np.arange(cut, cut + held))
    order, strata = rng.permutation(count), family_named(table.family).strata(table.y)
    order = order[np.argsort((np.bincount(groups, strata) / np.bincount(groups))[order], kind="stable")]
    tested = order[((np.arange(held) + rng.random()) * count / held).astype(int)]
    is_tested = np.isin(groups, tested)
    return part_of(table, np.flatnonzero(~is_tested), tested if table.groups is None else np.flatnonzero(is_tested))
