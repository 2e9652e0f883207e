"""A series matrix of the Gene Expression Omnibus: the samples' characteristics, and then a row for each probe."""

import re

import numpy as np

from ...errors import UsageError
from ...messages import listed
from ..grid import Cells, Grid, objects
from ..names import tidy
from ..notes import Notes
from .delimited import delimited_rows

_BEGIN = "!series_matrix_table_begin"


def is_series_matrix(text: str) -> bool:
    return bool(re.match(r'\s*"?!S(eries|ample)_', text)) and _BEGIN in text


def series_matrix(text: str, notes: Notes) -> Grid:
    """A characteristic such as "state: ill" becomes the column `state`, which is set aside.

    That of a second channel is `state_ch2`.
    """
    about, table = text.split(_BEGIN, 1)
    if "!series_matrix_table_end" not in table:
        raise UsageError("the series matrix stops before its end; download it again")
    rows = [row for row in delimited_rows(table.partition("\n")[2], "\t").cells if row and row[0][:1] not in "!"]
    if len(rows) < 2:
        raise UsageError("the series matrix has no probes; GEO keeps such a series' values in a supplementary file")
    (_, *samples), probes = rows[0], rows[1:]
    if uneven := [row[0] for row in probes if len(row) != len(samples) + 1]:
        raise UsageError(f"probe {uneven[0]} does not have a value for each of the {len(samples)} samples")
    traits = _traits(about, len(samples))
    notes.append(
        "read a GEO series matrix, whose rows become columns as with --transpose; --target, --adjust and --groups "
        f"can name {listed([trait.name for trait in traits], 20) or 'a column of --join'}"
    )
    columns = [Cells("sample", objects(samples), is_aside=True), *traits]
    columns += [Cells(tidy(row[0]), objects(row[1:])) for row in probes]
    return Grid(columns, objects(samples), "for sample", separator=",")  # GEO writes decimal points


def _traits(about: str, count: int) -> list[Cells]:
    found: dict[str, np.ndarray] = {}
    lines = [line for line in about.splitlines() if re.match(r'"?!Sample_(title|source_name|characteristics)', line)]
    for field, *cells in delimited_rows("\n".join(lines), "\t").cells:
        name = field.removeprefix("!Sample_").removesuffix("_ch1")
        for sample, cell in enumerate(cells[:count]):
            # Samples need not list their characteristics in the same order.
            key, colon, value = cell.partition(":") if "characteristics" in name else ("", "", "")
            if cell.strip():
                title = tidy(key) + "".join(re.findall(r"_ch\d$", name)) if colon else name
                column = found.setdefault(title, np.full(count, None, dtype=object))
                column[sample] = value if colon else cell
    return [Cells(name, values, is_aside=True) for name, values in found.items()]
