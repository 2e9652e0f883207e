"""What selecting nothing, the true set and the true model would score on a draw."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...contract import Dataset
from ...model import family_named
from .rules import EMPTY, ORACLE, TRUE_MODEL
from .scorecard import RANKED


def anchor_fits(data: Dataset) -> Iterator[dict[str, Any]]:
    assert data.test
    family, (X, y), truth = family_named(data.family), data.test, np.asarray(data.truth)
    signal = data.nonlinear_signal or (lambda rows: rows @ data.coef)
    # A DGP does not state its intercept. On all the rows, beside the true effects, it is as good as known.
    intercept = family.best_intercept(np.concatenate([signal(data.X), signal(X)]), np.concatenate([data.y, y]))
    empty = np.full(len(y), family.null_predictor(data.y))
    oracle = _forest_predictor if data.nonlinear_signal else _ridge_predictor
    predictors = {
        EMPTY: empty,
        ORACLE: oracle(data, truth, X) if truth.any() and np.ptp(data.y) else empty,
        TRUE_MODEL: signal(X) + intercept,
    }
    for name, predictor in predictors.items():
        found = 0 if name == EMPTY else int(truth.sum())
        counts = {"tp": found, "fp": 0, "fn": int(truth.sum()) - found, RANKED: float(found > 0)}
        yield {"selector": name, "status": "ok", "test_error": family.deviance(predictor, y).mean()} | counts


def _forest_predictor(data: Dataset, truth: np.ndarray, X: np.ndarray) -> np.ndarray:
    """The forest by which the track's rivals predict."""
    from sklearn.ensemble import ExtraTreesRegressor  # slow to import

    forest = ExtraTreesRegressor(min_samples_leaf=3, random_state=0).fit(data.X[:, truth], data.y)
    return family_named(data.family).link(forest.predict(X[:, truth]))


def _ridge_predictor(data: Dataset, truth: np.ndarray, X: np.ndarray) -> np.ndarray:
    """The posterior mode under a normal prior with the true effects' mean square. Least squares fails as k nears n."""
    family = family_named(data.family)
    design, penalty = np.column_stack([np.ones(len(data.y)), data.X[:, truth]]), np.zeros(truth.sum() + 1)
    penalty[1:] = (data.noise_variance or 1) / np.mean(np.asarray(data.coef)[truth] ** 2)
    coef = family.penalised_fit(design, data.y, penalty, tolerance=1e-10)
    return np.asarray(coef[0] + X[:, truth] @ coef[1:])
