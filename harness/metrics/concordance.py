"""How often the row with the earlier event has the higher predicted risk. Equal risks count as half."""

import numpy as np

_UNO_HORIZON = 0.8  # quantile of the training times. Later pairs have weights too large to trust
_PAIRS_AT_ONCE = 4_000_000


def harrell(risk: np.ndarray, y: np.ndarray, weights: np.ndarray) -> float | None:
    return _concordance(risk, y, weights * y[:, 1], weights)


def uno(risk: np.ndarray, y: np.ndarray, weights: np.ndarray, training: np.ndarray) -> float | None:
    """Each pair is divided by the squared chance of being uncensored at its event (Uno and others 2011)."""
    uncensored = _chance_of_no_censoring(training, y[:, 0])
    counts = (y[:, 1] == 1) & (y[:, 0] < np.quantile(training[:, 0], _UNO_HORIZON)) & (uncensored > 0)
    return _concordance(risk, y, weights * counts / np.where(counts, uncensored, 1) ** 2, weights)


def _chance_of_no_censoring(y: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Kaplan and Meier's curve. An event comes before a censoring at the same time."""
    distinct, which, counts = np.unique(y[:, 0], return_inverse=True, return_counts=True)
    events = np.bincount(which, y[:, 1])
    at_risk = counts[::-1].cumsum()[::-1] - events
    curve = np.cumprod(1 - (counts - events) / np.maximum(at_risk, 1))
    return np.asarray(np.append(1, curve)[np.searchsorted(distinct, times, side="right")])


def _concordance(risk: np.ndarray, y: np.ndarray, as_earlier: np.ndarray, as_later: np.ndarray) -> float | None:
    (time, event), earlier, agreeing, total = y.T, np.flatnonzero(as_earlier), 0.0, 0.0
    for rows in np.array_split(earlier, 1 + len(earlier) * len(y) // _PAIRS_AT_ONCE):
        is_later = (time > time[rows, None]) | ((time == time[rows, None]) & (event == 0))
        agreeing += as_earlier[rows] @ (is_later * (1 + np.sign(risk[rows, None] - risk)) / 2) @ as_later
        total += as_earlier[rows] @ is_later @ as_later
    return agreeing / total if total else None
