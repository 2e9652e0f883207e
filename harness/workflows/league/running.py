"""The fits behind a league. They are ordinary runs in its subfolders, so they resume and replay like any other."""

import contextlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import pandas as pd

from ...analysis.league.league import League
from ...analysis.league.rules import EDITIONS, TRUE_MODEL
from ...analysis.run import Run
from ...errors import UsageError
from ...execution.backlog import Backlog
from ...messages import note, plural
from ...planning.plan import Plan
from ...planning.suite import Suite
from ...storage.revisions import NothingStored
from ...storage.store import STORE, Store
from ..run import run_plan
from . import folders, reference
from .folders import NEWCOMERS, RIVALS, YARDSTICK
from .plans import plan_of

_TIMED = 2  # draws of each setting
_PER_DRAW, _PER_RUN = 0.006, 5  # seconds, roughly, to make and score a draw, and to start


@dataclass(frozen=True, kw_only=True)
class LeagueOptions:
    """The flags of `harness league`."""

    out: Path
    selectors: Sequence[str] = ()
    plugins: Sequence[str] = ()
    colleagues: Sequence[Path] = ()
    replicates: int | None = None
    refit: bool = False
    running: dict[str, Any] = field(default_factory=dict)
    """The settings of every run, such as its jobs."""
    limits: dict[str, Any] = field(default_factory=dict)
    """Those of the newcomers' run alone."""

    def has_shipped_draws(self, suite: Suite) -> bool:
        return not self.refit and suite.is_shipped and (self.replicates or 0) <= suite.replicates

    def needs_no_fit(self, suite: Suite) -> bool:
        return self.has_shipped_draws(suite) and not self.selectors

    def plan(self, suite: Suite, folder: str, selectors: Any, **given: Any) -> Plan:
        own = {"replicates": self.replicates or suite.replicates, "out": self.out / folder, "selectors": selectors}
        return plan_of(suite, **own | self.running | given)


class Work(NamedTuple):
    fits: int
    left: int
    seconds: float
    is_guessed: bool
    """Whether a newcomer was taken to be as quick as the yardstick."""


def play(suite: Suite, options: LeagueOptions) -> tuple[League, list[Run]]:
    """The league, and the runs that were made for it."""
    plan, is_shipped, stated = (
        _newcomers(suite, options),
        options.has_shipped_draws(suite),
        reference.shipped_entries(suite),
    )
    if is_shipped:
        rivals, draws, runs = reference.shipped_fits(suite), reference.shipped_draws(suite), list[Run]()
        rivals = rivals[rivals["replicate"] < (options.replicates or suite.replicates)]
    else:
        rivals, draws, runs = _refitted_rivals(suite, options)
    frames = [folders.colleagues_fits(folder, suite, rivals, draws) for folder in options.colleagues]
    fits, earlier, names = [rivals], {}, [each.label for each in plan.selectors] if plan else []
    if plan and is_shipped:
        reference.confirm_first_draws(suite, plan)
    if plan:
        runs.insert(0, run := run_plan(plan))
        fits.append(reference.fits_of(run, suite))
        earlier = folders.earlier_fits(run, suite)
    if plan and is_shipped:
        reference.confirm_all_draws(suite, plan, run)
        note(f"Timing {suite.yardstick} on this machine, as the yardstick.")
        runs.append(run_plan(options.plan(suite, YARDSTICK, suite.yardstick, replicates=_TIMED)))
        fits[-1] = folders.at_the_rivals_speed(fits[-1], runs[-1], rivals, suite)
    for folder, frame in zip(options.colleagues, frames, strict=True):
        for name, own in frame.groupby("selector", sort=False):
            names.append(
                _free(str(name).removesuffix(" (yours)"), {*_taken(suite), *names}, f" ({folder.resolve().name})")
            )
            fits.append(own.assign(selector=names[-1]))
    made_with = stated.get("made_with", {}) if is_shipped else versions_here()
    league = League(
        suite, pd.concat(fits, ignore_index=True), stated.get("entries", {}), names, is_shipped, earlier, made_with
    )
    return league, runs


def work_for(suite: Suite, options: LeagueOptions) -> Work:
    """Times are those of the shipped fits, or of a newcomer's own in the folder."""
    plans = [_newcomers(suite, options)]
    if not options.has_shipped_draws(suite):
        plans.append(options.plan(suite, RIVALS, entered_configurations(suite)))
    elif plans[0]:
        plans.append(options.plan(suite, YARDSTICK, suite.yardstick, replicates=_TIMED))
    known, work = reference.shipped_fits(suite).groupby("selector")["seconds"].mean().to_dict(), Work(0, 0, 0.0, False)
    for plan in filter(None, plans):
        left, times = _left_of(plan)
        times = known | times
        own = [times.get(each.label.removesuffix(" (yours)")) for each in plan.selectors]
        seconds = sum(count * (time or known[suite.yardstick]) for count, time in zip(left, own, strict=True))
        seconds = (seconds + max(left) * _PER_DRAW) / (plan.study.jobs or joblib.cpu_count()) + _PER_RUN * any(left)
        is_guessed = work.is_guessed or any(count and not time for count, time in zip(left, own, strict=True))
        total = len(plan.selectors) * len(plan.dgps) * plan.study.replicates
        work = Work(work.fits + total, work.left + sum(left), work.seconds + seconds, is_guessed)
    return work


def entered_configurations(suite: Suite, entries: Any = None) -> list[str]:
    """Each rival's default, and those that it enters."""
    entries = entries or reference.shipped_entries(suite).get("entries", {})
    chosen = {each for own in entries.values() for each in own.values()}
    return [each for own in suite.rivals.values() for each in own if each == own[0] or each in chosen]


def versions_here() -> dict[str, str]:
    return {name: metadata.version(name) for name in ("selection-harness", "numpy", "scikit-learn", "numba")}


def _left_of(plan: Plan) -> tuple[list[int], dict[str, float]]:
    """Each selector's fits that are still to make, and the mean times of the folder's last run."""
    counts = dict.fromkeys(range(len(plan.dgps)), plan.study.replicates)
    if (Path(plan.study.out or "") / STORE).is_file():
        with contextlib.suppress(NothingStored), Store(plan.study.out or "") as store:
            backlog, times = (
                Backlog(plan, store),
                Run.of(store, -1).records.groupby("selector")["seconds"].mean().dropna(),
            )
            return [backlog.size(counts, [i])[1] for i in range(len(plan.selectors))], {
                str(k): v for k, v in times.items()
            }
    return [sum(counts.values())] * len(plan.selectors), {}


def _refitted_rivals(suite: Suite, options: LeagueOptions) -> tuple[pd.DataFrame, pd.DataFrame, list[Run]]:
    plan = options.plan(suite, RIVALS, entered_configurations(suite))
    note(f"Fitting the {plural(len(suite.rivals), 'rival')} on this machine. Fewer --replicates take less time.")
    fits = reference.fits_of(run := run_plan(plan), suite)
    if EDITIONS[suite.version].anchors:
        fits = pd.concat([fits, reference.drawn_again(plan)[0]], ignore_index=True)
    return fits, run.records[["dgp", "replicate", "draw"]].query("draw != ''").drop_duplicates(), [run]


def _newcomers(suite: Suite, options: LeagueOptions) -> Plan | None:
    """One that has a rival's name is given another."""
    if options.plugins and not options.selectors:
        raise UsageError("say which of the plugin's selectors enter, with --selectors")
    if not options.selectors:
        return None
    plan = options.plan(suite, NEWCOMERS, options.selectors, plugins=options.plugins, **options.limits)
    for name in {dgp.name for dgp in plan.dgps} & plan.registry.offers["DGP"].keys():
        if not (offer := plan.registry.offers["DGP"][name]).is_built_in:
            raise UsageError(f"{offer.source} has a DGP named {name}, which would replace the league's; rename it")
    taken, selectors = _taken(suite), []
    for entry in plan.selectors:
        others = {each.label for each in plan.selectors} if entry.label in taken else set()
        label = _free(entry.label, taken | others, " (yours)")
        selectors.append(entry if label == entry.label else replace(entry, shown=label))
    return replace(plan, selectors=selectors)


def _taken(suite: Suite) -> set[str]:
    anchors = EDITIONS[suite.version].anchors.values()
    return {*suite.rivals, *(each for own in suite.rivals.values() for each in own), *anchors, TRUE_MODEL}


def _free(name: str, taken: Collection[str], ending: str) -> str:
    return _free(name + ending, taken, ending) if name in taken else name
