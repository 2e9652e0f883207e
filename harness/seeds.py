"""Seeds that depend on what is drawn or fitted, and on nothing else."""

import hashlib

import numpy as np


def digest(*parts: object) -> str:
    """A hash of the parts' text that is the same on every machine and in every run."""
    return hashlib.sha256("\x1f".join(map(str, parts)).encode(errors="backslashreplace")).hexdigest()[:32]


def data_rng(seed: int, dgp_key: str, replicate: int) -> np.random.Generator:
    return np.random.default_rng(int(digest("data", seed, dgp_key, replicate), 16))


def selector_seed(seed: int, dgp_key: str, replicate: int, selector_key: str) -> int:
    """Below 2³¹, which every `random_state` accepts."""
    return int(digest("selector", seed, dgp_key, replicate, selector_key), 16) % 2**31
