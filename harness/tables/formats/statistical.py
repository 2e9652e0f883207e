"""Grids from the files of Stata, SPSS and SAS, through ReadStat."""

import functools
import io
from collections.abc import Callable
from typing import Any

from ...errors import UsageError
from ...messages import listed
from .. import options as limits
from ..grid import Grid, numbered
from ..notes import Notes
from ..options import TableOptions
from .frames import cells_of, labelled


def reader(kind: str) -> Callable[[bytes, TableOptions, Notes], Grid]:
    return functools.partial(_read, kind)


def _read(kind: str, content: bytes, options: TableOptions, notes: Notes) -> Grid:
    import pyreadstat

    def read(**settings: Any) -> Any:
        encoding = {"encoding": options.encoding} if options.encoding and kind != "por" else {}
        return getattr(pyreadstat, f"read_{kind}")(io.BytesIO(content), **encoding, **settings)

    if kind == "xport" and len(content) % 80:
        raise UsageError("the SAS transport file stops in the middle of a record; copy it again")
    facts = read(metadataonly=True)[1]
    rows, width = facts.number_rows or 0, max(1, facts.number_columns)
    texts = [name for name, stored in facts.readstat_variable_types.items() if stored == "string"]
    limits.check_cells(rows, width, "the file")
    if content.startswith(b"$FL3"):  # text that is compressed twice could be far larger than the file
        limits.check_bytes(rows * sum(facts.variable_storage_width[name] for name in texts), "the file's text")
    frame, facts = read(row_limit=0 if rows else limits.MOST_CELLS // width + 1)  # not every file states its rows
    limits.check_cells(len(frame), width, "the file")
    columns = [labelled(cells_of(name, frame[name]), facts.variable_value_labels.get(name)) for name in frame]
    if partly := [c.name for c in columns if c.name in facts.variable_value_labels and not c.labels]:
        notes.append(f"kept the values of {listed(partly)}, since only some have labels; --na makes a code missing")
    return numbered(columns)
