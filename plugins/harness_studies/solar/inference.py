"""Example 1: t values after selection, and the Sydney table as it is."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import harness
from harness_selectors import BenjaminiHochberg, ForwardSelection, Lasso, Solar

TRUE = 5


def after_forward(X: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    return _tested(X, y, ForwardSelection(by="rss", tune="bic").fit(X, y).get_support())


def least_squares(X: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    return _tested(X, y, np.ones(X.shape[1], dtype=bool))


def hold_out(X: np.ndarray, y: np.ndarray, random_state: int) -> dict[str, Any]:
    solar = Solar(holdout=True, ranks="authors", random_state=random_state).fit(X, y)
    return {"selected": solar.get_support(), "diagnostics": _summary(solar.t_values_)}


def _tested(X: np.ndarray, y: np.ndarray, support: np.ndarray) -> dict[str, Any]:
    t = np.full(X.shape[1], np.nan)
    if support.any():
        tests = BenjaminiHochberg(test="least-squares").fit(X[:, support], y)
        t[support] = tests.scores_ * np.sign(Lasso(tune="unpenalised").fit(X[:, support], y).coef_)
    return {"selected": support, "diagnostics": _summary(t)}


def _summary(t: np.ndarray) -> dict[str, float]:
    false = np.abs(t[TRUE:][~np.isnan(t[TRUE:])])
    return {f"t{j}": t[j] for j in range(TRUE) if not np.isnan(t[j])} | (
        {"t_false": false.mean()} if len(false) else {}
    )


def whole(rng: np.random.Generator, *, table: harness.Dataset) -> harness.Dataset:
    return table


@dataclass(frozen=True)
class Diagnostic:
    name: str

    def __call__(self, outcome: harness.Outcome) -> float | None:
        return outcome.diagnostics.get(self.name)


@harness.hookimpl
def harness_metrics() -> dict[str, harness.Metric]:
    return {name: harness.Metric(Diagnostic(name), None) for name in [*(f"t{j}" for j in range(TRUE)), "t_false"]}
