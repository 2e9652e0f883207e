"""numba's exp and log take one number at a time. These series are as accurate, and vectorise."""

import math

import numpy as np

from ..compiled.compilation import inlined

_EXP = np.array([1 / math.factorial(power) for power in range(13, -1, -1)])
_ATANH = np.array([1 / (2 * power + 1) for power in range(16, -1, -1)])
_LOG_2 = math.log(2)


@inlined
def exponential(value: float) -> float:
    """For a value within 700 of 0."""
    doublings = np.int64(np.floor(value / _LOG_2 + 0.5))
    rest, series = value - doublings * _LOG_2, 0.0
    for power in range(len(_EXP)):
        series = series * rest + _EXP[power]
    return series * np.int64((1023 + doublings) << 52).view(np.float64)


@inlined
def log_of_one_plus(value: float) -> float:
    """For a value from 0 to 1."""
    ratio, series = value / (2 + value), 0.0
    for power in range(len(_ATANH)):
        series = series * (ratio * ratio) + _ATANH[power]
    return 2 * ratio * series
