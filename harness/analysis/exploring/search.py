"""The search. Single draws of many settings say where to look, and only draws made after that are evidence.

A survey covers the space, and a second round goes where the lead seems lowest and highest. The conditions that seem to
mark out those places are tested, and so is a shortlist of settings. Last, the best of both are estimated afresh.
"""

import functools
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import qmc

from ...planning.spaces import Point, Space
from .gaps import DGP, RIVAL, Contest, Gap
from .regions import Region, Sample, beside, contrast, inside, lowest_region
from .surface import Surface

Evaluate = Callable[[str, Sequence[tuple[Point, int]]], pd.DataFrame]
"""From a stage's name, and points with their numbers of draws, to their pairs. Each stage must have its own draws."""

BEHIND, AHEAD = -1, 1
FEWEST_DRAWS = 30
LAST_STAGE = "confirmation"
_ALPHA = 0.05
# Shares of the draws. The settings that are reported get the rest.
_SURVEY, _FOCUS, _CONDITIONS, _SHORTLIST, _REGIONS = 0.28, 0.14, 0.16, 0.12, 0.14
_FOR_THE_SHORTLIST, _LONGEST = 8, 14  # draws for each setting, and settings for each side
_SHARES = {BEHIND: 0.7, AHEAD: 0.3}
_MOST_SETTINGS = {BEHIND: 3, AHEAD: 2}
_POOL, _MOST_POINTS = 2000, 1000
_FOR_A_SETTING = 25, 400  # draws: the fewest worth adding a setting for, and the most
_WORTH_A_TEST = 2.5  # standard errors
_APART = 0.2  # the distance between two settings to confirm, where a whole range of all that matters is 1


class Finding(NamedTuple):
    side: int
    rival: str
    gap: Gap
    point: Point | None = None
    region: Region | None = None
    """Its gap is the mean over random settings in it. With no condition it is the whole space."""


_Claim = tuple[Finding, Counter[int]]
"""A finding to be tried, with the number of draws for each row of the pool."""


class Found(NamedTuple):
    settings: list[Finding]
    regions: list[Finding]
    tested: int
    """How many were put to the test, and share the 5% chance of a false finding."""
    replicates: int
    """Of each setting."""
    importances: pd.Series
    surface: Surface
    pool: pd.DataFrame
    """Random points."""


class Search:
    def __init__(
        self, space: Space, contest: Contest, evaluate: Evaluate, is_allowed: Callable[[Point], bool], seed: int
    ) -> None:
        self._space, self._contest, self._evaluate, self._seed = space, contest, evaluate, seed
        self._rng, self._spent = np.random.default_rng(seed), 0
        quantiles = qmc.Halton(len(space.factors), seed=self._rng).random(_POOL)
        self._points = [point for point in map(space.at, quantiles.tolist()) if is_allowed(point)]
        names = [factor.name for factor in space.factors]
        self._pool = pd.DataFrame(self._points, columns=names, dtype=object)
        self._rows = {space.spelt(point): row for row, point in enumerate(self._points)}

    def run(self, draws: int) -> Found:
        survey = self._counted(row % min(len(self._points), _MOST_POINTS) for row in range(round(_SURVEY * draws)))
        seen = [self._pairs("survey", survey)]
        lead = self._surface(seen).lead(self._pool)
        likeliest = {side: np.argsort(-side * lead, kind="stable")[: 1 + len(lead) // 8] for side in _SHARES}
        rows = (self._some(own, _FOCUS * draws * _SHARES[side]) for side, own in likeliest.items())
        seen.append(self._pairs("focus", sum(rows, Counter())))
        chances = np.full(len(lead), _SURVEY / len(lead))
        for side, own in likeliest.items():
            chances[own] += _FOCUS * _SHARES[side] / len(own)
        regions = self._tested(dict(self._guessed_regions(seen, chances)), _CONDITIONS * draws, seen)
        surface = self._surface(seen)
        importances = surface.importances(self._pool.sample(frac=1, random_state=self._rng).head(500))
        finalists = self._finalists(surface, importances, _SHORTLIST * draws)
        claims = list(self._regional_claims(regions, importances, _REGIONS * draws))
        left = draws - self._spent - sum(counts.total() for _, counts in claims)
        finalists = finalists[: max(1, left // _FOR_A_SETTING[0])]
        replicates = min(left // max(len(finalists), 1), _FOR_A_SETTING[1])
        local = [(claim, Counter({row: replicates})) for claim, row in finalists]
        findings = list(self._confirmed(claims + local))
        findings.sort(key=lambda each: -abs(each.gap.difference))
        settings, of_regions = ([each for each in findings if (each.region is None) == own] for own in (True, False))
        return Found(settings, of_regions, len(claims + local), replicates, importances, surface, self._pool)

    def _guessed_regions(self, seen: list[pd.DataFrame], chances: np.ndarray) -> Iterator[tuple[int, Region]]:
        """Each draw counts against the rival that seems best at its setting. `chances` are those of being tried."""
        surface = self._surface(seen)
        self._strongest = np.array(surface.rivals)[surface.leads(self._pool).argmin(axis=0)]
        pairs = self._with_strongest(pd.concat(seen))
        points, leads, weights = self._pool.iloc[pairs["row"]], self._contest.leads(pairs), 1 / chances[pairs["row"]]
        for side in _SHARES:
            sample = Sample(-side * leads, weights)
            # If it is behind nearly everywhere, the question is where it is more so.
            region = lowest_region(self._space.factors, points, Sample(sample.leads - min(0, sample.mean), weights))
            if -(own := sample.part(inside(region, points))).mean > max(_WORTH_A_TEST * own.error, 1e-12):
                yield side, region

    def _tested(self, regions: dict[int, Region], draws: float, seen: list[pd.DataFrame]) -> dict[int, Region]:
        """With only the conditions that fresh draws show to matter. Those draws are added to `seen`."""
        parts = {
            side: [inside(region, self._pool), *(beside(region, each, self._pool) for each in region)]
            for side, region in regions.items()
            if region
        }
        shares = sum(_SHARES[side] for side in parts)
        rows = [
            self._some(np.flatnonzero(part), draws * _SHARES[side] / shares / len(own))
            for side, own in parts.items()
            for part in own
        ]
        if not rows:
            return regions
        seen.append(self._pairs("conditions", sum(rows, Counter())))
        pairs, tested = self._with_strongest(seen[-1]), dict(regions)
        for side, (within, *flanks) in parts.items():
            sample, at = Sample(-side * self._contest.leads(pairs), np.ones(len(pairs))), pairs["row"].to_numpy()
            p_values = [contrast(sample.part(within[at]), sample.part(flank[at]))[1] for flank in flanks]
            tested[side] = [each for each, p in zip(regions[side], p_values, strict=True) if p < _ALPHA / len(flanks)]
        return tested

    def _regional_claims(self, regions: dict[int, Region], importances: pd.Series, draws: float) -> Iterator[_Claim]:
        """Each is against the rival that is mostly the strongest there."""
        for side, region in regions.items():
            rows = np.flatnonzero(inside(region, self._pool))
            rival = Counter(self._strongest[rows].tolist()).most_common(1)[0][0]
            ordered = sorted(region, key=lambda each: -importances[each.factor])
            yield Finding(side, rival, _NO_GAP, region=ordered), self._some(rows, draws / len(regions))

    def _finalists(self, surface: Surface, importances: pd.Series, draws: float) -> list[tuple[Finding, int]]:
        """The settings that look best after several draws each, with their rows. The two sides take turns."""
        leads, places = surface.leads(self._pool), surface.places(self._pool, np.sqrt(importances))
        sizes = {
            side: int(np.clip(draws * share // _FOR_THE_SHORTLIST, 1, _LONGEST)) for side, share in _SHARES.items()
        }
        lists = {side: _far_apart(side * leads.min(axis=0), places, size) for side, size in sizes.items()}
        if not (rows := [row for own in lists.values() for row in own]):
            return []
        pairs, turns = self._pairs("shortlist", self._counted(rows * max(1, int(draws // len(rows))))), []
        tried = pairs.assign(lead=self._contest.leads(pairs)).groupby(["row", RIVAL])["lead"].agg(["mean", "sem"])
        tried = tried.loc[tried.groupby("row")["mean"].idxmin()].reset_index(RIVAL).fillna(0)  # by the best rival
        for side, own in lists.items():
            seen = tried[tried.index.isin(list(self._counted(own))) & (side * tried["mean"] > 1e-12)]
            best = (side * seen["mean"] - seen["sem"]).nlargest(_MOST_SETTINGS[side]).index
            turns += [(turn, side, row, seen[RIVAL][row]) for turn, row in enumerate(best)]
        return [(Finding(side, rival, _NO_GAP, self._points[row]), row) for _, side, row, rival in sorted(turns)]

    def _confirmed(self, claims: list[_Claim]) -> Iterator[Finding]:
        """To be ahead a method must be so of every rival, and the nearest is named."""
        if not claims:
            return
        every = self._pairs(LAST_STAGE, functools.reduce(operator.or_, (counts for _, counts in claims)))
        for claim, counts in claims:
            pairs = every[every["replicate"] < every["row"].map(counts)]
            rivals = self._contest.rivals if claim.side == AHEAD else [claim.rival]
            own = {rival: pairs[pairs[RIVAL] == rival] for rival in rivals}
            gaps = {rival: self._contest.gap(each, _ALPHA / len(claims)) for rival, each in own.items() if len(each)}
            if len(gaps) == len(rivals) and all(self._contest.side_of(each) == claim.side for each in gaps.values()):
                nearest = min(gaps, key=lambda rival: abs(gaps[rival].difference))
                yield claim._replace(rival=nearest, gap=gaps[nearest])

    def _pairs(self, stage: str, counts: Counter[int]) -> pd.DataFrame:
        """With each one's `row` in the pool."""
        self._spent += counts.total()
        pairs = self._evaluate(stage, [(self._points[row], count) for row, count in counts.items()])
        return pairs.assign(row=pairs[DGP].map(self._rows).astype(int))

    def _some(self, rows: np.ndarray, count: float) -> Counter[int]:
        """Independent picks, so that a mean over them is one over the rows."""
        return self._counted(self._rng.choice(rows, max(1, int(count))).tolist() if len(rows) else [])

    def _counted(self, rows: Iterable[int]) -> Counter[int]:
        """Rounding can make two points of the pool one setting."""
        return Counter(self._rows[self._space.spelt(self._points[row])] for row in rows)

    def _surface(self, seen: list[pd.DataFrame]) -> Surface:
        by_rival = pd.concat(seen).groupby(RIVAL, sort=False)
        own = {str(rival): (self._pool.iloc[pairs["row"]], self._contest.leads(pairs)) for rival, pairs in by_rival}
        return Surface(self._space.factors, own, self._seed)

    def _with_strongest(self, pairs: pd.DataFrame) -> pd.DataFrame:
        return pairs[pairs[RIVAL].to_numpy() == self._strongest[pairs["row"].to_numpy()]]


_NO_GAP = Gap(0, 0, 0, 0, 0, 0, 0)


def _far_apart(sizes: np.ndarray, places: np.ndarray, most: int) -> list[int]:
    """The rows of the largest sizes that differ in what matters. All are over 0."""
    is_open, rows = sizes > 1e-12, list[int]()
    while is_open.any() and len(rows) < most:
        rows.append(int(np.argmax(np.where(is_open, sizes, -np.inf))))
        is_open &= np.linalg.norm(places - places[rows[-1]], axis=1) > _APART
    return rows
