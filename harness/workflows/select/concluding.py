"""After the fits: the conclusion, the final models, and how those do on held-out rows and on another cohort."""

from dataclasses import replace
from typing import Any

import numpy as np
import threadpoolctl

from ...analysis.findings import Findings
from ...analysis.inference.conclusion import conclude, near_copies
from ...analysis.performance import HELD_OUT, calibration, yardstick_for
from ...analysis.predictors import Predictors
from ...contract import Dataset, Outcome
from ...execution.answers import counted
from ...execution.fitting import draw
from ...metrics.prediction import auc, on_the_test_set, predictor_at, test_error
from ...model import family_named
from ...planning.plan import Plan
from ...storage.answers import Answer
from ...storage.description import TableFacts
from ...storage.store import Store
from ...tables.reader import Table
from .planting import posterior_sampler

_TOLERANCE = 0.05  # of the sampler's probabilities
_MOST_LOOKED_AT = 200  # selected columns, for near copies


def first_facts(table: Table, plan: Plan, splits: int) -> TableFacts:
    """What is known before any fit."""
    data, (_, metric, score) = table.dataset, yardstick_for(table.dataset.family)
    nulls, baselines = [], dict[str, list[float | None]]({"error": []} | ({metric: []} if metric else {}))
    for number in range(splits):
        nothing = _of_nothing(split := draw(plan.dgps[1], plan.study.seed, number))
        nulls.append(test_error(nothing))
        plain = (
            nothing if split.covariates is None else _of_nothing(replace(split, covariates=None, test_covariates=None))
        )
        baselines["error"].append(test_error(plain))
        if metric and score:
            baselines[metric].append(on_the_test_set(score, nothing))
    family = family_named(data.family)
    sizes = np.bincount(family.strata(data.y).astype(np.int64))
    rows, columns = table.shape_of_file
    columns += len({each.variable for each in table.features if len(each.parts) == 1} - table.recipe.variables.keys())
    return TableFacts(
        target=table.target,
        notes=table.notes,
        rows=len(data.y),
        one_row=table.one_row,
        family=data.family,
        null_errors=nulls,
        covariates=[column.name for column in table.roles.covariates],
        classes=table.recipe.classes,
        counts={"rows": rows, "columns": columns, "cases": int(sizes[-1] if family.has_risk_sets else sizes.min())},
        baselines=baselines,
    )


def concluded(
    table: Table, plan: Plan, store: Store, findings: Findings, facts: TableFacts
) -> tuple[TableFacts, Predictors]:
    data, seed, best = table.dataset, plan.study.seed, findings.best
    whole, held_out = _answers(store, findings, best)
    with threadpoolctl.threadpool_limits(1):  # so that nothing depends on the number of cores
        conclusion = conclude(table, sampler_for_conclusions(seed), findings.favoured)
        outcomes = {name: counted(whole[name], {}, data) for name in findings.selected if name in whole}
        predictors = Predictors.fitted(table, outcomes, _of_nothing(data), best if best in outcomes else None)
    place = {name: j for j, name in enumerate(findings.columns)}
    copies = {name: near_copies(table, place[name]) for name in findings.votes.index[:_MOST_LOOKED_AT]}
    facts = replace(
        facts,
        conclusion=conclusion.plain(),
        near_copies={name: own for name, own in copies.items() if own},
        calibration=_calibration(plan, held_out) if yardstick_for(data.family).score is auc and held_out else None,
    )
    return facts, predictors


def sampler_for_conclusions(seed: int) -> Any:
    return posterior_sampler().set_params(family="gaussian", tolerance=_TOLERANCE, random_state=seed)


def _answers(store: Store, findings: Findings, best: str | None) -> tuple[dict[str, Answer], dict[int, Answer]]:
    """Each selector's on the whole table, and the best one's on each split."""
    study, whole, held_out = findings.observed.study, {}, {}
    labels = {entry.id: entry.label for entry in study.selectors}
    for fit in list(store.fits(study)):
        selector, dgp, replicate = fit.record[:3]
        is_whole = dgp == study.dgps[0].id
        is_wanted = is_whole or (labels[selector] == best and replicate < findings.splits)
        if fit.record.status == "ok" and is_wanted and (answer := Answer.unpacked(store.answer(fit[0]).answer)):
            if is_whole:
                whole[labels[selector]] = answer
            else:
                held_out[replicate] = answer
    return whole, held_out


def _calibration(plan: Plan, answers: dict[int, Answer]) -> dict[str, Any]:
    parts = []
    for number, answer in sorted(answers.items()):
        if (split := draw(plan.dgps[1], plan.study.seed, number)).test:
            chances = family_named(split.family).mean(predictor_at(counted(answer, {}, split), split.test[0]))
            parts.append(
                (chances, split.test[1], np.ones(len(chances)) if split.test_weights is None else split.test_weights)
            )
    chances, y, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
    return calibration(chances, y, weights, len(parts) * HELD_OUT / (1 - (1 - HELD_OUT) ** len(parts)))


def _of_nothing(data: Dataset) -> Outcome:
    return counted(Answer(np.zeros(data.X.shape[1], dtype=bool), None, None, None), {}, data)
