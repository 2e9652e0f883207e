"""The fits behind a league. They are ordinary runs in its subfolders, so they resume and replay like any other."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...analysis.league import League
from ...analysis.run import Run
from ...errors import UsageError
from ...messages import note, plural
from ...planning.plan import Plan
from ...planning.study import Study
from ...planning.suite import Suite
from ..run import run_plan
from . import reference

NEWCOMERS, RIVALS, YARDSTICK = "newcomers", "rivals", "yardstick"
_TIMED = 3  # draws of each setting
_Played = tuple[list[pd.DataFrame], list[Run]]


@dataclass(frozen=True, kw_only=True)
class LeagueOptions:
    """The flags of `harness league`."""

    out: Path
    selectors: Sequence[str] = ()
    plugins: Sequence[str] = ()
    seed: int | None = None
    replicates: int | None = None
    refit: bool = False
    jobs: int | None = None
    limits: dict[str, Any] = field(default_factory=dict)
    """For the newcomers' fits."""

    def has_shipped_draws(self, suite: Suite) -> bool:
        return not self.refit and self.seed in (None, suite.seed) and (self.replicates or 0) <= suite.replicates

    def needs_no_fit(self, suite: Suite) -> bool:
        return self.has_shipped_draws(suite) and not self.selectors


def play(suite: Suite, options: LeagueOptions) -> tuple[League, list[Run]]:
    """The league, and the runs that were made for it."""
    if options.plugins and not options.selectors:
        raise UsageError("say which of the plugin's selectors enter, with --selectors")
    given = {name: value for name in ("seed", "replicates", "jobs") if (value := getattr(options, name)) is not None}
    study, is_shipped = suite.study(**given), options.has_shipped_draws(suite)
    own = {"selectors": options.selectors, "plugins": options.plugins, "out": options.out / NEWCOMERS}
    plan = _newcomers(suite.study(**given | own | options.limits), suite) if options.selectors else None
    fits, runs = (_with_shipped_rivals if is_shipped else _with_refitted_rivals)(suite, study, plan, options.out)
    names = [each.label for each in plan.selectors] if plan else []
    return League(suite, pd.concat(fits, ignore_index=True), names, study.seed, is_shipped), runs


def _with_shipped_rivals(suite: Suite, study: Study, plan: Plan | None, out: Path) -> _Played:
    rivals = reference.shipped_fits(suite)
    rivals = rivals[rivals["replicate"] < study.replicates]
    if plan is None:
        return [rivals], []
    reference.confirm_first_draws(suite, plan)
    run = run_plan(plan)
    reference.confirm_all_draws(suite, plan, run)
    note(f"Timing {suite.yardstick} on this machine, as the yardstick.")
    timed = run_plan(Plan.of(replace(study, selectors=suite.yardstick, replicates=_TIMED, out=str(out / YARDSTICK))))
    both = reference.fits_of(timed).merge(rivals, on=reference.CELL, suffixes=("_here", "_there"))
    newcomers = reference.fits_of(run)
    newcomers["seconds"] *= (both["seconds_there"] / both["seconds_here"]).median()
    return [rivals, newcomers], [run, timed]


def _with_refitted_rivals(suite: Suite, study: Study, plan: Plan | None, out: Path) -> _Played:
    runs = [run_plan(plan)] if plan else []
    note(f"Fitting the {plural(len(suite.rivals), 'rival')} on this machine. Fewer --replicates take less time.")
    runs.append(run_plan(Plan.of(replace(study, out=str(out / RIVALS)))))
    return list(map(reference.fits_of, runs)), runs


def _newcomers(study: Study, suite: Suite) -> Plan:
    """One that has a rival's name is given another."""
    plan = Plan.of(study)
    for name in {dgp.name for dgp in plan.dgps if not dgp.address}:
        if not (offer := plan.registry.offers["DGP"][name]).is_built_in:
            raise UsageError(f"{offer.source} has a DGP named {name}, which would replace the league's; rename it")
    taken, selectors = {*suite.rivals, *(each.label for each in plan.selectors)}, []
    for entry in plan.selectors:
        label = entry.label
        while entry.label in suite.rivals and label in taken:
            label += " (yours)"
        selectors.append(entry if label == entry.label else replace(entry, shown=label))
    return replace(plan, selectors=selectors)
