"""One line of the calibration table."""

from typing import NamedTuple


class Row(NamedTuple):
    claim: str
    case: str
    promise: str
    measured: str
    met: bool | None
    """None if there are too few draws to tell."""
    remark: str = ""
