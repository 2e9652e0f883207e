"""Do the league's intervals and leaders hold over fresh seeds?

Quick rivals are fitted on the settings of several new seeds. Each seed's league is held against the mean of the others.
Many more leagues then take their settings at random from all of those, with the two best made equal: the hardest case.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from harness.analysis.league.contest import Contest
from harness.planning.suite import Suite
from harness.workflows.league.running import LeagueOptions, play

from .row import Row

QUICK = ["abess", "et-lasso", "et-lasso:stages=1", "lasso:tune=sic", "sis", "sis:size=5"]
_SEEDS, _LEAGUES = range(101, 113), 1000
_MEANS = ["score", "regret", "mean_rank"]
_COVERED, _OVERTURNED = 0.92, 0.05


def judged(contest: Contest, truths: pd.DataFrame) -> dict[str, float]:
    """`truths` has each method's true `_MEANS`. The figure for each is the share of the intervals that cover."""
    table, (first, *level), truth = (
        contest.standings.loc[contest.methods],
        contest.leaders(),
        truths["score"].to_numpy(),
    )
    best, worst = 1 + (truth > truth[:, None]).sum(axis=1), (truth >= truth[:, None]).sum(axis=1)
    covered = {
        name: truths[name].between(table[f"{name}_low"] - 1e-9, table[f"{name}_high"] + 1e-9).mean() for name in _MEANS
    }
    return covered | {
        "ranks": float(((table["rank_low"] <= best) & (table["rank_high"] >= worst)).all()),
        "clear": float(not level),
        "overturned": float(not level and worst[contest.methods.index(first)] > 1),
    }


def over_seeds(contests: list[Contest]) -> dict[str, float]:
    return _mean(
        [judged(each, _truths(_pooled([other for other in contests if other is not each]))) for each in contests]
    )


def with_twins(contests: list[Contest], leagues: int) -> dict[str, float]:
    rng, size, pool = np.random.default_rng(0), int(contests[0].counting.sum()), _pooled(contests)
    twins, swapped = np.argsort(-pool.scores.mean(axis=1))[:2], pool.values.copy()
    swapped[twins] = swapped[twins[::-1]]
    pool = _pooled([pool, replace(pool, values=swapped)])
    truths, samples = _truths(pool), rng.integers(len(pool.counting), size=(leagues, size))
    return _mean(
        [judged(replace(pool, values=pool.values[:, each], counting=pool.counting[each]), truths) for each in samples]
    )


def _pooled(contests: list[Contest]) -> Contest:
    values = np.concatenate([each.values[:, each.counting] for each in contests], axis=1)
    return replace(contests[0], values=values, counting=np.ones(values.shape[1], dtype=bool))


def _truths(pool: Contest) -> pd.DataFrame:
    return pool.standings.loc[pool.methods, _MEANS].round(10)


def _mean(found: list[dict[str, float]]) -> dict[str, float]:
    return {name: float(np.mean([each[name] for each in found])) for name in found[0]}


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    leagues = []
    for seed in _SEEDS:
        suite = replace(Suite.installed(seed=seed), rivals={each: [each] for each in QUICK}, yardstick="sis")
        options = LeagueOptions(out=out / f"league-{seed}", running={"jobs": jobs})
        leagues.append(replace(play(suite, options)[0], entries={}))
    for question in leagues[0].contests:
        contests = [each.contests[question] for each in leagues]
        cases = {
            f"{question}; {len(_SEEDS)} fresh seeds": over_seeds(contests),
            f"{question}; {_LEAGUES:,} leagues from their settings, with two equal leaders": with_twins(
                contests, _LEAGUES
            ),
        }
        for case, found in cases.items():
            ranks, covered = f"All ranges of ranks hold in {found['ranks']:.1%}.", [found[name] for name in _MEANS]
            measured, claim = (
                ", ".join(map("{:.1%}".format, covered)),
                "The intervals of score, regret and mean rank cover",
            )
            yield Row(claim, case, "at least 92%", measured, min(covered) >= _COVERED, ranks)
            called = f"A leader was called clear in {found['clear']:.1%}."
            share = found["overturned"]
            yield Row(
                "A clear leader is overturned", case, "in at most 5%", f"{share:.1%}", share <= _OVERTURNED, called
            )
