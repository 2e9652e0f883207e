"""The fits behind `harness select`: the whole table, random splits of it, and planted signals.

They are ordinary runs, in the subfolders `fits` and `planted`, so they resume and replay like any other.
"""

import contextlib
import functools
import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...analysis.findings import FITS, PLANTED, SPLIT, WHOLE, Findings
from ...analysis.predictors import Predictors
from ...analysis.run import Run
from ...contract import Dataset
from ...errors import UsageError
from ...execution.session import Session
from ...messages import note, plural, wrap
from ...output.exports import check_folder
from ...output.select.files import FILES, MODELS
from ...planning.entry import Entry
from ...planning.plan import Plan
from ...planning.study import Study, default_dgps, default_study
from ...storage.store import STORE, Store
from ...tables.covariates import for_planting
from ...tables.reader import Table, read_table
from ..run import run_plan
from .applying import Validation
from .concluding import concluded, first_facts
from .planting import SIZES, can_be_sampled, equal_strength, has_signal, plausible_dgps, plausible_strength
from .splits import ImputedSplit, split_table, whole_table

DEFAULT_FDR = 0.1


def is_selection_folder(folder: Path) -> bool:
    return (folder / FITS / STORE).is_file() and not (folder / STORE).exists()


class Asked(NamedTuple):
    """The flags that are `select`'s own."""

    splits: int
    recommend: bool
    fdr: float | None
    plant: str
    validate: Any
    default_selectors: bool


def select_columns(study: Study, asked: Asked) -> tuple[Findings, Predictors]:
    """Fit on the whole table and on each split, and conclude. To recommend, also fit on planted signals."""
    splits, plant, target_fdr = asked.splits, asked.plant, (asked.fdr or DEFAULT_FDR) if asked.recommend else None
    if asked.fdr and not asked.recommend:
        note(
            wrap(
                "warning: --fdr is only for --recommend. A selector's own level is set as in --selectors "
                f"knockoff:q={asked.fdr:g}"
            )
        )
    folder = Path(study.out or "")
    if target_fdr and splits < 2:
        raise UsageError("--recommend estimates the signal from held-out error, so it needs at least 2 --splits")
    if (folder / STORE).exists():
        raise UsageError(f"{folder} holds a run of `harness run`; choose another --out")
    check_folder(folder, study.report, (*FILES, MODELS), store=folder / FITS / STORE)
    table = read_table(study, keep_copies=False)
    validation = None if asked.validate is None else Validation.read(asked.validate, table, study)
    if target_fdr and plant == "plausible" and not can_be_sampled(table.dataset):
        note("No sampler here draws plausible truths for such a table, so equal effects are planted.")
        plant = "equal"
    if asked.default_selectors:
        study = replace(study, selectors=default_study("default-select")["selectors"])
    plan = Plan.of(replace(study, dgps=_observed(study, table), out=str(folder / FITS)), table.dataset)
    plan = replace(plan, selectors=[for_tables(entry) for entry in plan.selectors])
    facts = first_facts(table, plan, splits)

    with Store(folder / FITS, write=True) as store, contextlib.closing(Session(plan, store, facts)) as session:
        session.compute({0: 1})
        # A selector that gave no answer on the whole table is not tried on each split as well.
        answered = np.flatnonzero(Run.of(store, -1).summary.query("dgp == @WHOLE")["ok"]).tolist()
        session.compute({1: splits}, answered)
        session.close()
        findings, strength, revision = Findings(Run.of(store, -1)), None, None
        if target_fdr and answered and has_signal(findings):
            given = for_planting(table.dataset)
            planted, strength = _planted_study(study, given, findings if plant == "equal" else None)
        if strength:
            note(f"Planting about {plural(strength['k'], 'signal')} at a signal-to-noise ratio of {strength['snr']:g}.")
            planted_plan = Plan.of(replace(planted, out=str(folder / PLANTED), report=False), given)
            revision = run_plan(replace(planted_plan, selectors=[plan.selectors[i] for i in answered]), facts).revision
        facts, predictors = concluded(table, plan, store, findings, facts)
        scores = validation and validation.scored(predictors, bool(facts.covariates), study.seed)
        facts = replace(facts, target_fdr=target_fdr, strength=strength, planted_revision=revision, validation=scores)
        session.finish(replace(facts, notes=facts.notes + validation.warnings) if validation else facts)
    return Findings.load(folder), predictors


def plan_again(settings: dict[str, Any]) -> Plan:
    """The plan of one stored selector and DGP, for replay."""
    study = Study.of(**settings)
    (setting,) = settings["dgps"]
    name = setting["name"] if isinstance(setting, dict) else setting
    read = read_table(study, keep_copies=False)
    table = read.dataset if name in (WHOLE, SPLIT) else for_planting(read.dataset)
    own = plausible_dgps(table, study.seed) if name in SIZES else _observed(study, read)
    return Plan.of(replace(study, dgps={name: own[name]} if name in own else [setting]), table)


def _planted_study(study: Study, table: Dataset, equal_to: Findings | None) -> tuple[Study, dict[str, Any] | None]:
    """The study of planted signals and their strength, which is None if there is nothing to plant."""
    if equal_to:
        strength = equal_strength(equal_to)
        return replace(study, dgps=[{"name": default_dgps(with_data=True)[0]} | strength]), strength
    dgps = plausible_dgps(table, study.seed)
    planted = replace(study, dgps=dgps, replicates=math.ceil(study.replicates / len(SIZES)))
    return planted, plausible_strength(dgps, table) if dgps else None


def _observed(study: Study, table: Table) -> dict[str, Any]:
    ordered = bool(study.lags)
    split = (
        ImputedSplit(table.gappy, ordered)
        if table.gappy and table.recipe.imputer
        else functools.partial(split_table, ordered=ordered)
    )
    return {WHOLE: whole_table, SPLIT: split}


def for_tables(entry: Entry) -> Entry:
    """A selector's `table_defaults` replace those that assume a simulation's units."""
    extra = getattr(entry.target, "table_defaults", {})
    return replace(entry, given=extra | entry.given, resolved=entry.resolved | extra | entry.given, shown=entry.label)
