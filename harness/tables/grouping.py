"""Rows that belong together: those of one subject, and exact copies."""

import re

import numpy as np
import pandas as pd
from scipy import sparse, special
from scipy.sparse import csgraph

from ..errors import UsageError
from ..messages import command_line, plural
from .columns import Column
from .names import folded
from .notes import Notes

FEWEST_GROUPS = 5
_BEYOND_CHANCE = 10  # times as many equal pairs of rows as independent columns would give
_SUBJECT = re.compile(
    r"(.*[^a-z])?(subj(ect)?|patient|participant|person|individual|animal|mouse|rat|donor|family|household|cluster|"
    r"school|litter|[fip]?id)([ _.-]?(id|no|nr|number|code))?"
)


def group_numbers(name: str, labels: np.ndarray, notes: Notes) -> np.ndarray:
    """A row with no group is one by itself, unless each group is named only on its first row."""
    numbers, n = pd.factorize(labels)[0], len(labels)
    alone = int(np.sum(numbers < 0))
    if alone > n / 4 and numbers[0] == 0 and numbers.max() + 1 == n - alone:
        notes.append(f"{name} names each group once, so the {plural(alone, 'blank row')} got the {name} above")
        return np.maximum.accumulate(numbers)
    if alone > n / 10:
        notes.warn_gravely(
            f"{plural(alone, 'row')} with no {name} each count as a group; fill in any that belong together"
        )
    elif alone:
        notes.append(f"{plural(alone, 'row')} with no {name} each count as a group")
    return np.where(numbers < 0, numbers.max() + 1 + np.arange(n), numbers)


def stated_groups(numbers: np.ndarray, name: str, notes: Notes) -> np.ndarray | None:
    groups = pd.factorize(numbers)[0]
    count = int(groups.max()) + 1
    if count < FEWEST_GROUPS:
        raise UsageError(
            f"{name} has {plural(count, 'group')}, and splitting takes at least {FEWEST_GROUPS}; --adjust may suit it"
        )
    if count == len(groups):
        notes.append(f"every row has its own {name}, so --groups changes nothing")
        return None
    notes.append(f"the rows of each of the {count:,} groups of {name} stay on one side of every split")
    return groups


def with_copies(groups: np.ndarray | None, X: np.ndarray, y: np.ndarray, notes: Notes) -> np.ndarray | None:
    """The groups, joined wherever rows are equal more often than chance explains."""
    n = len(y)
    copies = pd.factorize(np.array([hash((row.tobytes(), *np.ravel(value))) for row, value in zip(X, y, strict=True)]))[
        0
    ]
    sizes = np.bincount(copies)
    if len(sizes) == n or len(sizes) < FEWEST_GROUPS or _pairs(sizes) < _BEYOND_CHANCE * _pairs_by_chance(X, y):
        return groups
    if groups is None:
        together = copies
    else:
        links = sparse.coo_array((np.ones(n), (groups, n + copies)), shape=(2 * n, 2 * n))
        together = pd.factorize(csgraph.connected_components(links, directed=False)[1][groups])[0]
        if together.max() == groups.max() or together.max() + 1 < FEWEST_GROUPS:
            return groups
    notes.append(
        f"{plural(n - len(sizes), 'row')} repeated an earlier one exactly; copies are grouped, and stay on one side of "
        "every split" + " (--independent-rows stops that)" * (groups is None)
    )
    return together


def _pairs(sizes: np.ndarray) -> float:
    return float(sizes @ (sizes - 1) / 2)


def _pairs_by_chance(X: np.ndarray, y: np.ndarray) -> float:
    expected = every = _pairs(np.array([len(y)]))
    for column in (*np.atleast_2d(y.T), *X.T):
        counts = np.unique(column, return_counts=True)[1]
        expected *= np.sum((counts / len(y)) ** 2)
        if expected < 1e-9 / every:
            break
    return expected


def hint_at_subjects(columns: list[Column], y: np.ndarray, notes: Notes) -> None:
    """Of a column that repeats, and is named for subjects or has labels that all but fix y."""
    known = ~np.isnan(y)
    for column in columns:
        is_named_so = bool(_SUBJECT.fullmatch(folded(re.sub(r"(?<=[a-z])(?=I[Dd]$)", " ", column.name))))
        if column.kind == "dates" or not (is_named_so or column.kind == "text"):
            continue
        groups = pd.factorize(column.values[known], use_na_sentinel=False)[0]
        count = groups.max(initial=0) + 1
        if FEWEST_GROUPS <= count <= 0.9 * len(groups) and (is_named_so or _fixes(groups, y[known])):
            notes.warn_gravely(
                f"{column.name} looks like a subject with several rows. If so, give "
                f"{command_line(['--groups', column.name])}, or the held-out error will flatter"
            )


def _fixes(groups: np.ndarray, y: np.ndarray) -> bool:
    """Whether there are many small groups, which explain most of y beyond doubt."""
    sizes, n = np.bincount(groups), len(y)
    within = np.sum((y - (np.bincount(groups, y) / sizes)[groups]) ** 2) / (n - len(sizes))
    between = (n * y.var() - within * (n - len(sizes))) / (len(sizes) - 1)
    if len(sizes) < max(10, np.sqrt(n)) or within > y.var() / 2:
        return False
    return bool(within == 0 or special.fdtrc(len(sizes) - 1, n - len(sizes), between / within) < 1e-4)
