"""Finding the table among a file's rows: its header, and the rows that are data."""

import re
from typing import Any

import numpy as np

from ..errors import UsageError
from ..messages import listed, plural
from .grid import Cells, Grid, Rows
from .header import Filled, header_position, is_filled, plain_number
from .missing import AMONG_NUMBERS, USUAL
from .names import folded, tidy
from .numerals import parse_number
from .options import TableOptions, check_cells

_PROBED = 6
_MOST_HEADERS = 3  # below the names
_TOTAL = re.compile(
    r"(grand |sub)?totals?:?|sum|summe|gesamt|mean|average|all|overall|median|s\.?d\.?|std\.?|stdev|sem?|min|max|count"
)


def find_table(rows: Rows, options: TableOptions, notes: list[str]) -> Grid:
    filled = [(line, row) for line, row in zip(rows.lines, rows.cells, strict=True) if any(map(is_filled, row))]
    if len(filled) < 2:
        raise UsageError("the file has no rows of data" if filled else "the file is empty")
    at = header_position(filled, options)
    if at:
        notes.append(f"skipped {plural(at, 'title row')} above the table on line {filled[at][0]}")
    header, body = list(filled[at][1]), filled[at + (not options.no_header) :]
    if options.no_header:
        width = len(header) if rows.separator else max(len(row) for _, row in body)
        header = [f"V{j + 1}" for j in range(width)]
    if not body:
        raise UsageError(f"the file has no rows of data below its header on line {filled[at][0]}")
    if all(len(row) == len(header) + 1 for _, row in body) and any(is_filled(row[-1]) for _, row in body):
        header.insert(0, "")  # R's write.table gives its row names no header cell
    names = [tidy(cell) for cell in header]
    if empty := sum(filled[at][0] < line < body[-1][0] for line in rows.lines) - (len(filled) - at - 2):
        notes.append(f"skipped {plural(empty, 'empty row')}")
    body, top = _data_rows(body, header, notes), filled[at][0] - bool(options.no_header)
    if not (options.no_header or options.transpose) and (count := _further_headers(body, options.target)):
        lines, top, body = [str(line) for line, _ in body[:count]], body[count - 1][0], body[count:]
        notes.append(f"skipped what describes the columns, such as their units, on line {listed(lines)}")
    check_cells(len(body), len(names), "the table")
    cells = np.full((len(body), len(names)), None, dtype=object)
    for i, (line, row) in enumerate(body):
        # A spreadsheet leaves out a row's empty last cells. In text, a short row has lost a cell somewhere.
        if any(map(is_filled, row[len(names) :])) or (rows.separator and any(names[len(row) :])):
            raise UsageError(
                f"line {line} has {plural(len(row), 'cell')}, and the header on line {filled[at][0]} has {len(names)}; "
                "mend that line, or set --sep or --header-row"
            )
        cells[i, : min(len(row), len(names))] = row[: len(names)]
    columns = [Cells(name, cells[:, j]) for j, name in enumerate(names)]
    places = np.array([line for line, _ in body])
    # An empty line of text is no row to most programs, but a line of empty cells is.
    every = np.array([line for line, row in zip(rows.lines, rows.cells, strict=True) if len(row) or not rows.separator])
    is_taken = np.isin(every[(every > top) & (every <= places.max(initial=0))], places)
    return Grid(columns, places, "on line", rows.separator, is_taken=is_taken)


def _data_rows(body: Filled, header: list[Any], notes: list[str]) -> Filled:
    """The rows less repeated headers, comment lines, and the notes and totals at the foot."""
    left_out = {line for line, row in body if list(row) == header or _is_comment(row, len(header))}
    for line, row in reversed(body[1:]):
        cells = [cell for cell in row if is_filled(cell)]
        is_note = len(cells) == 1 and len(header) > 1 and bool(re.search(r"[^\W\d]{3}", str(cells[0])))
        is_labelled = _TOTAL.fullmatch(folded(cells[0])) and _is_only_one(cells[0], body)
        if not is_note and not is_labelled and not (line == body[-1][0] and _sums_up(row, body[:-1])):
            break
        left_out.add(line)
    if left_out:
        notes.append(f"skipped notes, totals or repeated headers on line {listed(list(map(str, sorted(left_out))))}")
    return [(line, row) for line, row in body if line not in left_out]


def _further_headers(body: Filled, target: str | None) -> int:
    """How many first rows have words, and never a number, above the columns of numbers. The target's is none."""

    def is_number(row: Any, j: int) -> bool:
        return j < len(row) and plain_number(row[j]) is not None

    below = [row for _, row in body[_MOST_HEADERS : _MOST_HEADERS + 20]]
    width = min(200, max(map(len, below), default=0))
    numeric = [j for j in range(width) if sum(is_number(row, j) for row in below) > len(below) / 2]
    for count, (_, row) in enumerate(body[:_MOST_HEADERS]):
        if folded(target) in map(folded, row[:2]) and 0 not in numeric:  # the variables are in rows
            return count
        cells = [row[j] for j in numeric if j < len(row) and folded(row[j]) not in USUAL | AMONG_NUMBERS]
        if not cells or any(parse_number(str(cell), mark) for cell in cells for mark in ".,"):
            return count
    return _MOST_HEADERS


def _sums_up(row: Any, above: Filled) -> bool:
    """Whether its numbers, but perhaps one, are the sums or the means of those above, beyond coincidence."""
    numbers = [(j, value) for j, cell in enumerate(row[:200]) if (value := plain_number(cell)) is not None][-_PROBED:]
    matched, missed = np.zeros(2), np.zeros(2)
    for j, value in numbers if len(above) >= 8 else ():
        column = np.array([plain_number(other[j]) if j < len(other) else None for _, other in above], dtype=float)
        if len(known := column[~np.isnan(column)]) > 1 and known.std() > 0:
            is_close = np.abs(value - np.array([known.sum(), known.mean()])) < known.std() / 100
            matched, missed = matched + is_close, missed + ~is_close
        if missed.min() > 1:
            return False
    return bool(((matched >= 3) | ((matched == 2) & (missed == 0) & [True, False]))[missed <= 1].any())


def _is_comment(row: Any, width: int) -> bool:
    return len(row) < width and str(row[0]).startswith("# ")


def _is_only_one(label: Any, body: Filled) -> bool:
    return sum(label in row[:3] for _, row in body) == 1
