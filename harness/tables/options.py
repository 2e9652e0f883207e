"""How to read a table. `harness run --data` and `harness select` take the same options."""

import codecs
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge

from ..errors import UsageError

MOST_BYTES = 200 * 2**20
"""Of a file, once unpacked."""
MOST_CELLS = 50_000_000
"""Of a table, with its categories, lags and interactions."""

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    data: str | None = None
    target: str | None = None
    drop: Sequence[str] = ()
    categorical: Sequence[str] = ()
    na: Sequence[str] = ()
    missing: Literal["auto", "drop", "impute"] = "auto"
    interactions: bool = False
    lags: Annotated[int, Ge(1)] | None = None
    sep: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    header_row: Annotated[int, Ge(1)] | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        given = [field.name for field in dataclasses.fields(TableOptions) if getattr(self, field.name) != field.default]
        if self.data is None and given:
            raise UsageError(f"--{given[0].replace('_', '-')} is about a table, and there is no --data")
        if self.data is not None and not self.target:
            raise UsageError("name the response column with --target")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise UsageError(f"--sep must be one character, or tab or space, not {self.sep!r}")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise UsageError(f"unknown --encoding {self.encoding!r}; try utf-8, cp1252 or utf-16") from None

    @property
    def separator(self) -> str | None:
        return _SEPARATOR_NAMES.get(self.sep or "", self.sep)


def check_cells(rows: int, columns: int, cause: str) -> None:
    if rows * columns > MOST_CELLS:
        raise UsageError(f"{cause} has {rows:,} x {columns:,} cells, and the limit is {MOST_CELLS:,}")
