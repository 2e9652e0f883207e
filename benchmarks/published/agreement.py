"""Whether our mean agrees with a published one."""

import numpy as np
import pandas as pd
from scipy import special

RULE = (
    "A cell agrees if a two-sample t test at 1% cannot tell the means apart, allowing for the last printed digit. It "
    "cannot tell if both are rates within 0.01 of 0, or of 1; those are not counted."
)
_ROUNDING = 5e-5


def judged(cells: pd.DataFrame) -> pd.DataFrame:
    """`cells` has our mean, std and count, and theirs with the prefix `their_`."""
    freedom = cells["count"] + cells["their_count"] - 2
    pooled = ((cells["count"] - 1) * cells["std"] ** 2 + (cells["their_count"] - 1) * cells["their_std"] ** 2) / freedom
    error, gap = np.sqrt(pooled * (1 / cells["count"] + 1 / cells["their_count"])), cells["mean"] - cells["their_mean"]
    allowance, means = special.stdtrit(freedom, 0.995) * error + _ROUNDING, cells[["mean", "their_mean"]]
    is_at_an_end = (means <= 0.01).all(axis=1) | ((means >= 0.99) & (means <= 1)).all(axis=1)
    verdict = np.select([gap.abs() > allowance, is_at_an_end], ["differs", "cannot tell"], "agrees")
    return cells.assign(gap=gap, error=error, z=gap / error.where(error > 0), verdict=verdict)


def share(cells: pd.DataFrame) -> str:
    agree, counted = (cells["verdict"] == "agrees").sum(), (cells["verdict"] != "cannot tell").sum()
    return f"{agree:,} of {counted:,} ({agree / max(counted, 1):.1%})"
