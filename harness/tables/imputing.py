"""`--missing model`: filling gaps by regressions on the other columns. The response has no part in them."""

import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..contract import Dataset
from .covariates import left_by
from .features import Feature, Key
from .signals import in_standard_units

MOST_GAPPY = 300
_NEIGHBOURS = 10  # of a column with gaps, in a wide table
_ALL_UP_TO = 40
_ROUNDS = 4
_MOST_ROWS = 4000  # to learn from


class Regression(NamedTuple):
    column: int
    on: list[int]
    coef: list[float]
    intercept: float


class Imputer(NamedTuple):
    """A fitted `IterativeImputer` of scikit-learn's, as plain data. Its regressions are in standard units."""

    keys: list[Key]
    means: list[float]
    spreads: list[float]
    lows: list[float]
    highs: list[float]
    steps: list[Regression]

    @classmethod
    def fitted(cls, keys: list[Key], values: np.ndarray, for_new_rows: bool = True) -> "Imputer":
        """`for_new_rows`, the columns with no gap get a regression too, unless they are many."""
        from sklearn.experimental import enable_iterative_imputer  # noqa: F401
        from sklearn.impute import IterativeImputer
        from sklearn.linear_model import Ridge

        values = values[:: -(-len(values) // _MOST_ROWS)]
        values = np.where(np.isnan(values).all(axis=0), 0, values)  # as in a split that has none of a column
        means, spreads = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
        scaled = (values - means) / (spreads := np.where(spreads > 0, spreads, 1))
        lows, highs = np.nanmin(scaled, axis=0) - 1e-9, np.nanmax(scaled, axis=0)
        skip = len(keys) > _ALL_UP_TO or not for_new_rows
        # The default tunes its ridge by a decomposition, which a long, wide table cannot afford and does not need.
        model = Ridge(solver="cholesky") if _ALL_UP_TO < len(keys) < len(values) / 10 else None
        with warnings.catch_warnings(action="ignore"):  # that the rounds ran out
            found = IterativeImputer(model, max_iter=_ROUNDS, skip_complete=skip, min_value=lows, max_value=highs)
            sequence = found.fit(scaled).imputation_sequence_
        steps = [Regression(int(j), on.tolist(), fit.coef_.tolist(), float(fit.intercept_)) for j, on, fit in sequence]
        return cls(keys, means.tolist(), spreads.tolist(), lows.tolist(), highs.tolist(), steps)

    def filled(self, values: np.ndarray) -> np.ndarray:
        gaps = np.isnan(values)
        scaled = np.where(gaps, 0, (values - self.means) / self.spreads)
        for j, on, coef, intercept in self.steps:
            guesses = scaled[np.ix_(gaps[:, j], on)] @ coef + intercept
            scaled[gaps[:, j], j] = guesses.clip(self.lows[j], self.highs[j])
        return np.where(gaps, scaled * self.spreads + self.means, values)


def worth_modelling(values: np.ndarray) -> np.ndarray:
    """The columns for an imputer: in a wide table, those with gaps and the ones most like them."""
    gappy = np.flatnonzero(np.isnan(values).any(axis=0))
    if values.shape[1] <= _ALL_UP_TO:
        return np.arange(values.shape[1])
    rough = in_standard_units(np.where(np.isnan(values), np.nanmean(values, axis=0), values))
    nearest = np.argsort(-np.abs(rough[:, gappy].T @ rough), axis=1, kind="stable")
    return np.union1d(gappy, nearest[:, : 1 + max(1, min(_NEIGHBOURS, MOST_GAPPY // max(len(gappy), 1)))])


@dataclass(frozen=True, eq=False)
class Gappy:
    """What it takes to make a table's X and covariates again, with an imputer that has seen only some rows."""

    keys: list[Key]
    values: np.ndarray
    """A column for each key, with NaN in the gaps."""
    modelled: np.ndarray
    features: list[Feature]
    covariates: list[Feature]

    def imputer(self, rows: np.ndarray | slice, for_new_rows: bool = True) -> Imputer:
        return Imputer.fitted([self.keys[j] for j in self.modelled], self.values[rows][:, self.modelled], for_new_rows)

    def filled(self, imputer: Imputer) -> np.ndarray:
        values = self.values.copy()
        values[:, self.modelled] = imputer.filled(values[:, self.modelled])
        return values

    def trained_on(self, rows: np.ndarray | slice, table: Dataset) -> Dataset:
        columns = dict(zip(self.keys, self.filled(self.imputer(rows, for_new_rows=False)).T, strict=True))

        def matrix(features: list[Feature]) -> np.ndarray:
            return np.column_stack([(each.values(columns.__getitem__) - each.mean) / each.scale for each in features])

        if not self.covariates:
            return replace(table, X=matrix(self.features))
        covariates = matrix(self.covariates)
        return replace(table, X=left_by(covariates, matrix(self.features)), covariates=covariates)
