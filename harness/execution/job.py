"""What a worker needs to know about a study, packed so that it can go to any machine."""

import io
import pickle
from dataclasses import dataclass
from typing import Any

import cloudpickle

from ..contract import Metric
from ..discovery.plugin_files import Source
from ..errors import UsageError, describe
from ..planning.entry import Entry
from ..planning.plan import Plan
from ..versions.fingerprints import Code

_ADVICE = "Define it in a module or a --plugin file, which a worker can import"


@dataclass(frozen=True)
class Job:
    """Each entry is packed alone, so that one which cannot be unpacked costs only its own fits."""

    seed: int
    timeout: float | None
    memory: int | None
    sources: list[Source]
    selectors: list[bytes]
    dgps: list[bytes]
    metrics: bytes
    table: bytes
    plugin_metrics: dict[str, Code]
    is_watched: bool
    """Whether any of its code is not built in."""

    @classmethod
    def of(cls, plan: Plan) -> "Job":
        def pack(name: str, value: Any) -> bytes:
            try:
                file = io.BytesIO()
                pickler = cloudpickle.Pickler(file)
                pickler.persistent_id = lambda part: "table" if part is plan.table and part is not None else None
                pickler.dump(value)
            except Exception as error:
                raise UsageError(f"{name} cannot be sent to a worker process: {describe(error)}. {_ADVICE}") from error
            return file.getvalue()

        return cls(
            plan.study.seed,
            plan.study.timeout,
            plan.study.memory_bytes,
            plan.registry.sources,
            [pack(f"selector {entry.label}", entry) for entry in plan.selectors],
            [pack(f"DGP {entry.label}", entry) for entry in plan.dgps],
            pack("a metric", plan.metrics),
            cloudpickle.dumps(plan.table),
            plan.plugin_metrics,
            bool(plan.plugin_metrics) or not all(entry.code.is_built_in for entry in plan.selectors + plan.dgps),
        )

    def unpack_entry(self, packed: bytes, table: Any) -> Entry:
        unpickler = _Unpickler(io.BytesIO(packed))
        unpickler.table = table
        try:
            entry: Entry = unpickler.load()
        except AttributeError as error:  # a name in the parent's __main__
            raise pickle.UnpicklingError(f"{str(error).partition(' on <module')[0]}. {_ADVICE}") from error
        return entry

    def unpack_metrics(self) -> dict[str, Metric]:
        return dict(cloudpickle.loads(self.metrics))


class _Unpickler(pickle.Unpickler):
    """The table travels once, however many DGPs use it."""

    table: Any

    def persistent_load(self, pid: Any) -> Any:
        return self.table
