"""What the general DGPs share: the rules for their parameters, and the true coefficients."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from harness import AddedLater

from .signals import AnySignal, Placement, effects, place, with_weak_effects

Size = Annotated[int, Ge(1), Le(100_000), AddedLater()]
WIDTH, FACTORS, CLUSTER, DF = 10, 3, 5, 3.0

# Each parameter that only some settings have: its default, and the choice that gives it a meaning.
_DEPENDENT = {
    "width": (WIDTH, "design", ("block", "banded", "genotype")),
    "factors": (FACTORS, "design", ("factor",)),
    "cluster": (CLUSTER, "placement", ("clustered",)),
    "df": (DF, "noise", ("t",)),
}


def possible_structure(*, design: str, rho: float, width: int, signal: str, k: int, **_: object) -> None:
    if rho < 0 and design in ("block", "banded", "factor", "genotype"):
        raise ValueError(f"rho cannot be negative with design={design}")
    if design == "banded" and rho > width / (width + 1):
        raise ValueError(
            f"in a band of width {width}, rho can be at most width / (width + 1) = {width / (width + 1):.3g}"
        )
    if signal == "weak" and k == 0:
        raise ValueError("signal=weak trails off from the true variables: it needs k > 0")


def nothing_unused(**given: Any) -> None:
    for name, (default, choice, values) in _DEPENDENT.items():
        if given.get(name, default) != default and given[choice] not in values:
            raise ValueError(f"{name} has a meaning only with {choice}={' or '.join(values)}")


def whole_terms(*, p: int, k: int, term_size: int, **_: object) -> None:
    if k > -(-p // term_size):
        raise ValueError(f"k = {k} true terms of {term_size} columns do not fit among p = {p}")


class Truth(NamedTuple):
    coef: np.ndarray
    support: np.ndarray | None
    """The true variables, if they are not just the non-zero ones."""
    terms: np.ndarray | None = None


def truth_of(
    rng: np.random.Generator,
    p: int,
    k: int,
    signal: AnySignal,
    amplitude: float,
    placement: Placement,
    cluster: int,
    term_size: int = 1,
) -> Truth:
    """With terms, k of them are true. Each shares its effect's square evenly among its columns, with random signs."""
    sizes = effects(rng, k, "constant" if signal == "weak" else signal, amplitude)
    coef = place(rng, sizes, -(-p // term_size), placement, cluster)
    coef, support = (with_weak_effects(coef, amplitude), coef != 0) if signal == "weak" else (coef, None)
    if term_size == 1:
        return Truth(coef, support)
    terms = np.arange(p) // term_size
    signs = np.ones(p) if signal == "constant" else rng.choice([-1.0, 1.0], p)
    return Truth(
        coef[terms] * signs / np.sqrt(np.bincount(terms))[terms], None if support is None else support[terms], terms
    )
