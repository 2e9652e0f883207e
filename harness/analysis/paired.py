"""Paired differences over the same draws."""

import math
from typing import NamedTuple

import numpy as np

from .intervals import t_interval

_MOST_FLIPPED = 200  # with more differences than this, the t interval is as good
_STEPS = 64  # to which the largest difference is rounded


class Difference(NamedTuple):
    mean: float
    half_width: float
    """Of the confidence interval; infinite with fewer than two pairs."""
    pairs: int

    @property
    def is_clear(self) -> bool:
        return abs(self.mean) > self.half_width + 1e-12


def paired_difference(differences: np.ndarray, alpha: float, continuous: bool = False) -> Difference:
    """The mean of the differences that are not NaN, with its two-sided t interval at level 1 − alpha.

    Rates move in steps, so a few draws can agree exactly by chance, and the t interval then has no width. Unless the
    values are `continuous`, the interval also reaches 0 whenever the exact test of flipping signs cannot exclude it.
    """
    known = differences[~np.isnan(differences)]
    if len(known) < 2:
        return Difference(float(known[0]) if len(known) else np.nan, np.inf, len(known))
    mean = float(known.mean())
    difference = Difference(mean, t_interval(known, alpha)[1] - mean, len(known))
    if difference.is_clear and not continuous and not _beats_flipped_signs(known[np.abs(known) > 1e-12], alpha):
        return difference._replace(half_width=abs(mean))
    return difference


def fewest_pairs(alpha: float) -> int:
    """With fewer, even a lead on every draw could be chance."""
    return math.ceil(1 - math.log2(alpha))


def _beats_flipped_signs(differences: np.ndarray, alpha: float) -> bool:
    hoeffding = 2 * math.exp(-(differences.sum() ** 2) / (2 * differences @ differences))
    if hoeffding <= alpha or len(differences) > _MOST_FLIPPED:
        return True
    steps = np.ceil(np.abs(differences) / np.abs(differences).max() * _STEPS - 1e-9).astype(int)
    chances = np.zeros(steps.sum() + 1)  # of each sum of the steps that come out positive
    chances[0] = 1
    for step in steps:
        chances[step:] += chances[:-step].copy()
        chances /= 2
    minority = min(steps[differences > 0].sum(), steps[differences < 0].sum())
    return bool(2 * chances[: minority + 1].sum() <= alpha)
