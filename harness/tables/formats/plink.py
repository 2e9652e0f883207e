"""PLINK's binary genotypes: a bed file, with the bim and fam files beside it."""

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import UsageError
from ...messages import plural
from ..grid import Block, Cells, Grid, objects
from ..notes import Notes
from ..options import check_bytes

MARK = b"\x6c\x1b\x01"
_MOST_DENSE = 5_000_000  # genotypes
_MISSING = -127  # bed-reader's, in 8 bits


def is_bed(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.is_file() and file.read(len(MARK)) == MARK
    except OSError:
        return False


def bed_grid(path: Path, notes: Notes) -> Grid:
    """Each variant is the count of its allele 1. What the fam file says of a sample is used only if a flag names it."""
    from bed_reader import open_bed

    check_bytes(path.stat().st_size, path.name)
    for needed in (path.with_suffix(".bim"), path.with_suffix(".fam")):
        if not needed.is_file():
            raise UsageError(f"{path.name} is a PLINK bed file, which needs {needed.name} beside it")
    with open_bed(path, num_threads=1) as bed:
        n, p = bed.shape
        names = [
            sid if sid != "." else f"{c}:{at}"
            for sid, c, at in zip(bed.sid, bed.chromosome, bed.bp_position, strict=True)
        ]
        phenotypes = (None if each in ("-9", "NA") else str(each) for each in bed.pheno)
        about = {"IID": objects(map(str, bed.iid)), "FID": objects(map(str, bed.fid))}
        about |= {"sex": np.where(bed.sex > 0, bed.sex, np.nan), "phenotype": objects(phenotypes)}
        columns = [Cells(name, values, is_aside=True) for name, values in about.items()]
        notes.append(f"read a PLINK file: {plural(n, 'sample')} and {plural(p, 'variant')}, as counts of allele 1")
        if n * p > _MOST_DENSE:
            return Grid(columns, about["IID"], "for sample", block=Block(list(map(str, names)), *_sparse(bed, notes)))
        columns += [Cells(str(name), counts) for name, counts in zip(names, bed.read(dtype="float64").T, strict=True)]
    return Grid(columns, about["IID"], "for sample")


def _sparse(bed: Any, notes: Notes) -> tuple[Any, np.ndarray]:
    """Each variant's deviations from its commonest count, which a missing call is taken to be, and those counts."""
    from scipy import sparse

    (n, p), parts, origins, missing = bed.shape, [], [], 0
    for first in range(0, p, step := max(1, _MOST_DENSE // n)):
        counts = bed.read(np.s_[:, first : first + step], dtype="int8")
        commonest = np.argmax([np.sum(counts == count, axis=0) for count in range(3)], axis=0).astype(np.int8)
        origins.append(commonest)
        missing += int(np.count_nonzero(counts == _MISSING))
        parts.append(sparse.csc_array(np.where(counts == _MISSING, 0, counts - commonest)))
    notes += [f"took the commonest count for {plural(missing, 'missing call')}"] * (missing > 0)
    return sparse.hstack(parts, format="csr"), np.concatenate(origins)
