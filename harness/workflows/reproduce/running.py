"""Running a paper's studies, and judging its cells."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...messages import note
from ...output.terminal import trouble_text
from ...planning.plan import Plan
from ...planning.study import Study, read_study_file
from ..run import run_plan
from .judging import Judged, judge, values_of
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


class Reproduction(NamedTuple):
    paper: Paper
    cells: list[Judged]
    failures: int


def reproduce_paper(paper: Paper, effort: Effort, out: Path, data: str | None, jobs: int | None) -> Reproduction:
    """Each study is an ordinary run in a folder of its own, so a longer version builds on a shorter one."""
    fits: dict[str, pd.DataFrame] = {}
    left_out: dict[str, str] = {}
    failures = 0
    for name, study in paper.studies.items():
        if "target" in study and data is None:
            left_out[name] = "it needs its table, with --data"
            continue
        file = paper.folder / f"{name}.toml"
        replicates = effort.replicates_for(study, read_study_file(file)["replicates"])
        if not replicates:
            left_out[name] = "it is too slow for the quick version; use --replicates or --full"
            continue
        note(f"{file}: {replicates} replicates")
        table: dict[str, Any] = {"data": data, "target": study["target"]} if "target" in study else {}
        settings = {"replicates": replicates, "out": out / paper.name / name, "jobs": jobs, "report": False}
        results = run_plan(Plan.of(Study.of(file, **settings, **table)))
        if len(results.failures):
            note(trouble_text(results))
        fits[name], failures = results.fits, failures + len(results.failures)
    cells = [
        judge(cell, values_of(cell, fits[cell.study]), paper.studies[cell.study]["published"], paper.beside(cell))
        if cell.study in fits
        else Judged(cell, "not run", reason=left_out[cell.study] if cell.study else paper.causes[cell.cause])
        for cell in paper.cells
    ]
    return Reproduction(paper, cells, failures)
