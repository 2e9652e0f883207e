"""Timing our implementation and its peers in turn on the same draws."""

import cProfile
import pstats
import time
import warnings
from typing import Any, NamedTuple

import numpy as np

from harness.discovery.registry import Registry
from harness.execution.fitting import draw
from harness.planning.entries import resolve

from .rows import Contender, Row

_SHORT = 0.1  # seconds; a call shorter than this is repeated, and its best time is taken
_REPEATS = 3


class Measurement(NamedTuple):
    row: Row
    size: str
    peer: str
    ours_seconds: float
    peer_seconds: float
    ratios: np.ndarray
    agreement: str

    @property
    def ratio(self) -> float:
        return float(np.median(self.ratios))


def measure(row: Row, registry: Registry) -> Measurement | None:
    """None if no peer is installed."""
    contenders = {"ours": row.ours} | {name: peer for name, peer in row.peers.items() if peer}
    if len(contenders) == 1:
        return None
    dgp, peer_dgp = (resolve("DGP", entry, registry)[0] for entry in (row.dgp, row.peer_dgp or row.dgp))
    draws, results = [], {name: list[tuple[float, Any]]() for name in contenders}
    for replicate in range(row.draws):
        data, peer_data = draw(dgp, 0, replicate), draw(peer_dgp, 0, replicate)
        draws.append(data)
        for name in list(contenders)[:: 1 if replicate % 2 else -1]:  # each goes first as often as last
            results[name].append(_timed(contenders[name], data if name == "ours" else peer_data, replicate))
    seconds = {name: np.array([each[0] for each in timings]) for name, timings in results.items()}
    peer = min(list(contenders)[1:], key=lambda name: float(np.median(seconds[name])))
    answers = [(data, a[1], b[1]) for data, a, b in zip(draws, results["ours"], results[peer], strict=True)]
    medians = (float(np.median(seconds[name])) for name in ("ours", peer))
    size = f"{data.X.shape[1]:,}/{len(data.X)}"
    return Measurement(
        row, size, peer, next(medians), next(medians), seconds[peer] / seconds["ours"], row.agreement(answers)
    )


def profile(row: Row, registry: Registry) -> str:
    """The functions in which one call of ours spends most of its time."""
    profiler = cProfile.Profile()
    profiler.runcall(row.ours(draw(resolve("DGP", row.dgp, registry)[0], 0, 0), 0))
    spent = {place[2]: times[2] for place, times in vars(pstats.Stats(profiler))["stats"].items()}
    largest = sorted(spent, key=spent.__getitem__, reverse=True)[:5]
    return ", ".join(f"{name} {spent[name] / sum(spent.values()):.0%}" for name in largest)


def _timed(contender: Contender, data: Any, seed: int) -> tuple[float, Any]:
    best, wall = np.inf, 0.0
    for _ in range(_REPEATS):
        call = contender(data, seed)
        with warnings.catch_warnings(action="ignore"):
            start = time.perf_counter()
            answer = call()
            wall = time.perf_counter() - start
        best = min(best, getattr(answer, "seconds_", wall))
        if wall > _SHORT:
            break
    return best, answer
