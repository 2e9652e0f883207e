"""How to read a table. `harness run --data` and `harness select` take the same options."""

import codecs
import dataclasses
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from annotated_types import Ge

from ..errors import UsageError
from ..matrices import MOST_CELLS

MOST_BYTES = 200 * 2**20
"""Of a file, once unpacked."""

FRAME = "(a data frame)"
"""Stands for a table from Python in a saved study."""

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    data: Any = None
    """A path, or a pandas frame. So is `join`."""
    target: str | None = None
    drop: Sequence[str] = ()
    categorical: Sequence[str] = ()
    na: Sequence[str] = ()
    missing: Literal["auto", "drop", "impute", "model"] = "auto"
    interactions: bool = False
    lags: Annotated[int, Ge(1)] | None = None
    sep: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    header_row: Annotated[int, Ge(1)] | None = None
    sheet: str | None = None
    verbatim: Sequence[str] = ()
    numeric: Sequence[str] = ()
    positive: str | None = None
    no_header: bool = False
    transpose: bool = False
    join: Any = None
    join_on: str | None = None
    groups: str | None = None
    independent_rows: bool = False
    adjust: Sequence[str] = ()
    family: Literal["auto", "gaussian", "binomial", "poisson", "multinomial", "cox"] = "auto"
    event: str | None = None
    weights: str | None = None
    offset: str | None = None
    whole_factors: bool = False
    log: Sequence[str] = ()
    squares: bool = False
    reference: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("data", "join"):
            if not isinstance(source := getattr(self, name), str | None) and not is_frame(source):
                raise UsageError(f"{name} must be a file's path or a pandas DataFrame, not a {type(source).__name__}")
        given = [field.name for field in dataclasses.fields(TableOptions) if self.states(field)]
        if self.data is None and given:
            raise UsageError(f"--{given[0].replace('_', '-')} is about a table, and there is no --data")
        if self.data is not None and not self.target:
            raise UsageError("name the response column with --target")
        for first, second in (("no_header", "header_row"), ("groups", "independent_rows"), ("event", "lags")):
            if first in given and second in given:
                raise UsageError(f"give --{first} or --{second}, not both".replace("_", "-"))
        if self.family not in ("auto", "cox") if self.event else self.family == "cox":
            raise UsageError(
                "--family cox and --event go together: the target is the time, and --event says how it ended"
            )
        if self.join_on and self.join is None:
            raise UsageError("--join-on is about a second table, and there is no --join")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise UsageError(f"--sep must be one character, or tab or space, not {self.sep!r}")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise UsageError(f"unknown --encoding {self.encoding!r}; try utf-8, cp1252 or utf-16") from None

    def states(self, field: dataclasses.Field[Any]) -> bool:
        """Whether a setting differs from its default."""
        return is_frame(value := getattr(self, field.name)) or value != field.default

    @property
    def separator(self) -> str | None:
        return _SEPARATOR_NAMES.get(self.sep or "", self.sep)


def is_frame(source: object) -> bool:
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def check_bytes(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise UsageError(
            f"{name} is larger than the limit of {MOST_BYTES // 2**20} MB unpacked; use fewer rows or columns"
        )


def check_cells(rows: int, columns: int, cause: str) -> None:
    if rows * columns > MOST_CELLS:
        raise UsageError(f"{cause} has {rows:,} x {columns:,} cells, and the limit is {MOST_CELLS:,}")
