"""How a file's column becomes a variable. It is plain data, so that the same can be done to another file."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from .grid import objects

PAIR = re.compile(r"(\d+(?:\.\d+)?) ?/ ?(\d+(?:\.\d+)?)")


class Source(NamedTuple):
    """The steps are taken in this order."""

    column: str
    labels: list[str] | None = None
    """Those that the column had, or None if it holds numbers or pairs of them."""
    is_verbatim: bool = False
    part: int | None = None
    """Which number of a pair such as 140/84, from 1."""
    blank: str | None = None
    """The label that an empty cell stands for."""
    numbers: list[float] | None = None
    """One for each label."""
    log_shift: float | None = None
    """What is added before the logarithm is taken, if it is."""
    is_gap: bool = False
    """Whether the variable only says if the cell is missing."""
    lag: int = 0
    """It needs the rows' order, so `applied` leaves it to the caller."""

    def applied(self, values: np.ndarray) -> np.ndarray:
        if self.part:
            pairs = (PAIR.fullmatch(cell or "") for cell in values)
            values = np.array([float(pair[self.part]) if pair else np.nan for pair in pairs])
        if self.blank is not None:
            values = objects(self.blank if cell is None else cell for cell in values)
        if self.numbers is not None:
            number_of = dict(zip(self.labels or (), self.numbers, strict=True))
            values = np.array([number_of.get(cell, np.nan) for cell in values], dtype=np.float64)
        if self.log_shift is not None:
            values = np.log(values + self.log_shift)
        return 1.0 * pd.isna(values) if self.is_gap else values
