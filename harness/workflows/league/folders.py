"""The entries that a league's folder holds: a colleague's, and a newcomer's own earlier one."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ...analysis.league.scorecard import CELL
from ...analysis.run import Run
from ...errors import UsageError
from ...planning.suite import Suite
from ...storage.revisions import Revision
from ...storage.store import STORE, Store
from . import reference

NEWCOMERS, RIVALS, YARDSTICK = "newcomers", "rivals", "yardstick"


def colleagues_fits(folder: Path, suite: Suite, rivals: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    """The last entries there on these settings, with times as on the rivals' machine."""
    if not folder.is_dir():
        raise UsageError(f"--with needs the folder of a league, and there is no folder {folder}")
    run, needed = _last_run(folder / NEWCOMERS, suite), int(rivals["replicate"].max()) + 1
    if run is None:
        raise UsageError(
            f"{folder} holds no finished entry for this league: its track, edition and seed must be the same"
        )
    if (own := run.study.dgps[0].replicates) < needed:
        raise UsageError(f"the entry in {folder} has {own} draws of each setting, not {needed}; add --replicates {own}")
    if len(unlike := reference.unlike_draws(run, draws)) > 1:  # rounding may change one digest
        raise UsageError(f"the entry in {folder} saw other draws of {unlike['dgp'].iloc[0]}, so it cannot be paired")
    fits = reference.fits_of(run, suite)
    timed = _last_run(folder / YARDSTICK, suite) or _last_run(folder / RIVALS, suite)
    return at_the_rivals_speed(fits[fits["replicate"] < needed], timed, rivals, suite)


def at_the_rivals_speed(fits: pd.DataFrame, timed: Run | None, rivals: pd.DataFrame, suite: Suite) -> pd.DataFrame:
    """`timed` has the yardstick on the machine that made the fits. Without it their times say nothing."""
    if timed is None:
        return fits.assign(seconds=float("nan"))
    own = reference.fits_of(timed, suite)
    both = own[own["selector"] == suite.yardstick].merge(rivals, on=CELL, suffixes=("_here", "_there"))
    return fits.assign(seconds=fits["seconds"] * (both["seconds_there"] / both["seconds_here"]).median())


def earlier_fits(run: Run, suite: Suite) -> dict[str, pd.DataFrame]:
    """For each newcomer, its last entry with other code or parameters, if the folder has one."""
    found, current = {}, {each.id for each in run.study.selectors}
    with Store(run.folder or "") as store:
        for entry in run.study.selectors:
            alike = (
                (revision.number, other.label)
                for revision in _revisions(store, suite)
                for other in sorted(revision.study.selectors, key=lambda each: each.label != entry.label)
                if other.id not in current and (other.label == entry.label or other.name == entry.name)
            )
            if last := next(alike, None):
                fits = reference.fits_of(Run.of(store, last[0]), suite)
                found[entry.label] = fits[fits["selector"] == last[1]]
    return found


def _last_run(folder: Path, suite: Suite) -> Run | None:
    if not (folder / STORE).is_file():
        return None
    with Store(folder) as store:
        return next((Run.of(store, each.number) for each in _revisions(store, suite)), None)


def _revisions(store: Store, suite: Suite) -> Iterator[Revision]:
    """The finished ones on the suite's settings, newest first."""
    wanted = list(suite.settings), suite.study().seed
    for each in reversed(store.revisions.all):
        if each.finished and ([dgp.label for dgp in each.study.dgps], each.study.seed) == wanted:
            yield each
