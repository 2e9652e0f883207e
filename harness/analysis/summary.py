"""Means over replicates, each with its Monte Carlo standard error."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from ..storage.description import Description
from ..storage.record import STATUSES

SUMMARY_NAMES = {"fdp": "fdr"}
"""The false discovery rate is the mean of the proportion."""


def summarise(records: pd.DataFrame, study: Description) -> pd.DataFrame:
    """A row for each selector and DGP. Means are over the `ok` fits for which the metric is defined."""
    labels = [[entry.label for entry in entries] for entries in (study.dgps, study.selectors)]
    cells = pd.MultiIndex.from_product(labels, names=["dgp", "selector"])
    keys = [records["dgp"], records["selector"]]
    statuses = pd.DataFrame({status: records["status"] == status for status in STATUSES})
    columns = dict(statuses.groupby(keys).sum().reindex(cells, fill_value=0).astype(int).items())
    expected = np.repeat([dgp.expected for dgp in study.dgps], len(study.selectors))
    columns["pending"] = np.maximum(expected - sum(columns.values()), 0)

    names = list(dict.fromkeys(["tpr", "fdp", "n_selected", "seconds", "tp", "fp", "fn", *study.metrics]))
    groups = records[names].astype(float).groupby(keys)
    means, errors = groups.mean().reindex(cells), groups.sem().reindex(cells)
    for name in names:
        columns[SUMMARY_NAMES.get(name, name)] = means[name]
        columns[f"{SUMMARY_NAMES.get(name, name)}_se"] = errors[name]

    ok = records.loc[records["status"] == "ok", ["dgp", "selector", "selected", "truth", "p"]]
    stabilities = {cell: _cell_stability(fits) for cell, fits in ok.groupby(["dgp", "selector"])}
    pairs = np.array([stabilities.get(cell, (np.nan, np.nan)) for cell in cells])
    summary = pd.DataFrame(columns | {"stability": pairs[:, 0], "stability_se": pairs[:, 1]}, index=cells)
    return summary.swaplevel().reset_index()


def half_width(summary: pd.DataFrame, metric: str) -> np.ndarray:
    """Of the 95% t interval; 0 where there is none."""
    return np.nan_to_num(summary[f"{metric}_se"].to_numpy() * special.stdtrit(summary["ok"].to_numpy() - 1, 0.975))


def flatten(selections: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
    """Texts of indices as two arrays: each index's text number, and the index."""
    texts = list(selections)
    sizes = [text.count(" ") + 1 if text else 0 for text in texts]
    indices = np.fromstring(" ".join(texts).strip(), dtype=np.int64, sep=" ") if any(sizes) else np.empty(0, np.int64)
    return np.repeat(np.arange(len(texts)), sizes), indices


def stability(selections: list[str], p: int) -> tuple[float, float]:
    """Nogueira, Sechidis and Brown's (2018) index and its standard error: 1 for identical selections, 0 for chance."""
    count = len(selections)
    owners, indices = flatten(selections)
    frequency, sizes = np.bincount(indices, minlength=p) / count, np.bincount(owners, minlength=count) / p
    share = sizes.mean()
    if count < 2 or not 0 < share < 1:
        return np.nan, np.nan
    chance = share * (1 - share)
    index = 1 - count / (count - 1) * np.mean(frequency * (1 - frequency)) / chance
    overlap = np.bincount(owners, frequency[indices], minlength=count) / p
    influence = (overlap - sizes * share + index / 2 * (2 * sizes * share - sizes - share + 1)) / chance
    return float(index), float(2 * np.sqrt(np.var(influence) / count))


def _cell_stability(fits: pd.DataFrame) -> tuple[float, float]:
    if fits["truth"].nunique() > 1 or fits["p"].nunique() > 1:  # the right answer itself moves between draws
        return np.nan, np.nan
    return stability(fits["selected"].tolist(), int(fits["p"].iloc[0]))
