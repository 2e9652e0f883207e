"""A league's fits as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

FDR = 0.1
"""The level at which power is compared."""
RANKED = "ranked_power"
"""A fit's TPR where its order of the variables reaches that level."""
CELL = ["selector", "dgp", "replicate"]


@dataclass(frozen=True)
class Scorecard:
    """Each array has shape (entries, settings, replicates). A fit that gave no answer has the worst of each."""

    entries: list[str]
    settings: list[str]
    answered: np.ndarray
    tpr: np.ndarray
    """1 where there is nothing to find."""
    fdp: np.ndarray
    f1: np.ndarray
    ranked: np.ndarray
    error: np.ndarray
    has_signal: np.ndarray
    """Shape (settings,)."""

    @classmethod
    def of(cls, fits: pd.DataFrame, entries: Sequence[str], settings: Sequence[str]) -> Self:
        axes = [list(entries), list(settings), sorted(set(fits["replicate"]))]
        columns = ["tp", "fp", "fn", RANKED, "test_error"]
        answers = fits[fits["status"] == "ok"].set_index(CELL).reindex(columns=columns).astype(float)
        table = answers.reindex(pd.MultiIndex.from_product(axes))
        tp, fp, fn, ranked, error = table.to_numpy().T.reshape(len(columns), *map(len, axes))
        answered = ~np.isnan(tp)
        with np.errstate(invalid="ignore", divide="ignore"):
            tpr, f1 = (np.nan_to_num(each, nan=1.0) * answered for each in (tp / (tp + fn), tp / (tp + (fp + fn) / 2)))
        fdp, error = np.where(answered, fp / np.maximum(tp + fp, 1), 1.0), np.where(np.isnan(error), np.inf, error)
        has_signal = (tp + fn > 0).any(axis=(0, 2))
        return cls(list(entries), list(settings), answered, tpr, fdp, f1, np.nan_to_num(ranked), error, has_signal)

    @property
    def replicates(self) -> int:
        return int(self.f1.shape[2])
