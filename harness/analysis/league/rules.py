"""Each edition's rules: what a setting scores, and what an interval allows for. docs/league.md gives the reasons."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, Literal

import numpy as np
from scipy import special

from ..intervals import rate_interval
from ..paired import fewest_pairs
from .scorecard import FDR, Scorecard

Question = Literal["power", "recovery", "prediction", "ranking"]
EMPTY, ORACLE, TRUE_MODEL = "(nothing selected)", "(the true set)", "(the true model)"
"""They are not methods. The last only sets the scale of prediction."""
ALPHA = 0.05


class Rules(ABC):
    questions: ClassVar[dict[Question, str]]
    """Each with its score in words."""
    anchors: ClassVar[dict[str, str]] = {}
    """By their names in JSON."""
    is_strict: ClassVar[bool] = False
    """Whether the FDR shown counts no answer as all false, and a promise that is made once binds throughout."""

    @abstractmethod
    def scores(self, card: Scorecard, question: Question, rivals: int) -> np.ndarray:
        """Shape (entries, settings, 1 + resamples). The first so many entries are the `rivals`."""

    def counting(self, card: Scorecard, question: Question) -> np.ndarray:
        """Which settings the question is asked on."""
        return np.ones(len(card.settings), dtype=bool)

    @abstractmethod
    def sample(self, values: np.ndarray) -> np.ndarray:
        """The last two axes of `scores` as one: their mean over the settings, and then what shows its uncertainty."""

    @abstractmethod
    def reach(self, sample: np.ndarray, alpha: float, replicates: int) -> np.ndarray:
        """Half the interval."""

    def score_interval(self, sample: np.ndarray, replicates: int) -> tuple[float, float]:
        reach = float(self.reach(sample, ALPHA, replicates))
        return max(sample[0] - reach, 0), sample[0] + reach

    def is_clear(self, gaps: np.ndarray, alpha: float, replicates: int) -> np.ndarray:
        return np.asarray(np.abs(gaps[..., 0]) > self.reach(gaps, alpha, replicates) + 1e-9)


class SecondEdition(Rules):
    """The settings are a sample from a generator, and each has draws of its own. So the setting is the unit."""

    NO_CREDIT, MOSTLY = 0.25, 0.5
    questions: ClassVar[dict[Question, str]] = {
        "power": "the share of the true variables found, where a mostly false selection finds none. It "
        f"counts in full up to an FDR of {FDR}, and not at all from {NO_CREDIT}",
        "recovery": "F1, which is 1 for just the true variables and falls with each that is missed or false",
        "prediction": "the true model's error on new rows, over the method's, and at most 1",
        "ranking": "the share of the true variables in the longest start of the method's order that is at "
        f"most {FDR:.0%} false",
    }
    anchors: ClassVar[dict[str, str]] = {"empty": EMPTY, "oracle": ORACLE}
    is_strict = True

    def scores(self, card: Scorecard, question: Question, rivals: int) -> np.ndarray:
        if question == "power":
            excess = np.clip((card.fdp.mean(axis=2) - FDR) / (self.NO_CREDIT - FDR), 0, 1)
            scores = (card.tpr * (card.fdp <= self.MOSTLY)).mean(axis=2) * (1 - excess**2)
        elif question == "prediction":
            # To beat the true model is luck, and where two classes barely overlap it can be by any factor.
            least = card.error[card.entries.index(TRUE_MODEL)]
            scores = (least / np.maximum(card.error, least)).mean(axis=2)
        else:
            scores = (card.f1 if question == "recovery" else card.ranked).mean(axis=2)
        return np.asarray(scores.round(10)[..., None])  # so that the same fits tie, whatever the order of the sums

    def counting(self, card: Scorecard, question: Question) -> np.ndarray:
        return card.has_signal if question in ("power", "ranking") else super().counting(card, question)

    def sample(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([values.mean(axis=-2), values[..., 0]], axis=-1)

    def reach(self, sample: np.ndarray, alpha: float, replicates: int) -> np.ndarray:
        if (count := sample.shape[-1] - 1) < 2:
            return np.full(sample.shape[:-1], np.inf)
        error = sample[..., 1:].std(axis=-1, ddof=1) / math.sqrt(count)
        return np.asarray(special.stdtrit(count - 1, 1 - alpha / 2) * error)

    def score_interval(self, sample: np.ndarray, replicates: int) -> tuple[float, float]:
        """A weak method's power is 0 on nearly every setting, where the t interval shrinks to nothing."""
        return rate_interval(sample[1:])


class FirstEdition(Rules):
    """The settings are fixed and share their draws, so whole replicates are resampled."""

    NO_CREDIT, RESAMPLES = 0.2, 1000
    questions: ClassVar[dict[Question, str]] = {
        "power": f"the TPR, in full while the setting's FDR is at most {FDR} and falling to nothing at {NO_CREDIT}",
        "recovery": "F1",
        "prediction": "the lowest test error of any rival on the draw, over the method's own",
    }

    def scores(self, card: Scorecard, question: Question, rivals: int) -> np.ndarray:
        count = card.replicates
        resampled = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), self.RESAMPLES)
        weights = np.vstack([np.ones(count), resampled]).T / count
        if question == "power":
            scores = card.tpr @ weights * np.clip((self.NO_CREDIT - card.fdp @ weights) / (self.NO_CREDIT - FDR), 0, 1)
        elif question == "recovery":
            scores = card.f1 @ weights
        else:
            with np.errstate(invalid="ignore", divide="ignore"):
                scores = np.nan_to_num(card.error[:rivals].min(axis=0) / card.error, posinf=1.0) @ weights
        return np.asarray(scores.round(10))

    def sample(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values.mean(axis=-2))

    def reach(self, sample: np.ndarray, alpha: float, replicates: int) -> np.ndarray:
        error = sample[..., 1:].std(axis=-1) * math.sqrt(replicates / (replicates - 1))
        return np.asarray(special.stdtrit(replicates - 1, 1 - alpha / 2) * error)

    def is_clear(self, gaps: np.ndarray, alpha: float, replicates: int) -> np.ndarray:
        """Scores move in steps, so a few draws can all show the same gap by chance. That is no clear lead."""
        is_clear = super().is_clear(gaps, alpha, replicates) & (replicates >= fewest_pairs(ALPHA))
        return np.asarray(is_clear & (np.ptp(gaps, axis=-1) > 1e-9) if replicates < fewest_pairs(alpha) else is_clear)


EDITIONS: dict[int, Rules] = {1: FirstEdition(), 2: SecondEdition()}
