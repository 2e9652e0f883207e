"""Running a paper's studies, and judging its cells."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import pandas as pd

from ...analysis.judging import Judged, judge, values_of
from ...analysis.published import Cell
from ...analysis.run import Run
from ...messages import note
from ...output.terminal import trouble_text
from ...planning.plan import Plan
from ...planning.study import Study, read_study_file
from ..run import run_plan
from .papers import Paper


class Effort(NamedTuple):
    full: bool = False
    replicates: int | None = None

    @property
    def flags(self) -> str:
        return " --full" if self.full else f" --replicates {self.replicates}" if self.replicates else ""

    def replicates_for(self, study: dict[str, Any], in_file: int) -> int:
        if self.full:
            return in_file
        return min(self.replicates, study.get("most", self.replicates)) if self.replicates else int(study["quick"])


class ReproduceOptions(NamedTuple):
    effort: Effort
    out: Path
    tables: Mapping[tuple[str, str], Path] = MappingProxyType({})
    """By paper and study."""
    jobs: int | None = None
    selectors: Sequence[str] = ()
    """The user's own, to set beside the published ones."""
    plugins: Sequence[str] = ()
    trust_stored: bool | None = None


class Reproduction(NamedTuple):
    paper: Paper
    cells: list[Judged]
    runs: dict[str, Run]
    joined: dict[str, pd.DataFrame]
    """The fits of each of the user's selectors."""
    failures: int


def reproduce_paper(paper: Paper, options: ReproduceOptions) -> Reproduction:
    """Each study is an ordinary run in a folder of its own, so a longer version builds on a shorter one."""
    runs: dict[str, Run] = {}
    guests: list[Run] = []
    left_out: dict[str, str] = {}
    for name, study in paper.studies.items():
        file, table = paper.folder / f"{name}.toml", options.tables.get((paper.name, name))
        replicates = options.effort.replicates_for(study, read_study_file(file)["replicates"])
        if "target" in study and table is None:
            left_out[name] = f"it needs {study.get('table', 'its table')}, with --data."
        elif not replicates:
            left_out[name] = "it is too slow for the quick version; use --replicates or --full."
        else:
            note(f"{file}: {replicates} replicates")
            reading = {"data": table, "target": study["target"], **study.get("reading", {})} if table else {}
            out, running = options.out / paper.name / name, {"jobs": options.jobs, "trust_stored": options.trust_stored}
            plan = Plan.of(Study.of(file, replicates=replicates, out=out, report=False, **running, **reading))
            guests += _join(plan, paper, name, options, guests)
            runs[name] = run_plan(plan)
    for run in (*runs.values(), *guests):
        if len(run.failures):
            note(trouble_text(run))
    cells = [_judged(cell, paper, runs, left_out) for cell in paper.cells]
    joined = dict(list(pd.concat([run.fits for run in guests]).groupby("selector", sort=False))) if guests else {}
    return Reproduction(paper, cells, runs, joined, sum(len(run.failures) for run in (*runs.values(), *guests)))


def _join(plan: Plan, paper: Paper, name: str, options: ReproduceOptions, earlier: list[Run]) -> list[Run]:
    """The user's selectors on the same draws, of those settings that no earlier study has covered."""
    covered = {dgp.label for run in earlier for dgp in run.study.dgps}
    wanted = {cell.dgp for cell in paper.cells if cell.study == name} - covered
    if not options.selectors or not wanted:
        return []
    out = str(options.out / paper.name / "joined" / name)
    study = replace(plan.study, selectors=list(options.selectors), plugins=tuple(options.plugins), out=out)
    own = Plan.of(study, plan.table)
    return [run_plan(replace(own, dgps=[dgp for dgp in own.dgps if dgp.label in wanted]))]


def _judged(cell: Cell, paper: Paper, runs: dict[str, Run], left_out: dict[str, str]) -> Judged:
    if cell.study not in runs:
        return Judged(cell, "not run", reason=left_out[cell.study] if cell.study else paper.causes[cell.cause])

    def against(own: Cell) -> Judged:
        return judge(own, values_of(own, runs[own.study].fits), paper.published_replicates(cell), paper.beside(cell))

    judged, trial = against(cell), cell.trial
    return (
        judged._replace(trial=against(trial))
        if judged.verdict == "differs" and trial and trial.study in runs
        else judged
    )
