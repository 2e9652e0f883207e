"""`harness run` and `harness merge`: fill a folder's store, and write what derives from it."""

import contextlib
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..analysis.run import Run
from ..execution.session import Session, describe_study, finished_cells
from ..messages import note
from ..output import exports
from ..planning.plan import Plan
from ..planning.study import Study
from ..storage.description import TableFacts
from ..storage.merge import merge_stores
from ..storage.store import STORE, Store

_GROWTH = 1.25  # of the replicates between two looks at the standard errors
_QUICK_EXPORT = 20_000  # fits that can be written out in the moment after Ctrl-C


def run_plan(plan: Plan, table_facts: TableFacts | None = None) -> Run:
    """Run and export. `table_facts` marks the run as part of `harness select`."""
    study = plan.study
    with contextlib.ExitStack() as stack:
        folder = Path(study.out or stack.enter_context(tempfile.TemporaryDirectory(prefix="harness-")))
        exports.check_folder(folder)
        store = stack.enter_context(Store(folder, write=True))
        try:
            with contextlib.closing(Session(plan, store, table_facts)) as session:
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
                exports.write_tables(Run.of(store), folder)
            raise
        results = Run.of(store, keep_folder=bool(study.out))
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
        done = finished_cells(plan, store, describe_study(plan, store)) if store.find_study() else set()
    return total, sum(len(draw.selectors) for draw in plan.draws(counts, done, range(len(plan.selectors))))


def _more_replicates(session: Session, counts: dict[int, int], target: float) -> dict[int, int]:
    """The next round. Each look uses whole rounds only, so the order in which fits arrive cannot matter."""
    study = session.plan.study
    errors = Run.of(session.store).summary.groupby("dgp")[["tpr_se", "fdr_se"]].max().max(axis=1)
    following = {}
    for dgp, count in counts.items():
        label = session.plan.dgps[dgp].label
        if errors[label] > target and count < study.max_replicates:
            following[dgp] = min(study.max_replicates, max(count + 10, math.ceil(_GROWTH * count)))
        elif errors[label] > target:
            note(f"{label}: stopped at {count} replicates, with a standard error of {errors[label]:.3g}.")
    return following


def default_folder(study: Study, file: Path | None) -> str:
    """The same for the same command, so that repeating one goes on with its run."""
    is_saved = file is not None and (file.parent / STORE).is_file()
    folder = str(file.parent) if file and is_saved else f"reports/{file.stem if file else 'latest'}"
    shard, shards = study.shard_of
    return f"{folder}-shard-{shard}-of-{shards}" if study.shard and not is_saved else folder


def merge(folders: Sequence[Path], out: Path, report: bool = True) -> Run:
    exports.check_folder(out)
    merge_stores(folders, out)
    results = Run.load(out)
    exports.begin(out, results.study)
    exports.write_all(results, out, report)
    return results
