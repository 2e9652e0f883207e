"""What a league's fits come to."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...planning.suite import Suite
from ..intervals import rate_interval, t_interval
from .contest import Contest, Estimate
from .rules import ALPHA, EDITIONS, TRUE_MODEL, Question, Rules
from .scorecard import FDR, Scorecard

Entries = Mapping[Question, Mapping[str, str]]
"""The configuration that each rival enters for each question."""
AMPLE_DRAWS = 12
"""With fewer, an FDR that is too high can hardly show."""
_EARLIER = "(its last entry)"


@dataclass(frozen=True)
class League:
    """A method is a rival or a newcomer. An entry is whatever has fits: a rival's configuration, or a newcomer."""

    suite: Suite
    fits: pd.DataFrame
    """With times as on one machine."""
    entries: Entries = field(default_factory=dict)
    """Without them, each rival enters its default."""
    entered: list[str] = field(default_factory=list)
    """The newcomers, with any that turned out to decline the track."""
    is_shipped: bool = True
    earlier: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The fits of a newcomer's last entry."""
    made_with: Mapping[str, str] = field(default_factory=dict)
    """The versions behind the rivals' fits."""

    @property
    def rules(self) -> Rules:
        return EDITIONS[self.suite.version]

    @functools.cached_property
    def newcomers(self) -> list[str]:
        trying = set(self.fits.loc[self.fits["status"] != "skipped", "selector"]) if self.entered else set()
        return [name for name in self.entered if name in trying or not self.suite.track]

    @property
    def methods(self) -> list[str]:
        return [*self.suite.rivals, *self.newcomers]

    def entry_of(self, method: str, question: Question | None) -> str:
        """With no question, its default."""
        if method not in self.suite.rivals:
            return method
        return self.entries[question][method] if question and self.entries else self.suite.rivals[method][0]

    def only_ranks(self, method: str) -> bool:
        own = self._answers.loc[self._answers["selector"] == method] if method in self.entered else ()
        return "ranking" in self.rules.questions and len(own) > 0 and bool(own["only_ranks"].all())  # type: ignore[call-overload]

    @functools.cached_property
    def card(self) -> Scorecard:
        entries = [self.entry_of(name, each) for each in (None, *self.rules.questions) for name in self.suite.rivals]
        anchors = [*self.rules.anchors.values(), TRUE_MODEL] if self.rules.anchors else []
        return Scorecard.of(self.fits, [*dict.fromkeys(entries), *self.newcomers, *anchors], list(self.suite.settings))

    @functools.cached_property
    def _scores(self) -> dict[Question, dict[str, np.ndarray]]:
        scores = {each: self.rules.scores(self.card, each, len(self.suite.rivals)) for each in self.rules.questions}
        return {each: dict(zip(self.card.entries, own, strict=True)) for each, own in scores.items()}

    @functools.cached_property
    def contests(self) -> dict[Question, Contest]:
        contests = {}
        for question, scores in self._scores.items():
            methods = [name for name in self.methods if question == "ranking" or not self.only_ranks(name)]
            values = np.array([scores[self.entry_of(name, question)] for name in methods])
            counting = self.rules.counting(self.card, question)
            contests[question] = Contest(
                self.rules, methods, len(self.suite.rivals), values, counting, self.card.replicates
            )
        return contests

    def score_of(self, entry: str, question: Question) -> Estimate:
        """Also of a default that was not entered, or of an anchor."""
        return self.contests[question].score(self._scores[question][entry])

    def changes(self, newcomer: str) -> dict[Question, Estimate]:
        """From its last entry, on the draws that both have."""
        if (earlier := self.earlier.get(newcomer)) is None:
            return {}
        fits = pd.concat([self.fits, earlier.assign(selector=_EARLIER)], ignore_index=True)
        shared = fits[fits["replicate"] <= min(earlier["replicate"].max(), self.fits["replicate"].max())]
        contests = replace(self, fits=shared, entered=[newcomer, _EARLIER]).contests.items()
        return {
            name: each.gap(newcomer, _EARLIER) for name, each in contests if {newcomer, _EARLIER} <= {*each.methods}
        }

    @functools.cached_property
    def cells(self) -> pd.DataFrame:
        """By entry and setting. The TPR is over the fits that gave an answer.

        A promise is broken if it lies below an interval so wide that an entry's hold on all settings together.
        """
        card, groups = self.card, self._answers.groupby(["selector", "dgp"])
        index = pd.MultiIndex.from_product([card.entries, card.settings])
        answered, tpr, fdp = (each.reshape(len(index), -1) for each in (card.answered, card.tpr, card.fdp))
        stated, counted = groups["nominal_fdr"].mean().reindex(index), answered | self.rules.is_strict
        stated = stated.fillna(stated.groupby(level=0).transform("mean")) if self.rules.is_strict else stated
        promised = stated.round(10).to_numpy(float)
        with np.errstate(invalid="ignore"):
            means = [(each * own).sum(axis=1) / own.sum(axis=1) for each, own in ((tpr, answered), (fdp, counted))]
        # Intervals are the slow part, and can only count against an FDR that is above a level.
        wanted = index.get_level_values(0).isin([self.entry_of(name, "power") for name in self.methods]) | (
            means[1] > FDR
        )
        ends, least = np.full((len(index), 2), np.nan), np.zeros(len(index))
        for place in np.flatnonzero(wanted):
            ends[place] = rate_interval(own := fdp[place, counted[place]])
            if ends[place, 0] > promised[place]:
                least[place] = rate_interval(own, ALPHA / len(card.settings))[0]
        columns = {
            "answers": answered.sum(axis=1),
            "tpr": np.where(np.tile(card.has_signal, len(card.entries)), means[0], np.nan),
            "fdr": means[1],
            "fdr_low": ends[:, 0],
            "fdr_high": ends[:, 1],
            "nominal_fdr": promised,
            "seconds": groups["seconds"].median().reindex(index).to_numpy(float),
            "is_broken": least > promised,
        }
        return pd.DataFrame(columns, index)

    @functools.cached_property
    def facts(self) -> pd.DataFrame:
        """By entry. Its time is the geometric mean, over the settings, of its median over the yardstick's."""
        cells, by_entry = self.cells, self.cells.groupby(level=0, sort=False)
        ratios = cells["seconds"].div(cells.loc[self.suite.yardstick, "seconds"], level=1)
        columns = {
            "unanswered": 1 - by_entry["answers"].mean() / self.card.replicates,
            "relative_time": np.exp(np.log(ratios).groupby(level=0).mean()),
            "nominal_fdr": by_entry["nominal_fdr"].mean().round(10),
            "broken_promises": by_entry["is_broken"].sum(),
            "fdr": by_entry["fdr"].mean(),
            "fdr_too_high": (cells["fdr_low"] > FDR).groupby(level=0).sum(),
        }
        facts = pd.DataFrame(columns).loc[self.card.entries]
        is_clean = (facts["fdr"] <= FDR) & (facts["fdr_too_high"] == 0) & (facts["unanswered"] < 1e-9)
        facts = facts.assign(holds_fdr=is_clean & (self.card.replicates >= AMPLE_DRAWS))
        facts = facts.astype({"fdr_too_high": "Int64", "holds_fdr": "boolean"})
        facts.loc[list(filter(self.only_ranks, self.newcomers)), ["fdr", "fdr_too_high", "holds_fdr"]] = None
        return facts

    def breaks_promise_overall(self, entry: str) -> bool:
        """Whether its FDR is clearly above its promise on average over the settings."""
        cells = self.cells.loc[entry]
        return t_interval((cells["fdr"] - cells["nominal_fdr"]).dropna().to_numpy())[0] > 0

    def times(self, question: Question) -> pd.Series:
        """The relative time of each method's entry, in the order of the standings."""
        methods = self.contests[question].standings.index
        return self.facts["relative_time"][[self.entry_of(name, question) for name in methods]].set_axis(methods)

    def frontier(self, question: Question) -> list[str]:
        """The methods that no quicker one outscores, quickest first."""
        scores, best, frontier = self.contests[question].standings["score"], -np.inf, list[str]()
        for name in self.times(question).dropna().sort_values(kind="stable").index:
            if scores[name] > best:
                best, frontier = scores[name], [*frontier, name]
        return frontier

    def usual_reason(self, newcomer: str) -> str:
        """Why it most often gave no answer."""
        own = self.fits[(self.fits["selector"] == newcomer) & (self.fits["status"] != "ok")]
        return str(own["message"].mode().iloc[0]) if len(own) else "it was not run there"

    @functools.cached_property
    def _answers(self) -> pd.DataFrame:
        return self.fits[self.fits["status"] == "ok"]


def best_entries(practice: Suite, fits: pd.DataFrame) -> Entries:
    """For each question, each rival's configuration with the highest mean score. Of equals it is the first."""
    every = [each for own in practice.rivals.values() for each in own]
    league = League(replace(practice, rivals={each: [each] for each in every}), fits)
    return {
        question: {
            name: max(own, key=contest.standings["score"].round(10).__getitem__)
            for name, own in practice.rivals.items()
        }
        for question, contest in league.contests.items()
    }
