"""Counting by terms: one is true if any of its columns is, and is found if any of them is selected."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..contract import Dataset, Outcome

Result = TypeVar("Result")

_DRAWS: weakref.WeakKeyDictionary[Dataset, Dataset] = weakref.WeakKeyDictionary()


def by_terms(compute: Callable[[Outcome], Result], outcome: Outcome) -> Result:
    """For a metric of the selection or the ranking."""
    if outcome.data.terms is None:
        return compute(outcome)
    scores = None if outcome.scores is None else largest_in_terms(outcome.scores, outcome.data)
    support = largest_in_terms(outcome.support, outcome.data)
    return compute(replace(outcome, data=in_terms(outcome.data), support=support, scores=scores, coef=None))


def largest_in_terms(values: np.ndarray, data: Dataset) -> np.ndarray:
    """From a value for each column. The draw's terms are numbered from 0, as the host leaves them."""
    if data.terms is None:
        return values
    largest = np.full(np.max(data.terms) + 1, values.min())
    np.maximum.at(largest, data.terms, values)
    return largest


def in_terms(data: Dataset) -> Dataset:
    """The draw's truth, as if each term were one column."""
    if data.terms is None:
        return data
    if data not in _DRAWS:
        terms, true, active = np.asarray(data.terms), data.truth, data.has_effect
        sizes, copy_of = np.bincount(terms), None
        if data.copy_of is not None:  # only a term of one column can stand in for another
            copy_of, are_alone = np.arange(len(sizes)), (sizes[terms] == 1) & (sizes[terms[data.copy_of]] == 1)
            copy_of[terms[are_alone]] = terms[data.copy_of[are_alone]]
        coef, support = (None if each is None else largest_in_terms(each, data) for each in (active, true))
        _DRAWS[data] = Dataset(np.empty((0, len(sizes))), np.empty(0), coef, support=support, copy_of=copy_of)
    return _DRAWS[data]
