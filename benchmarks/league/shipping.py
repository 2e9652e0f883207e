"""Bringing a track's shipped results up to date, by refitting only the rivals whose code has changed."""

import contextlib
import json
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from harness.analysis.league import anchors
from harness.analysis.league.league import best_entries
from harness.analysis.league.scorecard import FDR, RANKED
from harness.digests import digest, file_digest
from harness.errors import UsageError
from harness.messages import listed, note
from harness.metrics import version_of
from harness.output.terminal import trouble_text
from harness.planning.plan import Plan
from harness.planning.suite import Suite
from harness.workflows.league import reference
from harness.workflows.league.folders import at_the_rivals_speed
from harness.workflows.league.plans import plan_of
from harness.workflows.league.running import entered_configurations, versions_here
from harness.workflows.run import run_plan


def ship_track(practice: Suite, suite: Suite, out: Path, jobs: int) -> None:
    """The entries are chosen on the practice settings, before any fit on the league's own."""
    _ship(practice, [each for own in suite.rivals.values() for each in own], out, jobs)
    entries = best_entries(practice, reference.shipped_fits(practice))
    _ship(suite, entered_configurations(suite, entries), out, jobs)
    _restate(suite, entries=entries, made_with=versions_here())


def _ship(suite: Suite, wanted: list[str], out: Path, jobs: int) -> None:
    plan, stage = plan_of(suite, selectors=wanted), "practice" if suite.is_practice else "league"
    basis = _basis(suite, plan)
    versions = {each.label: digest(each.key, each.version, basis)[:12] for each in plan.selectors}
    if odd := sorted({name for name in wanted if name not in versions or wanted.count(name) > 1}):
        raise UsageError(f"{suite.track}: these forms repeat another, or are not written as labelled: {listed(odd)}")
    versions["anchors"] = file_digest(Path(anchors.__file__))[:12]
    stated = _stated(suite)["versions"]
    before = dict(stated.get(stage, {}))
    if before.pop("files", None) != _files_digest(suite):
        before = {}
    if versions == before:
        return
    stale = [name for name in wanted if before.get(name) != versions[name]]
    kept = [name for name in wanted if name not in stale]
    note(f"{suite.track}, {stage}: refitting {len(stale)} of {len(wanted)} configurations.")
    # Only a rival whose code is the same can tell this machine's speed from that of the shipped times.
    timed = [suite.yardstick] if suite.yardstick in kept else kept[:1]
    folder = out / f"{suite.track}-{stage}-{basis[:8]}"
    run = run_plan(plan_of(suite, selectors=stale + timed, out=folder, jobs=jobs, retry_failed=True))
    if len(run.failures):
        raise UsageError(f"a rival failed, so these results were not rewritten\n{trouble_text(run)}")
    fits, (anchored, draws) = reference.fits_of(run, suite), reference.drawn_again(plan)
    if kept:
        old = reference.shipped_fits(suite)
        new = at_the_rivals_speed(fits[fits["selector"].isin(stale)], run, old, replace(suite, yardstick=timed[0]))
        fits = pd.concat([old[old["selector"].isin(kept)], new])
    reference.write_reference(suite, pd.concat([fits, anchored], ignore_index=True), draws)
    _restate(suite, versions=stated | {stage: versions | {"files": _files_digest(suite)}})
    shutil.rmtree(folder)  # it served to resume, and the next refit must take its own times


def _basis(suite: Suite, plan: Plan) -> str:
    """The version of what all rivals' results rest on: the draws, the scoring and the libraries."""
    return digest(
        suite.replicates,
        [(each.key, each.version) for each in plan.dgps],
        [suite.version, FDR, version_of("test_error"), version_of(RANKED)],
        [version for name, version in versions_here().items() if name != "selection-harness"],
    )


def _files_digest(suite: Suite) -> str:
    files = (reference.file_of(suite, name) for name in (reference.FITS, reference.DRAWS))
    return digest([file_digest(file) for file in files if file.is_file()])[:12]


def _stated(suite: Suite) -> dict[str, Any]:
    stated: dict[str, Any] = {"entries": {}, "made_with": {}, "versions": {}}
    with contextlib.suppress(UsageError):
        stated |= reference.shipped_entries(suite)
    return stated


def _restate(suite: Suite, **changes: Any) -> None:
    text = json.dumps(_stated(suite) | changes, indent=1)
    (suite.folder / reference.ENTRIES).write_text(text + "\n", encoding="utf-8")
