"""`harness run` and `harness merge`: fill a folder's store, and write what derives from it."""

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..analysis.intervals import stopping_error
from ..analysis.run import Run
from ..analysis.summary import interval_ends
from ..errors import UsageError
from ..execution.backlog import Backlog
from ..execution.session import Session
from ..messages import note, plural, wrap
from ..output import exports
from ..planning.plan import Plan
from ..scratch import temporary_folder
from ..storage.description import TableFacts
from ..storage.merge import merge_stores
from ..storage.revisions import NothingStored
from ..storage.store import STORE, Store

_GROWTH = 1.25  # of the replicates between two looks at the standard errors
_QUICK_EXPORT = 20_000  # fits that can be written out in the moment after Ctrl-C


def run_plan(plan: Plan, table_facts: TableFacts | None = None) -> Run:
    """Run and export. `table_facts` marks the run as part of `harness select`."""
    study = plan.study
    with contextlib.ExitStack() as stack:
        folder = Path(study.out or stack.enter_context(temporary_folder()))
        exports.check_folder(folder, study.report)
        store = stack.enter_context(Store(folder, write=True))
        try:
            with contextlib.closing(Session(plan, store, table_facts)) as session:
                _fill(session, folder if study.out else None)
        except KeyboardInterrupt:
            if study.out:
                _export_unfinished(store)
            raise
        results = Run.of(store, -1, keep_folder=bool(study.out))
        if study.out:
            exports.write_all(results, folder, report=study.report)
        return results


def dry_run_text(plan: Plan) -> str:
    """How many fits the study has at its minimum of replicates, how many are still to do, and why."""
    study, counts = plan.study, _least_replicates(plan)
    total = left = sum(len(plan.replicates_of(dgp, n)) * len(plan.selectors_on(dgp)) for dgp, n in counts.items())
    reasons: list[str] = []
    if study.out and (Path(study.out) / STORE).is_file():
        with contextlib.suppress(NothingStored), Store(study.out) as store:
            backlog = Backlog(plan, store)
            left, reasons = backlog.size(counts)[1], backlog.reasons()[0]
    try:
        exports.check_folder(Path(study.out or ""), study.report)
    except UsageError as error:
        reasons.append(f"The run would be refused: {error}")
    sizes = [
        plural(len(plan.selectors), "selector"),
        plural(len(plan.dgps), "DGP"),
        plural(study.replicates, "replicate"),
    ]
    shard = f", shard {study.shard}" if study.shard else ""
    shard += ", less what only= leaves out" * any(each.only for each in plan.selectors)
    lines = [f"{plural(total, 'fit')} ({' x '.join(sizes)}{shard}); {left:,} still to do in {study.out}"]
    if study.until_se:
        lines.append(f"--until-se may raise that to {total // study.replicates * study.max_replicates:,}")
    return "\n".join([*lines, *map(wrap, reasons)])


def _least_replicates(plan: Plan) -> dict[int, int]:
    return dict.fromkeys(range(len(plan.dgps)), plan.study.replicates)


def _fill(session: Session, folder: Path | None) -> None:
    counts, target = _least_replicates(session.plan), session.plan.study.until_se
    session.set_replicates(counts)
    if folder:
        exports.save_study(folder, session.description)
    if done := len(session.backlog.done):
        note(f"{plural(done, 'fit')} {'is' if done == 1 else 'are'} already in {folder}.")
    while counts:
        session.compute(counts)
        counts = _more_replicates(session, counts, target) if target else {}
    session.finish()


def _export_unfinished(store: Store) -> None:
    """Part of a run is better than nothing, but never takes the place of a finished one's files."""
    store.db.rollback()
    stored = store.db.execute("SELECT max(id) FROM fits").fetchone()[0] or 0
    revisions = store.revisions.all
    if (
        0 < stored < _QUICK_EXPORT
        and revisions
        and revisions[-1].shown
        and not any(each.finished for each in revisions)
    ):
        exports.write_all(Run.of(store, -1), store.folder, report=False)


def next_round(replicates: int) -> int:
    return max(replicates + 10, math.ceil(_GROWTH * replicates))


def _more_replicates(session: Session, counts: dict[int, int], target: float) -> dict[int, int]:
    """The next round. Each look uses whole rounds only, so the order in which fits arrive cannot matter."""
    study = session.plan.study
    figures = Run.of(session.store, -1).figures
    by_rate = {rate: stopping_error(figures[f"{rate}_se"], *interval_ends(figures, rate).T) for rate in ("tpr", "fdr")}
    errors = pd.DataFrame(by_rate).groupby(figures["dgp"]).max().max(axis=1)
    following = {}
    for dgp, count in counts.items():
        label = session.plan.dgps[dgp].label
        if errors[label] > target and count < study.max_replicates:
            following[dgp] = min(study.max_replicates, next_round(count))
        elif errors[label] > target:
            note(f"{label}: stopped at {count} replicates, with a standard error of {errors[label]:.3g}.")
    return following


def merge(folders: Sequence[Path], out: Path, report: bool = True) -> Run:
    exports.check_folder(out, report)
    merge_stores(folders, out)
    results = Run.load(out)
    exports.save_study(out, results.study)
    exports.write_all(results, out, report)
    return results
