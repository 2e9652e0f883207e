"""Which variables enter the lasso's path before any row-permuted column does."""

import math

import numpy as np

from .compiled.compilation import Indices, Vector
from .lasso import descent_entries
from .least_angle.paths import LASSO, path_of
from .least_angle.team import entries_of
from .least_angle.walk import Stop
from .least_angle.walks import Walks, sample_of
from .problem import Problem

_MOST_STEPS = 16  # between two looks at the residual


def entries_before_permuted(problem: Problem, kept: Indices, permutation: Indices) -> Vector:
    """On the path of [X[:, kept], X[permutation]]: the penalty at which each kept column enters, or 0 if a
    permuted column enters first."""
    if not len(kept):
        return np.zeros(0)
    own = problem if len(kept) == problem.p else problem.with_columns(problem.columns(kept))
    if not problem.binary:
        return _walk_until_overtaken(own, problem, permutation)
    augmented = problem.with_columns(np.hstack([own.X, problem.X[permutation]]))
    entries = descent_entries(augmented, np.ones(problem.n), Stop(), first_decoy=len(kept))
    alphas, permuted = np.split(entries.alphas, [len(kept)])
    return np.where(alphas > permuted.max(), alphas, 0)


def _walk_until_overtaken(own: Problem, whole: Problem, permutation: Indices) -> Vector:
    """Until one of them enters, the permuted columns do not affect the path, so it is walked without them.

    They are checked at many breakpoints at once, when the penalty has come down to where noise would reach.
    """
    n, checked = own.n, 0
    walks = Walks(sample_of(own, steps=15), np.zeros((1, n)), [LASSO], is_traced=True)
    reach, spread = 0.75 * math.sqrt(2 * math.log(2 * whole.p) / n), float(own.y.std())
    path, overtaken_at = path_of(walks), -1.0
    while overtaken_at < 0:
        steps = len(path.alphas) - 1
        walks.advance(Stop(min(reach * spread, 0.9 * float(path.alphas[-1])), steps + _MOST_STEPS))
        path = path_of(walks)
        residuals = own.y - path.coefs[checked:] @ own.columns(path.variables).T
        has_ended = len(path.alphas) == steps + 1
        if not has_ended and path.alphas[-1] > reach * (spread := float(residuals[-1].std())):
            continue
        shuffled = np.empty_like(residuals)
        shuffled[:, permutation] = residuals
        alphas = path.alphas[checked:]
        reached = alphas[np.abs(shuffled @ whole.matrix).max(axis=1) >= n * alphas * (1 - 1e-9)]
        overtaken_at, checked = reached[0] if len(reached) else 0.0 if has_ended else -1.0, len(path.alphas)
    (order, entry_alphas), found = entries_of(walks.team, 0), np.zeros(own.p)
    found[order] = np.where(entry_alphas > overtaken_at, entry_alphas, 0)
    return found
