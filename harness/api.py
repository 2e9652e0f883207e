"""Running a study from Python, and opening a stored one."""

from pathlib import Path
from typing import Any

from .execution.local import head_start
from .planning.plan import Plan
from .planning.study import Study
from .results import Results
from .workflows.run import run_plan


def run(selectors: Any = None, dgps: Any = None, *, study: str | Path | None = None, **settings: Any) -> Results:
    """Fit every selector on the same draws of every DGP.

    `selectors` and `dgps` take what the flags do ("solar,bsolar:subsamples=3/5"), estimators and functions, a
    list of any of these, or a dict from labels to objects. `study` is a study file. The other settings are the
    flags of `harness run`: `replicates`, `seed`, `jobs`, `timeout`, `out`, `plugins`, `data`, `target` and so on.
    With no `out`, nothing is left on disk. Bad input raises `UsageError` before any work.
    """
    stated = Study.of(study, selectors=selectors, dgps=dgps, **settings)
    with head_start(stated) as preload:
        done = run_plan(Plan.of(stated, before_import=preload))
    return Results(done.records, done.study, done.provenance, done.folder, done.revision)


def load(folder: str | Path, revision: int | None = None) -> Results:
    """The results in a run's folder, finished or not.

    `revision` is one of the studies that the folder has held, from 1 as in `harness history`, or -1 for the last.
    By default it is the last too, unless that is an unfinished rerun of earlier results.
    """
    return Results.load(folder, revision)
