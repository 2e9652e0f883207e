"""Compare variable-selection methods on the same draws, with error bars."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import load, run, select
    from .contract import AddedLater, Dataset, Decline, Metric, Outcome, Selector, depends_on
    from .errors import UsageError
    from .hookspecs import hookimpl
    from .parameters import check_arguments
    from .results import Results, Selections

__all__ = [
    "AddedLater",
    "Dataset",
    "Decline",
    "Metric",
    "Outcome",
    "Results",
    "Selections",
    "Selector",
    "UsageError",
    "check_arguments",
    "depends_on",
    "hookimpl",
    "load",
    "run",
    "select",
]

# Imported on first use, so that `harness --help` loads no numerical library.
_HOMES = {
    "AddedLater": "contract",
    "Dataset": "contract",
    "Decline": "contract",
    "Metric": "contract",
    "Outcome": "contract",
    "Results": "results",
    "Selections": "results",
    "Selector": "contract",
    "UsageError": "errors",
    "check_arguments": "parameters",
    "depends_on": "contract",
    "hookimpl": "hookspecs",
    "load": "api",
    "run": "api",
    "select": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
