"""Forward selection by correlation with the residual, that is, orthogonal matching pursuit."""

from .base import BOTH_FAMILIES, Family, Folds, HeldOut, Seed, Selection, Selector
from .solvers.least_angle.walk import Rule
from .solvers.problem import Problem
from .solvers.relaxed_paths import best_relaxed_fit, relaxation_grid


class ForwardSelection(Selector):
    """Add the variable most correlated with the residual and refit, as often as held-out rows support.

    For a binary response this is the GForward of FLASH's paper.

    Parameters
    ----------
    tune : "auto" uses the validation set if there is one, and otherwise cross-validates.
    early_stop : whether tuning stops well past its minimum.
    """

    families = BOTH_FAMILIES

    def __init__(
        self,
        *,
        tune: HeldOut = "auto",
        folds: Folds = 10,
        early_stop: bool = True,
        family: Family = "auto",
        random_state: Seed = None,
    ) -> None:
        self.tune = tune
        self.folds = folds
        self.early_stop = early_stop
        self.family = family
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        splits = self._splits(problem, self.tune, self._rng())
        return Selection.of(best_relaxed_fit(splits, [Rule(delta=1.0)], relaxation_grid(1), self.early_stop)[0])
