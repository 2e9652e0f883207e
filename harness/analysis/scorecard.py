"""The league's three questions, as scores from 0 to 1. A fit that gives no answer has the worst of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd

Question = Literal["power", "recovery", "prediction"]
QUESTIONS: tuple[Question, ...] = get_args(Question)
FDR, NO_CREDIT = 0.1, 0.2
"""Power counts in full up to the first, and not at all from the second. A cliff would turn on the draws' luck."""


@dataclass(frozen=True)
class Scorecard:
    """Each array has shape (selectors, settings, replicates)."""

    selectors: list[str]
    settings: list[str]
    rivals: int
    """The first so many selectors set the standard, so that no newcomer changes another's regret."""
    answered: np.ndarray
    found: np.ndarray
    """The TPR, or 1 where there is nothing to find."""
    fdp: np.ndarray
    f1: np.ndarray
    accuracy: np.ndarray
    """The lowest test error of any rival on the draw, over the selector's own."""

    @classmethod
    def of(cls, fits: pd.DataFrame, selectors: Sequence[str], settings: Sequence[str], rivals: int) -> Self:
        axes = [list(selectors), list(settings), sorted(set(fits["replicate"]))]
        answers = fits[fits["status"] == "ok"].set_index(["selector", "dgp", "replicate"])
        table = answers[["tp", "fp", "fn", "test_error"]].astype(float).reindex(pd.MultiIndex.from_product(axes))
        tp, fp, fn, error = table.to_numpy().T.reshape(4, *map(len, axes))
        answered, error = ~np.isnan(tp), np.where(np.isnan(error), np.inf, error)
        with np.errstate(invalid="ignore", divide="ignore"):
            found, f1 = (
                np.nan_to_num(each, nan=1.0) * answered for each in (tp / (tp + fn), tp / (tp + (fp + fn) / 2))
            )
            accuracy = np.nan_to_num(error[:rivals].min(axis=0) / error, posinf=1.0)
        fdp = np.where(answered, fp / np.maximum(tp + fp, 1), 1.0)
        return cls(list(selectors), list(settings), rivals, answered, found, fdp, f1, accuracy)

    @property
    def replicates(self) -> int:
        return int(self.f1.shape[2])

    def scores(self, question: Question, weights: np.ndarray) -> np.ndarray:
        """Shape (selectors, settings, weightings). Each column of `weights` weighs the replicates, and sums to 1."""
        if question == "power":
            credit = np.clip((NO_CREDIT - self.fdp @ weights) / (NO_CREDIT - FDR), 0, 1)
            scores = self.found @ weights * credit
        else:
            scores = (self.f1 if question == "recovery" else self.accuracy) @ weights
        return np.asarray(scores.round(10))  # so that the same fits tie, whatever the order of the sums
