"""Seeds that depend on what is drawn or fitted, and on nothing else."""

import numpy as np

from ..discovery.digests import digest


def data_rng(seed: int, dgp_key: str, replicate: int) -> np.random.Generator:
    return np.random.default_rng(int(digest("data", seed, dgp_key, replicate), 16))


def selector_seed(seed: int, dgp_key: str, replicate: int, selector_key: str) -> int:
    """Below 2³¹, which every `random_state` accepts."""
    return int(digest("selector", seed, dgp_key, replicate, selector_key), 16) % 2**31
