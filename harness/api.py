"""Running a study from Python, and opening a stored one."""

from pathlib import Path
from typing import Any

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
    done = run_plan(Plan.of(Study.of(study, selectors=selectors, dgps=dgps, **settings)))
    return Results(done.records, done.study, done.provenance, done.folder)


def load(folder: str | Path) -> Results:
    """The results in a run's folder, finished or not."""
    return Results.load(folder)
