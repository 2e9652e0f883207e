"""Another file, read with a first table's own coding and imputation."""

import functools
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import UsageError
from ..matrices import dense
from ..messages import command_line, listed, note, plural, wrap
from .classes import spelt_as
from .columns import Request
from .features import Key
from .grid import Cells, objects
from .grouping import group_numbers
from .judging import typed
from .names import find_column, folded, tidy
from .notes import WARNING, Notes
from .options import TableOptions, check_cells
from .reader import grid_of
from .recipe import Recipe
from .roles import indices
from .series import oldest_first
from .sources import PAIR, Source

_FAR = 2  # times the first table's range, beyond either end


class Cohort:
    """It reads only these variables, and the further `sources`."""

    def __init__(self, recipe: Recipe, options: TableOptions, names: Iterable[str], sources: Iterable[Source]) -> None:
        self._recipe, self._notes, names = recipe, Notes(), list(dict.fromkeys(names))
        self._modelled = [name for name, _ in recipe.imputer.keys] if recipe.imputer else []
        helpers = self._modelled if set(names) & set(self._modelled) else []
        needed = [*(recipe.variable(name).source for name in names), *sources]
        needed += [recipe.beside["groups"]] if "groups" in recipe.beside and any(s.lag for s in needed) else []
        options = replace(options, target=needed[0].column if needed else options.target)  # to find the header by
        self._grid = grid_of(options, self._notes)
        self.rows = len(self._grid.places)
        self._cells = self._read(needed, [recipe.variable(name).source for name in helpers], options)
        self._values = {name: self._variable(name) for name in dict.fromkeys([*names, *helpers])}
        if gappy := [
            name for name in names if pd.isna(self._values[name]).any() and not recipe.variable(name).source.lag
        ]:
            self._notes.append(f"filled the gaps in {listed(gappy)} as the first table's were")
            lacking = [name for name in helpers if recipe.variable(name).source.column not in self._cells]
            if lacking and set(gappy) & set(self._modelled):
                self._notes.append(
                    f"{WARNING}those gaps are filled from {listed(list(dict.fromkeys(lacking)))} too, which this table "
                    "lacks, so the predictions for their rows are rougher"
                )
        self.warnings = [line for line in self._notes if line.startswith(WARNING)]
        for line in self._notes.by_weight():
            note(wrap(f"new table: {line}"))

    def by_rows_of_file(self, frame: pd.DataFrame) -> pd.DataFrame:
        """With an empty row for each that was skipped or not joined, so that the rest stay in line with the file."""
        is_taken = self._grid.is_taken
        return frame if is_taken is None else frame.set_axis(np.flatnonzero(is_taken)).reindex(range(len(is_taken)))

    def values_of(self, key: Key) -> np.ndarray:
        """With no gap, but where a lag reaches before the first row."""
        if key[0] in self._modelled and key in self._imputed:
            return self._imputed[key]
        variable = self._recipe.variable(key[0])
        values = self._values[key[0]]
        values = values if variable.source.lag else np.where(pd.isna(values), variable.usual, values)
        return np.asarray(values if key[1] is None else values == key[1], dtype=np.float64)

    def of_source(self, source: Source) -> np.ndarray:
        if source.column not in self._cells:
            return np.full(self.rows, np.nan if source.labels is None else None)
        cells = self._cells[source.column]
        cells = cells if source.labels is None else self._known_labels(cells, source)
        if source.part and (odd := [cell for cell in cells if cell is not None and not PAIR.fullmatch(cell)]):
            raise UsageError(f"column {source.column!r} held pairs such as 140/84, and here has {odd[0]!r}")
        if source.log_shift is not None and (bad := cells + source.log_shift <= 0).any():
            where = self._grid.place(int(np.argmax(bad)))
            raise UsageError(f"the model takes the logarithm of {source.column!r}, which is {cells[bad][0]:g} {where}")
        values = source.applied(cells)
        return self._lagged(values, source.lag) if source.lag else values

    @functools.cached_property
    def groups(self) -> np.ndarray | None:
        source = self._recipe.beside.get("groups")
        if source is None or source.column not in self._cells:
            return None
        return group_numbers(source.column, self._cells[source.column], Notes())

    def _read(self, needed: list[Source], wanted: list[Source], options: TableOptions) -> dict[str, np.ndarray]:
        """A column that only helps to impute, or only groups the rows, may be absent."""
        wanted += [self._recipe.beside["groups"]] if "groups" in self._recipe.beside else []
        self._take_in({source.column for source in needed + wanted})
        names = self._grid.names
        counts, loose = Counter(names), set(map(folded, names))
        exact = {name: j for j, name in enumerate(names) if counts[name] == 1}
        if absent := list(dict.fromkeys(s.column for s in needed if folded(s.column) not in loose)):
            raise UsageError(f"the new table lacks {plural(len(absent), 'column')} of the model: {listed(absent)}")
        present = [source for source in wanted + needed if folded(source.column) in loose]
        places = {s.column: exact[s.column] if s.column in exact else find_column(s.column, names) for s in present}
        requests = {places[source.column]: _request(source) for source in present}
        columns = typed(self._grid, requests, options, its_notes := Notes(), self._recipe.decimal)
        self._notes += [line for line in its_notes if not line.endswith("matches nothing")]
        if odd := [
            s.column for s in present if s.labels is None and not s.part and columns[places[s.column]].kind != "numbers"
        ]:
            raise UsageError(f"{listed(odd)} held numbers in the first table, and does not here")
        return {name: columns[j].values for name, j in places.items()}

    def _take_in(self, names: set[str]) -> None:
        """Make ordinary columns of those that are in a sparse block, or that the format leaves out."""
        grid, block = self._grid, self._grid.block
        added = []
        if block and (places := [j for j, name in enumerate(block.names) if name in names]):
            check_cells(self.rows, len(places), "the part of the new table that the model uses")
            matrix = dense(block.matrix[:, places]) + (0.0 if block.origins is None else block.origins[places])
            added = [Cells(block.names[j], values) for j, values in zip(places, matrix.T.astype(float), strict=True)]
        absent = names - {*grid.names, *(each.name for each in added)} if grid.omits_zeros else set()
        added += [
            Cells(name, np.zeros(self.rows)) for name in sorted(absent) if name[:1] == "V" and name[1:].isdecimal()
        ]
        self._grid = replace(grid, columns=grid.columns + added)

    def _known_labels(self, cells: np.ndarray, source: Source) -> np.ndarray:
        found = {cell: spelt_as(cell, source.labels or []) for cell in set(cells) - {None}}
        if unseen := [cell for cell in cells if cell is not None and found[cell] is None]:
            flag = command_line(["--na", f"{source.column}={tidy(unseen[0])}"])
            is_response = source.column in [each.column for each in self._recipe.response]
            raise UsageError(
                f"column {source.column!r} has the label {unseen[0]!r} "
                f"{self._grid.place(cells.tolist().index(unseen[0]))}, "
                f"and the first table had only {listed(source.labels or [])}. "
                + ("Code it as the first table does" if is_response else f"Mend it, or make it missing with {flag}")
            )
        return objects(map(found.get, cells))

    def _variable(self, name: str) -> np.ndarray:
        variable = self._recipe.variable(name)
        values = self.of_source(variable.source)
        known = values[~pd.isna(values)]
        if variable.levels and (unfitted := sorted(set(known) - set(variable.levels))):
            self._notes.append(f"no row that was fitted had {listed(unfitted)} in {name}, so that counts as missing")
            return objects(None if value in unfitted else value for value in values)
        if variable.span and len(known):
            self._check_span(name, values, *variable.span)
        return values

    def _check_span(self, name: str, values: np.ndarray, low: float, high: float) -> None:
        beyond, span = np.maximum(low - values, values - high), f"the first table's {low:.4g} to {high:.4g}"
        if np.mean(beyond[~np.isnan(beyond)] > 0) > 0.5:
            self._notes.append(f"{WARNING}most of {name} is outside {span}; is it in other units?")
        elif len(far := np.flatnonzero(beyond > _FAR * (high - low))):
            more = f" (and as far in {plural(len(far) - 1, 'more row')})" * (len(far) > 1)
            self._notes.append(
                f"{WARNING}{name} is {values[far[0]]:g} {self._grid.place(far[0])}{more}, far outside {span}; if that "
                "is a code or a slip, mend it or make it missing with --na"
            )

    @functools.cached_property
    def _imputed(self) -> dict[Key, np.ndarray]:
        def with_gaps(name: str, label: str | None) -> np.ndarray:
            values = self._values[name]
            return values if label is None else np.where(pd.isna(values), np.nan, values == label)

        if (imputer := self._recipe.imputer) is None:
            return {}
        filled = imputer.filled(np.column_stack([with_gaps(*key) for key in imputer.keys]).astype(np.float64))
        return dict(zip(imputer.keys, filled.T, strict=True))

    def _lagged(self, values: np.ndarray, lag: int) -> np.ndarray:
        rows, groups = self._in_time
        return pd.Series(values[rows], rows).groupby(groups[rows]).shift(lag).sort_index().to_numpy()

    @functools.cached_property
    def _in_time(self) -> tuple[np.ndarray, np.ndarray]:
        groups = np.zeros(self.rows) if self.groups is None else self.groups
        return oldest_first(indices(self._grid, list(range(len(self._grid.columns)))), groups, self._notes), groups


def _request(source: Source) -> Request:
    if source.labels is None and not source.part:
        return "numeric"
    return "verbatim" if source.is_verbatim else "categorical"
