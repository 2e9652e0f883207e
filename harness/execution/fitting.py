"""One draw, and one timed fit on it. Workers, replay, checks and benchmarks all go through here."""

import contextlib
import copy
import functools
import hashlib
import inspect
import json
import math
import numbers
import random
import sys
import warnings
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..adapters.extras import extra_arguments, seen_by
from ..adapters.families import families_of, is_on_trial, response_for
from ..adapters.fitted import fit_method, guessing_parts, own_seconds, told_family
from ..adapters.functions import Call
from ..adapters.groups import IGNORES_GROUPS, group_arguments, honours_groups
from ..adapters.handicaps import HANDICAP
from ..adapters.nesting import seed_parts
from ..contract import Dataset, Decline, Metric, Outcome
from ..discovery.plugin_files import share_with_children
from ..errors import Crash, describe
from ..matrices import stored_arrays
from ..messages import without_numbers
from ..metrics.ranking import places_of_truth
from ..metrics.terms import by_terms, largest_in_terms
from ..model import family_named
from ..planning.entry import Entry
from ..planning.seeds import data_rng, selector_seed
from ..storage.answers import Answer
from ..storage.record import (
    DOUBT,
    DRAW_DIGITS,
    IRREPRESENTABLE,
    METRIC_FAILED,
    ONLY_RANKS,
    PEAK_MEMORY,
    REFITTED,
    TIES,
    StoredAnswer,
    is_same_draw,
)
from .answers import advice_on_family, checked_dataset, counted, covariance_of
from .difficulty import DESCRIBED_DRAWS, irrepresentable
from .memory import Gauge
from .stopwatch import seconds_of

_MOST_PATH_VARIABLES = 30
_MOST_WARNINGS = 5
_LONGEST_NOTE = 400
PROMISES = {"nominal_fdr": (1, "from 0 to 1"), "nominal_false_positives": (sys.float_info.max, "of at least 0")}


def draw(dgp: Entry, seed: int, replicate: int) -> Dataset:
    seed_global_generators(selector_seed(seed, dgp.seed_key, replicate, ""))
    data = checked_dataset(dgp.target(data_rng(seed, dgp.seed_key, replicate), **dgp.arguments))
    if advice := advice_on_family(data):
        warnings.warn(f"two values of y are fitted and scored as numbers. If they are classes: {advice}", stacklevel=1)
    return data


def draw_digest(data: Dataset, whole: bool = False) -> str:
    """Of a few numbers in single precision, so that another BLAS's rounding gives the same digest.

    With `whole` more follows, which every number of the draw moves.
    """
    X = stored_arrays(data.X)[0]
    corners = (X.flat[:16], X.flat[-16:], data.y.flat[:16], data.y.flat[-16:], data.X.shape)
    start = hashlib.sha256(np.concatenate(corners, dtype="<f4").data).hexdigest()[:DRAW_DIGITS]
    if not whole:
        return start
    arrays = (data.X, data.y, data.coef, data.support, data.groups, *(data.validation or ()), *(data.test or ()))
    variance = None if data.noise_variance is None else np.array(data.noise_variance)
    stated: tuple[Any, ...] = (variance, data.covariance, data.copy_of, data.units, data.terms)
    stated += (data.weights, data.offset, data.covariates, data.test_weights, data.test_offset, data.test_covariates)
    arrays += tuple([each for each in stated if isinstance(each, np.ndarray) and each.dtype.kind in "fi"])
    sums = " ".join([f"{_weighted_sum(each):.6e}" for each in arrays if each is not None])
    return f"{start}{zlib.crc32(sums.encode()):08x}"


def _weighted_sum(array: Any) -> float:
    for length in array.shape[::-1]:
        array = array.dot(_weights(length))
    return float(array)


@functools.lru_cache(maxsize=64)
def _weights(length: int) -> np.ndarray:
    return 2 + np.cos(np.arange(length))


class Fitter:
    """A selector entry, warmed up and ready for any number of independent fits."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self._has_fitted = False
        estimator = entry.estimator()
        values = estimator.get_params() if hasattr(estimator, "get_params") else {}
        self._unset_seeds = [name for name, v in values.items() if name.split("__")[-1] == "random_state" and v is None]
        self._sets_attribute = not values and getattr(estimator, "random_state", 0) is None
        self._takes_validation = isinstance(estimator, Call) or "X_val" in inspect.signature(estimator.fit).parameters
        self._families = families_of(estimator)
        self._holds_guessers = bool(guessing_parts(estimator))
        share_with_children()
        if hasattr(estimator, "warm_up"):
            estimator.warm_up()

    def prepare(self, data: Dataset, random_state: int) -> tuple[Any, Callable[[], object], tuple[np.ndarray, ...]]:
        """A new estimator, the call that fits it, and the copies of X and y that it will see."""
        return self._prepared(data, random_state)[:3]

    def _prepared(self, data: Dataset, random_state: int) -> tuple[Any, Callable[[], object], tuple[Any, ...], Dataset]:
        estimator = self.entry.estimator()
        if data.family not in self._families:
            reason = f"has no version for a {family_named(data.family).response} response"
            raise Decline("; ".join(filter(None, [reason, advice_on_family(data)])))
        estimator = told_family(estimator, data.family, self._holds_guessers)
        if self._unset_seeds == ["random_state"] or self._sets_attribute:
            estimator.random_state = random_state
        elif self._unset_seeds:
            estimator.set_params(**dict.fromkeys(self._unset_seeds, random_state))
        if not hasattr(estimator, "get_support"):  # those that have it keep the seeds of the first release
            seed_parts(estimator, random_state)
        seed_global_generators(random_state)
        data = seen_by(estimator, data)
        X, y, extra = data.X.copy(), response_for(estimator, data.y), extra_arguments(estimator, data)
        if self._takes_validation and data.validation is not None:
            extra |= dict(zip(("X_val", "y_val"), copy.deepcopy(data.validation), strict=True))
        if getattr(estimator, "needs_covariance", False) and (covariance := covariance_of(data)) is not None:
            extra["covariance"] = covariance
        if data.groups is not None:
            extra |= group_arguments(estimator, y, data.groups, random_state)
        if isinstance(estimator, Call):
            extra["family"] = data.family
        fit = fit_method(estimator)
        return estimator, lambda: fit(X, y, **extra), (X, y), data

    def fit(self, data: Dataset, random_state: int, gauge: Gauge | None = None) -> tuple[Any, float]:
        """The fitted estimator, and the seconds that `fit` took."""
        estimator, fit, (X, _), seen = self._prepared(data, random_state)
        first_call, self._has_fitted = not self._has_fitted, True
        try:
            with gauge.measuring() if gauge else contextlib.nullcontext():
                seconds = seconds_of(fit, first_call)
        except Exception as error:
            if isinstance(error, Decline | Crash | MemoryError) or not is_on_trial(estimator, data.family):
                raise
            kind = family_named(data.family).response
            raise Decline(f"seems to have no version for a {kind} response: it raised {describe(error)}") from error
        if not all(map(_are_equal, stored_arrays(X), stored_arrays(seen.X))):
            warnings.warn("fit changed X in place (it had its own copy)", stacklevel=1)
        return estimator, own_seconds(estimator) or seconds


def _are_equal(first: np.ndarray, second: np.ndarray) -> bool:
    return first.shape == second.shape and not np.count_nonzero(first != second)


def answer_fields(estimator: Any, outcome: Outcome, replicate: int, megabytes: float | None = None) -> dict[str, Any]:
    """The fields of an `ok` record that no metric has a part in."""
    places = by_terms(places_of_truth, outcome)
    measured = {PEAK_MEMORY: megabytes, TIES: None if places is None else places.ties or None}
    caution = IGNORES_GROUPS if outcome.data.groups is not None and not honours_groups(estimator) else ""
    if is_on_trial(estimator, outcome.data.family):
        kind = family_named(outcome.data.family).response
        caution += " " * bool(caution) + f"It has no argument family, so it may not have fitted y as a {kind} response."
    note, doubt = _one_line(str(getattr(estimator, "note_", ""))), _doubt(estimator)
    unsaid = "" if doubt in note else doubt + "." * (bool(note) and doubt[-1].isalnum())
    return {
        "message": " ".join(filter(None, [caution, unsaid, note])),
        "selected": spell_indices(np.flatnonzero(outcome.support)),
        "ranks": None if places is None else spell_indices(places.as_high),
        "detail": _detail(estimator, outcome, replicate, measured),
        "answer": Answer(outcome.support, outcome.coef, outcome.intercept, outcome.scores, outcome.predicted).packed(),
    }


def stored_outcome(stored: StoredAnswer, data: Dataset, digest_of_draw: str) -> Outcome | None:
    """None if the answer is damaged, or is not an answer to these data."""
    answer = Answer.unpacked(stored.answer) if stored.draw and is_same_draw(stored.draw, digest_of_draw) else None
    return answer and counted(answer, json.loads(stored.detail or "{}").get("diagnostics", {}), data)


def score(outcome: Outcome, metrics: Mapping[str, Metric]) -> dict[str, float]:
    """The counts and metrics that are defined."""
    scores: dict[str, float | None] = {
        "n_selected": int(np.count_nonzero(largest_in_terms(outcome.support, outcome.data))),
        "tp": outcome.tp,
        "fp": outcome.fp,
        "fn": outcome.fn,
    }
    for name, metric in metrics.items():
        try:
            value = metric.compute(outcome)
            scores[name] = None if value is None or not math.isfinite(value) else float(value)
        except (Exception, SystemExit) as error:
            warnings.warn(f"metric {name} {METRIC_FAILED}: {describe(error)}", stacklevel=1)
            scores[name] = None
    return {name: value for name, value in scores.items() if value is not None}


def spell_indices(indices: np.ndarray) -> str:
    return " ".join(map(str, indices.tolist()))


def spell_warnings(caught: list[warnings.WarningMessage]) -> str:
    """The first few warnings that differ in more than their numbers, one a line."""
    if not caught:
        return ""
    lines: dict[str, str] = {}
    for each in caught[:1000] + caught[1000:][-_MOST_WARNINGS:]:  # the host's own come last
        line = describe(each.message)  # type: ignore[arg-type]
        lines.setdefault(without_numbers(line), line)
    return "\n".join(sorted(lines.values(), key=lambda line: HANDICAP not in line)[:_MOST_WARNINGS])


def _doubt(estimator: Any) -> str:
    # The name was free in the first two releases, so anything else under it is the selector's own business.
    stated = getattr(estimator, "doubt_", "")
    return _one_line(stated) if isinstance(stated, str) else ""


def _one_line(text: str) -> str:
    return text and " ".join(text[:_LONGEST_NOTE].encode(errors="replace").decode().split())


def _detail(estimator: Any, outcome: Outcome, replicate: int, measured: dict[str, Any]) -> str | None:
    """What was `measured` comes first, where no diagnostic of the same name can be taken for it."""
    data, detail = outcome.data, {name: value for name, value in measured.items() if value is not None}
    if outcome.diagnostics:
        detail["diagnostics"] = outcome.diagnostics
    if doubt := _doubt(estimator):
        detail[DOUBT] = doubt
    if isinstance(estimator, Call) and estimator.only_ranks_:
        detail[ONLY_RANKS] = True
    if data.test is not None and outcome.needs_refit:
        detail[REFITTED] = True
    if replicate < DESCRIBED_DRAWS and (difficulty := irrepresentable(data)):
        detail[IRREPRESENTABLE] = difficulty
    for promise, (most, allowed) in PROMISES.items():
        if (level := getattr(estimator, promise, None)) is None:
            continue
        if isinstance(level, numbers.Real) and 0 <= float(level) <= most:
            detail[promise] = float(level)
        else:
            warnings.warn(f"{promise} is not a number {allowed}, so it is not checked", stacklevel=1)
    path: Any = getattr(estimator, "stability_path_", None) if data.truth is None and data.test is None else None
    if path is not None and np.ndim(path) == 2 and len(path) and np.shape(path)[1] == data.X.shape[1]:
        path = np.asarray(path, dtype=np.float64)
        leading = np.argsort(-path.max(axis=0), kind="stable")[:_MOST_PATH_VARIABLES]
        detail["stability_path"] = {str(j): path[:, j].round(3).tolist() for j in leading}
    return json.dumps(detail) if detail else None


def seed_global_generators(seed: int) -> None:
    # For code that ignores its rng or has no random_state: its results must not depend on what ran before.
    np.random.seed(seed)
    random.seed(seed)
