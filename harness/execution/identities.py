"""A plan as the store knows it: each selector, DGP and metric as the stored entry that is still the same thing."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import metrics as built_in
from ..messages import listed
from ..parameters import spell
from ..planning.entry import Entry
from ..planning.plan import Plan
from ..storage.description import Description, StoredEntry, StoredMetric, TableFacts
from ..storage.entries import METRIC, Found
from ..storage.store import Store
from ..versions.fingerprints import Code
from ..versions.uses import Surroundings, Uses
from .witness import Owner


def describe_study(plan: Plan, store: Store, table: TableFacts | None) -> tuple[Description, dict[Owner, str]]:
    """Also, for each entry, why stored fits of the very same code do not count."""
    surroundings, objections = Surroundings(plan.registry.modules), {}

    def find(owner: Owner, key: str, versions: Sequence[str], code: Code) -> Found:
        def objection_to(uses: Uses) -> str:
            changed = {str(use) for use, digest in uses if surroundings.digest_of(use, code) != digest}
            return listed(sorted(changed), 4) if changed else ""

        found = store.entries.find(owner[0], key, versions, objection_to)
        objections[owner] = found.objection
        return found

    def entry(place: int, each: Entry, key: str) -> StoredEntry:
        return _described(each, key, find((each.kind, place), key, (each.version, *each.former_versions), each.code).id)

    def metric(name: str) -> StoredMetric:
        if (code := plan.plugin_metrics.get(name)) is None:
            return StoredMetric(plan.metrics[name].better, built_in.version_of(name), built_in=True)
        found = find((METRIC, name), name, [code.version[:12]], code)
        return StoredMetric(plan.metrics[name].better, found.version, built_in=False, id=found.id)

    names, seed = None if plan.table is None else plan.table.feature_names, f" seed {plan.study.seed}"
    study = Description(
        settings=plan.study.settings(),
        selectors=[entry(i, each, each.key) for i, each in enumerate(plan.selectors)],
        dgps=[entry(i, each, each.key + seed + " shared" * each.shares_seeds) for i, each in enumerate(plan.dgps)],
        metrics={name: metric(name) for name in plan.metrics},
        columns=None if names is None else list(names),
        table=table,
    )
    return study, objections


def _described(entry: Entry, key: str, number: int) -> StoredEntry:
    values = {name: _plain(value) for name, value in entry.resolved.items()}
    others = {name: spell(value) for name, value in (entry.given | entry.import_paths).items() if value is not None}
    return StoredEntry(
        id=number,
        key=key,
        version=entry.version,
        former_versions=entry.former_versions,
        code=entry.code.parts,
        label=entry.label,
        name=entry.name,
        setting=entry.as_setting(),
        parameters={
            name: others[name] if v is None else v for name, v in values.items() if v is not None or name in others
        },
        given=list(entry.given),
        references=list(entry.references),
        phrases=entry.phrases,
        dgps=None if entry.dgps is None else sorted(entry.dgps),
    )


def _plain(value: Any) -> str | float | None:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)) else None
