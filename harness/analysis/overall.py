"""The order of the selectors over all of a study's DGPs."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from .ranking import Ranking


class Overall(NamedTuple):
    ranking: Ranking
    settings: int
    """How many DGPs it is over."""
    partial: dict[str, int]
    """The selectors that are not ranked, each with the number of those DGPs on which it has results."""
    is_cut: bool
    """Whether some DGPs have replicates that others lack, and that are not used."""


def overall_of(rankings: Iterable[Ranking | None]) -> Overall | None:
    """By mean F1, with each DGP weighing the same. Only selectors with results on every one are ranked.

    A replicate's scores are averaged over the DGPs first. Those averages are independent even if the DGPs share their
    random numbers.
    """
    every = [ranking for ranking in rankings if ranking]
    rated = [ranking for ranking in every if ranking.is_rate] or every * (len(every) == 1)
    if len(rated) < 2:
        return Overall(rated[0], 1, {}, False) if rated else None
    counts = Counter(name for ranking in rated for name in ranking.selectors)
    names = [name for name, count in counts.items() if count == len(rated)]
    common = sorted(set.intersection(*(set(ranking.replicates) for ranking in rated)))
    if not names or not common:
        return None
    values = np.mean([_scores(ranking, common, names) for ranking in rated], axis=0)
    order = np.argsort(-values.mean(axis=0).round(12), kind="stable")
    ranking = Ranking("f1", [names[i] for i in order], values[:, order], {}, 0, tuple(common))
    partial = {name: count for name, count in counts.items() if count < len(rated)}
    return Overall(ranking, len(rated), partial, any(len(each.replicates) > len(common) for each in rated))


def means_across(figures: pd.DataFrame, rankings: Mapping[str, Ranking | None]) -> pd.DataFrame:
    """Each selector's TPR, FDR and seconds, over the DGPs that have a known truth and on which it has them."""
    rated = [label for label, ranking in rankings.items() if ranking and ranking.is_rate]
    return figures[figures["dgp"].isin(rated)].groupby("selector")[["tpr", "fdr", "seconds"]].mean()


def _scores(ranking: Ranking, replicates: list[int], names: list[str]) -> np.ndarray:
    columns = {name: i for i, name in enumerate(ranking.selectors)}
    return np.asarray(ranking.values[np.searchsorted(ranking.replicates, replicates)][:, [columns[n] for n in names]])
