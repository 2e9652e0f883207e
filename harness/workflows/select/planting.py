"""What `--recommend` plants in a table's own X."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import threadpoolctl

from ...analysis.findings import Findings
from ...contract import Dataset
from ...discovery.registry import Registry
from ...matrices import is_sparse
from ...messages import note
from ...model import family_named
from ...planning.entries import resolve
from ...planning.study import default_study

LEAST_EXPLAINED = 0.02
"""Below this share of the held-out error there is no signal to imitate."""
SIZES = ("fewer-signals", "typical-signals", "more-signals")
_LARGEST_SNR = 100.0
_TRUTHS = 120
_ROUGH = 0.1  # a standard error of an inclusion probability
_FIXED_SPREADS = {"binomial": 1.7}  # that of the normal law which is nearest to the logistic one


class Truth(NamedTuple):
    variables: np.ndarray
    effects: np.ndarray
    intercept: float
    """Both in units of the noise's spread."""


@dataclass(frozen=True, eq=False)
class Plausible:
    """A DGP: a new response from one of these truths."""

    truths: list[Truth]

    def __call__(self, rng: np.random.Generator, *, table: Dataset) -> Dataset:
        truth, coef = self.truths[rng.integers(len(self.truths))], np.zeros(table.X.shape[1])
        coef[truth.variables] = truth.effects
        family = family_named(table.family)
        y = family.median(truth.intercept + table.X[:, truth.variables] @ truth.effects + table.draw_noise(rng))
        coding = family.coding(y)
        return replace(table, y=coding.code(y), coef=coef / coding.unit)  # in the real response's units


def can_be_sampled(table: Dataset) -> bool:
    is_plain = table.weights is None and table.offset is None and table.terms is None and not is_sparse(table.X)
    return is_plain and table.family in posterior_sampler().families


def posterior_sampler() -> Any:
    return resolve("selector", default_study("default-recommend")["selectors"], Registry())[0].estimator()


def plausible_dgps(table: Dataset, seed: int) -> dict[str, Plausible]:
    """The truths that could have made the table's y, in thirds by their size. None if most have no signal."""
    with threadpoolctl.threadpool_limits(1):  # so that the truths do not depend on the number of cores
        drawn = _drawn_truths(*_independent_part(table), table.family, seed)
    truths = [truth for truth in drawn if len(truth.variables)]
    thirds = np.array_split(np.arange(len(truths)), len(SIZES)) if 2 * len(truths) >= len(drawn) else []
    return {name: Plausible([truths[i] for i in third]) for name, third in zip(SIZES, thirds, strict=False)}


def _drawn_truths(X: np.ndarray, y: np.ndarray, family: str, seed: int) -> list[Truth]:
    """From the posterior of a Bayesian sparse regression, in order of their size. Some may have no variable."""
    sampler, truths = posterior_sampler().set_params(family=family, random_state=seed).fit(X, y), []
    if sampler.standard_error_ > _ROUGH:
        note("The chains that draw the planted truths disagree on this table, so take the advice as rough.")
    for draw in np.random.default_rng(seed).choice(len(sampler.intercept_draws_), _TRUTHS):
        coef, intercept = sampler.coef_draws_[[draw]].toarray()[0], sampler.intercept_draws_[draw]
        residual = y - intercept - X @ coef
        spread = _FIXED_SPREADS.get(family, np.sqrt(np.mean(residual**2) + 1e-12))
        truths.append(Truth(np.flatnonzero(coef), coef[coef != 0] / spread, float(intercept / spread)))
    return sorted(truths, key=lambda truth: len(truth.variables))


def _independent_part(table: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The sampler takes rows as independent, so it gets only as many of each group as they are worth (Kish 1965)."""
    if table.groups is None:
        return table.X, table.y
    sizes, place = np.bincount(table.groups), pd.Series(table.groups).groupby(table.groups).cumcount().to_numpy()
    rows = place < np.round(sizes / (1 + (sizes - 1) * table.group_correlation))[table.groups]
    rows |= np.ptp(table.y[rows]) == 0
    return table.X[rows] - table.X[rows].mean(axis=0), table.y[rows]


def plausible_strength(dgps: dict[str, Plausible], table: Dataset) -> dict[str, Any]:
    """The median number of signals and signal-to-noise ratio, and the middle 90% of the numbers."""
    truths = [truth for dgp in dgps.values() for truth in dgp.truths]
    low, k, high = np.quantile([len(truth.variables) for truth in truths], (0.05, 0.5, 0.95), method="nearest").tolist()
    snr = np.median([np.var(table.X[:, truth.variables] @ truth.effects) for truth in truths])
    return {"k": k, "snr": float(f"{snr:.2g}"), "k_low": low, "k_high": high}


def has_signal(findings: Findings) -> bool:
    return any(findings.selected.values()) and findings.quality["held_out_error"].min() < 1 - LEAST_EXPLAINED


def equal_strength(findings: Findings) -> dict[str, Any]:
    """For `--plant equal`: k is the median size of the non-empty selections, and snr what the best error implies."""
    sizes = [len(columns) for columns in findings.selected.values() if columns]
    left = findings.quality["held_out_error"].min()
    snr = family_named(findings.facts.family).snr_leaving(left)
    return {"k": round(float(np.median(sizes))), "snr": float(f"{min(snr, _LARGEST_SNR):.2g}")}
