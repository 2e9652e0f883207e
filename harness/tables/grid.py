"""A table as its source holds it, before any column is judged."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np


class Cells(NamedTuple):
    name: str
    """Empty for an unnamed column."""
    values: np.ndarray
    """Floats with NaN, or objects: text, numbers, dates and None."""
    labels: Mapping[Any, str] | None = None
    """Of each value, in the order of their codes, if the source declares the column to be categories."""
    is_aside: bool = False
    """Whether it only describes the rows, and is left out unless a flag names it."""


class Block(NamedTuple):
    """Columns of numbers that are too many to be made dense. All are candidates."""

    names: list[str]
    matrix: Any
    """A `csr_array`."""
    origins: np.ndarray | None = None
    """What each column's numbers are deviations from, if not 0."""

    def take(self, rows: np.ndarray) -> "Block":
        return self._replace(matrix=self.matrix[rows])


@dataclass(frozen=True)
class Grid:
    columns: list[Cells]
    places: np.ndarray
    """Where each row is: its line, its number or its sample's name."""
    preposition: str = "in row"
    separator: str | None = None
    block: Block | None = None
    omits_zeros: bool = False
    """Whether the format leaves out a column that is all 0."""
    is_taken: np.ndarray | None = None
    """For each of the file's rows below its header, whether it is here. None if all are."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def place(self, row: int) -> str:
        return f"{self.preposition} {self.places[row]}"

    def take(self, rows: np.ndarray) -> "Grid":
        columns = [column._replace(values=column.values[rows]) for column in self.columns]
        is_taken = np.zeros(len(self.places if self.is_taken is None else self.is_taken), dtype=bool)
        is_taken[rows if self.is_taken is None else np.flatnonzero(self.is_taken)[rows]] = True
        block = self.block and self.block.take(rows)
        return replace(self, columns=columns, places=self.places[rows], block=block, is_taken=is_taken)


class Rows(NamedTuple):
    """Text or a spreadsheet, in which the table is still to be found."""

    cells: list[Any]
    """Each a sequence of text, numbers, dates or None."""
    lines: list[int]
    """Each row's line in the file, from 1."""
    separator: str | None = None


def numbered(columns: list[Cells]) -> Grid:
    return Grid(columns, np.arange(1, 1 + (len(columns[0].values) if columns else 0)))


def objects(cells: Any) -> np.ndarray:
    return np.fromiter(cells, dtype=object)
