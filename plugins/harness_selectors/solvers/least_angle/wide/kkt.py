"""The KKT check of a stage: no column outside the working set may reach the level of any checkpoint.

Only a few checkpoints, the anchors, are multiplied by all of X. One between two anchors is a combination of them plus
a small rest, which bounds every column's correlation with it. The few columns that the bound leaves open are
worked out exactly.
"""

import numpy as np

from ...compiled.compilation import Indices, Mask, Matrix, Vector, step
from ...compiled.rows import dot, row_products

REACHED = 1 - 1e-7
"""Of a checkpoint's level. It takes in the near ties, which the path settles by the columns' order."""

_LARGEST_REST = 0.3  # of the level; more would leave too many columns open


@step
def as_probes(checkpoints: Matrix, shares: Vector, probes: Matrix) -> None:
    """Vectors whose product with a column is its correlation over the checkpoint's level."""
    for k in range(len(checkpoints)):
        level = checkpoints[k, len(shares)]
        for i in range(len(shares)):
            probes[k, i] = shares[i] * checkpoints[k, i] / level


@step
def inner_products(probes: Matrix, shares: Vector) -> Matrix:
    """Of the residuals over their levels, in the training rows' weights. The lower triangle is filled."""
    gram, numbers, unweighted = np.empty((len(probes), len(probes))), np.arange(len(probes)), np.empty(len(shares))
    for k in range(len(probes)):
        for i in range(len(shares)):
            unweighted[i] = probes[k, i] / shares[i] if shares[i] > 0 else 0.0
        row_products(gram[k], probes, numbers[: k + 1], unweighted)
    return gram


@step
def choose_anchors(gram: Matrix, spread: float) -> Indices:
    """As few as leave a small rest, from the first probe to the last. `spread` is the widest column's."""
    anchors, count = np.zeros(len(gram), np.int64), 1
    for end in range(2, len(gram) + 1):
        start, is_too_far = anchors[count - 1], end == len(gram)
        for between in range(start + 1, 0 if is_too_far else end):
            is_too_far |= not _combination(gram, start, between, end)[2] * spread <= _LARGEST_REST
        if is_too_far:
            anchors[count] = end - 1
            count += 1
    return anchors[:count]


@step
def any_reaches(
    columns: Matrix,
    scale: Vector,
    spread: Vector,
    inside: Mask,
    probes: Matrix,
    gram: Matrix,
    ends: Indices,
    before: Vector,
    after: Vector,
    nearness: Vector,
) -> bool:
    """Whether an outside column reaches a checkpoint's level, after one anchor and up to the next.

    `before` and `after` are the anchors' ratios. `nearness` gets each column's largest ratio that was worked out.
    """
    start, count = ends[0], ends[1] - ends[0] - 1
    first, second, rests, gain, rest = np.empty(count), np.empty(count), np.empty(count), 1.0, 0.0
    for i in range(count):
        first[i], second[i], rests[i] = _combination(gram, start, start + 1 + i, ends[1])
        gain, rest = max(gain, abs(first[i]) + abs(second[i])), max(rest, rests[i])
    for j in range(len(nearness)):
        nearness[j] = max(abs(before[j]), abs(after[j]))
    is_reached = False
    for j in range(len(nearness)):
        if gain * nearness[j] + rest * spread[j] < REACHED or inside[j]:
            continue
        is_reached |= abs(after[j]) >= REACHED
        for i in range(count):
            if not abs(first[i] * before[j] + second[i] * after[j]) + rests[i] * spread[j] < REACHED:
                ratio = abs(dot(columns[j], probes[start + 1 + i])) * scale[j]
                nearness[j], is_reached = max(nearness[j], ratio), is_reached or ratio >= REACHED
    return is_reached


@step
def _combination(gram: Matrix, start: int, between: int, end: int) -> tuple[float, float, float]:
    """The multiples of two probes that come nearest to a third, and a bound on the length of what is left."""
    aa, bb, ab, own = gram[start, start], gram[end, end], gram[end, start], gram[between, between]
    to_a, to_b = gram[between, start], gram[end, between]
    determinant = aa * bb * (1 + 1e-9) - ab * ab + 1e-300
    a, b = (to_a * bb - to_b * ab) / determinant, (to_b * aa - to_a * ab) / determinant
    size = own + a * a * aa + b * b * bb
    return a, b, np.sqrt(max(size - 2 * (a * to_a + b * to_b - a * b * ab), 0.0) + 1e-12 * size)
