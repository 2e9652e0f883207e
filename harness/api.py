"""Running a study from Python. The command line is a thin layer over this."""

import contextlib
import math
import tempfile
from pathlib import Path
from typing import Any

from . import exports
from .console import note
from .plan import Plan
from .results import Results
from .session import Session, describe_study, finished_cells
from .store import STORE, Store
from .study import Study

_GROWTH = 1.25  # of the replicates between two looks at the standard errors
_QUICK_EXPORT = 20_000  # fits that can be written out in the moment after Ctrl-C


def run(selectors: Any = None, dgps: Any = None, *, study: str | Path | None = None, **settings: Any) -> Results:
    """Fit every selector on the same draws of every DGP.

    `selectors` and `dgps` take what the flags do ("solar,bsolar:subsamples=3/5"), estimators and functions, a
    list of any of these, or a dict from labels to objects. `study` is a study file. The other settings are the
    flags of `harness run`: `replicates`, `seed`, `jobs`, `timeout`, `out`, `plugins`, `data`, `target` and so on.
    With no `out`, nothing is left on disk. Bad input raises `UsageError` before any work.
    """
    return run_plan(Plan.of(Study.of(study, selectors=selectors, dgps=dgps, **settings)))


def load(folder: str | Path) -> Results:
    """The results in a run's folder, finished or not."""
    with Store(folder) as store:
        return Results.of(store)


def run_plan(plan: Plan, table_facts: dict[str, Any] | None = None) -> Results:
    """Run and export. `table_facts` marks the run as part of `harness select`."""
    study = plan.study
    with contextlib.ExitStack() as stack:
        folder = Path(study.out or stack.enter_context(tempfile.TemporaryDirectory(prefix="harness-")))
        exports.check_folder(folder)
        store = stack.enter_context(Store(folder, write=True))
        try:
            with contextlib.closing(Session(plan, store)) as session:
                if table_facts:
                    session.description["table"] = table_facts
                counts = dict.fromkeys(range(len(plan.dgps)), study.replicates)
                session.set_replicates(counts)
                if study.out:
                    exports.begin(folder, session.description)
                if session.done:
                    note(f"{len(session.done):,} fits are already in {folder}.")
                while counts:
                    session.compute(counts)
                    counts = _more_replicates(session, counts, study.until_se) if study.until_se else {}
        except KeyboardInterrupt:
            stored = store.db.execute("SELECT max(id) FROM fits").fetchone()[0] or 0
            if study.out and 0 < stored < _QUICK_EXPORT:
                exports.write_tables(Results.of(store), folder)
            raise
        results = Results.of(store, keep_folder=bool(study.out))
        if study.out:
            exports.write_all(results, folder, report=study.report)
        return results


def count_fits(plan: Plan) -> tuple[int, int]:
    """How many fits the study has at its minimum of replicates, and how many of them are still to do."""
    counts = dict.fromkeys(range(len(plan.dgps)), plan.study.replicates)
    total = sum(len(plan.replicates_of(dgp, count)) for dgp, count in counts.items()) * len(plan.selectors)
    if not plan.study.out or not (Path(plan.study.out) / STORE).is_file():
        return total, total
    with Store(plan.study.out) as store:
        # The entries that this adds are never committed.
        done = finished_cells(plan, store, describe_study(plan, store)) if store.study() else set()
    return total, sum(len(draw.selectors) for draw in plan.draws(counts, done, range(len(plan.selectors))))


def _more_replicates(session: Session, counts: dict[int, int], target: float) -> dict[int, int]:
    """The next round. Each look uses whole rounds only, so the order in which fits arrive cannot matter."""
    study = session.plan.study
    errors = Results.of(session.store).summary.groupby("dgp")[["tpr_se", "fdr_se"]].max().max(axis=1)
    following = {}
    for dgp, count in counts.items():
        label = session.plan.dgps[dgp].label
        if errors[label] > target and count < study.max_replicates:
            following[dgp] = min(study.max_replicates, max(count + 10, math.ceil(_GROWTH * count)))
        elif errors[label] > target:
            note(f"{label}: stopped at {count} replicates, with a standard error of {errors[label]:.3g}.")
    return following
