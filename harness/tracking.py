"""The asv benchmarks of every installed selector, for this repository's suite and for a plugin's."""

import contextlib
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import threadpoolctl

from .api import run
from .digests import digest
from .discovery.registry import Registry
from .errors import UsageError
from .execution import fitting
from .planning.entries import is_slow, resolve
from .planning.entry import Entry
from .planning.seeds import selector_seed
from .storage.record import FAILURES

__all__ = ["asv_suite"]

FLOOR = 0.005
"""Rates are reported as at least this. asv divides by the old value, so it cannot show a rise from 0."""

_METHOD = 1  # raise when the way of measuring changes, which starts new series
_SEED = 0
_TIMEOUT = 120  # seconds for a fit


class _Rates(NamedTuple):
    missed: float = 0.0
    fdr: float = 0.0
    skipped: str = ""
    failure: str = ""


_Cache = dict[tuple[str, str], _Rates]


def asv_suite(scenarios: Mapping[str, str], replicates: int = 20, selectors: Sequence[str] | None = None) -> type:
    """A benchmark class for `selectors`, or for all installed ones but Boruta, on scenarios of one DGP entry each."""
    registry = Registry()
    dgps = {name: resolve("DGP", entry, registry)[0] for name, entry in scenarios.items()}
    # asv versions a benchmark by its source alone, and would continue a changed scenario's series.
    version = digest(_METHOD, replicates, FLOOR, *(f"{name} {dgp.key}" for name, dgp in dgps.items()))
    slow = (
        {offer.name for offer, target in registry.loadable("selector") if is_slow(offer, target)}
        if not selectors
        else ()
    )
    names = [name for name in selectors or registry.offers["selector"] if name not in slow]
    entries = {}
    for name in names:  # imported once here, not in each of asv's forked processes
        with contextlib.suppress(UsageError):  # `setup` fails with the cause
            entries[name] = resolve("selector", name, registry)[0]
    if "run_server" in sys.argv:
        _warm_up_the_fork_server(entries, list(scenarios.values()))

    def benchmark(function: Callable[..., Any], **attributes: Any) -> None:
        vars(function).update(attributes, version=version)

    class Selectors:
        params = (names, list(dgps))
        param_names = ("selector", "scenario")
        timeout = 1800

        def setup_cache(self) -> _Cache:
            """One ordinary run gives every rate."""
            results = run(list(entries), list(scenarios.values()), replicates=replicates, seed=_SEED, timeout=_TIMEOUT)
            cells = dict(list(results.fits.groupby(["selector", "dgp"])))
            return {
                (name, scenario): _rates(cells[entry.label, dgp.label])
                for name, entry in entries.items()
                for scenario, dgp in dgps.items()
            }

        def setup(self, cache: _Cache, selector: str, scenario: str) -> None:
            resolve("selector", selector, registry)
            self.rates = cache[selector, scenario]
            if self.rates.failure:  # not NaN, which asv would take for a skip
                raise RuntimeError(self.rates.failure)
            if self.rates.skipped:
                raise NotImplementedError(self.rates.skipped)

        def time_fit(self, cache: _Cache, selector: str, scenario: str) -> None:
            fits[selector, scenario]()

        def peakmem_fit(self, cache: _Cache, selector: str, scenario: str) -> None:
            fits[selector, scenario]()

        def track_missed_rate(self, cache: _Cache, selector: str, scenario: str) -> float:
            return max(FLOOR, self.rates.missed)

        def track_fdr(self, cache: _Cache, selector: str, scenario: str) -> float:
            return max(FLOOR, self.rates.fdr)

    fits: dict[tuple[str, str], Callable[[], object]] = {}

    def prepare_fit(cache: _Cache, selector: str, scenario: str) -> None:
        if (selector, scenario) in fits or cache.get((selector, scenario), _Rates(failure="?"))[2:] != ("", ""):
            return
        entry, dgp = entries[selector], dgps[scenario]
        fitter, data = fitting.Fitter(entry), fitting.draw(dgp, _SEED, 0)
        threadpoolctl.threadpool_limits(1)
        fits[selector, scenario] = lambda: fitter.prepare(data, selector_seed(_SEED, dgp.seed_key, 0, entry.seed_key))[
            1
        ]()
        fits[selector, scenario]()

    benchmark(Selectors.time_fit, setup=prepare_fit, rounds=2, repeat=(3, 15, 0.15), warmup_time=0, number=1)
    benchmark(Selectors.peakmem_fit, setup=prepare_fit)
    benchmark(Selectors.track_missed_rate, unit="1 - TPR")
    benchmark(Selectors.track_fdr, unit="FDR")
    return Selectors


def _warm_up_the_fork_server(entries: dict[str, Entry], dgps: list[str]) -> None:
    """Each benchmark is forked from this process, and would otherwise load compiled code for itself."""
    # Workers do the compiling, which would raise this process's peak memory, and find the selectors that fail.
    fits = run(list(entries), dgps[:1], replicates=1, timeout=_TIMEOUT).fits
    working = set(fits.loc[fits["status"] == "ok", "selector"])
    for entry in entries.values():
        if entry.label in working:
            fitting.Fitter(entry)


def _rates(fits: Any) -> _Rates:
    if len(failed := fits[fits["status"].isin(FAILURES)]):
        return _Rates(failure=failed["message"].iloc[0])
    if (fits["status"] == "skipped").all():
        return _Rates(skipped=fits["message"].iloc[0] or "skipped")
    if fits["tpr"].isna().all():
        return _Rates(failure="the scenario has no true variables")
    return _Rates(1 - float(fits["tpr"].mean()), float(fits["fdp"].mean()))
