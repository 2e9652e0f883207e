"""How time and memory grow with n or p: the exponent of a fitted power law."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ..storage.record import PEAK_MEMORY
from .baseline import FromBaseline
from .measures import Measure
from .sweeps import Line, Sweep

LEAST = {"seconds": 0.0, PEAK_MEMORY: 1.0}
"""For each cost, the size under which a setting is left out. Memory is measured to about a megabyte."""


class Exponent(NamedTuple):
    panel: Line
    selector: Line
    value: float
    low: float
    high: float


def exponents(sweep: Sweep | None, measure: Measure) -> Iterator[Exponent]:
    """The slope of the log of each fit's cost on the log of the size, with its 95% interval."""
    if not sweep or sweep.name not in ("dgp.n", "dgp.p") or measure.column not in LEAST or not measure.is_built_in:
        return
    for panel in sweep.dgps * (not isinstance(measure, FromBaseline)):
        for line in sweep.selectors:
            costs = {level: measure.values_of((dgp.label, line.first.label)) for level, dgp in panel.entries.items()}
            points = [
                (level, cost)
                for level, own in costs.items()
                if len(own) and np.median(own) >= LEAST[measure.column] and not isinstance(level, str) and level > 0
                for cost in own[own > 0]
            ]
            if len({level for level, _ in points}) > 1:
                yield Exponent(panel, line, *_slope(*np.log(points).T))


def _slope(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    x, y, spare = x - x.mean(), y - y.mean(), len(x) - 2
    slope = float(x @ y / (x @ x))
    reach = special.stdtrit(spare, 0.975) * np.sqrt(np.sum((y - slope * x) ** 2) / spare / (x @ x)) if spare else np.inf
    return slope, float(slope - reach), float(slope + reach)
