"""Means and medians over replicates, with their Monte Carlo standard errors and intervals."""

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from ..storage.description import Description
from ..storage.record import IRREPRESENTABLE, PEAK_MEMORY, REFITTED, STATUSES
from .details import has_detail
from .intervals import RATES, rate_interval

SUMMARY_NAMES = {"fdp": "fdr"}
"""The false discovery rate is the mean of the proportion."""
MEDIAN = "_median"
REFIT_COLUMN = "test_error_refit"


def summarise(records: pd.DataFrame, study: Description) -> pd.DataFrame:
    """A row for each selector and DGP. Means are over the `ok` fits for which the metric is defined."""
    cells = _cells(study)
    keys = [records["dgp"], records["selector"]]
    statuses = pd.DataFrame({status: records["status"] == status for status in STATUSES})
    columns = dict(statuses.groupby(keys).sum().reindex(cells, fill_value=0).astype(int).items())
    expected = cells.get_level_values(0).map({dgp.label: dgp.expected for dgp in study.dgps}).to_numpy()
    columns["pending"] = np.maximum(expected - sum(columns.values()), 0)

    names = list(dict.fromkeys(["tpr", "fdp", "n_selected", "seconds", "tp", "fp", "fn", *study.metrics, PEAK_MEMORY]))
    groups = records[names].astype(float).groupby(keys)
    means, errors = groups.mean().reindex(cells), groups.sem().reindex(cells)
    for name in names:
        columns[SUMMARY_NAMES.get(name, name)] = means[name]
        columns[f"{SUMMARY_NAMES.get(name, name)}_se"] = errors[name]

    ok = records.loc[records["status"] == "ok", ["dgp", "selector", "selected", "truth", "p"]]
    stabilities = {cell: _cell_stability(fits) for cell, fits in ok.groupby(["dgp", "selector"])}
    pairs = np.array([stabilities.get(cell, (np.nan, np.nan)) for cell in cells])
    summary = pd.DataFrame(columns | {"stability": pairs[:, 0], "stability_se": pairs[:, 1]}, index=cells)
    if REFIT_COLUMN not in summary:  # which may be a plugin's metric
        summary[REFIT_COLUMN] = is_refitted(records).groupby(keys).sum().reindex(cells, fill_value=0).astype(int)
    if IRREPRESENTABLE not in summary:
        values = irrepresentable_values(records).groupby("dgp")["value"].mean()
        summary[IRREPRESENTABLE] = values.reindex(cells.get_level_values(0)).to_numpy()
    medians = groups.median().reindex(cells).rename(columns=SUMMARY_NAMES).add_suffix(MEDIAN)
    summary = summary.join(medians.drop(columns=summary.columns, errors="ignore"))
    return summary.swaplevel().reset_index()


def memory_of(records: pd.DataFrame) -> pd.Series:
    """Each fit's peak, in megabytes."""
    return records["detail"].fillna("").astype(str).str.extract(rf'^\{{"{PEAK_MEMORY}": ([\d.]+)')[0].astype(float)


def irrepresentable_values(records: pd.DataFrame) -> pd.DataFrame:
    """A row for each draw that has one."""
    stating = has_detail(records, f'"{IRREPRESENTABLE}": [')
    draws = records[stating].drop_duplicates(["dgp", "replicate"])
    rows = [(dgp, *json.loads(text)[IRREPRESENTABLE]) for dgp, text in zip(draws["dgp"], draws["detail"], strict=True)]
    return pd.DataFrame(rows, columns=["dgp", "value", "is_true"]).astype({"value": float})


def is_refitted(records: pd.DataFrame) -> pd.Series:
    """Whether each fit's test error is from the host's refit."""
    return has_detail(records, f'"{REFITTED}": true')


def intervals(records: pd.DataFrame, study: Description) -> pd.DataFrame:
    """The 95% interval of each rate, in the order of the summary's rows.

    A plugin's metric is taken for a rate if it is only ever 0 or 1.
    """
    plugins = [name for name, metric in study.metrics.items() if not metric.built_in]
    rates = [name for name in RATES if name in study.metrics and name not in plugins]
    rates += [name for name in plugins if records[name].dropna().isin((0, 1)).all()]
    rows, cells = records.groupby(["dgp", "selector"]).indices, _cells(study)
    columns: dict[str, np.ndarray] = {}
    for name in rates:
        values = records[name].to_numpy(dtype=np.float64)
        own = (values[rows.get(cell, [])] for cell in cells)
        ends = np.array([rate_interval(each[~np.isnan(each)]) for each in own])
        columns |= dict(zip(ends_of(SUMMARY_NAMES.get(name, name)), ends.T, strict=True))
    return pd.DataFrame(columns)


def ends_of(rate: str) -> list[str]:
    """The columns of its interval, under names that no metric can have."""
    return [f"{rate}\nlow", f"{rate}\nhigh"]


def public_name(end: str) -> str:
    return end.replace("\n", "_")


def interval_ends(figures: pd.DataFrame, metric: str) -> np.ndarray:
    """For each row, a rate's interval or else the t interval. Where there is none, both ends are the mean."""
    if ends_of(metric)[0] in figures:
        return figures[ends_of(metric)].to_numpy()
    reach = np.nan_to_num(figures[f"{metric}_se"].to_numpy() * special.stdtrit(figures["ok"].to_numpy() - 1, 0.975))
    return figures[[metric]].to_numpy() + np.outer(reach, (-1, 1))


def _cells(study: Description) -> pd.MultiIndex:
    pairs = [(dgp.label, each.label) for dgp in study.dgps for each in study.selectors if each.runs_on(dgp.label)]
    return pd.MultiIndex.from_tuples(pairs, names=["dgp", "selector"])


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
