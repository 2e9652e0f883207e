"""What can make a false finding look solid: a column that leaks the response, and rows in order of time."""

import numpy as np
import pandas as pd

from ..messages import command_line, listed
from ..model import Family
from .columns import Column
from .covariates import left_by
from .features import Design
from .notes import Notes
from .series import clock_of
from .signals import in_standard_units, unexplained

_FIXED = 0.99  # Somers' D: an AUC of 0.995
_PROBED = 30  # columns, the most like y
_MOST_FITTED = 500


def warn_of_leaks(
    target: str, y: np.ndarray, family: Family, columns: list[Column], design: Design, notes: Notes
) -> None:
    columns = [column for column in columns if not column.source.lag]
    numbers = [column for column in columns if column.kind == "numbers"]
    outcomes = np.atleast_2d(y.T)
    if len(numbers) > _PROBED:
        like = np.vstack([outcomes, unexplained(family, y, {})])
        strength = np.abs(in_standard_units(like.T).T @ in_standard_units(np.column_stack([c.values for c in numbers])))
        numbers = [numbers[j] for j in np.argsort(-strength.max(axis=0), kind="stable")[:_PROBED]]
    probed = numbers + [column for column in columns if column.kind == "text"]
    least = np.sqrt(2 * np.log(2 * len(columns) + 1)) + 1.2  # a z value that no column reaches by chance
    leaks = [c for c in probed if any(_fixes(c, each, family, least) for each in outcomes if np.ptp(each))]
    names, what = [column.name for column in leaks], f"all but fixes {target}, or follows from it"
    sources = [column.source.column for column in leaks]
    if not leaks and y.ndim == 1:
        of_variable = {column.name: column.source.column for column in columns}
        names = [name for name in _adding_up_to(y, design) if name in of_variable]
        what, sources = f"add up to {target} exactly", [of_variable[name] for name in names]
    if names:
        notes.warn_gravely(
            f"{listed(names)} {what}. If that is the target in other units, or was made from it, it will be selected "
            f"and hide all else; {command_line(['--drop', ','.join(list(dict.fromkeys(sources))[:8])])} leaves it out"
        )


def _fixes(column: Column, y: np.ndarray, family: Family, least: float) -> bool:
    """Whether either is all but a monotone function of the other. Labels are put in the order that suits best."""
    x, ranks = pd.Series(column.values), pd.Series(y).rank()
    if column.kind == "text":
        if x.nunique() > len(x) / 5:
            return False
        x = ranks.groupby(column.values).transform("mean")
    x = x.rank()
    ranks = pd.Series(family.in_order_of(y, x.to_numpy())).rank()
    shared, spreads = abs(x.cov(ranks)), np.array([x.var(), ranks.var()])
    if not spreads.all() or shared * np.sqrt((len(y) - 1) / spreads.prod()) < least:
        return False
    # A rare label can lie within one class, or at one end, and be no leak.
    return bool(shared >= _FIXED * spreads[1] or (shared >= 0.999 * spreads[0] and spreads[0] > 0.4 * spreads[1]))


def _adding_up_to(y: np.ndarray, design: Design) -> list[str]:
    if not 0 < len(design.features) <= min(len(y) / 2, _MOST_FITTED):
        return []
    coef = np.linalg.lstsq(design.X, scaled := in_standard_units(y))[0]
    is_exact = np.std(scaled - design.X @ coef) < 1e-3
    return list(
        dict.fromkeys(
            f.variable for f, each in zip(design.features, coef, strict=True) if is_exact and abs(each) > 1e-2
        )
    )


def warn_of_order(
    target: str, y: np.ndarray, left: np.ndarray, clocks: list[Column], X: np.ndarray, notes: Notes
) -> bool:
    """Whether neighbouring rows are alike in y, beyond what the columns explain. A file that is sorted by y is not."""
    first = np.atleast_2d(y.T)[0]
    clock, steps = clock_of(clocks, np.zeros(len(y)))[0], np.sign(np.diff(first))
    if len(y) < 20 or (not clock and abs(steps.sum()) > 0.6 * np.abs(steps).sum()):
        return False
    is_a_quantity, raw = len(np.unique(first)) > 10, _autocorrelation(left[0])
    if raw < (0.4 if clock else 0.8 if is_a_quantity else np.inf) or (y.ndim > 1 and not clock):
        return False
    beyond = left_by(X, left[0]) if 0 < X.shape[1] <= min(len(y) / 3, _MOST_FITTED) else left[0]
    if beyond.std() < 1e-3 or _autocorrelation(beyond) < max(0.3, 3.5 / np.sqrt(len(y))):
        return False
    notes.warn_gravely(
        f"{target} follows the order of the rows{f', which is that of {clock}' if clock else ''} (its autocorrelation "
        "is "
        f"{raw:.2f}), so unrelated columns can seem to predict it. --lags 1 adds its last value and tests on later "
        "rows, --groups suits rows that belong together, and --independent-rows says that the order means nothing"
    )
    return True


def _autocorrelation(values: np.ndarray) -> float:
    return float(np.corrcoef(values[1:], values[:-1])[0, 1]) if values[1:].std() and values[:-1].std() else 0.0
