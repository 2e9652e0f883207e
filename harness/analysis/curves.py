"""The numbers behind the figures of rankings and of selection frequencies."""

import numpy as np
import pandas as pd

from .summary import flatten


def precision_along_ranking(true_ranks: pd.Series) -> tuple[np.ndarray, list[float]]:
    """Levels of recall, and the mean precision of the fits' rankings where they first reach each."""
    owners, ranks = flatten(true_ranks)
    sizes = np.bincount(owners)
    starts, levels = np.cumsum(sizes) - sizes, min(int(sizes.max()), 20)
    # Tied variables come in together, so a cut finds every true one that has the same rank.
    keys = owners * (ranks.max() + 1) + ranks
    precision = (np.searchsorted(keys, keys, side="right") - starts[owners]) / ranks
    recalls = np.arange(1, levels + 1) / levels
    means = [precision[starts + np.ceil(recall * sizes - 1e-9).astype(int) - 1].mean() for recall in recalls]
    return recalls, means


def selection_counts(fits: pd.DataFrame, p: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each selector and variable: the draws in which it was selected, was true, was both, and all draws."""
    selected, true, both, draws = (np.zeros((fits["selector"].nunique(), p)) for _ in range(4))
    for row, (_, own) in enumerate(fits.groupby("selector", sort=False)):
        picks, truths = (
            owners * p + indices for owners, indices in map(flatten, (own["selected"], own["truth"].fillna("")))
        )
        selected[row], true[row] = np.bincount(picks % p, minlength=p), np.bincount(truths % p, minlength=p)
        both[row], draws[row] = np.bincount(np.intersect1d(picks, truths) % p, minlength=p), len(own)
    return selected, true, both, draws
