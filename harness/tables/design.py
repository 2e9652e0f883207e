"""From complete columns to a matrix: categories, products, and columns that add nothing."""

import itertools
from collections import Counter

import numpy as np
from scipy import sparse

from ..errors import UsageError
from ..matrices import spreads
from ..messages import listed, plural
from .columns import Column
from .covariates import EXPLAINED, regressed_on
from .features import Design, Feature, Part
from .grid import Block
from .names import alphabetical
from .notes import Notes
from .options import check_cells


def commonest(labels: np.ndarray) -> str:
    return str(min(Counter(labels).items(), key=lambda item: (-item[1], alphabetical(item[0])))[0])


def reference_of(column: Column) -> str:
    """The label that a factor's others are set against: the stated one, the first of two, or else the commonest."""
    labels = set(column.values)
    if column.reference in labels:
        return str(column.reference)
    return str(min(labels, key=alphabetical)) if len(labels) == 2 else commonest(column.values)


def encoded(columns: list[Column], notes: Notes) -> Design:
    """Categories become 0-1 columns."""
    levels = [sorted(set(column.values), key=alphabetical) if column.kind == "text" else [] for column in columns]
    check_cells(len(columns[0].values), sum(max(1, len(each)) for each in levels), "with its categories, the table")
    features, vectors, described = [], [], []
    for column, labels in zip(columns, levels, strict=True):
        if len(labels) < 2:
            features.append(Feature(column.name, (Part(column.name),)))
            vectors.append(np.zeros(len(column.values)) if labels else column.values)
            continue
        labels.remove(reference := reference_of(column))
        described.append(f"{column.name} ({len(labels) + 1} categories, against {reference})")
        features += [Feature(f"{column.name}={label}", (Part(column.name, label),)) for label in labels]
        vectors += [column.values == label for label in labels]
    if described:
        notes.append(f"encoded as 0-1 columns: {listed(described, 12)}")
    return Design(features, np.column_stack(vectors).astype(np.float64))


def standardised(design: Design, notes: Notes) -> Design:
    """The columns that vary, with mean 0 and variance 1, so that no selector sees their units."""
    spread = design.X.std(axis=0)
    design = _varying(design, varies := spread > 1e-13 * np.abs(design.X).max(axis=0), notes)
    mean = design.X.mean(axis=0)
    return design.rescaled((design.X - mean) / spread[varies], mean, spread[varies])


def _varying(design: Design, varies: np.ndarray, notes: Notes) -> Design:
    if constant := list(itertools.compress(design.names, ~varies)):
        notes.append(f"dropped {plural(len(constant), 'constant column')}: {listed(constant)}")
    if not varies.any():
        raise UsageError("no column that varies is left to select from")
    return design if varies.all() and sparse.issparse(design.X) else design.only(varies)


def with_block(design: Design, block: Block, notes: Notes) -> Design:
    """A sparse X. The block's columns that vary get a variance of 1, and keep their means so as to keep their zeros."""
    matrix = block.matrix.astype(np.float64)
    spread, origins = spreads(matrix), np.zeros(len(block.names)) if block.origins is None else block.origins
    varies = spread > 1e-6 * np.abs(matrix.mean(axis=0))
    matrix.data /= np.where(varies, spread, 1)[matrix.indices]
    features = [Feature(name, (Part(name),)) for name in block.names]
    own = _varying(Design(features, matrix).rescaled(matrix, origins, spread), varies, notes)
    notes.append("kept the table sparse, and did not look for duplicate rows or columns")
    whole = sparse.hstack([own.X, sparse.csr_array(design.X)], format="csr") if design.features else own.X
    return Design(own.features + design.features, whole)


def with_products(design: Design, of_pairs: bool, squares: bool, notes: Notes) -> Design:
    """Of the standardised columns, so that they depend on no column's origin or unit."""
    features, X = design
    p = len(features)
    check_cells(
        len(X),
        p + of_pairs * p * (p - 1) // 2 + squares * p,
        f"with --{'interactions' if of_pairs else 'squares'}, the table",
    )
    pairs = list(itertools.combinations(range(p), 2)) if of_pairs else []
    squared = [(j, j) for j in range(p) if squares and len(np.unique(X[:, j])) > 2]
    notes += [f"added {plural(len(pairs), 'interaction')}, named a:b"] * of_pairs
    notes += [f"added {plural(len(squared), 'square')}, named a^2, each about its column's mean"] * squares
    left, right = np.array(pairs + squared, dtype=np.int64).reshape(-1, 2).T
    products = [_product(features[a], features[b]) for a, b in pairs + squared]
    return standardised(Design(features + products, np.hstack([X, X[:, left] * X[:, right]])), notes)


def _product(a: Feature, b: Feature) -> Feature:
    parts = tuple(each.parts[0]._replace(centre=each.mean) for each in (a, b))
    return Feature(f"{a.name}^2" if a is b else f"{a.name}:{b.name}", parts, 0.0, a.scale * b.scale)


def given(design: Design, covariates: np.ndarray, notes: Notes) -> Design:
    """What the covariates leave of each column, standardised again."""
    slopes, left = regressed_on(covariates, design.X)
    features = [
        f._replace(explained=tuple((f.scale * own).tolist())) for f, own in zip(design.features, slopes.T, strict=True)
    ]
    design, spread = Design(features, left), left.std(axis=0)
    notes.drop(list(itertools.compress(design.names, spread < EXPLAINED)), "what the covariates explain exactly")
    if not (kept := spread >= EXPLAINED).any():
        raise UsageError("the covariates explain every other column exactly")
    design = design.only(kept)
    return design.rescaled(np.ascontiguousarray(design.X / spread[kept]), np.zeros(kept.sum()), spread[kept])


def distinct(names: list[str], notes: Notes) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if repeated := [name for name, count in seen.items() if count > 1]:
        notes.append(f"numbered the columns that share a name: {listed(repeated)}")
    return numbered


def without_copies(design: Design, keep: bool, notes: Notes) -> tuple[Design, np.ndarray | None]:
    """With the first copy of each column, if they are to be kept."""
    names, copy_of = design.names, first_copies(design.X)
    original = copy_of == np.arange(len(names))
    copies = [f"{names[j]} (= {names[copy_of[j]]})" for j in np.flatnonzero(~original)]
    if not copies:
        return design, None
    if keep:
        notes.append(f"kept {plural(len(copies), 'duplicate column')}, each counting as its first: {listed(copies, 4)}")
        return design, copy_of
    notes.append(f"dropped {plural(len(copies), 'duplicate column')}: {listed(copies, 4)}")
    notes.copies = {names[j]: names[copy_of[j]] for j in np.flatnonzero(~original)}
    features, X = design.only(original)
    return Design(features, np.ascontiguousarray(X)), None


def resting_on_one_row(names: list[str], X: np.ndarray) -> list[str]:
    """The standardised columns in which one row has most of the variance, as for a label that occurs once."""
    return list(itertools.compress(names, np.maximum(X.max(axis=0), -X.min(axis=0)) ** 2 > 0.6 * len(X)))


def first_copies(X: np.ndarray) -> np.ndarray:
    """For each standardised column, the first that equals it up to sign and rounding."""
    probe = np.random.default_rng(0).standard_normal(len(X)) / np.sqrt(len(X))
    signature = np.abs(probe @ X)
    order, first = np.argsort(signature, kind="stable"), np.arange(X.shape[1])
    for alike in np.split(order, np.flatnonzero(np.diff(signature[order]) > 1e-8) + 1):
        originals: list[int] = []
        for j in np.sort(alike):
            same = (i for i in originals if min(abs(X[:, i] - X[:, j]).max(), abs(X[:, i] + X[:, j]).max()) < 1e-8)
            first[j] = next(same, j)
            originals += [j] if first[j] == j else []
    return first
