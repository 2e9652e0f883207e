"""One line of the calibration table."""

from typing import NamedTuple


class Row(NamedTuple):
    claim: str
    case: str
    promise: str
    measured: str
    met: bool
    remark: str = ""
