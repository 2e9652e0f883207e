"""What the methods that aim at an error rate share."""

import numpy as np

from .solvers.compiled.compilation import Mask, Vector
from .solvers.knockoffs.neighbours import have_look_alikes
from .solvers.problem import Problem


def step_up(p_values: Vector, q: float) -> Mask:
    """Benjamini and Hochberg's rule: the k smallest, for the largest k whose k-th is at most q k / p."""
    ordered = np.sort(p_values)
    passing = ordered[ordered <= q * np.arange(1, len(ordered) + 1) / len(ordered) * (1 + 1e-12)]
    return p_values <= (passing[-1] if len(passing) else -1)


def doubt_on_groups(problem: Problem) -> str:
    is_grouped = problem.group_of_row is not None
    return "The error rate is not assured: the method takes the rows as independent." * is_grouped


def doubt_on_look_alikes(problem: Problem, support: Mask, consequence: str) -> str:
    """Most methods' proofs fail where a null variable resembles a true one."""
    if not support.any() or not have_look_alikes(problem.matrix, np.flatnonzero(support)).any():
        return ""
    resemblance = "a selected column shares over half of its variance with another"
    return f"The error rate is not assured: {resemblance}, {consequence}."
