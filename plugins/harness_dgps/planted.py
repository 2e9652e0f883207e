"""Known signals in a real design."""

from dataclasses import replace
from typing import Literal

import numpy as np

from harness import Dataset
from harness.model import BINOMIAL, GAUSSIAN, Family, family_named

from .constraints import Columns, Positive, requires
from .responses import respond
from .signals import Signal, effects, over_classes

DEFAULT_K = 5
_AS_IN_A_SIMULATION = (GAUSSIAN, BINOMIAL)  # the others take more from the table's own response


def distinct_columns(table: Dataset) -> np.ndarray:
    """With terms, the first of each."""
    distinct = np.arange(table.X.shape[1]) if table.copy_of is None else np.unique(table.copy_of)
    return distinct if table.terms is None else distinct[np.unique(table.terms[distinct], return_index=True)[1]]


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

    Xβ has variance snr. The response is of the target's family, with its censoring, its mean count or its classes'
    shares. Continuous noise is N(0, 1). Within one of --groups it is as correlated as the target is. With
    --whole-factors, k counts terms. Any weights stay, and so does an offset.
    """
    candidates = distinct_columns(table)
    k = planted_count(table, k)
    coef = np.zeros(table.X.shape[1])
    coef[rng.choice(candidates, k, replace=False)] = effects(rng, k, signal)
    if table.terms is not None:
        coef = np.bincount(table.terms, coef)[table.terms] * rng.choice([-1.0, 1.0], len(coef))
    coef *= np.sqrt(snr / max(np.var(table.X @ coef), 1e-12))
    model = planted_family(table, family)
    offset = table.offset if model.name == table.family else None
    drawn = _with_response(rng, table, coef, model, offset)
    kept = ("feature_names", "copy_of", "groups", "weights", "terms")
    return replace(drawn, **{name: getattr(table, name) for name in kept})


def _with_response(
    rng: np.random.Generator, table: Dataset, coef: np.ndarray, model: Family, offset: np.ndarray | None
) -> Dataset:
    drawn = respond(rng, table.X, coef, family=model.name) if model in _AS_IN_A_SIMULATION else None
    if drawn and table.groups is None and offset is None:
        return drawn
    coef = over_classes(rng, coef, len(null)) if np.ndim(null := model.null_predictor(table.y)) else coef
    predictor = (table.X @ coef.T).T + (0 if offset is None else offset - offset.mean())
    y = model.draw_like(table.y, predictor, table.draw_noise(rng), rng)
    return replace(drawn or Dataset(table.X, y, family=model.name), y=y, coef=coef, offset=offset)
