"""Power at a matched FDR: how good a method's order is, wherever it chose to stop. It is the league's `ranking`."""

import json
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import UsageError
from ..metrics.ranking import most_found
from ..storage.description import StoredMetric
from ..storage.record import TIES
from .intervals import MATCHED_POWER
from .run import Run

LEVELS = np.linspace(0, 1, 51)
"""Of the FDR, along a curve."""


def with_matched_power(run: Run, fdr: float) -> Run:
    """The run with one more metric."""
    if MATCHED_POWER in run.study.metrics:
        raise UsageError(f"--at-fdr needs the name {MATCHED_POWER}, which is a plugin's metric in this run")
    powers = powers_at(run.records, np.array([fdr]))[:, 0]
    if np.isnan(powers).all():
        raise UsageError("--at-fdr needs true variables to find, and no fit of this run had any")
    metrics = run.study.metrics | {MATCHED_POWER: StoredMetric("higher", "", built_in=True)}
    return run.showing(run.records.assign(**{MATCHED_POWER: powers}), replace(run.study, metrics=metrics), fdr)


def powers_at(records: pd.DataFrame, levels: np.ndarray) -> np.ndarray:
    """Shape (fits, levels). NaN for a fit that failed, or had nothing to find."""
    powers, has_signal = np.full((len(records), len(levels)), np.nan), (records["tp"] + records["fn"]).fillna(0) > 0
    fits = records.loc[has_signal, ["ranks", "detail", "draw", "tp", "fp", "fn"]].itertuples(index=False)
    for row, fit in zip(np.flatnonzero(has_signal), fits, strict=True):
        powers[row] = most_found(_places(fit), levels) / (int(fit[3]) + int(fit[5]))
    return powers


def _places(fit: Any) -> np.ndarray:
    """Of the true variables in the order, from 1. With no scores, that is just the selection.

    Ties fall at random, and alike for all methods on a draw. By the columns' order, the true ones would often be first.
    """
    if isinstance(fit.ranks, str):
        places = np.array(fit.ranks.split(), dtype=np.int64)
        ties = json.loads(fit.detail).get(TIES, {}) if isinstance(fit.detail, str) else {}
    else:
        places, ties = np.full(fit.tp, fit.tp + fit.fp), {fit.tp + fit.fp: 0}
    true_as_high = places.searchsorted(places, "right")
    untied = places - true_as_high + np.arange(1, len(places) + 1)  # the last of each tie, if its start is not known
    for last, before in ties.items():
        own, rng = places == int(last), np.random.default_rng([zlib.crc32(fit.draw.encode()), before])
        untied[own] = before + 1 + np.sort(rng.choice(int(last) - before, own.sum(), replace=False))
    return np.asarray(untied)
