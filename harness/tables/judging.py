"""Typing a grid's columns together, since they share a decimal mark, and all their troubles are told at once."""

from collections import defaultdict
from collections.abc import Iterable

from ..errors import UsageError
from ..messages import listed
from .columns import Column, Guess, Request, Trouble, type_column
from .grid import Grid
from .missing import Codes, for_each_column
from .notes import Notes
from .options import TableOptions

_MOST_TROUBLES = 40


def typed(
    grid: Grid, requests: dict[int, Request], options: TableOptions, notes: Notes, usual_mark: str | None = None
) -> dict[int, Column]:
    """The columns at the places in `requests`. `usual_mark` is the decimal one if these do not settle it."""
    marks, (general, own) = options.decimal or ".,", for_each_column(options.na, grid.names)
    shared, columns, troubles, unmatched = Codes(general, marks), {}, [], []
    for j, request in requests.items():
        cells = grid.columns[j]._replace(name=grid.columns[j].name or f"column {j + 1}")
        codes = Codes([*general, *own[j]], marks) if j in own else shared
        try:
            columns[j] = type_column(cells, grid, request, codes, marks)
        except Trouble as trouble:
            troubles.append(trouble)
        if j in own:
            unmatched += [f"{cells.name}={text}" for text in own[j] if text in codes.unmatched]
            shared.unmatched = {text: None for text in shared.unmatched if text in codes.unmatched}
    troubles += _settle_decimal_mark(list(columns.values()), "." if grid.separator == "," else usual_mark, notes)
    if troubles:
        is_one_row = len(troubles) > 1 and all(each.what.endswith(grid.place(0)) for each in troubles)
        raise UsageError(
            _all_at_once(troubles) + "\nIf that row is a second header, such as units, remove it." * is_one_row
        )
    if unmatched := [*shared.unmatched, *unmatched]:
        notes.append(f"warning: --na {listed(list(map(repr, unmatched)))} matches nothing")
    return columns


def state_guesses(columns: Iterable[Column], notes: Notes) -> None:
    guessed: dict[Guess, dict[str, None]] = defaultdict(dict)
    for column in columns:
        for guess in column.guesses:
            guessed[guess][column.source.column] = None
    notes += [f"{guess.what} in {listed(list(names))} ({guess.undo})" for guess, names in guessed.items()]


def _settle_decimal_mark(columns: list[Column], usual: str | None, notes: Notes) -> list[Trouble]:
    """Read 1,234 and 1.234 as the file's other columns, or a comma between its cells, say to."""
    marks = {column.decimal for column in columns} - {None} or {usual} - {None}
    if len(marks) != 1:
        remedy = "say which mark is the decimal one with --decimal . or --decimal ,"
        doubt = "could have a decimal mark or a thousands separator"
        if troubles := [Trouble(f"column {c.name!r}: {c.example} {doubt}", remedy) for c in columns if c.example]:
            return troubles
    for column in columns:
        if column.with_comma is not None and marks == {","}:
            column.values = column.with_comma
    if "," in marks:
        notes.append("read commas as decimal marks (--decimal sets the mark)")
    return []


def _all_at_once(troubles: list[Trouble]) -> str:
    if len(troubles) == 1:
        return f"{troubles[0].what}; {troubles[0].remedy}"
    lines = [f"{len(troubles):,} columns cannot be read as they are."]
    for remedy in dict.fromkeys(trouble.remedy for trouble in troubles):
        alike = [f"- {trouble.what}" for trouble in troubles if trouble.remedy == remedy]
        more = [f"- and {len(alike) - _MOST_TROUBLES:,} more"] * (len(alike) > _MOST_TROUBLES)
        lines += [*alike[:_MOST_TROUBLES], *more, f"For each, {remedy}"]
    return "\n".join(lines)
