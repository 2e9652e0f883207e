"""The paper's methods with a limit on their paths, to test whether that explains its tables."""

import functools
import itertools
from typing import Any

import numpy as np
from on_validation_set import Fit, best_of

from harness_selectors import FLASH, Lasso

_PATHS: dict[str, dict[str, Any]] = {"lasso": {"delta": 0}, "global": {}, "block": {"variant": "block"}}
_WITHIN = {
    "gaussian": lambda fits, limit: itertools.islice(fits, limit + 1),
    "binomial": lambda fits, limit: itertools.takewhile(lambda fit: np.count_nonzero(fit[0]) <= limit, fits),
}


def short(
    X: np.ndarray,
    y: np.ndarray,
    X_val: np.ndarray,
    y_val: np.ndarray,
    family: Any,
    path: str = "lasso",
    limit: int = 40,
    relaxations: int = 11,
) -> dict[str, Any]:
    """At most `limit` steps or, for two classes, variables. It is tuned on the validation set."""

    @functools.cache
    def unshrunk(columns: tuple[int, ...]) -> Fit:
        coef, refit = np.zeros(X.shape[1]), Lasso(tune="unpenalised", family=family).fit(X[:, columns], y)
        coef[list(columns)] = refit.coef_
        return coef, refit.intercept_

    shares, candidates = np.linspace(0, 1, relaxations) if relaxations > 1 else [relaxations], []
    for fits in FLASH(family=family, **_PATHS[path]).paths(X, y):
        for coef, intercept in _WITHIN[family](fits, limit):
            end = unshrunk(tuple(np.flatnonzero(coef))) if relaxations and coef.any() else (coef, intercept)
            candidates += [((1 - s) * coef + s * end[0], (1 - s) * intercept + s * end[1]) for s in shares]
    return best_of(candidates, family, X_val, y_val)
