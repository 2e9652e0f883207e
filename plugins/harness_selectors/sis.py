"""Sure independence screening (Fan and Lv 2008)."""

import numpy as np

from .base import Count, Selection, Selector
from .solvers.problem import Problem


class SureIndependenceScreening(Selector):
    """The variables most correlated with the response.

    Parameters
    ----------
    size : how many to keep. None is n / log n.
    """

    def __init__(self, *, size: Count | None = None) -> None:
        self.size = size

    def _select(self, problem: Problem) -> Selection:
        correlations = np.abs(problem.y @ problem.X) / problem.n
        size = self.size or int(problem.n / np.log(problem.n))
        if size >= problem.p:
            self.note_ = f"Screening keeps {size} variables, which is all of them; set size to keep fewer."
        kept = np.argsort(-correlations.round(12), kind="stable")[:size]
        return Selection(np.isin(np.arange(problem.p), kept), scores=correlations)
