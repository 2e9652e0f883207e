"""Where a straight line in a column, or its usual reference, would miss how it goes with the response."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from ..messages import command_line, listed
from .columns import Column
from .design import reference_of
from .notes import Notes
from .signals import RARELY, beyond_chance, in_standard_units, z_values

_MOST_CODES = 30
_CLEAR = 3.0  # the z value of a difference between two labels


def hint_at_shapes(columns: list[Column], left: np.ndarray, has_squares: bool, notes: Notes) -> None:
    """`left` is `signals.unexplained`."""
    columns = [c for c in columns if c.kind == "numbers" and c.source.log_shift is None and not c.source.lag]
    if not columns:
        return
    X, least = np.column_stack([column.values for column in columns]), beyond_chance(len(columns))
    scaled, counts = in_standard_units(X), 1 + np.count_nonzero(np.diff(np.sort(X, axis=0), axis=0), axis=0)
    skew, line = np.mean(scaled**3, axis=0), z_values(left, X)

    may_be_codes = np.flatnonzero((counts > 2) & (counts <= _MOST_CODES) & ~(X % 1).any(axis=0)).tolist()
    codes = [j for j in may_be_codes if not columns[j].request and _means_beat_a_line(X[:, j], left, len(may_be_codes))]
    tailed = np.flatnonzero((skew > 2) & (X.min(axis=0) >= 0) & (counts > 10))
    shifts = np.where(X[:, tailed] > 0, X[:, tailed], np.inf).min(axis=0) / 2 * (X[:, tailed] == 0).any(axis=0)
    logs, plain = (_plain_z(left, each) for each in (np.log(X[:, tailed] + shifts), X[:, tailed]))
    decided = ((logs > least) & (logs > 1.25 * plain)) | ((plain > least) & (logs < plain / 2))
    tails = tailed[decided][np.argsort(-np.maximum(logs, plain)[decided])].tolist()
    bend = z_values(left, scaled**2 - scaled * skew)
    bends = np.flatnonzero((bend > np.maximum(least, 1.5 * line)) & (counts > 2) & (not has_squares)).tolist()

    def hint(which: list[int], text: str, flag: str) -> None:
        if which:
            flags = command_line([flag, ",".join(columns[j].source.column for j in which[:4])]) if flag else ""
            notes.append(text.format(listed([columns[j].name for j in which], 4), flags))

    hint(
        codes,
        "the means for each value of {} explain far more than a line does; if they are codes, give {}",
        "--categorical",
    )
    hint(tails, "a long tail or a few rows decide how {} goes with the target; try {}", "--log")
    hint([j for j in bends if j not in codes + tails], "the target seems to bend in {}; --squares adds squares{}", "")


def hint_at_a_skewed_target(target: Column, y: np.ndarray, notes: Notes) -> None:
    if target.source.log_shift is None and y.min() > 0 and np.mean(in_standard_units(y) ** 3) > 2:
        flag = command_line(["--log", target.source.column])
        notes.append(f"{target.name} has a long tail, so a few rows may decide the selection; try {flag}")


def _plain_z(left: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """As a selector sees it, with no allowance for rows that stand out."""
    return np.asarray(np.abs(left @ in_standard_units(columns)).max(axis=0) / np.sqrt(len(columns)))


def _means_beat_a_line(x: np.ndarray, left: np.ndarray, tests: int) -> bool:
    codes, n = pd.factorize(x)[0], len(x)
    sizes = np.bincount(codes)
    if np.median(sizes) < 5:
        return False
    ranks = in_standard_units(pd.DataFrame(left.T).rank().to_numpy()).T  # so that no outlier makes a mean
    between = np.array([np.sum(np.bincount(codes, each) ** 2 / sizes) for each in ranks]) / n
    line = (ranks @ in_standard_units(pd.Series(x).rank().to_numpy()) / n) ** 2
    ratio = (between - line) / (len(sizes) - 2) / np.maximum((1 - between) / (n - len(sizes)), 1e-12)
    is_clear = special.fdtrc(len(sizes) - 2, n - len(sizes), np.maximum(ratio, 0)) < RARELY / tests / len(left)
    return bool(np.any(is_clear & (between > 3 * line) & (between - line > 0.05)))


def with_a_typical_reference(column: Column, left: np.ndarray, notes: Notes) -> Column:
    """If the reference is the label that differs, every other would be selected in its place."""
    if column.kind != "text" or column.reference is not None or len(left) > 1:
        return column
    by_label = pd.Series(left[0]).groupby(column.values)
    if not 2 < by_label.ngroups < len(column.values) / 2:
        return column
    means, sizes, spread = by_label.mean(), by_label.size(), (left[0] - by_label.transform("mean")).std()

    def unlike(label: object) -> pd.Series:
        return (means - means.loc[label]).abs() > _CLEAR * spread * np.sqrt(1 / sizes + 1 / sizes.loc[label])

    differ = unlike(usual := reference_of(column))
    if differ.sum() < 2 or unlike(other := sizes[differ].idxmax()).sum() > differ.sum() / 2:
        return column
    undo = command_line(["--reference", f"{column.source.column}={usual}"])
    notes.append(
        f"set {column.name} against {other}, since {usual}, its commonest label, is unlike the rest ({undo} undoes "
        "that)"
    )
    return replace(column, reference=str(other))
