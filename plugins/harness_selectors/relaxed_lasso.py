"""The relaxed lasso (Meinshausen 2007), in the simplified form that FLASH's paper compares with."""

from .base import FamilyName, Folds, HeldOut, Relaxations, Seed, Selection
from .general import GeneralSelector, Ties
from .solvers.least_angle.homotopy import Rule
from .solvers.problem import Problem
from .solvers.relaxed_paths import best_relaxed_fit, relaxation_grid


class RelaxedLasso(GeneralSelector):
    """The lasso's models, each moved part of the way to its unpenalised fit, chosen on held-out rows.

    Parameters
    ----------
    relaxations : the number of points tried along that way. 1 tries only the unpenalised fit, which for a
        binary response is GRelaxo.
    tune : "auto" uses the validation set if there is one, and otherwise cross-validates.
    early_stop : whether tuning stops well past its minimum.
    """

    _takes_sparse = True

    def __init__(
        self,
        *,
        relaxations: Relaxations = 11,
        tune: HeldOut = "auto",
        folds: Folds = 10,
        early_stop: bool = True,
        family: FamilyName = "auto",
        ties: Ties = "efron",
        random_state: Seed = None,
    ) -> None:
        self.relaxations = relaxations
        self.tune = tune
        self.folds = folds
        self.early_stop = early_stop
        self.family = family
        self.ties = ties
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        splits = self._splits(problem, self.tune, self._rng())
        return Selection.of(best_relaxed_fit(splits, [Rule()], relaxation_grid(self.relaxations), self.early_stop)[0])
