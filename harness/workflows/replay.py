"""Repeating one stored fit in this process, where a debugger and a traceback can see it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..contract import Dataset
from ..errors import UsageError, unknown
from ..execution import fitting
from ..execution.answers import outcome_of
from ..matrices import is_sparse, stored_arrays
from ..messages import note
from ..output.files import replacing
from ..planning.entry import Entry
from ..planning.plan import Plan
from ..planning.seeds import selector_seed
from ..planning.study import Study
from ..storage.description import StoredEntry
from ..storage.store import Store


@dataclass(frozen=True)
class Replay:
    plan: Plan
    selector: Entry
    dgp: Entry
    replicate: int

    @classmethod
    def of(cls, folder: Path, selector: str | None, dgp: str | None, replicate: int) -> "Replay":
        """A label may be left out if the run has only one."""
        with Store(folder) as store:
            stored = store.revisions.find(-1).study
        wanted = _by_label("selector", selector, stored.selectors), _by_label("DGP", dgp, stored.dgps)
        if not 0 <= replicate < wanted[1].replicates:
            raise UsageError(f"{wanted[1].label} has replicates 0 to {wanted[1].replicates - 1}, not {replicate}")
        if not wanted[0].runs_on(wanted[1].label):
            note(f"This fit is not in the study: only= keeps {wanted[0].label} off {wanted[1].label}.")
        settings: dict[str, Any] = stored.settings | {"selectors": [wanted[0].setting], "dgps": [wanted[1].setting]}
        if stored.table:  # a run of `harness select`
            from .select.fits import plan_again

            plan = plan_again(settings)
        else:
            plan = Plan.of(Study.of(**settings), is_one_fit=True)
        for before, now in zip(wanted, (plan.selectors[0], plan.dgps[0]), strict=True):
            if before.version not in (now.version, *now.former_versions) or not before.key.startswith(now.key):
                note(f"The code or data of {now.label} has changed since the run; this uses it as it is now.")
        return cls(plan, plan.selectors[0], plan.dgps[0], replicate)

    @property
    def random_state(self) -> int:
        return selector_seed(self.plan.study.seed, self.dgp.seed_key, self.replicate, self.selector.seed_key)

    def draw(self) -> Dataset:
        return fitting.draw(self.dgp, self.plan.study.seed, self.replicate)

    def fit(self, data: Dataset) -> dict[str, Any]:
        estimator, seconds = fitting.Fitter(self.selector).fit(data, self.random_state)
        outcome = outcome_of(estimator, data)
        scores = json.dumps(fitting.score(outcome, self.plan.metrics))
        return fitting.answer_fields(estimator, outcome, self.replicate) | {"seconds": seconds, "scores": scores}

    def save(self, data: Dataset, path: Path) -> None:
        arrays: dict[str, Any] = {"X": data.X, "y": data.y, "coef": data.coef, "random_state": self.random_state}
        extras = ("weights", "offset", "covariates", "test_weights", "test_offset", "test_covariates")
        arrays |= {name: getattr(data, name) for name in ("support", "terms", *extras)}
        for role, pair in (("val", data.validation), ("test", data.test)):
            arrays |= {f"X_{role}": pair[0], f"y_{role}": pair[1]} if pair else {}
        for name in [name for name, array in arrays.items() if is_sparse(array)]:
            parts = (*stored_arrays(arrays[name]), arrays.pop(name).shape)
            arrays |= {
                f"{name}_{part}": each for part, each in zip(("data", "indices", "indptr", "shape"), parts, strict=True)
            }
        with replacing(path, once=True) as draft, draft.open("wb") as file:
            np.savez(file, **{name: array for name, array in arrays.items() if array is not None})


def _by_label(kind: str, label: str | None, entries: list[StoredEntry]) -> StoredEntry:
    labelled = {entry.label: entry for entry in entries}
    if label is None and len(entries) > 1:
        raise UsageError(f"the run has several {kind}s; name one with --{kind.lower()}")
    if label is not None and label not in labelled:
        raise unknown(kind, label, labelled)
    return entries[0] if label is None else labelled[label]
