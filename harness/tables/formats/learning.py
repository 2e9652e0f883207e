"""Grids from the text formats of machine learning: ARFF and LIBSVM."""

import io
import re
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...matrices import MOST_CELLS
from ..grid import Block, Cells, Grid, numbered, objects
from ..names import alphabetical, tidy
from ..notes import Notes
from ..options import check_cells
from .frames import cells_of

_LIBSVM_LINE = re.compile(r"[-+\d.eE]+(?:[ \t]+qid:\d+)?(?:[ \t]+\d+:[-+\d.eE]+)+\s*(?:#.*)?")
_QUOTED = r"""'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*\""""
_ATTRIBUTE = r"""(?im)^(\s*@attribute)\s+('[^']*'|"[^"]*"|\S+)\s+"""


def is_arff(text: str) -> bool:
    lines = (line.strip() for line in text[:200_000].splitlines())
    return bool(re.match(r"(?i)@relation\s", next((line for line in lines if line and line[0] != "%"), "")))


def arff_grid(text: str) -> Grid:
    import arff

    text = re.sub(rf"({_QUOTED})|[ \t]*%.*", lambda found: found[1] or "", text.replace("\r\n", "\n"))  # comments
    header, data = re.split(r"(?im)^\s*@data\s*$", text, maxsplit=1)
    check_cells(data.strip().count("\n") + 1, len(re.findall(_ATTRIBUTE, header)), "the file")  # it may be sparse
    # The library knows no dates, and fails on tabs and on integers that have a decimal point.
    header = re.sub(_ATTRIBUTE + r"date\b.*", r"\1 \2 string", header)
    header = re.sub(_ATTRIBUTE + r"(?:integer|real|numeric)\b.*", r"\1 \2 numeric", header)
    header = re.sub(r"(?im)^\s*@relation\s.*", "@relation table", header.replace("\t", " "))
    header = re.sub(r"(?<=\{)[^\n]*(?=\}[ \t]*\n)", lambda labels: _with_quotes(labels[0]), header)
    data = "\n".join(line if line.lstrip()[:1] == "{" else _with_quotes(line) for line in data.split("\n"))
    found = arff.loads(f"{header}\n@data\n{data}")
    return numbered(
        [
            Cells(
                tidy(name),
                objects(row[j] for row in found["data"]),
                {label: tidy(label) for label in sorted(kind, key=alphabetical)} if isinstance(kind, list) else None,
            )
            for j, (name, kind) in enumerate(found["attributes"])
        ]
    )


def _with_quotes(cells: str) -> str:
    """Around each label that has a space, which the library insists on."""
    if not re.search(r"[^\s,] +[^\s,]", cells):
        return cells
    found = re.findall(rf"\s*({_QUOTED}|[^,]*?)\s*(?:,|$)", cells)[:-1]
    return ",".join(repr(cell) if " " in cell and cell[0] not in "'\"" else cell for cell in found)


def is_libsvm(text: str) -> bool:
    lines = [line for line in text[:2_000_000].splitlines()[:5] if line.strip() and not line.startswith("#")]
    return bool(lines) and bool(_LIBSVM_LINE.fullmatch(lines[0].strip()))


def libsvm_grid(text: str, notes: Notes) -> Grid:
    from sklearn.datasets import load_svmlight_file  # slow to import

    X, y, queries = load_svmlight_file(io.BytesIO(text.encode()), zero_based=True, query_id=True)
    about = [cells_of("qid", queries)._replace(is_aside=True)] if len(queries) == len(y) else []
    first = 0 if (X.indices == 0).any() else 1
    notes.append(f"read a LIBSVM file: the response is y, and the other columns are V{first} to V{X.shape[1] - 1}")
    if X.shape[0] * X.shape[1] > MOST_CELLS:
        used = np.unique(X.indices)  # a file of hashed features may name columns in the billions
        matrix = sparse.csr_array((X.data, np.searchsorted(used, X.indices), X.indptr), (len(y), len(used)))
        return replace(
            numbered([cells_of("y", y), *about]), block=Block([f"V{j}" for j in used], matrix), omits_zeros=True
        )
    dense = X.toarray()
    columns = [cells_of(f"V{j}", dense[:, j]) for j in range(first, X.shape[1])]
    return replace(numbered([*columns, cells_of("y", y), *about]), omits_zeros=True)
