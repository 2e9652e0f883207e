"""Seeds that depend on what is drawn or fitted, and on nothing else."""

import hashlib

import numpy as np

from ..contract import Dataset
from ..digests import digest
from ..matrices import stored_arrays


def table_digest(table: Dataset) -> str:
    """In single precision, so that another machine's rounding gives the same digest."""
    stated = (
        *stored_arrays(table.X),
        table.y,
        table.groups,
        table.covariates,
        table.weights,
        table.offset,
        table.terms,
    )
    arrays = [each for each in stated if each is not None]
    parts = (digest(each.shape, hashlib.sha256(each.astype("f4").tobytes()).hexdigest()) for each in arrays)
    return digest(*parts)[:12]


def data_rng(seed: int, dgp_key: str, replicate: int) -> np.random.Generator:
    return np.random.default_rng(int(digest("data", seed, dgp_key, replicate), 16))


def selector_seed(seed: int, dgp_key: str, replicate: int, selector_key: str) -> int:
    """Below 2³¹, which every `random_state` accepts."""
    return int(digest("selector", seed, dgp_key, replicate, selector_key), 16) % 2**31
