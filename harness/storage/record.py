"""What is known about one fit."""

from typing import NamedTuple

STATUSES = ("ok", "skipped", "error", "timeout", "crash")
FAILURES = STATUSES[2:]


class Record(NamedTuple):
    """Flat and textual, so that it is cheap to send and to store."""

    selector: int
    dgp: int
    replicate: int
    status: str
    message: str = ""
    machine: str = ""
    draw: str = ""
    """A digest of the data, by which two runs can tell that they saw the same draw."""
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
    """JSON: the nominal FDR, and where the truth is unknown the stability path."""
