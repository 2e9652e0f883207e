"""What is known about one fit."""

from typing import NamedTuple

STATUSES = ("ok", "skipped", "error", "timeout", "crash")
FAILURES = STATUSES[2:]
RESCORED = "rescored"
"""The status with which a worker sends new scores for a stored answer."""
OTHER_CODE = "is not the code that this run started with"
METRIC_FAILED = "failed, and is missing"
IRREPRESENTABLE = "irrepresentable"
"""In the detail of a DGP's first draws: the value, and whether it is from the true covariance."""
REFITTED, DOUBT, ONLY_RANKS = "test error by refit", "doubt", "only ranks"
"""Keys of `detail`."""
TIES = "ties"
"""In `detail`: for each of `ranks` that is shared with a false variable, how many variables score higher."""
PEAK_MEMORY, MEGABYTE, GAUGED_DRAWS = "peak_memory", 2**20, 5
"""In `detail`, for a DGP's first draws only: measuring it slows a fit by up to a tenth."""

Cell = tuple[int, int, int]
"""A selector, a DGP and a replicate."""


class Record(NamedTuple):
    """Flat and textual, so that it is cheap to send and to store."""

    selector: int
    dgp: int
    replicate: int
    status: str
    message: str = ""
    machine: str = ""
    draw: str = ""
    """A digest of the data, by which two fits can tell that they saw the same draw. See `is_same_draw`."""
    p: int | None = None
    truth: str | None = None
    """The true variables' indices, separated by spaces; None if unknown."""
    selected: str | None = None
    ranks: str | None = None
    """For each true variable, in order of score, how many variables scored as high."""
    seconds: float | None = None
    scores: str = "{}"
    """The counts and metrics, as a JSON object."""
    warnings: str = ""
    detail: str | None = None
    """JSON: the promise and any `DOUBT` of it, the diagnostics, `REFITTED`, and on a real table the stability path."""
    score_warnings: str = ""
    """Those of the metrics, which go when the fit is scored again."""
    answer: bytes | None = None
    """A packed `Answer`. Format 1 had none."""


DRAW_DIGITS = 12


def is_same_draw(first: str, second: str) -> bool:
    """A DGP that is not built in has had a longer digest since format 3, which starts as before. No draw has none."""
    return first.startswith(second) or second.startswith(first)


class StoredAnswer(NamedTuple):
    """What it takes to score a fit again."""

    draw: str
    detail: str | None
    answer: bytes
