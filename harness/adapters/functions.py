"""A function of (X, y) as a selector."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..parameters import REQUIRED, Parameter, parameters_of
from .nesting import SEED_NAMES
from .returned import PYTHON, REMARKS, Language

_ALSO_PARAMETERS = ("sample_weight", "weights", "offset", "covariates", "terms")
"""A function may have its own use for one of these names, so the user can still set it, with its own type."""
_FROM_THE_DRAW = ("X_val", "y_val", "covariance", "groups", *_ALSO_PARAMETERS)
_FROM_THE_HOST = (*SEED_NAMES, "rng", "family", *_FROM_THE_DRAW)
_MEMBERS = ("families", "nominal_fdr", "nominal_false_positives", "takes_sparse")


class Method:
    """What is called with (X, y), in any language."""

    language: Language
    declared: dict[str, Parameter]

    @property
    def supplied(self) -> list[str]:
        """The parameters that the host fills in, unless the user does."""
        known = self.declared
        return [name for name in _FROM_THE_HOST if name in known and _is_unset(known[name].default)]

    @property
    def parameters(self) -> dict[str, Parameter]:
        supplied = self.supplied
        return {
            name: replace(each, default=None, hint=each.hint if name in _ALSO_PARAMETERS else Any)
            if name in supplied
            else each
            for name, each in self.declared.items()
            if name not in supplied or name in (*SEED_NAMES, "family", "groups", *_ALSO_PARAMETERS)
        }

    def warm_up(self) -> None:
        pass

    def member(self, name: str) -> Any:
        return None

    def call(self, X: np.ndarray, y: np.ndarray, arguments: dict[str, Any], seed: int) -> tuple[Any, float | None]:
        """What it returns, and its own count of the seconds if the host's clock would be unfair."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Function(Method):
    function: Callable[..., Any]
    language = PYTHON

    @property
    def declared(self) -> dict[str, Parameter]:  # type: ignore[override]
        return parameters_of(self.function, skip=2)

    def member(self, name: str) -> Any:
        return getattr(self.function, name, None)

    def call(self, X: np.ndarray, y: np.ndarray, arguments: dict[str, Any], seed: int) -> tuple[Any, None]:
        if "rng" in self.supplied:
            arguments = arguments | {"rng": np.random.default_rng(seed)}
        return self.function(X, y, **arguments), None


def takes_data(target: Any, by_names_alone: bool = False) -> bool:
    """Whether it is a function of (X, y), and not one that makes an estimator from its parameters."""
    if inspect.isclass(target) or hasattr(target, "fit") or not callable(target):
        return False
    try:
        every = inspect.signature(target).parameters.values()
    except (ValueError, TypeError):
        return False
    leading = [each for each in every if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)][:2]
    if len(leading) < 2 or leading[0].default is not REQUIRED or leading[0].name == "rng":
        return False
    is_named_so = leading[0].name.lower() == "x" or leading[1].name.lower() == "y"
    return is_named_so or (not by_names_alone and leading[1].default is REQUIRED)


class Call:
    """One fit of a `Method`, in the form of an estimator."""

    def __init__(self, method: Method, given: Mapping[str, Any]) -> None:
        self.method, self.given, self.random_state = method, dict(given), None
        self.needs_covariance = "covariance" in method.supplied
        vars(self).update({name: value for name in _MEMBERS if (value := method.member(name)) is not None})

    def warm_up(self) -> None:
        self.method.warm_up()

    def fit(self, X: np.ndarray, y: np.ndarray, **offered: Any) -> Self:
        """`offered` has the family, and whatever else the draw has of what a method may ask for."""
        seed = self.random_state or 0
        offered |= dict.fromkeys(SEED_NAMES, seed)
        filled = {name: offered.get(name) for name in self.method.supplied if self.given.get(name) is None}
        self.returned_, self.seconds_ = self.method.call(X, y, self.given | filled, seed)
        self.only_ranks_ = isinstance(self.returned_, Mapping) and not {"selected", "coef"} & self.returned_.keys()
        if self.only_ranks_:
            self.note_ = "It gives only scores, so it selects nothing. `harness report --at-fdr 0.1` judges its order."
        if isinstance(self.returned_, Mapping):
            vars(self).update({member: self.returned_[key] for key, member in REMARKS.items() if key in self.returned_})
        return self


def _is_unset(default: Any) -> bool:
    return default is None or default is REQUIRED
