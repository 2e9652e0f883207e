"""Metrics of a selector's ranking, wherever it chose to cut that. Variables with equal scores come in together."""

import weakref
from typing import NamedTuple

import numpy as np

from ..contract import Outcome
from .selection import neutral_in

MOST_FALSE = 50
"""Where the partial AUC ends, as in Wang, Mukherjee, Richardson and Hill (2020)."""


class Places(NamedTuple):
    """For each true variable, best first: how many variables score higher, and as high; then how many true ones do."""

    higher: np.ndarray
    as_high: np.ndarray
    true_higher: np.ndarray
    true_as_high: np.ndarray
    nulls: int

    @property
    def ties(self) -> dict[int, int]:
        """For each value of `as_high` that takes in a false variable of the same score, that of `higher`."""
        columns = zip(*(each.tolist() for each in self[:4]), strict=True)
        return {last: before for before, last, true_before, true in columns if last - before > true - true_before}


_PLACES: weakref.WeakKeyDictionary[Outcome, Places] = weakref.WeakKeyDictionary()


def places_of_truth(outcome: Outcome) -> Places | None:
    """A column and its copies are one variable, with the best of their scores."""
    scores, data = outcome.scores, outcome.data
    if outcome in _PLACES or scores is None or (truth := data.truth) is None:
        return _PLACES.get(outcome)
    copy_of = data.copy_of
    if (neutral := neutral_in(data)) is not None:
        scores, truth, copy_of = scores[~neutral], truth[~neutral], None if copy_of is None else copy_of[~neutral]
    true = truth.nonzero()[0]
    if copy_of is not None:
        best = np.full(len(outcome.support), -np.inf)
        np.maximum.at(best, copy_of, scores)
        groups = np.unique(copy_of)
        scores, true = best[groups], np.searchsorted(groups, np.unique(copy_of[true]))
    every, own = np.sort(-scores), np.sort(-scores[true])
    counts = (among.searchsorted(own, side) for among in (every, own) for side in ("left", "right"))
    _PLACES[outcome] = Places._make((*counts, len(every) - len(own)))
    return _PLACES[outcome]


def best_f1(outcome: Outcome) -> float | None:
    """The highest F1 of any cut."""
    places = places_of_truth(outcome)
    if places is None or not (k := len(places.as_high)):
        return None
    return float((2 * places.true_as_high / (places.as_high + k)).max())


def partial_auc(outcome: Outcome) -> float | None:
    """The mean TPR as the number of false selections goes from 0 to 50, or to all. Through a tie it rises evenly."""
    places = places_of_truth(outcome)
    if places is None or not len(places.as_high) or not places.nulls:
        return None
    end = min(MOST_FALSE, places.nulls)
    before, after = places.higher - places.true_higher, places.as_high - places.true_as_high
    rising = np.minimum(after, end) - np.minimum(before, end)
    areas = rising**2 / np.maximum(2 * (after - before), 1) + np.maximum(end - after, 0)
    return float(areas.sum() / len(areas) / end)


def power_at(fdp: float, outcome: Outcome) -> float | None:
    """The TPR of the longest start of the order in which at most that share is false.

    With no scores the selected come first, and the rest are out of reach. Ties go by the columns' places, so this is
    for draws whose columns are shuffled.
    """
    if (truth := outcome.data.truth) is None or not truth.any():
        return None
    order = np.flatnonzero(outcome.support) if outcome.scores is None else np.argsort(-outcome.scores, kind="stable")
    if (neutral := neutral_in(outcome.data)) is not None:
        order = order[~neutral[order]]
    return float(most_found(np.flatnonzero(truth[order]) + 1, np.array([fdp]))[0] / truth.sum())


def most_found(places: np.ndarray, fdps: np.ndarray) -> np.ndarray:
    """For each share, the true variables in the longest start that is at most so false. They are at these places."""
    found = np.arange(1, len(places) + 1)
    return np.asarray((found * (places - found <= fdps[:, None] * places + 1e-9)).max(axis=1, initial=0))
