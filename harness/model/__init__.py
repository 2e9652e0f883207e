"""The kinds of response. Whatever differs between them is asked of a `Family`, which plugins know only by its name."""

import numpy as np

from ..errors import ContractError
from .binomial import Binomial
from .cox import Cox
from .family import Coding, Family, OtherFamily
from .gaussian import Gaussian
from .multinomial import Multinomial
from .poisson import Poisson

__all__ = [
    "BINOMIAL",
    "COX",
    "FAMILIES",
    "GAUSSIAN",
    "MULTINOMIAL",
    "POISSON",
    "Coding",
    "Family",
    "OtherFamily",
    "family_named",
    "guessed_family",
]

GAUSSIAN, BINOMIAL, POISSON, MULTINOMIAL, COX = Gaussian(), Binomial(), Poisson(), Multinomial(), Cox()
FAMILIES: dict[str, Family] = {each.name: each for each in (GAUSSIAN, BINOMIAL, POISSON, MULTINOMIAL, COX)}


def family_named(name: object) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise ContractError(f"family must be {' or '.join(map(repr, FAMILIES))}, not {name!r}")
    return FAMILIES[name]


def guessed_family(y: np.ndarray) -> Family:
    """For a response whose family nobody has stated. Numbers are a quantity, unless there are only two."""
    if y.shape[1:] == COX.row_shape:
        return COX
    could_be_two = len(set(y.flat[:8].tolist())) <= 2  # which spares most responses a sort
    if could_be_two and len(np.unique(y)) == 2:
        return BINOMIAL
    return GAUSSIAN if _are_numbers(y) else MULTINOMIAL


def _are_numbers(y: np.ndarray) -> bool:
    try:
        y.astype(np.float64, copy=False)
    except (ValueError, TypeError):
        return False
    return True
