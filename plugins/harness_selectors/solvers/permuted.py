"""Which variables enter the lasso's path before any row-permuted column does."""

import numpy as np

from .compiled.compilation import Indices, Vector
from .lasso import descent_entries
from .least_angle.decoys.permuted import walk_until_overtaken
from .least_angle.paths import LASSO
from .least_angle.sample import weighted_sample
from .least_angle.walk import Stop
from .least_angle.walks import Walks
from .problem import Problem


def entries_before_permuted(problem: Problem, kept: Indices, permutation: Indices) -> Vector:
    """On the path of [X[:, kept], X[permutation]]: the penalty at which each kept column enters, or 0 if a
    permuted column enters first."""
    if not len(kept):
        return np.zeros(0)
    columns = problem.X if len(kept) == problem.p else problem.X[:, kept]
    if not problem.binary:
        sample = weighted_sample(columns, problem.y, steps=15, is_standard=True)
        walks = Walks(sample, np.zeros((1, problem.n)), [LASSO])
        return walk_until_overtaken(walks.team, sample.y, problem.X, permutation)
    augmented = problem.with_columns(np.hstack([columns, problem.X[permutation]]))
    entries = descent_entries(augmented, np.ones(problem.n), Stop(), first_decoy=len(kept))
    alphas, permuted = np.split(entries.alphas, [len(kept)])
    return np.where(alphas > permuted.max(), alphas, 0)
