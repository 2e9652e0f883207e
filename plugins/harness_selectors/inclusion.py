"""What the methods that give inclusion probabilities share."""

from collections.abc import Sequence

import numpy as np

from .solvers.compiled.compilation import Indices, Mask, Vector

COVERAGE = 0.95
PURITY = 0.5
"""The least correlation within a credible set."""


def within_bayesian_fdr(pip: Vector, q: float) -> Mask:
    order, support = np.argsort(-pip, kind="stable"), np.zeros(len(pip), dtype=bool)
    support[order[np.cumsum(1 - pip[order]) <= q * np.arange(1, len(pip) + 1)]] = True
    return support


def note_on_sets(sets: Sequence[Indices], support: Mask) -> str:
    if not (count := sum(not support[each].any() for each in sets)):
        return ""
    return (
        f"In {count} of {len(sets)} credible sets the effect could be any of several correlated columns, so none is "
        "selected. Its predictions still use them."
    )
