"""Do the league's intervals and ranges of ranks hold the truth?

The shipped fits are the population, from which each league takes its replicates, so the settings are as dependent as
they really are. The two best are swapped at random in each replicate, which makes them equal: the hardest case.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from harness.analysis.league import League
from harness.analysis.regret import Contest
from harness.analysis.scorecard import QUESTIONS, Question, Scorecard
from harness.planning.suite import Suite
from harness.workflows.league.reference import shipped_fits

from .row import Row

_LEAGUES, _SIZES, _RESAMPLES = 400, (6, 10, 50), 200
_ARRAYS = ("answered", "found", "fdp", "f1", "accuracy")


def coverage(pool: Scorecard, question: Question, replicates: int, leagues: int) -> dict[str, float]:
    """The share of leagues in which all ranges of ranks hold, and of intervals that do: on average, and at worst."""
    rng, tables = np.random.default_rng(0), []
    twins = np.argsort(-Contest(pool, question, 2).scores.mean(axis=1))[:2]
    for _ in range(leagues):
        draws, swapped = rng.integers(pool.replicates, size=replicates), rng.random(replicates) < 0.5
        arrays = {name: getattr(pool, name)[..., draws] for name in _ARRAYS}
        for each in arrays.values():
            each[twins] = np.where(swapped, each[twins[::-1]], each[twins])
        tables.append(Contest(replace(pool, **arrays), question, _RESAMPLES).standings.loc[pool.selectors])
    truth = pd.concat(tables).groupby(level=0, sort=False).mean()
    score = truth["score"].to_numpy().copy()
    score[twins] = score[twins].mean()
    best, worst = 1 + (score > score[:, None]).sum(axis=1), (score >= score[:, None]).sum(axis=1)
    found = {"ranks": np.mean([((t["rank_low"] <= best) & (t["rank_high"] >= worst)).all() for t in tables])}
    for name in ("regret", "mean_rank"):
        held = [truth[name].between(t[f"{name}_low"] - 1e-9, t[f"{name}_high"] + 1e-9) for t in tables]
        found |= {name: np.mean(held), f"worst {name}": np.mean(held, axis=0).min()}
    return {name: float(share) for name, share in found.items()}


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    suite = Suite.installed()
    pool = League(suite, shipped_fits(suite), [], suite.seed, True).card
    cases = [(question, size) for question in QUESTIONS for size in _SIZES]
    found = joblib.Parallel(jobs)(joblib.delayed(coverage)(pool, *case, _LEAGUES) for case in cases)
    claims = {
        "ranks": "All ranges of ranks hold",
        "regret": "Regret's interval covers",
        "mean_rank": "Mean rank's does",
    }
    for name, claim in claims.items():
        for question in QUESTIONS:
            own = [shares for case, shares in zip(cases, found, strict=True) if case[0] == question]
            measured = ", ".join(f"{each[name]:.1%} at {size}" for each, size in zip(own, _SIZES, strict=True))
            worst = (
                "" if name == "ranks" else f"The worst selector's is {own[-1][f'worst {name}']:.0%} at {_SIZES[-1]}."
            )
            met = min(each[name] for each in own) >= 0.935
            yield Row(
                claim, f"{question}; {_LEAGUES} leagues", "95%, to within 1.5", f"{measured} replicates", met, worst
            )
