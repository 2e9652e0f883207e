"""Carrying a selection back through a pipeline's step, to the columns that went into it."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .reading import Reading

_INPUT_NAME = re.compile(r"(?<![A-Za-z0-9])x(\d+)(?!\d|__)")
_PROBES = 256  # rows at a time


class Wiring(NamedTuple):
    """Output column `outputs[i]` is made from input column `inputs[i]`."""

    outputs: np.ndarray
    inputs: np.ndarray

    def back(self, reading: Reading, width: int) -> Reading:
        support, scores = np.zeros(width, dtype=bool), None
        support[self.inputs[reading.support[self.outputs]]] = True
        if reading.scores is not None:
            scores = np.full(width, -np.inf)
            np.maximum.at(scores, self.inputs, reading.scores[self.outputs])
        return Reading(support, scores=scores)


def transformed(step: Any, X: np.ndarray) -> np.ndarray:
    result = step.transform(X.copy())
    return np.asarray(result.toarray() if hasattr(result, "toarray") else result)


def wiring_of(step: Any, X: np.ndarray, result: np.ndarray) -> Wiring | None:
    """None if the step mixes its columns, as PCA does."""
    try:
        names = step.get_feature_names_out([f"x{j}" for j in range(X.shape[1])])
    except (AttributeError, ValueError, TypeError):
        return _column_by_column(step, X, result)
    pairs = [(i, int(j)) for i, name in enumerate(names) for j in _INPUT_NAME.findall(str(name))]
    wiring = Wiring(*np.array(pairs, dtype=np.int64).reshape(-1, 2).T)
    unnamed = np.delete(result, wiring.outputs, axis=1)
    return wiring if (unnamed == unnamed[:1]).all() else None


def _column_by_column(step: Any, X: np.ndarray, result: np.ndarray) -> Wiring | None:
    """Any two columns differ in a bit of their index, so these trials show any that moves another."""
    if result.shape != X.shape:
        return None
    columns = np.arange(X.shape[1])
    for bit in range(len(columns).bit_length()):
        for kept in (columns >> bit & 1 == 0, columns >> bit & 1 == 1):
            if not np.allclose(transformed(step, np.where(kept, X, np.roll(X, 1, axis=0)))[:, kept], result[:, kept]):
                return None
    return Wiring(columns, columns)


def as_linear(
    predictor: Callable[[np.ndarray], np.ndarray], X: np.ndarray, support: np.ndarray
) -> tuple[np.ndarray, float] | tuple[None, None]:
    """The coefficients and intercept of a function of the selected columns, if it is linear in them."""
    coef, used, origin = np.zeros(X.shape[1]), np.flatnonzero(support), X.min(axis=0)
    ends, at_origin = X.max(axis=0), float(predictor(origin[None])[0])
    for start in range(0, len(used), _PROBES):
        columns = used[start : start + _PROBES]
        rows = np.tile(origin, (len(columns), 1))
        rows[np.arange(len(columns)), columns] = ends[columns]
        spans = ends[columns] - origin[columns]
        coef[columns] = (predictor(rows) - at_origin) / np.where(spans > 0, spans, np.inf)
    intercept, fitted = at_origin - float(origin @ coef), predictor(X)
    is_linear = np.allclose(X @ coef + intercept, fitted, rtol=1e-9, atol=1e-6 * np.std(fitted))
    return (coef, intercept) if is_linear else (None, None)
