"""Minus Cox's log partial likelihood, in time proportional to the rows.

In place of y it takes their order in time, from `in_order_of_time`.
"""

import numpy as np

from harness.model.cox import copies_in

from ..compiled.compilation import Indices, Matrix, Vector, step
from .series import exponential

_EVENT, _STARTS_A_TIE, _ROW, _COPY = 1, 2, 4, 2**32


def in_order_of_time(y: Matrix) -> Vector:
    """Each row's number, with two bits and its further copies. Events come before the rows censored at that time."""
    order = np.lexsort((-y[:, 1], y[:, 0]))
    is_first = np.append(True, np.diff(y[order, :2], axis=0).any(axis=1))
    codes = _COPY * (copies_in(y)[order] - 1) + _ROW * order + _STARTS_A_TIE * is_first + _EVENT * y[order, 1]
    return np.asarray(codes, dtype=np.float64)


@step
def linearise_cox(
    is_efron: bool, order: Vector, weights: Vector, predictor: Vector, residual: Vector, curvature: Vector
) -> float:
    """The curvature is each row's expected events, which is more than the Hessian's diagonal."""
    codes, hazards, terms, top = _risk_sets(is_efron, order, weights, predictor)
    loss = 0.0
    for place in range(len(codes)):
        if terms[0, place]:
            loss += terms[0, place] * np.log(terms[2, place])
        terms[0, place] /= terms[2, place]
    _accumulate(codes, hazards, terms[0], terms[1], curvature)
    for stated in order:
        row = np.int64(stated) % _COPY // _ROW
        event = weights[row] * (np.int64(stated) & _EVENT)
        residual[row], loss = event - curvature[row], loss - event * max(predictor[row] - top, -300.0)
    return loss


@step
def curve_cox(is_efron: bool, order: Vector, weights: Vector, predictor: Vector, vectors: Matrix) -> None:
    codes, hazards, terms, _ = _risk_sets(is_efron, order, weights, predictor)
    n, places = len(order), len(codes)
    jumps, expected, sums, shared = np.empty(places), np.empty(n), np.empty(places), np.empty(n)
    for place in range(places):
        jumps[place] = terms[0, place] / terms[2, place]
    _accumulate(codes, hazards, jumps, terms[1], expected)
    for vector in vectors:
        for i in range(n):
            shared[i] = hazards[i] * vector[i]
        _sum_over_risk_sets(codes, shared, terms[1], sums)
        for place in range(places):
            sums[place] = sums[place] / terms[2, place] * jumps[place]
        _accumulate(codes, hazards, sums, terms[1], shared)
        for i in range(n):
            vector[i] = expected[i] * vector[i] - shared[i]


@step
def _risk_sets(
    is_efron: bool, order: Vector, weights: Vector, predictor: Vector
) -> tuple[Indices, Vector, Matrix, float]:
    """A place in time for each copy of a row, the hazard of one copy, the terms, and the predictor whose hazard is 1.

    For each place the terms are its event's weight, the share of its tie that has left, and the hazard at risk.
    """
    (codes, weights), top = _with_copies(order, weights), -np.inf
    n, hazards, terms = len(codes), np.empty(len(order)), np.zeros((3, len(codes)))
    for i in range(len(order)):
        top = predictor[i] if weights[i] > 0 and predictor[i] > top else top
    for i in range(len(order)):
        below = predictor[i] - top if predictor[i] < top else 0.0
        hazards[i] = weights[i] * exponential(below if below > -300 else -300.0)
    end, count, total = n, 0, 0.0
    for first in range(n - 1, -1, -1):
        weight = weights[codes[first] // _ROW] * (codes[first] & _EVENT)
        count, total = count + (weight > 0), total + weight
        if codes[first] & _STARTS_A_TIE:
            left = 0
            for place in range(first, end if count else first):
                if weights[codes[place] // _ROW] > 0:
                    terms[0, place], terms[1, place], left = total / count, is_efron * left / count, left + 1
            end, count, total = first, 0, 0.0
    _sum_over_risk_sets(codes, hazards, terms[1], terms[2])
    for place in range(n):
        terms[2, place] = terms[2, place] if terms[0, place] else 1.0
    return codes, hazards, terms, top


@step
def _with_copies(order: Vector, weights: Vector) -> tuple[Indices, Vector]:
    """The codes with each copy in a place of its own, and the weight of one copy of each row."""
    codes, further = np.empty(len(order), np.int64), 0
    for i in range(len(order)):
        codes[i] = np.int64(order[i])
        further += codes[i] // _COPY
    if not further:
        return codes, weights
    places, shares, place = np.empty(len(order) + further, np.int64), np.empty(len(order)), 0
    for code in codes:
        copies, own = 1 + code // _COPY, code % _COPY
        shares[own // _ROW] = weights[own // _ROW] / copies
        for _ in range(copies):
            places[place], own, place = own, own & ~_STARTS_A_TIE, place + 1
    return places, shares


@step
def _sum_over_risk_sets(codes: Indices, values: Vector, removed: Vector, out: Vector) -> None:
    """From a value for each row to a sum for each place in time."""
    end, later, tied = len(codes), 0.0, 0.0
    for first in range(len(codes) - 1, -1, -1):
        tied += values[codes[first] // _ROW]
        if codes[first] & _STARTS_A_TIE:
            for place in range(first, end):
                out[place] = later + (1 - removed[place]) * tied
            end, later, tied = first, later + tied, 0.0


@step
def _accumulate(codes: Indices, hazards: Vector, jumps: Vector, removed: Vector, out: Vector) -> None:
    """Each row's hazard times the jumps at which it is at risk."""
    first, earlier, tied, own = 0, 0.0, 0.0, 0.0
    for row in range(len(hazards)):
        out[row] = 0.0
    for last in range(len(codes)):
        tied, own = tied + jumps[last], own + (1 - removed[last]) * jumps[last]
        if last + 1 == len(codes) or codes[last + 1] & _STARTS_A_TIE:
            for place in range(first, last + 1):
                out[codes[place] // _ROW] += hazards[codes[place] // _ROW] * (earlier + own)
            first, earlier, tied, own = last + 1, earlier + tied, 0.0, 0.0
