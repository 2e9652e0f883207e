"""Fits of the true likelihood on a few columns, with variances that trust it no further than they must."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse

from ...contract import Dataset
from ...matrices import dense
from ...model import family_named

Columns = tuple[int, ...]

_RIDGE = 0.1  # a normal prior with a spread of 3 for a column's usual spread, to keep separated classes finite
_LEAST_SPREAD = 0.01  # in standard deviations
_MOST_LEVERAGE = 0.99


class Estimate(NamedTuple):
    """Of some columns' coefficients. With several classes each column has one for each class, against the first."""

    coef: np.ndarray
    covariance: np.ndarray
    freedom: float


class _Fit(NamedTuple):
    coef: np.ndarray
    by_model: np.ndarray
    """The covariance if the model is right."""
    by_sandwich: np.ndarray
    owners: np.ndarray
    """The place in the design of each coefficient's column."""
    carriers: np.ndarray
    """How many rows each coefficient rests on, counted so that a normal column has them all."""
    deviance: float
    dispersion: float


class Fits:
    """Each has an intercept and the covariates."""

    def __init__(self, data: Dataset) -> None:
        self._data, self._family, n = data, family_named(data.family), len(data.y)
        self._given = np.column_stack([np.ones(n), np.empty((n, 0)) if data.covariates is None else data.covariates])
        self._weights = np.ones(n) if data.weights is None else data.weights / data.weights.mean()
        self._design_effect = float(np.mean(self._weights**2))  # Kish's: unequal weights are worth fewer rows
        self._groups = np.arange(n) if data.groups is None else np.unique(data.groups, return_inverse=True)[1]
        self._members = sparse.csr_array((np.ones(n), (self._groups, np.arange(n))))
        self._fit = functools.cache(self._fitted)

    def freedom(self, columns: Columns) -> int:
        rows = len(self._weights) - self._given.shape[1] - len(columns)
        return int(min(self._groups.max(), rows / self._design_effect + 1e-9))

    def predictor(self, columns: Columns) -> np.ndarray:
        return self._maximised(columns)[2]

    def estimate(self, columns: Columns, of: Columns) -> Estimate:
        """In every direction, the variance is the larger of the model's and the sandwich's over rows or groups."""
        fit = self._fit(columns)
        own = self._places(fit, columns, of)
        by_model, by_sandwich = fit.by_model[np.ix_(own, own)], fit.by_sandwich[np.ix_(own, own)]
        sizes, axes = np.linalg.eigh(by_model)
        root = axes * np.sqrt(sizes := np.maximum(sizes, 1e-14 * sizes.max()))
        ratios, turned = np.linalg.eigh((inverse := axes / np.sqrt(sizes)).T @ by_sandwich @ inverse)
        covariance = (root @ turned) * np.maximum(ratios, 1) @ (root @ turned).T
        return Estimate(fit.coef[own], covariance, min(self.freedom(columns), fit.carriers[own].min()))

    def likelihood_over_wald(self, columns: Columns, of: Columns) -> float:
        """The ratio of the two tests. Wald's fails where an effect is huge (Hauck and Donner 1977)."""
        fit, rest = self._fit(columns), self._fit(tuple(j for j in columns if j not in of))
        own = self._places(fit, columns, of)
        wald = fit.coef[own] @ np.linalg.pinv(fit.by_model[np.ix_(own, own)], hermitian=True) @ fit.coef[own]
        return float(max(rest.deviance - fit.deviance, 1e-12) / fit.dispersion / max(wald, 1e-6))

    def profiled(self, columns: Columns, column: int, z: float) -> float:
        """The coefficient, between its estimate and 0, that the likelihood ratio's test puts z errors away."""
        fit, rest = self._fit(columns), tuple(j for j in columns if j != column)
        values, estimate = dense(self._data.X[:, [column]])[:, 0], fit.coef[self._places(fit, columns, (column,))[0]]

        def excess(coef: float) -> float:
            deviance = self._family.total_deviance(self._maximised(rest, coef * values)[2], self._data.y, self._weights)
            return float(deviance - fit.deviance) / fit.dispersion - z**2

        is_between = excess(0) > 0 > excess(estimate)
        return float(optimize.brentq(excess, 0, estimate, xtol=1e-4)) if is_between else 0.0

    def _places(self, fit: _Fit, columns: Columns, of: Columns) -> np.ndarray:
        return np.flatnonzero(np.isin(fit.owners - self._given.shape[1], [columns.index(j) for j in of]))

    def _maximised(
        self, columns: Columns, shift: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The design, the coefficients, the predictor and the ridge."""
        data, own = self._data, dense(self._data.X[:, list(columns)])
        design = np.hstack([self._given, own])
        design[:, 1:] -= design[:, 1:].mean(axis=0)
        ridge = _RIDGE * self._family.ridge_share * _usual_spreads(design) ** 2 * (np.arange(design.shape[1]) > 0)
        offset = data.offset if shift is None else shift + (0 if data.offset is None else data.offset)
        coef = self._family.penalised_fit(design, data.y, ridge, 1e-7, self._weights, offset)
        return design, coef, coef @ design.T + (0 if offset is None else offset), ridge

    def _fitted(self, columns: Columns) -> _Fit:
        family, y, weights = self._family, self._data.y, self._weights
        design, coef, predictor, ridge = self._maximised(columns)
        coef = np.atleast_2d(coef).T
        is_free = np.ones(coef.shape, dtype=bool)
        is_free[0] = not family.has_risk_sets
        if coef.shape[1] > 1:
            coef, is_free[:, 0] = coef - coef[:, :1], False
        (owners, classes), free = np.nonzero(is_free), np.flatnonzero(is_free)
        information = family.information(design, predictor, y, weights)[np.ix_(free, free)]
        inverse = (
            linalg.pinvh(information + np.diag(ridge[owners] / coef.shape[1]), atol=0, rtol=1e-15)
            if len(free)
            else information
        )

        curvatures = np.atleast_2d(family.working_weights(predictor, y, weights))
        leverages, carriers = np.zeros(len(y)), np.full(len(free), np.inf)
        centred = design - np.average(design, axis=0, weights=curvatures[0]) * family.has_risk_sets
        for each in np.unique(classes):
            rows, own = centred[:, owners[classes == each]], classes == each
            leverages += curvatures[each] * np.sum(rows @ inverse[np.ix_(own, own)] * rows, axis=1) / len(set(classes))
        scores = self._members @ family.scores(design, predictor, y, weights)[:, free]
        moves = (
            scores @ inverse / np.sqrt(1 - np.minimum(np.bincount(self._groups, leverages), _MOST_LEVERAGE))[:, None]
        )

        if dispersion := family.dispersion(predictor, y, weights, max(len(y) - len(free), 1)):
            pulls = (design @ inverse) ** 2 * curvatures[0][:, None]  # a few rows cannot show how wide their noise is
            carriers = 3 * pulls.sum(axis=0) ** 2 / np.maximum(np.sum(pulls**2, axis=0), 1e-300)
        dispersion, carriers = (dispersion or 1) * self._design_effect, carriers / self._design_effect
        deviance = float(family.total_deviance(predictor, y, weights))
        return _Fit(coef[is_free], dispersion * inverse, moves.T @ moves, owners, carriers, deviance, dispersion)


def _usual_spreads(columns: np.ndarray) -> np.ndarray:
    """By the quartiles, where they differ. A long tail inflates the standard deviation, and so would the ridge."""
    spreads = np.diff(np.quantile(columns[:: 1 + len(columns) // 2000], [0.25, 0.75], axis=0), axis=0)[0] / 1.35
    return np.asarray(np.where(spreads > 1e-9, spreads.clip(_LEAST_SPREAD, 1), 1))
