"""Grids from R's and MATLAB's files, which hold any number of named objects."""

import contextlib
import dataclasses
import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import UsageError, unknown
from ...messages import listed
from ..grid import Cells, Grid, numbered, objects
from ..names import folded
from ..notes import Notes
from ..options import TableOptions, check_bytes, check_cells
from .frames import cells_of, labelled

_MODELS = ("lm", "glm", "coxph", "glmnet", "cv.glmnet", "nls", "loess", "gg")  # which hold copies of their data
_COMPRESSED = 15  # MATLAB's type of such an element
_PIECE = 2**14  # compressed bytes, which zlib makes at most 17 MB


class _Frame(NamedTuple):
    """R's data frame, whose columns may be matrices."""

    parts: Mapping[str, Any]
    row_names: Any


class _Block(NamedTuple):
    name: str
    columns: list[Cells]
    is_frame: bool = False

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)


def r_grid(content: bytes, options: TableOptions, notes: Notes) -> Grid:
    from rdata import conversion, parser

    made = 0

    def within_limit(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def checked(state: Any) -> Any:  # R stores 1:n as three numbers
            nonlocal made
            check_cells(made := made + int(state.value[0]), 1, "the file")
            return expand(state)

        return checked

    sequences = {name: within_limit(f) for name, f in parser.DEFAULT_ALTREP_MAP.items() if name.startswith(b"compact")}
    is_workspace = content.startswith(b"RD")
    parsed = parser.parse_data(
        content,
        altrep_constructor_dict={**parser.DEFAULT_ALTREP_MAP, **sequences},
        extension=".rda" if is_workspace else ".rds",
    )
    classes: dict[Any, Any] = {
        **conversion.DEFAULT_CLASS_MAP,
        "data.frame": lambda parts, attributes: _Frame(parts, attributes.get("row.names")),
        **dict.fromkeys(("factor", "ordered"), _factor),
        "Date": lambda days, _: pd.to_datetime(pd.Series(days), unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(pd.Series(seconds), unit="s"),
        "ts": lambda values, _: values,
        **dict.fromkeys(("haven_labelled", "labelled"), _with_value_labels),
        **dict.fromkeys(_MODELS, lambda *_: None),
    }

    def converted(part: Any) -> Any:
        return conversion.convert(dataclasses.replace(parsed, object=part), classes, default_encoding=encoding)

    found, rest, encoding = dict[str, Any](), parsed.object, options.encoding or "utf-8"
    if not is_workspace:
        found = whole if isinstance(whole := converted(rest), dict) else {"V": whole}
    while is_workspace and rest.tag is not None:  # one at a time, since the library cannot convert every kind
        found[name := str(converted(rest.tag))] = None
        with contextlib.suppress(AssertionError, NotImplementedError, ValueError, TypeError, KeyError):
            value = converted(rest.value[0])
            found[name] = value if any(True for _ in _blocks({name: value})) else None
        rest = rest.value[1]
    return _table_among(found, options, notes)


def _with_value_labels(values: Any, attributes: Mapping[str, Any]) -> Cells:
    """As haven keeps those of Stata and SPSS."""
    codes: Any = attributes.get("labels")
    names = codes.coords[codes.dims[0]].values.tolist() if hasattr(codes, "coords") else []
    return labelled(cells_of("", values), dict(zip(np.ravel(codes).tolist(), names, strict=False)))


def _factor(numbers: Any, attributes: Mapping[str, Any]) -> pd.Categorical:
    labels = np.array([None, *attributes["levels"]], dtype=object)
    return pd.Categorical(labels[np.ma.filled(numbers, 0)], pd.unique(labels[~pd.isna(labels)]))


def matlab_grid(content: bytes, options: TableOptions, notes: Notes) -> Grid:
    from scipy.io import loadmat, whosmat

    _check_unpacked_size(content)
    check_cells(sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content))), 1, "the file")
    found = loadmat(io.BytesIO(content), simplify_cells=True)
    if "__function_workspace__" in found:
        notes.append("only MATLAB can read its tables and string arrays; writetable saves one as CSV")
    return _table_among({name: each for name, each in found.items() if not name.startswith("__")}, options, notes)


def _check_unpacked_size(content: bytes) -> None:
    order, start, total = "<" if content[126:128] == b"IM" else ">", 128, 0
    while start + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        end, stream = min(start + 8 + size, len(content)), zlib.decompressobj()
        for first in range(start + 8, end, _PIECE) if kind == _COMPRESSED else ():
            total += len(stream.decompress(content[first : min(first + _PIECE, end)]))
            check_bytes(total, "the file")
        start = end


def _table_among(found: Mapping[str, Any], options: TableOptions, notes: Notes) -> Grid:
    """The data frame that has the target, or else the arrays with as many rows as it, side by side."""
    if options.sheet is not None and options.sheet not in found:
        raise unknown("object", options.sheet, found)
    every = list(_blocks({options.sheet: found[options.sheet]} if options.sheet else found))
    if not every:
        raise UsageError("the file holds no data frame, matrix or vector that can be read; save the table as CSV")
    holding = [b for b in every if any(folded(column.name) == folded(options.target) for column in b.columns)]
    holding = [block for block in holding if isinstance(found.get(block.name), _Frame)] or holding
    if len(holding) > 1:
        raise UsageError(f"{listed([b.name for b in holding])} all have the target; choose one with --sheet")
    chosen = holding[0] if holding else max(every, key=lambda block: block.rows * len(block.columns))
    is_whole = chosen.is_frame and sum(not column.is_aside for column in chosen.columns) > 1
    used = [chosen] if is_whole else [block for block in every if block.rows == chosen.rows]
    others = [f"{block.name} ({block.rows:,} rows)" for block in every if not any(block is each for each in used)]
    if others := others + [f"{name} (no table)" for name, value in found.items() if value is None]:
        notes.append(f"read {listed([block.name for block in used])} ({chosen.rows:,} rows), and not {listed(others)}")
    columns = [column for block in used for column in block.columns]
    check_cells(chosen.rows, len(columns), "the table")
    return numbered(columns)


def _blocks(found: Mapping[str, Any]) -> Iterator[_Block]:
    for name, value in found.items():
        if isinstance(value, Mapping):
            yield from _blocks(value)
        elif (columns := _columns(str(name), value)) and len(columns[0].values) > 1:
            yield _Block(str(name), columns, isinstance(value, _Frame))


def _columns(name: str, value: Any) -> list[Cells]:
    if isinstance(value, _Frame):
        parts = [column for part, each in value.parts.items() for column in _columns(str(part), each)]
        return _row_names(value.row_names) + [column for column in parts if not column.is_aside]
    if isinstance(value, Cells):
        return [value._replace(name=name)]
    if hasattr(value, "toarray"):
        check_cells(value.shape[0], value.shape[1], name)
        value = value.toarray()
    if isinstance(value, list):
        return [cells_of(name, objects(value))]
    if np.ndim(value) == 1:
        return [cells_of(name, value.values if hasattr(value, "coords") else value)]
    if np.ndim(value) != 2:
        return []
    rows, names = (value.coords.get(axis) for axis in value.dims) if hasattr(value, "coords") else (None, None)
    matrix = value.values if hasattr(value, "coords") else value
    numbers = [f"{name}{j + 1}" for j in range(matrix.shape[1])] if matrix.shape[1] > 1 else [name]
    titles = numbers if names is None else names.values.tolist()
    return _row_names(rows) + [cells_of(title, matrix[:, j]) for j, title in enumerate(titles)]


def _row_names(names: Any) -> list[Cells]:
    is_text = names is not None and np.asarray(names).dtype.kind in "UO"
    return [cells_of("", np.asarray(names))._replace(is_aside=True)] if is_text else []
