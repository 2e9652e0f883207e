"""From typed columns to a matrix: missing values, categories, interactions, and columns that add nothing."""

import itertools
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import UsageError
from ..matrices import spreads
from ..messages import listed, plural
from .columns import Column
from .grid import Block
from .names import alphabetical
from .notes import Notes
from .options import check_cells

MOST_MISSING = 0.5
"""A column with a larger share missing is dropped."""
MOST_ROWS_LOST = 0.1
"""By default incomplete rows are dropped up to this share, and filled in beyond it."""


def complete(columns: list[Column], policy: str, notes: Notes) -> tuple[list[Column], np.ndarray]:
    """Columns with no missing value, and the mask of the rows kept."""
    gaps = {id(column): pd.isna(column.values) for column in columns}
    sparse = [column.name for column in columns if gaps[id(column)].mean() > MOST_MISSING]
    notes.drop(sparse, "columns with most values missing")
    columns = [column for column in columns if gaps[id(column)].mean() <= MOST_MISSING]
    if not columns:
        raise UsageError("no column is left to select from")
    incomplete = np.any([gaps[id(column)] for column in columns], axis=0)
    gappy = [column.name for column in columns if gaps[id(column)].any()]
    if policy == "drop" or (policy == "auto" and incomplete.mean() <= MOST_ROWS_LOST):
        if gappy:
            notes.append(f"dropped {plural(incomplete.sum(), 'row')} missing {listed(gappy)} (or use --missing impute)")
        return [Column(column.name, column.kind, column.values[~incomplete]) for column in columns], ~incomplete
    if gappy:
        notes.append(
            f"imputed the median or commonest category in {plural(incomplete.sum(), 'row')} (or use --missing drop): "
            + listed(gappy)
        )
    return [_imputed(column, gaps[id(column)]) for column in columns], np.ones(len(incomplete), dtype=bool)


def _imputed(column: Column, gaps: np.ndarray) -> Column:
    known = column.values[~gaps]
    fill = np.median(known) if column.kind == "numbers" else _commonest(known)
    return Column(column.name, column.kind, np.where(gaps, fill, column.values))


def _commonest(labels: np.ndarray) -> str:
    return str(min(Counter(labels).items(), key=lambda item: (-item[1], alphabetical(item[0])))[0])


def factor_of(columns: list[Column]) -> dict[str, str]:
    """For each column that `encoded` may make of a category, the one that it is from."""
    return {f"{each.name}={label}": each.name for each in columns if each.kind == "text" for label in set(each.values)}


def encoded(columns: list[Column], notes: list[str]) -> tuple[list[str], np.ndarray]:
    """Categories become 0-1 columns, against the first of two labels or else the commonest."""
    levels = [sorted(set(column.values), key=alphabetical) if column.kind == "text" else [] for column in columns]
    check_cells(len(columns[0].values), sum(max(1, len(each)) for each in levels), "with its categories, the table")
    names, vectors, described = [], [], []
    for column, labels in zip(columns, levels, strict=True):
        if len(labels) < 2:
            names.append(column.name)
            vectors.append(np.zeros(len(column.values)) if labels else column.values)
            continue
        baseline = labels[0] if len(labels) == 2 else _commonest(column.values)
        described.append(f"{column.name} ({len(labels)} categories, against {baseline})")
        names += [f"{column.name}={label}" for label in labels if label != baseline]
        vectors += [column.values == label for label in labels if label != baseline]
    if described:
        notes.append(f"encoded as 0-1 columns: {listed(described, 12)}")
    return names, np.column_stack(vectors).astype(np.float64)


def standardised(names: list[str], X: np.ndarray, notes: list[str]) -> tuple[list[str], np.ndarray]:
    """The columns that vary, with mean 0 and variance 1, so that no selector sees their units."""
    spread = X.std(axis=0)
    varies = spread > 1e-13 * np.abs(X).max(axis=0)
    if constant := list(itertools.compress(names, ~varies)):
        notes.append(f"dropped {plural(len(constant), 'constant column')}: {listed(constant)}")
    if not varies.any():
        raise UsageError("no column that varies is left to select from")
    return list(itertools.compress(names, varies)), (X[:, varies] - X[:, varies].mean(axis=0)) / spread[varies]


def with_block(names: list[str], X: np.ndarray, block: Block, notes: list[str]) -> tuple[list[str], Any]:
    """A sparse X. The block's columns that vary get a variance of 1, and keep their means so as to keep their zeros."""
    matrix = block.matrix.astype(np.float64)
    spread = spreads(matrix)
    varies = spread > 1e-6 * np.abs(matrix.mean(axis=0))
    if constant := list(itertools.compress(block.names, ~varies)):
        notes.append(f"dropped {plural(len(constant), 'constant column')}: {listed(constant)}")
    if not varies.any():
        raise UsageError("no column that varies is left to select from")
    matrix.data /= np.where(varies, spread, 1)[matrix.indices]
    matrix = matrix if varies.all() else matrix[:, varies]
    notes.append("kept the table sparse, and did not look for duplicate rows or columns")
    whole = sparse.hstack([matrix, sparse.csr_array(X)], format="csr") if names else matrix
    return [*itertools.compress(block.names, varies), *names], whole


def with_interactions(names: list[str], X: np.ndarray, notes: list[str]) -> tuple[list[str], np.ndarray]:
    """Products of the standardised columns, so that they depend on no column's origin or unit."""
    check_cells(len(X), len(names) * (len(names) + 1) // 2, "with --interactions, the table")
    left, right = np.triu_indices(len(names), 1)
    notes.append(f"added {plural(len(left), 'interaction')}, named a:b")
    products = [f"{names[a]}:{names[b]}" for a, b in zip(left, right, strict=True)]
    return standardised(names + products, np.hstack([X, X[:, left] * X[:, right]]), notes)


def resting_on_one_row(names: list[str], X: np.ndarray) -> list[str]:
    """The standardised columns in which one row has most of the variance, as for a label that occurs once."""
    return list(itertools.compress(names, np.maximum(X.max(axis=0), -X.min(axis=0)) ** 2 > 0.6 * len(X)))


def first_copies(X: np.ndarray) -> np.ndarray:
    """For each standardised column, the first that equals it up to sign and rounding."""
    probe = np.random.default_rng(0).standard_normal(len(X)) / np.sqrt(len(X))
    signature = np.abs(probe @ X)
    order, first = np.argsort(signature, kind="stable"), np.arange(X.shape[1])
    for alike in np.split(order, np.flatnonzero(np.diff(signature[order]) > 1e-8) + 1):
        originals: list[int] = []
        for j in np.sort(alike):
            same = (i for i in originals if min(abs(X[:, i] - X[:, j]).max(), abs(X[:, i] + X[:, j]).max()) < 1e-8)
            first[j] = next(same, j)
            originals += [j] if first[j] == j else []
    return first
