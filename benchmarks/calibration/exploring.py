"""Whether `harness explore` finds a weakness that was planted, and nothing where there is none.

The search is the command's own. Its fits are made here, in one process, since workers would take most of the time.
"""

import json
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
import threadpoolctl

from harness import Dataset
from harness.analysis.exploring.gaps import PROMISE, Contest
from harness.analysis.exploring.search import BEHIND, Found, Search
from harness.discovery.registry import Registry
from harness.output.explore.words import factors_that_matter
from harness.planning.spaces import Point, Space
from harness.planning.tracks import installed_rulebook

from .row import Row

BUDGET, SEEDS, NULL_SEEDS = 2000, 20, 60
_LINEAR, _LEAGUE = "linear:p=50:n=50..250:k=2..12:rho=0..0.9:snr=0.25..16", "the league's generator"
_LOST, _LEVEL = 0.4, 0.1


class Weakness(NamedTuple):
    space: str
    where: str
    factors: set[str]
    holds: Callable[[Point], bool]


WEAKNESSES = [
    Weakness(_LINEAR, "ρ over 0.81", {"rho"}, lambda at: at["rho"] > 0.81),
    Weakness(_LINEAR, "SNR from 2 to 3", {"snr"}, lambda at: 2 <= at["snr"] <= 3),
    Weakness(_LINEAR, "ρ over 0.6 and n under 110", {"rho", "n"}, lambda at: at["rho"] > 0.6 and at["n"] < 110),
    Weakness(_LEAGUE, "n over 405", {"n"}, lambda at: at["n"] > 405),
]


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    def searches(text: str, weakness: Weakness | None, of_promise: bool, seeds: int) -> list[tuple[bool, bool, float]]:
        tasks = (joblib.delayed(verdicts)(text, weakness, of_promise, seed) for seed in range(seeds))
        return list(joblib.Parallel(jobs)(tasks))

    for weakness in WEAKNESSES:
        found = searches(weakness.space, weakness, False, SEEDS)
        hits, idle = sum(each[1] for each in found), sum(each[2] for each in found)
        case = f"{weakness.space}; {_LOST:.0%} of the picks go astray where {weakness.where}; {BUDGET:,} fits"
        claim, remark = "It finds a weakness in a tenth of the space, and names its factor", f"{idle:g} named one more."
        yield Row(claim, case, "in 18 of 20", f"{hits} of {SEEDS}", hits >= 0.9 * SEEDS, remark)
    for text, of_promise, seeds in ((_LINEAR, False, NULL_SEEDS), (_LEAGUE, False, SEEDS), (_LINEAR, True, NULL_SEEDS)):
        hits = sum(each[0] for each in searches(text, None, of_promise, seeds))
        claim = (
            "It finds no breach by a method that is just at its level"
            if of_promise
            else "It finds nothing against a twin"
        )
        yield Row(
            claim,
            f"{text}; {BUDGET:,} fits",
            "in all but 1 of 20",
            f"{hits} of {seeds} had a finding",
            hits <= seeds / 20,
        )


def verdicts(text: str, weakness: Weakness | None, of_promise: bool, seed: int) -> tuple[bool, bool, float]:
    """Whether there was any finding, whether the worst and the first factor are the weakness's, and any other named."""
    found = searched(text, weakness, of_promise, seed)
    behind = [each for each in found.settings if each.side == BEHIND]
    named = factors_that_matter(found._replace(regions=[each for each in found.regions if each.side == BEHIND]))
    if weakness is None or not behind or not named:
        return bool(found.settings or found.regions), False, 0
    return (
        True,
        weakness.holds(behind[0].point or {}) and named[0] in weakness.factors,
        bool(set(named) - weakness.factors),
    )


def searched(text: str, weakness: Weakness | None, of_promise: bool, seed: int, budget: int = BUDGET) -> Found:
    registry, rng = (
        Registry(),
        np.random.default_rng([zlib.crc32(f"{text}{weakness and weakness.where}".encode()), seed]),
    )
    track = next(iter(installed_rulebook().tracks.values()))
    space = Space.of_track(track) if text == _LEAGUE else Space.stated(text, registry)
    contest = (
        Contest("it", [PROMISE], "fdr", "fdp", -1, True) if of_promise else Contest("it", ["twin"], "f1", "f1", 1, True)
    )

    def fits(point: Point, count: int) -> Iterator[dict[str, object]]:
        entry, is_weak = space.entry(point, registry, None), bool(weakness and weakness.holds(point))
        for replicate in range(count):
            data = entry.target(rng, **entry.arguments)
            fit = {"dgp": entry.label, "replicate": replicate, "status": "ok", "draw": "same", "exact": 0}
            if of_promise:  # all or nothing, which is the hardest for an interval
                yield fit | {
                    "selector": "it",
                    "fdp": rng.random() < _LEVEL,
                    "detail": json.dumps({"nominal_fdr": _LEVEL}),
                }
            else:
                yield from (
                    fit | {"selector": name, "f1": _f1(data, rng, is_weak and name == "it")} for name in ("it", "twin")
                )

    def evaluate(stage: str, points: Sequence[tuple[Point, int]]) -> pd.DataFrame:
        return contest.pairs(pd.DataFrame([fit for each in points for fit in fits(*each)]))

    with threadpoolctl.threadpool_limits(1):
        return Search(space, contest, evaluate, lambda _: True, seed).run(budget // (2 - of_promise))


def _f1(data: Dataset, rng: np.random.Generator, is_weak: bool) -> float:
    """Of screening on a random four fifths of the rows, so that twins differ from draw to draw."""
    truth, rows = np.asarray(data.truth), rng.random(len(data.y)) < 0.8
    size = max(int(truth.sum()), 1)
    picks = np.argsort(-np.abs((data.y[rows] - data.y[rows].mean()) @ data.X[rows]))[:size]
    kept = picks[rng.random(size) >= _LOST * is_weak]
    return float(truth[kept].sum() / size)
