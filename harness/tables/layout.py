"""Finding the table among a file's rows: its header, and the rows that are data."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..errors import UsageError
from ..messages import listed, plural
from .formats import HEADER_WITHIN, Rows
from .names import folded, tidy
from .options import TableOptions, check_cells

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum|summe|gesamt|mean|average")


class Grid(NamedTuple):
    names: list[str]
    """An unnamed column's is empty."""
    cells: np.ndarray
    lines: np.ndarray


def find_table(rows: Rows, options: TableOptions, notes: list[str]) -> Grid:
    filled = [(line, row) for line, row in zip(rows.lines, rows.cells, strict=True) if any(map(_is_filled, row))]
    if len(filled) < 2:
        raise UsageError("the file has no rows of data" if filled else "the file is empty")
    at = _header_position(filled, options)
    if at:
        notes.append(f"skipped {plural(at, 'title row')} above the header on line {filled[at][0]}")
    header, body = list(filled[at][1]), filled[at + 1 :]
    if not body:
        raise UsageError(f"the file has no rows of data below its header on line {filled[at][0]}")
    if all(len(row) == len(header) + 1 for _, row in body) and any(_is_filled(row[-1]) for _, row in body):
        header.insert(0, "")  # R's write.table gives its row names no header cell
    names = [tidy(cell) for cell in header]
    if empty := sum(filled[at][0] < line < body[-1][0] for line in rows.lines) - (len(body) - 1):
        notes.append(f"skipped {plural(empty, 'empty row')}")
    body = _data_rows(body, header, notes)
    check_cells(len(body), len(names), "the table")
    cells = np.full((len(body), len(names)), None, dtype=object)
    for i, (line, row) in enumerate(body):
        # A spreadsheet leaves out a row's empty last cells. In text, a short row has lost a cell somewhere.
        if any(map(_is_filled, row[len(names) :])) or (rows.separator and any(names[len(row) :])):
            raise UsageError(
                f"line {line} has {plural(len(row), 'cell')}, and the header on line {filled[at][0]} has {len(names)}; "
                "mend that line, or set --sep or --header-row"
            )
        cells[i, : min(len(row), len(names))] = row[: len(names)]
    return Grid(names, cells, np.array([line for line, _ in body]))


def _is_filled(cell: Any) -> bool:
    return cell is not None and (not isinstance(cell, str) or bool(cell.strip()))


def _header_position(filled: list[tuple[int, Any]], options: TableOptions) -> int:
    """The first row that is about as wide as the table, preferring one that names the target."""
    if options.header_row:
        lines = [line for line, _ in filled]
        if options.header_row not in lines:
            raise UsageError(f"--header-row {options.header_row} is an empty line, or beyond the file's end")
        return lines.index(options.header_row)
    top = [row for _, row in filled[:HEADER_WITHIN]]
    widths = [sum(map(_is_filled, row)) for row in top]
    wide = [i for i, width in enumerate(widths) if width > np.median(widths) / 2]
    target = folded(options.target)
    naming = (i for i in wide if any(folded(cell) == target for cell in top[i]))
    return next(naming, wide[0])


def _data_rows(body: list[tuple[int, Any]], header: list[Any], notes: list[str]) -> list[tuple[int, Any]]:
    """The rows less repeated headers, comment lines, and the notes and totals at the foot."""
    left_out = {line for line, row in body if list(row) == header or _is_comment(row, len(header))}
    for line, row in reversed(body[1:]):
        cells = [cell for cell in row if _is_filled(cell)]
        is_note = len(cells) == 1 and len(header) > 1 and bool(re.search(r"[^\W\d]{3}", str(cells[0])))
        if not is_note and not (_TOTAL.fullmatch(folded(cells[0])) and _is_only_one(cells[0], body)):
            break
        left_out.add(line)
    if left_out:
        notes.append(f"skipped notes, totals or repeated headers on line {listed(list(map(str, sorted(left_out))))}")
    return [(line, row) for line, row in body if line not in left_out]


def _is_comment(row: Any, width: int) -> bool:
    return len(row) < width and str(row[0]).startswith("# ")


def _is_only_one(label: Any, body: list[tuple[int, Any]]) -> bool:
    return sum(label in row[:3] for _, row in body) == 1
