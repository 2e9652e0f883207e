"""The estimators and splitters inside an estimator."""

from collections.abc import Iterator, Mapping
from typing import Any

SEED_NAMES = ("random_state", "seed", "random_seed")
WRAPPED = ("best_estimator_", "regressor_", "estimator_")
"""Where a wrapper keeps the copy that it fitted."""
_PLAIN, _HOLDERS = (str, bytes, int, float, type(None), type), (list, tuple, Mapping)


def parts_of(estimator: Any) -> Iterator[Any]:
    """Itself, and those among its settings at any depth, with a search's candidates and a wrapper's fitted copy."""
    waiting, seen = [estimator], set()
    while waiting:
        value = waiting.pop()
        if id(value) in seen or isinstance(value, _PLAIN):
            continue
        seen.add(id(value))
        if isinstance(value, _HOLDERS):
            waiting += value.values() if isinstance(value, Mapping) else value
        elif value is estimator or hasattr(type(value), "fit") or hasattr(type(value), "get_n_splits"):
            yield value
            held = getattr(value, "__dict__", {})
            waiting += [each for name, each in held.items() if not name.endswith("_") or name in WRAPPED]


def seed_parts(estimator: Any, seed: int) -> None:
    """Set every seed that is None, also where `get_params` does not reach."""
    for part in parts_of(estimator):
        settings = getattr(part, "__dict__", {})
        unset = [name for name in SEED_NAMES if settings.get(name, 0) is None]
        is_fixed_split = hasattr(part, "get_n_splits") and not settings.get("shuffle", True)
        if unset and not is_fixed_split and all(settings.get(name) is None for name in SEED_NAMES):
            setattr(part, unset[0], seed)
