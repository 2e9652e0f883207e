"""`slab`'s posterior by brute force, from its stated prior and with none of its code. For normal noise and p ≤ 14."""

import itertools

import numpy as np
from scipy import special

SPREADS = (1.0, 0.6, 0.35, 0.2)
_RATIOS = np.exp(np.arange(-6.0, 4.0, 0.12))  # τ / σ
_PULLS = np.linspace(-1, 1, 4001)


def enumerated_probabilities(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Every set, sign and shape is summed, and τ / σ and σ are integrated on grids."""
    X, y = (X - X.mean(axis=0)) / X.std(axis=0), (y - y.mean()) / y.std()
    (n, p), gram, covariances = X.shape, X.T @ X, y @ X
    pulls = np.sinh(7 * _PULLS)
    table = _log_sigma_integral(n, pulls)
    sets = [list(each) for k in range(min(p, n // 2) + 1) for each in itertools.combinations(range(p), k)]
    logs = np.empty(len(sets))
    for place, used in enumerate(sets):
        k = len(used)
        values, vectors = np.linalg.eigh(gram[np.ix_(used, used)])
        along, snr = covariances[used] @ vectors, max(k, 1) * _RATIOS**2
        by_shape = []
        for spread in SPREADS:
            signs = (
                np.array(list(itertools.product((1, -1), repeat=k * (spread < 1)))) if spread < 1 else np.zeros((1, k))
            )
            turned, mean = signs.reshape(len(signs), k) @ vectors, _RATIOS * np.sqrt(1 - spread**2)
            # y / σ is normal with the mean X (mean x signs), and the covariance V = I + (ratio x spread)² X X'.
            kept = 1 / (1 + np.outer(values, (_RATIOS * spread) ** 2))
            squares = y @ y + 1e-9 * n - along**2 @ kept * (_RATIOS * spread) ** 2
            pull = (turned * along) @ kept * mean / np.sqrt(squares)
            each = np.interp(pull, pulls, table) + pull * np.abs(pull) / 4 + pull**2 / 4
            each += (np.log(kept).sum(axis=0) - n * np.log(squares) - (turned**2 * values) @ kept * mean**2) / 2
            each += np.log(snr / (1 + snr) ** 2)
            by_shape.append(each.max() + np.log(np.exp(each - each.max()).sum() / len(signs)))
        logs[place] = np.logaddexp.reduce(by_shape) - np.log((k + 1) * special.comb(p, k))
    weights, probabilities = special.softmax(logs), np.zeros(p)
    for used, weight in zip(sets, weights, strict=True):
        probabilities[used] += weight
    return probabilities


def _log_sigma_integral(n: int, pulls: np.ndarray) -> np.ndarray:
    """Of t^(n − 1) exp(pull t − t² / 2) over t > 0, less max(pull, 0)² / 2, which leaves it nearly straight."""
    mode = (pulls + np.sqrt(pulls**2 + 4 * n)) / 2
    width = 1 / np.sqrt(n + mode**2)
    t = mode[:, None] * np.exp(width[:, None] * np.linspace(-9, 9, 91))
    total = special.logsumexp(n * np.log(t) + pulls[:, None] * t - t**2 / 2, axis=1) + np.log(width)
    return np.asarray(total - np.maximum(pulls, 0) ** 2 / 2)
