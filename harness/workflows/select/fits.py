"""The fits behind `harness select`: the whole table, random splits of it, and planted signals.

They are ordinary runs, in the subfolders `fits` and `planted`, so they resume and replay like any other.
"""

import contextlib
import functools
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.findings import FITS, PLANTED, SPLIT, WHOLE, Findings
from ...analysis.run import Run
from ...contract import Dataset, Outcome
from ...errors import UsageError
from ...execution.fitting import draw
from ...execution.session import Session
from ...messages import note, plural
from ...metrics.prediction import test_error
from ...output.exports import check_folder
from ...output.select.text import CSV_FILES
from ...planning.entry import Entry
from ...planning.plan import Plan
from ...planning.study import Study, default_dgps, default_study
from ...storage.description import TableFacts
from ...storage.store import STORE, Store
from ...tables.covariates import for_planting
from ...tables.reader import read_table
from ..run import run_plan
from .planting import SIZES, can_be_sampled, equal_strength, has_signal, plausible_dgps, plausible_strength
from .splits import split_table, whole_table


def is_selection_folder(folder: Path) -> bool:
    return (folder / FITS / STORE).is_file() and not (folder / STORE).exists()


def select_columns(
    study: Study, splits: int, target_fdr: float | None, default_selectors: bool, plant: str
) -> Findings:
    """Fit on the whole table and on each split. With a `target_fdr`, also on planted signals."""
    folder = Path(study.out or "")
    if target_fdr and splits < 2:
        raise UsageError("--recommend estimates the signal from held-out error, so it needs at least 2 --splits")
    if (folder / STORE).exists():
        raise UsageError(f"{folder} holds a run of `harness run`; choose another --out")
    check_folder(folder, study.report, CSV_FILES, store=folder / FITS / STORE)
    table = read_table(study, keep_copies=False)
    if target_fdr and plant == "plausible" and not can_be_sampled(table.dataset):
        note("No sampler here draws plausible truths for such a table, so equal effects are planted.")
        plant = "equal"
    if default_selectors:
        study = replace(study, selectors=default_study("default-select")["selectors"])
    plan = Plan.of(replace(study, dgps=_observed(study), out=str(folder / FITS)), table.dataset)
    plan = replace(plan, selectors=[for_tables(entry) for entry in plan.selectors])
    facts = TableFacts(
        target=table.target,
        notes=table.notes,
        rows=len(table.dataset.y),
        one_row=table.one_row,
        family=table.dataset.family,
        null_errors=[_null_error(draw(plan.dgps[1], study.seed, split)) for split in range(splits)],
    )

    with Store(folder / FITS, write=True) as store, contextlib.closing(Session(plan, store, facts)) as session:
        session.compute({0: 1})
        # A selector that gave no answer on the whole table is not tried on each split as well.
        answered = np.flatnonzero(Run.of(store, -1).summary.query("dgp == @WHOLE")["ok"]).tolist()
        session.compute({1: splits}, answered)
        session.close()
        strength, revision = None, None
        if target_fdr and answered and has_signal(findings := Findings(Run.of(store, -1))):
            given = for_planting(table.dataset)
            planted, strength = _planted_study(study, given, findings if plant == "equal" else None)
        if strength:
            note(f"Planting about {plural(strength['k'], 'signal')} at a signal-to-noise ratio of {strength['snr']:g}.")
            planted_plan = Plan.of(replace(planted, out=str(folder / PLANTED), report=False), given)
            revision = run_plan(replace(planted_plan, selectors=[plan.selectors[i] for i in answered]), facts).revision
        session.finish(replace(facts, target_fdr=target_fdr, strength=strength, planted_revision=revision))
    return Findings.load(folder)


def plan_again(settings: dict[str, Any]) -> Plan:
    """The plan of one stored selector and DGP, for replay."""
    study = Study.of(**settings)
    (setting,) = settings["dgps"]
    name = setting["name"] if isinstance(setting, dict) else setting
    table = read_table(study, keep_copies=False).dataset
    table = table if name in (WHOLE, SPLIT) else for_planting(table)
    own = plausible_dgps(table, study.seed) if name in SIZES else _observed(study)
    return Plan.of(replace(study, dgps={name: own[name]} if name in own else [setting]), table)


def _planted_study(study: Study, table: Dataset, equal_to: Findings | None) -> tuple[Study, dict[str, Any] | None]:
    """The study of planted signals and their strength, which is None if there is nothing to plant."""
    if equal_to:
        strength = equal_strength(equal_to)
        return replace(study, dgps=[{"name": default_dgps(with_data=True)[0]} | strength]), strength
    dgps = plausible_dgps(table, study.seed)
    planted = replace(study, dgps=dgps, replicates=math.ceil(study.replicates / len(SIZES)))
    return planted, plausible_strength(dgps, table) if dgps else None


def _observed(study: Study) -> dict[str, Any]:
    return {WHOLE: whole_table, SPLIT: functools.partial(split_table, ordered=bool(study.lags))}


def for_tables(entry: Entry) -> Entry:
    """A selector's `table_defaults` replace those that assume a simulation's units."""
    extra = getattr(entry.target, "table_defaults", {})
    return replace(entry, given=extra | entry.given, resolved=entry.resolved | extra | entry.given, shown=entry.label)


def _null_error(split: Dataset) -> float | None:
    """The held-out error of predicting the training rows' mean."""
    nothing = np.zeros(split.X.shape[1], dtype=bool)
    return test_error(
        Outcome(data=split, support=nothing, coef=None, intercept=None, scores=None, tp=None, fp=None, fn=None)
    )
