"""What the store keeps about a study: enough to report on it with no plugin installed."""

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any, Self

from ..discovery.reserved import is_first_release
from ..planning.entry import FROM_PYTHON
from ..tables.options import FRAME


@dataclass(frozen=True, kw_only=True)
class StoredEntry:
    """A selector or DGP with its parameters."""

    id: int
    key: str
    version: str
    former_versions: tuple[str, ...] = ()
    code: dict[str, str] = field(default_factory=dict)
    """The parts behind the version, by module or file."""
    label: str
    name: str
    setting: str | dict[str, Any]
    """How a study file states it."""
    parameters: dict[str, Any]
    """Those that are numbers or text, and others that were given, as they are spelt."""
    given: list[str] = field(default_factory=list)
    """The names of those that the user set."""
    references: list[str] | None = None
    """A selector's BibTeX entries."""
    phrases: dict[str, str] | None = None
    """A DGP in words, by parameter. Format 1 had neither."""
    dgps: list[str] | None = None
    """The labels of those that a selector runs on, or None for all."""
    replicates: int = 0
    """Of a DGP, in the whole study."""
    expected: int = 0
    """How many of those fall to this shard."""

    @classmethod
    def of(cls, plain: dict[str, Any]) -> Self:
        stated = dict(plain)
        former = stated.pop("former_versions", [stated.pop("former_version", None)])  # format 2 had the one
        return cls(**stated, former_versions=tuple(filter(None, former)))

    def runs_on(self, dgp: str) -> bool:
        return self.dgps is None or dgp in self.dgps

    @property
    def is_object(self) -> bool:
        return isinstance(self.setting, dict) and self.setting.get(FROM_PYTHON) is True


@dataclass(frozen=True)
class StoredMetric:
    better: str | None
    version: str
    built_in: bool
    id: int = 0
    """That of a plugin's metric among the entries."""


@dataclass(frozen=True, kw_only=True)
class TableFacts:
    """What `harness select` knows of its table."""

    target: str
    notes: list[str]
    rows: int
    family: str
    null_errors: list[float | None]
    """For each split, the held-out error of selecting nothing."""
    target_fdr: float | None = None
    strength: dict[str, Any] | None = None
    """The parameters of the planted signals."""
    planted_revision: int | None = None
    one_row: list[str] = field(default_factory=list)
    """The columns in which one row has most of the variance."""
    covariates: list[str] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    """The file's rows and columns, and the rows of the rarest class or the events."""
    baselines: dict[str, list[float | None]] = field(default_factory=dict)
    """For each split, the error with no covariate either, and the covariates' own AUC or C."""
    near_copies: dict[str, list[str]] = field(default_factory=dict)
    """Of each selected column that has any."""
    conclusion: dict[str, Any] | None = None
    """A `Conclusion`, as plain data. Formats 1 and 2 had none."""
    calibration: dict[str, Any] | None = None
    validation: dict[str, Any] | None = None


@dataclass(frozen=True, kw_only=True)
class Description:
    settings: dict[str, Any]
    """As a study file states them, less the entries."""
    selectors: list[StoredEntry]
    dgps: list[StoredEntry]
    metrics: dict[str, StoredMetric]
    columns: list[str] | None
    """The names of the table's columns, if there is one."""
    table: TableFacts | None = None

    @classmethod
    def of(cls, plain: dict[str, Any]) -> Self:
        """From the form that JSON holds."""
        return cls(
            settings=plain["settings"],
            selectors=list(map(StoredEntry.of, plain["selectors"])),
            dgps=list(map(StoredEntry.of, plain["dgps"])),
            metrics={
                name: StoredMetric(**{"built_in": is_first_release("metric", name)} | metric)
                for name, metric in plain["metrics"].items()
            },
            columns=plain["columns"],
            table=TableFacts(**plain["table"]) if plain.get("table") else None,
        )

    def as_json(self) -> str:
        return json.dumps(dataclasses.asdict(self))

    @property
    def seed(self) -> int:
        return int(self.settings["seed"])

    @property
    def seeding(self) -> str:
        return str(self.settings.get("seeding", "separate"))

    @property
    def expected_fits(self) -> int:
        counts = {dgp.label: dgp.expected for dgp in self.dgps}
        every = sum(counts.values())
        return sum(every if each.dgps is None else sum(map(counts.__getitem__, each.dgps)) for each in self.selectors)

    @property
    def left_out(self) -> set[tuple[int, int]]:
        """The ids of each selector and DGP that do not run together."""
        narrow = [(each.id, set(each.dgps)) for each in self.selectors if each.dgps is not None]
        return {(selector, dgp.id) for selector, own in narrow for dgp in self.dgps if dgp.label not in own}

    @property
    def metric_versions(self) -> dict[str, str]:
        return {name: metric.version for name, metric in self.metrics.items()}

    @property
    def metrics_worth_a_fit(self) -> dict[str, str]:
        """A fit with no stored answer is not made again for a metric that became built in after it."""
        wanted = (name for name, each in self.metrics.items() if not each.built_in or is_first_release("metric", name))
        return {name: self.metrics[name].version for name in wanted}

    @property
    def identity(self) -> tuple[set[int], dict[str, str]]:
        """What a run that goes on with this one has in common with it."""
        return {entry.id for entry in self.selectors + self.dgps}, self.metric_versions

    @property
    def objects(self) -> list[str]:
        """What keeps the saved study from repeating the run."""
        table = ["the table"] * (FRAME in (self.settings.get("data"), self.settings.get("join")))
        return [entry.label for entry in self.selectors + self.dgps if entry.is_object] + table

    def entries(self, kind: str) -> list[StoredEntry]:
        return self.selectors if kind == "selector" else self.dgps
