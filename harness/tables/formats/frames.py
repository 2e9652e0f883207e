"""Grids from pandas' frames and from Parquet."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..grid import Cells, Grid, numbered, objects
from ..names import tidy
from ..notes import Notes
from ..options import TableOptions, check_bytes, check_cells


def frame_grid(frame: pd.DataFrame) -> Grid:
    """The index is set aside: it can name samples, groups or dates, and is never selected from."""
    check_cells(len(frame), frame.shape[1], "the frame")
    is_plain = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    levels = [] if is_plain else [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    index = [cells_of(level.name, level)._replace(is_aside=True) for level in levels if level.name not in frame]
    return numbered(index + [cells_of(name, column) for name, column in frame.items()])


def cells_of(name: Any, values: Any) -> Cells:
    """From any one-dimensional array."""
    name = " ".join(map(tidy, name)).strip() if isinstance(name, tuple) else tidy(name)
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and not np.ma.isMaskedArray(values):
        return Cells(name, _numbers(values))
    series = pd.Series(values)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
        return Cells(name, _numbers(series.to_numpy()))
    cells = objects(map(_plain, series.astype(object)))
    cells[series.isna().to_numpy()] = None
    is_declared = isinstance(series.dtype, pd.CategoricalDtype)
    return Cells(name, cells, {_plain(each): tidy(each) for each in series.cat.categories} if is_declared else None)


def labelled(cells: Cells, labels: Mapping[Any, str] | None) -> Cells:
    """Categories, if every value has a label of its own."""
    if not labels:
        return cells
    values = set(cells.values[~pd.isna(cells.values)]) - {""}
    named = {
        value: tidy(labels[value])
        for value in sorted(values, key=lambda each: (isinstance(each, str), each))
        if value in labels
    }
    return cells._replace(labels=named) if len(set(named.values()) - {""}) == len(values) else cells


def _numbers(values: np.ndarray) -> np.ndarray:
    """Long identifiers would collide as floats."""
    is_exact = values.dtype.kind == "f" or np.abs(values).max(initial=0) < 2**53
    return values.astype(np.float64) if is_exact else objects(values.tolist())


def _plain(cell: Any) -> Any:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, pd.Period):
        return cell.to_timestamp()
    if isinstance(cell, pd.Timedelta):
        return cell.total_seconds()
    if isinstance(cell, list | dict | set | tuple | np.ndarray):  # which are no numbers or categories
        return str(cell) if len(cell) else None
    return cell.item() if isinstance(cell, np.generic) else cell


def parquet_grid(content: bytes, options: TableOptions, notes: Notes) -> Grid:
    import pyarrow  # slow to import
    from pyarrow import parquet

    facts = parquet.read_metadata(io.BytesIO(content))
    parts = [facts.row_group(i).column(j) for i in range(facts.num_row_groups) for j in range(facts.num_columns)]
    check_cells(facts.num_rows, facts.num_columns, "the file")
    check_cells(sum(part.num_values for part in parts), 1, "with its lists, the file")
    check_bytes(sum(part.total_uncompressed_size for part in parts if "BYTE" in part.physical_type), "the file's text")
    texts = [each.path for each in facts.schema if each.physical_type == "BYTE_ARRAY"]
    check_bytes(
        facts.num_rows * sum(max(0, each.length) for each in facts.schema), "the file's text"
    )  # of fixed length
    table = parquet.ParquetFile(io.BytesIO(content), read_dictionary=texts).read(use_threads=False)
    check_bytes(sum(_spelt_out(chunk) for column in table.columns for chunk in column.chunks), "the file's text")

    saved = table.schema.pandas_metadata or {}  # what pandas knew of the frame
    categories = {each["field_name"] for each in saved.get("columns", ()) if each.get("pandas_type") == "categorical"}

    def values(name: str, column: Any) -> Any:
        if name in categories:
            return column.to_pandas().astype("category")
        if pyarrow.types.is_floating(column.type):
            return column.to_numpy()
        if pyarrow.types.is_dictionary(column.type):  # so that a repeated text is held once
            return column.to_pandas().astype(object)
        return objects(column.to_pylist())

    def cells(name: str, column: Any) -> Cells:
        found = cells_of("" if name.startswith("__index_level_") else name, values(name, column))
        return found._replace(is_aside=bool(found.name) and name in saved.get("index_columns", ()))

    return numbered(list(map(cells, table.column_names, table.columns)))


def _spelt_out(array: Any) -> int:
    """The bytes of an Arrow array's dictionary-coded text, counted each time that it is used."""
    from pyarrow import compute, types

    if types.is_struct(array.type):
        return sum(map(_spelt_out, array.flatten()))
    if types.is_nested(array.type):
        return _spelt_out(array.values)
    kinds = (types.is_string, types.is_large_string, types.is_binary, types.is_large_binary)
    if not types.is_dictionary(array.type) or not any(is_kind(array.type.value_type) for is_kind in kinds):
        return 0
    return int(compute.sum(compute.binary_length(array.dictionary).take(array.indices)).as_py() or 0)
