"""The vote that ends bsolar and bolasso."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from .base import Selection, Share
from .solvers.compiled.compilation import Mask

Threshold = Literal["H", "S"] | Share

_NAMED = {"H": 1.0, "S": 0.9}


def vote(supports: Sequence[Mask], threshold: Threshold) -> Selection:
    """The variables in at least a share of the supports: all for H (hard), 90% for S (soft)."""
    frequency = np.mean(supports, axis=0)
    share = _NAMED[threshold] if isinstance(threshold, str) else threshold
    return Selection(frequency >= share - 1e-12, scores=frequency)
