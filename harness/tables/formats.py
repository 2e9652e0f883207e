"""Rows of cells from delimited text, xlsx or Parquet."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import UsageError, describe, unknown
from .decoding import decode, read_bytes, too_large
from .names import folded
from .options import MOST_BYTES, TableOptions, check_cells

HEADER_WITHIN = 100
"""Rows searched for the header."""

_SEPARATORS = "\t;|,"  # the comma last, since it may be a decimal mark


class Rows(NamedTuple):
    cells: list[Any]
    """Each a sequence of text, numbers, dates or None."""
    lines: list[int]
    """Each row's line in the file, from 1."""
    separator: str | None = None


def read_rows(options: TableOptions, notes: list[str]) -> Rows:
    """The format is told by the content, whatever the file is called."""
    path = Path(options.data or "")
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise UsageError(f"{path.name} is an old or encrypted Excel file; save it as xlsx or CSV")
    is_parquet = content.startswith(b"PAR1") and b"\0" in content[:4096]
    if not is_parquet and not content.startswith(b"PK\x03\x04"):
        return _delimited(decode(content, options.encoding, options.target or "", notes), options)
    try:
        cells = _parquet(content, path) if is_parquet else _workbook(content, path, options, notes)
    except UsageError:
        raise
    except Exception as error:
        kind = "Parquet" if is_parquet else "xlsx"
        raise UsageError(f"{path.name} is not a readable {kind} file ({describe(error)})") from error
    return Rows(cells, list(range(1, len(cells) + 1)))


def _delimited(text: str, options: TableOptions) -> Rows:
    declared = re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text, re.IGNORECASE)  # Excel's hint
    text = text[declared.end() :] if declared else text
    separator = options.separator or (declared[1] if declared else _separator_of(text))
    reader, cells, lines, line = _reader(text, separator), [], [], 1
    try:
        for row in reader:
            if reader.line_num > line + 50:
                raise csv.Error
            cells.append(row)
            lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise UsageError(f"line {line}: a quotation mark opens and never closes, or a cell is far too long") from error
    return Rows(cells, lines, separator)


def _reader(text: str, separator: str) -> Any:
    lines = io.StringIO(text, newline=None)
    return csv.reader(map(str.strip, lines) if separator == " " else lines, delimiter=separator, skipinitialspace=True)


def _separator_of(text: str) -> str:
    """The one that parts the most rows into the same number of cells."""

    def agreement(separator: str) -> float:
        try:
            widths = Counter(len(row) for row in itertools.islice(_reader(text[:2_000_000], separator), 200) if row)
        except csv.Error:
            return 0
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return count / widths.total() if width > 1 else 0

    shares = {separator: agreement(separator) for separator in _SEPARATORS}
    best = max(shares.values())
    if best == 0:
        return " " if agreement(" ") > 0.9 else ","
    return next(separator for separator, share in shares.items() if share >= 0.8 * best)


def _workbook(content: bytes, path: Path, options: TableOptions, notes: list[str]) -> list[Any]:
    import openpyxl  # slow to import

    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MOST_BYTES:
        raise too_large(path)
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # programs often state them wrongly
        if options.sheet is not None and options.sheet not in sheets:
            raise unknown("sheet", options.sheet, sheets)
        holding = [options.sheet] if options.sheet else [n for n in sheets if _has(sheets[n], options.target or "")]
        if len(holding) > 1:
            raise UsageError(f"sheets {', '.join(map(repr, holding))} all have the target; choose one with --sheet")
        name = (holding or list(sheets))[0]
        if len(sheets) > 1:
            notes.append(f"read sheet {name!r} of {len(sheets)}")
        return list(sheets[name].iter_rows(values_only=True))


def _has(sheet: Any, name: str) -> bool:
    rows = sheet.iter_rows(max_row=HEADER_WITHIN, values_only=True)
    return any(folded(cell) == folded(name) for row in rows for cell in row)


def _parquet(content: bytes, path: Path) -> list[Any]:
    from pyarrow import parquet  # slow to import

    file = parquet.ParquetFile(io.BytesIO(content))
    check_cells(file.metadata.num_rows, file.metadata.num_columns, path.name)
    table = file.read(use_threads=False)
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    columns = [column.to_pylist() for column in table.columns]
    for i, field in enumerate(table.schema):
        if field.type.num_fields:  # lists and records are no numbers or categories
            columns[i] = [None if cell is None else str(cell) for cell in columns[i]]
    return [names, *zip(*columns, strict=True)]
