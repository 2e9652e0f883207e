"""Selecting given covariates: what they explain is taken out of every other column, and out of the response."""

from dataclasses import replace

import numpy as np

from ..contract import Dataset, WithCovariates
from ..model import family_named

EXPLAINED = 1e-6
"""A standardised column with a smaller spread left has nothing of its own."""


def left_by(covariates: np.ndarray, values: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """The residuals, at every row, of least squares on some of them."""
    design = np.column_stack([np.ones(len(values)), covariates])
    return values - design @ np.linalg.lstsq(design[rows], values[rows], rcond=1e-9)[0]


def as_given(table: Dataset) -> Dataset:
    """The whole table, given any covariates."""
    return part_of(table, np.arange(len(table.y))) if isinstance(table, WithCovariates) else table


def part_of(table: Dataset, train: np.ndarray, test: np.ndarray | None = None) -> Dataset:
    """Some rows to fit on and some to test on, given any covariates as they are estimated on the former."""
    X, y = table.X, table.y
    if isinstance(table, WithCovariates):
        given, family, offset = table.covariates, family_named(table.family), None
        if family.is_least_squares:
            X, y = left_by(given, X, train), left_by(given, y, train)
        else:
            # Such a y cannot be made residuals. But a column that is orthogonal to the fitted means has the same
            # product with y as with y's residuals, which is the score of the adjusted model.
            offset = family.fit(given[train], y[train], tolerance=1e-8).at(given)
            X = left_by(np.column_stack([given, family.mean(offset)]), X, train)
        X[:, X[train].std(axis=0) < EXPLAINED] = 0
        tested = None if offset is None or test is None else offset[test]
        table = replace(table, covariates=given[train], test_offset=tested)
    groups = None if table.groups is None else table.groups[train]
    return replace(table, X=X[train], y=y[train], groups=groups, test=None if test is None else (X[test], y[test]))
