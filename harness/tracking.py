"""The asv benchmarks of every installed selector, for this repository's suite and for a plugin's."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import threadpoolctl

from .contract import Decline
from .entries import Entry, resolve
from .errors import UsageError
from .execution import fitting
from .execution.answers import outcome_of
from .metrics import harness_metrics
from .registry import Registry
from .seeds import digest, selector_seed

__all__ = ["asv_suite"]

FLOOR = 0.005
"""Rates are reported as at least this. asv divides by the old value, so it cannot show a rise from 0."""

_METHOD = 1  # raise when the way of measuring changes, which starts new series
_SEED = 0


def asv_suite(scenarios: Mapping[str, str], replicates: int = 20, selectors: Sequence[str] | None = None) -> type:
    """A benchmark class for `selectors`, or for all installed ones, on scenarios that each name one DGP entry."""
    registry = Registry()
    dgps = {name: resolve("DGP", entry, registry)[0] for name, entry in scenarios.items()}
    # asv versions a benchmark by its source alone, and would continue a changed scenario's series.
    version = digest(_METHOD, replicates, FLOOR, *(f"{name} {dgp.key}" for name, dgp in dgps.items()))
    names = list(selectors or registry.offers["selector"])
    for name in names:  # imported once here, not in each of asv's forked processes
        with contextlib.suppress(UsageError):  # its benchmarks will fail with the cause
            resolve("selector", name, registry)

    def benchmark(function: Callable[..., Any], **attributes: Any) -> Callable[..., Any]:
        vars(function).update(
            attributes, version=version, params=[names, list(dgps)], param_names=["selector", "scenario"]
        )
        return function

    class Selectors:
        timeout = 300

        def setup(self, selector: str, scenario: str) -> None:
            threadpoolctl.threadpool_limits(1)
            self.case = _Case(resolve("selector", selector, registry)[0], dgps[scenario])

        def time_fit(self, selector: str, scenario: str) -> None:
            self.case.fit_first_draw()

        def peakmem_fit(self, selector: str, scenario: str) -> None:
            self.case.fit_first_draw()

        def track_missed_rate(self, selector: str, scenario: str) -> float:
            return max(FLOOR, 1 - self.case.mean("tpr", replicates))

        def track_fdr(self, selector: str, scenario: str) -> float:
            return max(FLOOR, self.case.mean("fdp", replicates))

        benchmark(time_fit, rounds=2, repeat=(5, 10, 0.2), warmup_time=0, number=1)
        benchmark(peakmem_fit)
        benchmark(track_missed_rate, unit="1 - TPR")
        benchmark(track_fdr, unit="FDR")

    return Selectors


class _Case:
    def __init__(self, selector: Entry, dgp: Entry) -> None:
        self.fitter, self.dgp = fitting.Fitter(selector), dgp
        self.first = fitting.draw(dgp, _SEED, 0)
        try:
            self.fit_first_draw()
        except Decline as reason:
            raise NotImplementedError(str(reason)) from reason  # asv's word for a skip

    def fit_first_draw(self) -> None:
        self.fitter.prepare(self.first, self._seed(0))[1]()

    def mean(self, metric: str, replicates: int) -> float:
        """A fit that fails raises, since asv would take NaN for a skip."""
        compute, values = harness_metrics()[metric].compute, []
        for replicate in range(replicates):
            data = fitting.draw(self.dgp, _SEED, replicate)
            value = compute(outcome_of(self.fitter.fit(data, self._seed(replicate))[0], data))
            if value is None:
                raise ValueError(f"{metric} is undefined on {self.dgp.label}")
            values.append(value)
        return float(np.mean(values))

    def _seed(self, replicate: int) -> int:
        return selector_seed(_SEED, self.dgp.key, replicate, self.fitter.entry.key)
