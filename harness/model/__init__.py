"""The kinds of response. Whatever differs between them is asked of a `Family`, which plugins know only by its name."""

import numpy as np

from ..errors import ContractError
from .binomial import Binomial
from .family import Coding, Family, OtherFamily
from .gaussian import Gaussian

__all__ = ["BINOMIAL", "FAMILIES", "GAUSSIAN", "Coding", "Family", "OtherFamily", "family_named", "guessed_family"]

GAUSSIAN, BINOMIAL = Gaussian(), Binomial()
FAMILIES: dict[str, Family] = {each.name: each for each in (GAUSSIAN, BINOMIAL)}


def family_named(name: object) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise ContractError(f"family must be {' or '.join(map(repr, FAMILIES))}, not {name!r}")
    return FAMILIES[name]


def guessed_family(y: np.ndarray) -> Family:
    """For a response whose family nobody has stated. Numbers are a quantity, unless there are only two."""
    could_be_two = len(set(y.flat[:8].tolist())) <= 2  # which spares most responses a sort
    return BINOMIAL if could_be_two and len(np.unique(y)) == 2 else GAUSSIAN
