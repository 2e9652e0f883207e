"""Known signals in a real design."""

from dataclasses import replace
from typing import Literal

import numpy as np

from harness import Dataset
from harness.model import Family, family_named

from .constraints import Columns, Positive, requires
from .responses import respond
from .signals import Signal, effects

DEFAULT_K = 5


def distinct_columns(table: Dataset) -> np.ndarray:
    return np.arange(table.X.shape[1]) if table.copy_of is None else np.unique(table.copy_of)


def planted_count(table: Dataset, k: int | None) -> int:
    return k or max(1, min(DEFAULT_K, len(distinct_columns(table)) // 2))


def planted_family(table: Dataset, asked: str) -> Family:
    return family_named(table.family if asked == "auto" else asked)


def _k_within_table(*, table: Dataset, k: int | None, **_: object) -> None:
    available = len(distinct_columns(table))
    if k is not None and k > available:
        raise ValueError(f"k = {k} true variables do not fit among the table's {available} distinct columns")


@requires(_k_within_table)
def planted(
    rng: np.random.Generator,
    *,
    table: Dataset,
    k: Columns | None = None,
    snr: Positive = 4.0,
    signal: Signal = "signs",
    family: Literal["auto", "gaussian", "binomial"] = "auto",
) -> Dataset:
    """The X of --data, with k signals planted at random (5, or half of a narrow table).

    Xβ has variance snr. The noise is N(0, 1), or logistic if the table's target has two classes. Within
    one of --groups it is as correlated as the target is.
    """
    candidates = distinct_columns(table)
    k = planted_count(table, k)
    coef = np.zeros(table.X.shape[1])
    coef[rng.choice(candidates, k, replace=False)] = effects(rng, k, signal)
    coef *= np.sqrt(snr / max(np.var(table.X @ coef), 1e-12))
    model = planted_family(table, family)
    drawn = respond(rng, table.X, coef, family=model.name)
    if table.groups is not None:
        drawn = replace(drawn, y=model.response_at(table.X @ coef, table.draw_noise(rng)), groups=table.groups)
    return replace(drawn, feature_names=table.feature_names, copy_of=table.copy_of)
