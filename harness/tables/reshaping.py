"""Turning a table whose variables are in rows, and joining a second table to it."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..errors import UsageError
from ..messages import listed, plural
from .grid import Cells, Grid, objects
from .header import is_filled, plain_number
from .missing import USUAL
from .names import find_column, folded, has_column, tidy
from .notes import Notes
from .options import TableOptions, check_cells

_PROBED = 200  # cells of a column, or columns of a table


def transposed(grid: Grid, notes: Notes) -> Grid:
    """The first column names the variables, and the header the samples."""
    is_text = [_is_text(column) for column in grid.columns]
    has_names = grid.columns[0].is_aside or is_text[0] or grid.preposition == "on line"
    at = int(not grid.columns[0].name and is_text[:2] == [False, True])  # after row numbers
    names = list(map(tidy, grid.columns[at].values)) if has_names else [f"V{i + 1}" for i in range(len(grid.places))]
    rest = [(c, text) for c, text in list(zip(grid.columns, is_text, strict=True))[at + has_names :] if _has_cells(c)]
    about = [column.name for column, text in rest if text] if sum(is_text) < len(rest) / 2 else []
    notes.drop(about, "the text that describes the rows")
    if len(odd := _out_of_scale([column for column, text in rest if not text])):
        notes.append(f"warning: {listed(odd)} is far from the other samples; if it describes the rows, remove it")
    samples = [column for column, text in rest if not (about and text)]
    if not samples:
        raise UsageError("with --transpose each column after the first is a sample, and there is none")
    cells, titles = np.array([column.values for column in samples]), objects(column.name for column in samples)
    notes.append(f"transposed: {plural(len(samples), 'sample')} of {plural(len(names), 'variable')}")
    columns = [Cells(name, cells[:, j]) for j, name in enumerate(names)]
    title = "" if has_column("sample", names) else "sample"
    return Grid([Cells(title, titles, is_aside=True), *columns], titles, "for sample", grid.separator)


def _out_of_scale(samples: list[Cells]) -> list[str]:
    """Among the first and last, where gene numbers and positions stand."""
    probed = samples if len(samples) <= 20 else samples[:10] + samples[-10:]
    sizes = [[abs(plain_number(cell) or 0) for cell in each.values[:_PROBED]] for each in probed]
    typical = np.nanmedian(sizes, axis=1) if sizes else np.zeros(1)
    return [each.name for each, size in zip(probed, typical, strict=False) if size > 100 * np.median(typical) > 0]


def _has_cells(column: Cells) -> bool:
    return bool(column.name) or any(map(is_filled, column.values))


def _is_text(column: Cells) -> bool:
    if column.values.dtype != object:
        return False
    cells = [cell for cell in column.values[:: 1 + len(column.values) // _PROBED] if folded(cell) not in USUAL]
    return sum(plain_number(cell) is None for cell in cells) > 0.9 * len(cells)


def joined(grid: Grid, second: Grid, options: TableOptions, notes: Notes) -> Grid:
    """The rows whose sample is in both. If the second has the target, its other columns are set aside."""
    key, other_key = _keys(grid, second, options.join_on)
    own, theirs = (list(map(tidy, column.values)) for column in (key, other_key))
    if repeated := [name for name, count in Counter(theirs).items() if name and count > 1]:
        raise UsageError(f"the table of --join has several rows for {listed(repeated, 5)}; keep one for each sample")
    rows = _matches(own, theirs, tidy)
    if len(set(map(_loose, theirs))) == len(set(theirs)) and (rows < 0).any():
        exact, rows = rows, np.where(rows < 0, _matches(own, theirs, _loose), rows)
        if changed := [f"{own[i]} to {theirs[rows[i]]}" for i in np.flatnonzero(rows != exact)]:
            notes.append(f"matched names that differ only in case or punctuation: {listed(changed, 3)}")
    found = np.flatnonzero(rows >= 0)
    if not len(found):
        raise UsageError(f"no sample is in both tables: one has {listed(own, 3)}, and --join {listed(theirs, 3)}")
    notes.append(
        f"joined {plural(len(found), 'row')} by {key.name or 'the row names'} and {other_key.name or 'the row names'}"
    )
    for names, used, where in ((own, found, "the first table"), (theirs, rows[found], "the table of --join")):
        if alone := [names[i] or "(no name)" for i in np.setdiff1d(np.arange(len(names)), used)]:
            notes.append(f"left out {plural(len(alone), 'unmatched sample')} of {where}: {listed(alone, 20)}")
    has_target, first = has_column(options.target, second.names), grid.take(found)
    added = [
        column._replace(values=column.values[rows[found]], is_aside=column.is_aside or has_target)
        for column in second.columns
        if column is not other_key or not has_column(column.name, grid.names)
    ]
    added = [column._replace(is_aside=True) if column.name == other_key.name else column for column in added]
    if has_target and has_column(options.target, [column.name for column in grid.columns if not column.is_aside]):
        raise UsageError(f"both tables have a column {options.target!r}; rename one")
    replaced = {folded(column.name) for column in added}
    columns = [
        column._replace(is_aside=True) if before is key else column
        for column, before in zip(first.columns, grid.columns, strict=True)
        if not (column.is_aside and folded(column.name) in replaced)
    ]
    check_cells(len(found), len(columns) + len(added), "with --join, the table")
    return replace(first, columns=columns + added, places=objects(own)[found], preposition="for sample")


def _keys(grid: Grid, second: Grid, name: str | None) -> tuple[Cells, Cells]:
    """The two columns that share the most names. Numbers count only under the same heading, or on request."""
    if name and not has_column(name, grid.names + second.names):
        find_column(name, grid.names + second.names)
    own, theirs = list(_candidates(grid, name)), list(_candidates(second, name))
    scores = [
        (len(names & other_names), folded(key.name) == folded(other.name), key, other)
        for other, other_names in theirs
        if len(other_names) > len(second.places) / 2 or len(theirs) == 1
        for key, names in own
        if name or (_is_text(key) and _is_text(other)) or _may_be_numbers(key, other)
    ]
    if not scores:
        raise UsageError("the two tables have no column of sample names in common; name it with --join-on")
    best = max(score[:2] for score in scores)
    tied = [score[2:] for score in scores if score[:2] == best]
    joins = {tuple(_matches(list(key.values), list(other.values), _loose)) for key, other in tied}
    if best[0] and len(joins) > 1:
        pairs = [" with ".join(each.name or "an unnamed column" for each in pair) for pair in tied]
        raise UsageError(f"the tables could be joined by {' or by '.join(pairs[:3])}; give both keys one name")
    return tied[0]


def _may_be_numbers(key: Cells, other: Cells) -> bool:
    is_named_alike = bool(key.name) and folded(key.name) == folded(other.name)
    return is_named_alike or (key.is_aside and (bool(other.name) or other.is_aside) and _is_whole(other))


def _is_whole(column: Cells) -> bool:
    return all(re.fullmatch(r"\w*", tidy(cell)) for cell in column.values)


def _candidates(grid: Grid, name: str | None) -> Iterator[tuple[Cells, set[str]]]:
    if name and has_column(name, grid.names):
        columns = [grid.columns[find_column(name, grid.names)]]
    else:
        columns = grid.columns if len(grid.columns) <= _PROBED else grid.columns[:10] + grid.columns[-10:]
    return ((column, set(map(_loose, column.values)) - {""}) for column in columns)


def _matches(own: list[str], theirs: list[str], spelling: Callable[[str], str]) -> np.ndarray:
    """For each of our names, its row among theirs, or -1."""
    rows = {spelling(name): row for row, name in enumerate(theirs) if name}
    return np.array([rows.get(spelling(name), -1) for name in own])


def _loose(name: object) -> str:
    """R turns the heading 01-a into X01.a."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", ".", folded(name)))
