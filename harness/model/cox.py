"""Survival times with right censoring, under proportional hazards. y has two columns: the time, and 1 for an event."""

from typing import Any

import numpy as np

from .family import LEAST_PROBABILITY, Coding, Family, OtherFamily

_WIDEST = 300.0  # a predictor further below the largest counts as that far, so that no risk set sums to 0
_MOST_COPIES = 100_000  # further events that counts may stand for. Each costs as much as a row


class Cox(Family):
    """Its loss is minus the log partial likelihood, with Efron's or Breslow's rule for tied events."""

    name = "cox"
    response = "survival"
    law = "censored survival times"
    has_risk_sets = True
    row_shape = (2,)

    def __init__(self, ties: str = "efron") -> None:
        self.ties = ties

    def with_ties(self, rule: str) -> "Cox":
        return self if rule == self.ties else Cox(rule)

    def with_counts(self, y: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Efron's rule counts events, so a third column has each event's copies. With too many it is `coxph`'s."""
        copies = np.where(y[:, 1] == 1, counts, 1)
        return np.column_stack([y, copies]) if self.ties == "efron" and 0 < np.sum(copies - 1) <= _MOST_COPIES else y

    def check(self, y: np.ndarray, name: str = "y") -> None:
        if y.shape[1:] != self.row_shape:
            raise OtherFamily(f"family=cox needs {name} with two columns, the time and 1 for an event, not {y.shape}")
        if not np.isfinite(y).all():
            raise OtherFamily(f"{name} contains NaN or infinity")
        if not np.isin(y[:, 1], (0, 1)).all():
            raise OtherFamily(f"the second column of {name} must be 1 for an event and 0 for a censored time")
        if (y[:, 0] <= 0).any():
            raise OtherFamily(
                f"survival times must be above zero, and the first column of {name} has {y[:, 0].min():g}"
            )

    def coding(self, y: np.ndarray, weights: np.ndarray | None = None) -> Coding:
        self.check(y.astype(np.float64))
        if not self.varies(y.astype(np.float64)):
            raise OtherFamily("y has no events: every time is censored")
        return Coding()

    def varies(self, y: np.ndarray) -> bool:
        return bool(y[:, 1].any())

    def mean(self, predictor: np.ndarray) -> np.ndarray:
        """The relative hazard."""
        return np.asarray(np.exp(np.minimum(predictor, _WIDEST)))

    def link(self, mean: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(np.maximum(mean, LEAST_PROBABILITY)))

    def curvature(self, predictor: np.ndarray) -> np.ndarray:
        """For a unit of the baseline's cumulative hazard."""
        return self.mean(predictor)

    def loss(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Each event's term, in the sample of these rows."""
        return _RiskSets(predictor, y, np.ones(len(y)), self.ties).losses()

    def gradient(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        return -self.residual(predictor, y, np.ones(len(y)))

    def total_deviance(self, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.asarray(2 * _RiskSets(predictor, y, weights, self.ties).losses().sum(axis=-1))

    def held_out_deviance(
        self, predictor: np.ndarray, y: np.ndarray, held_out: np.ndarray, training: np.ndarray
    ) -> np.ndarray:
        """Verweij and van Houwelingen's (1993), which needs no event among the held-out rows themselves."""
        with_them, without = (self.total_deviance(predictor, y, each) for each in (held_out + training, training))
        return np.asarray(with_them - without)

    def as_error(self, mean_deviance: Any) -> Any:
        """Most of the deviance is the size of the risk sets. A ratio of these is 1 less Cox and Snell's R²."""
        return self.mean(mean_deviance)[()]

    def residual(self, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The martingale residuals."""
        return np.asarray(weights * y[:, 1] - self.working_weights(predictor, y, weights))

    def working_weights(self, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each row's expected events."""
        return _RiskSets(predictor, y, weights, self.ties).expected()

    def scores(self, design: np.ndarray, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Lin and Wei's (1989) score residuals, in which a row is set against the mean of each risk set."""
        sets = _RiskSets(predictor, y, weights, self.ties)
        return np.asarray(design * self.residual(predictor, y, weights)[:, None] - sets.against_means(design.T).T)

    def information(self, design: np.ndarray, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        sets = _RiskSets(predictor, y, weights, self.ties)
        means = sets.means_of(design.T)
        return np.asarray(design.T * sets.expected() @ design - means * sets.event_weights @ means.T)

    def response_at(self, predictor: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """Exponential times, none of them censored."""
        from scipy import special  # slow to import

        return np.column_stack([-special.log_ndtr(normal) / self.mean(predictor), np.ones(len(predictor))])

    def draw_like(
        self, y: np.ndarray, predictor: np.ndarray, normal: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """With its share of censored times."""
        return censored(rng, self.response_at(predictor, normal), censoring_rate(predictor, 1 - y[:, 1].mean()))

    def capacity(self, y: np.ndarray, weights: np.ndarray) -> int:
        """Half of the events."""
        return max(1, int(weights @ y[:, 1]) // 2)

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y[:, 1]

    def predictor_from(self, predicted: np.ndarray) -> np.ndarray:
        """scikit-survival's risk score."""
        return np.ravel(predicted)

    def null_predictor(self, y: np.ndarray, shares: np.ndarray | None = None) -> Any:
        return np.zeros(() if shares is None else shares.shape[:-1])[()]

    def best_intercept(self, predictor: np.ndarray, y: np.ndarray) -> float:
        return 0.0

    def identified(self, intercept: Any) -> float:
        return 0.0


class _RiskSets:
    """The rows in order of time, with events before the rows that are censored at the same time.

    Efron's rule with weights is that of R's `coxph`: each of m tied events has their mean weight. A row with
    copies takes a place for each, and they share its weight.
    """

    def __init__(self, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray, ties: str) -> None:
        self._rows, copies = np.lexsort((-y[:, 1], y[:, 0])), copies_in(y)
        self._order = self._rows.repeat(copies[self._rows])
        (times, self._is_event), weights = y[self._order, :2].T, (weights / copies)[..., self._order]
        is_first = np.append(True, (np.diff(times) != 0) | (np.diff(self._is_event) != 0))
        self._starts, self._tie = np.flatnonzero(is_first), is_first.cumsum() - 1
        predictor = np.where(weights > 0, predictor[..., self._order], -np.inf)
        self._predictor = np.maximum(predictor - predictor.max(axis=-1, keepdims=True), -_WIDEST)
        self._hazards, self._events = weights * np.exp(self._predictor), weights * self._is_event
        self._counted = 1.0 * (self._events > 0)
        count, earlier = np.maximum(self._over_tie(self._counted), 1), self._counted.cumsum(axis=-1) - self._counted
        self._removed = (earlier - earlier[..., self._starts[self._tie]]) / count * self._counted * (ties == "efron")
        self._tied_weight = self._over_tie(self._events)
        self.event_weights = self._counted * self._tied_weight / count
        self._at_risk = np.where(self._counted, self._over_risk_set(self._hazards), 1)

    def losses(self) -> np.ndarray:
        """Less those of a perfect fit, in which only the tied events are at risk."""
        perfect = np.where(self._counted, self._tied_weight * (1 - self._removed), 1)
        return self._unsorted(self.event_weights * np.log(self._at_risk / perfect) - self._events * self._predictor)

    def expected(self, marks: np.ndarray | float = 1.0) -> np.ndarray:
        """Each row's expected events, each of them times the mark of its time."""
        jumps = marks * self.event_weights / self._at_risk
        cumulative = np.add.reduceat(jumps, self._starts, axis=-1).cumsum(axis=-1)[..., self._tie]
        return self._unsorted(self._hazards * (cumulative - self._over_tie(jumps * self._removed)))

    def against_means(self, columns: np.ndarray) -> np.ndarray:
        """Each row's events less its expected ones, each of them times the columns' means over its risk set."""
        means = self.means_of(columns)
        of_tie = self._over_tie(means * self._counted) / np.maximum(self._over_tie(self._counted), 1)
        return np.asarray(self._unsorted(self._events * of_tie) - self.expected(means))

    def means_of(self, columns: np.ndarray) -> np.ndarray:
        """Over each event's risk set, by hazard. The events are in the order of `event_weights`."""
        return np.asarray(self._over_risk_set(columns[:, self._order] * self._hazards) / self._at_risk)

    def _over_risk_set(self, values: np.ndarray) -> np.ndarray:
        tied = np.add.reduceat(values, self._starts, axis=-1)
        later = tied[..., ::-1].cumsum(axis=-1)[..., ::-1]
        return np.asarray(later[..., self._tie] - self._removed * tied[..., self._tie])

    def _over_tie(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.add.reduceat(values, self._starts, axis=-1)[..., self._tie])

    def _unsorted(self, values: np.ndarray) -> np.ndarray:
        if len(self._order) > len(self._rows):
            values = np.add.reduceat(values, np.flatnonzero(np.diff(self._order, prepend=-1)), axis=-1)
        found = np.empty_like(values)
        found[..., self._rows] = values
        return found


def copies_in(y: np.ndarray) -> np.ndarray:
    """How many equal rows each stands for, by `Cox.with_counts`."""
    return y[:, 2].astype(np.int64) if y.shape[1] > 2 else np.ones(len(y), np.int64)


def censoring_rate(predictor: np.ndarray, share: float) -> float:
    """That of exponential censoring times which come before this share of the events, on average."""
    from scipy import optimize, special

    if share <= 0:
        return 0.0
    reach = np.abs(predictor).max() + 40
    return float(np.exp(optimize.brentq(lambda level: special.expit(level - predictor).mean() - share, -reach, reach)))


def censored(rng: np.random.Generator, y: np.ndarray, rate: float) -> np.ndarray:
    ends = rng.standard_exponential(len(y)) / rate if rate else np.full(len(y), np.inf)
    return np.column_stack([np.minimum(y[:, 0], ends), y[:, 0] <= ends])


def from_records(y: np.ndarray) -> np.ndarray:
    """scikit-survival's structured array, whose first field is the event, as two columns. Any other y stays."""
    if (fields := y.dtype.names) is None:
        return y
    if len(fields) != 2 or [y.dtype[name].kind == "b" for name in fields].count(True) != 1:
        raise OtherFamily("a structured y must have two fields: a boolean for the event, and the time")
    return np.column_stack([y[name] for name in sorted(fields, key=lambda name: y.dtype[name].kind == "b")])


def as_records(y: np.ndarray) -> np.ndarray:
    return np.array(list(zip(y[:, 1] == 1, y[:, 0], strict=True)), dtype=[("event", bool), ("time", np.float64)])
