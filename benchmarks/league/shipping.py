"""Bringing a track's shipped results up to date, by refitting only the rivals whose code has changed."""

import json
from pathlib import Path

import click
import pandas as pd

from harness.analysis.league.league import best_entries
from harness.digests import digest
from harness.errors import UsageError
from harness.output.terminal import trouble_text
from harness.planning.suite import Suite
from harness.workflows.league import reference
from harness.workflows.league.folders import at_the_rivals_speed
from harness.workflows.league.plans import plan_of
from harness.workflows.league.running import entered_configurations, versions_here
from harness.workflows.run import run_plan


def ship_track(practice: Suite, suite: Suite, out: Path, jobs: int) -> None:
    """The entries are chosen on the practice settings, before any fit on the league's own."""
    try:
        before = reference.shipped_entries(suite)["versions"]
    except UsageError:
        before = {"practice": {}, "league": {}}
    every = [each for own in suite.rivals.values() for each in own]
    versions = {"practice": _ship(practice, every, before["practice"], out / f"{suite.track}-practice", jobs)}
    entries = best_entries(practice, reference.shipped_fits(practice))
    entered = entered_configurations(suite, entries)
    versions["league"] = _ship(suite, entered, before["league"], out / suite.track, jobs)
    stated = {"entries": entries, "made_with": versions_here(), "versions": versions}
    (suite.folder / reference.ENTRIES).write_text(json.dumps(stated, indent=1) + "\n", encoding="utf-8")


def _ship(suite: Suite, wanted: list[str], before: dict[str, str], out: Path, jobs: int) -> dict[str, str]:
    """Returns the version of each configuration's fits, which takes in the settings and their code."""
    plan = plan_of(suite, selectors=wanted, out=out, jobs=jobs)
    settings = digest(suite.replicates, *((each.key, each.version) for each in plan.dgps))
    versions = {each.label: digest(each.key, each.version, settings)[:12] for each in plan.selectors}
    if list(versions) != wanted:
        raise click.ClickException(f"write these as they are labelled: {sorted(set(versions) - set(wanted))}")
    if versions == before:
        return versions
    stale = [name for name in wanted if before.get(name) != versions[name]]
    run = run_plan(plan_of(suite, selectors=[*dict.fromkeys([*stale, suite.yardstick])], out=out, jobs=jobs))
    if len(run.failures):
        raise click.ClickException(f"a rival failed, so nothing was rewritten\n{trouble_text(run)}")
    anchors, draws = reference.drawn_again(plan)
    parts = [reference.fits_of(run, suite), anchors]
    if stale != wanted:
        old = reference.shipped_fits(suite)
        new = at_the_rivals_speed(parts[0][parts[0]["selector"].isin(stale)], run, old, suite)
        parts = [old[old["selector"].isin(set(wanted) - set(stale))], new, anchors]
    reference.write_reference(suite, pd.concat(parts, ignore_index=True), draws)
    return versions
