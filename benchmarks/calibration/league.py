"""Do the league's intervals and leaders hold over fresh seeds?

Quick rivals are fitted on the settings of several new seeds. Each seed's league is held against the mean of the others.
Many more leagues then take their settings at random from all of those, with the two best made equal: the hardest case.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.analysis.league.contest import Contest
from harness.planning.suite import Suite
from harness.workflows.league.running import LeagueOptions, play

from .row import Row

QUICK = ["abess", "et-lasso", "et-lasso:stages=1", "lasso:tune=sic", "sis", "sis:size=5"]
_SEEDS, _LEAGUES = range(101, 113), 2000
_COVERED, _OVERTURNED = 0.92, 0.05


def judged(contest: Contest, truth: np.ndarray) -> dict[str, float]:
    """`truth` has each method's true mean score. An interval's figure is the share of the methods' that cover."""
    table, (first, *level) = contest.standings.loc[contest.methods], contest.leaders()
    best, worst = 1 + (truth > truth[:, None]).sum(axis=1), (truth >= truth[:, None]).sum(axis=1)
    return {
        "covers": np.mean((table["score_low"] - 1e-9 <= truth) & (truth <= table["score_high"] + 1e-9)),
        "ranks": float(((table["rank_low"] <= best) & (table["rank_high"] >= worst)).all()),
        "clear": float(not level),
        "overturned": float(not level and worst[contest.methods.index(first)] > 1),
    }


def over_seeds(contests: list[Contest]) -> dict[str, float]:
    means = np.array([np.nanmean(each.scores, axis=1) for each in contests])
    return _mean([judged(each, np.delete(means, i, axis=0).mean(axis=0)) for i, each in enumerate(contests)])


def with_twins(contests: list[Contest], leagues: int) -> dict[str, float]:
    rng, size = np.random.default_rng(0), int(contests[0].counting.sum())
    pool = np.concatenate([each.values[:, each.counting] for each in contests], axis=1)
    truth = pool.mean(axis=(1, 2))
    twins, found = np.argsort(-truth)[:2], []
    truth[twins] = truth[twins].mean()
    for _ in range(leagues):
        values = pool[:, rng.integers(pool.shape[1], size=size)]
        values[twins] = np.where(rng.random((size, 1)) < 0.5, values[twins[::-1]], values[twins])
        found.append(judged(replace(contests[0], values=values, counting=np.ones(size, dtype=bool)), truth))
    return _mean(found)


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
            ranks = f"All ranges of ranks hold in {found['ranks']:.1%}."
            yield Row(
                "A score's interval covers",
                case,
                "at least 92%",
                f"{found['covers']:.1%}",
                found["covers"] >= _COVERED,
                ranks,
            )
            called = f"A leader was called clear in {found['clear']:.1%}."
            share = found["overturned"]
            yield Row(
                "A clear leader is overturned", case, "in at most 5%", f"{share:.1%}", share <= _OVERTURNED, called
            )
