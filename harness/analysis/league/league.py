"""What a league's fits come to."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..planning.suite import Suite
from .intervals import rate_interval
from .regret import Contest
from .scorecard import QUESTIONS, Question, Scorecard


@dataclass(frozen=True)
class League:
    suite: Suite
    fits: pd.DataFrame
    """The rivals' and the newcomers', with times as on one machine."""
    newcomers: list[str]
    seed: int
    is_shipped: bool

    @functools.cached_property
    def card(self) -> Scorecard:
        rivals = self.suite.rivals
        return Scorecard.of(self.fits, [*rivals, *self.newcomers], list(self.suite.settings), len(rivals))

    @functools.cached_property
    def contests(self) -> dict[Question, Contest]:
        return {question: Contest(self.card, question) for question in QUESTIONS}

    @functools.cached_property
    def cells(self) -> pd.DataFrame:
        """By selector and setting, over the fits that gave an answer.

        A promise is broken if it lies below an interval so wide that a selector's hold on all settings together.
        """
        card, index = self.card, pd.MultiIndex.from_product([self.card.selectors, self.card.settings])
        rows, has_signal = [], self._answers.eval("tp + fn").groupby(self._answers["dgp"]).max() > 0
        for own in zip(*(each.reshape(len(index), -1) for each in (card.answered, card.found, card.fdp)), strict=True):
            found, fdp = own[1][own[0]], own[2][own[0]]
            means = (found.mean(), fdp.mean()) if len(fdp) else (np.nan, np.nan)
            rows.append((len(fdp), *means, *rate_interval(fdp), rate_interval(fdp, 0.05 / len(card.settings))[0]))
        cells = pd.DataFrame(rows, index, ["answers", "tpr", "fdr", "fdr_low", "fdr_high", "least"])
        cells["tpr"] = cells["tpr"].where(
            has_signal.reindex(index.get_level_values(1), fill_value=False).to_numpy(bool)
        )
        groups = self._answers.groupby(["selector", "dgp"])
        cells = cells.assign(nominal_fdr=groups["nominal_fdr"].mean().round(10), seconds=groups["seconds"].median())
        return cells.assign(is_broken=cells.pop("least") > cells["nominal_fdr"])

    @functools.cached_property
    def facts(self) -> pd.DataFrame:
        """By selector. Its time is the geometric mean, over the settings, of its median over the yardstick's."""
        cells, by_selector = self.cells, self.cells.groupby(level=0, sort=False)
        ratios = cells["seconds"].astype(float).div(cells.loc[self.suite.yardstick, "seconds"], level=1)
        columns = {
            "unanswered": 1 - by_selector["answers"].mean() / self.card.replicates,
            "relative_time": np.exp(ratios.apply(np.log).groupby(level=0).mean()),
            "nominal_fdr": by_selector["nominal_fdr"].mean().round(10),
            "broken_promises": by_selector["is_broken"].sum(),
        }
        return pd.DataFrame(columns).loc[self.card.selectors]

    def by_setting(self, selector: str, question: Question) -> pd.DataFrame:
        """Its score beside the best rival's, and how many rivals it is clearly ahead of and behind."""
        card, contest = self.card, self.contests[question]
        rivals, leads = contest.scores[: card.rivals], contest.leads_by_setting(selector)
        columns = {
            "score": contest.scores[card.selectors.index(selector)],
            "best_rival": np.array(card.selectors)[rivals.argmax(axis=0)],
            "best_score": rivals.max(axis=0),
            "ahead_of": (leads > 0).sum(axis=0),
            "behind": (leads < 0).sum(axis=0),
        }
        return pd.DataFrame(columns, index=card.settings)

    def usual_reason(self, selector: str) -> str:
        """Why a newcomer most often gave no answer."""
        own = self.fits[(self.fits["selector"] == selector) & (self.fits["status"] != "ok")]
        return str(own["message"].mode().iloc[0])

    @functools.cached_property
    def _answers(self) -> pd.DataFrame:
        return self.fits[self.fits["status"] == "ok"].astype({"tp": float, "fn": float})
