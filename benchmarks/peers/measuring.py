"""Timing our implementation and its peers in turn on the same draws."""

import cProfile
import pstats
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from harness import Dataset
from harness.discovery.registry import Registry
from harness.execution.fitting import draw
from harness.output.formatting import duration
from harness.planning.entries import resolve
from harness.planning.study import Study
from harness.tables.reader import read_table

from .row import SPARSE, Contender, Row

_SHORT = 0.1  # seconds; a call shorter than this is repeated, and its best time is taken
_REPEATS = 3

Timings = dict[tuple[Contender, str, int], tuple[float, Any]]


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


def measure(row: Row, registry: Registry, tables: Path, known: Timings) -> Measurement | None:
    """None if no peer is installed, or the row's table is not there. Times that are `known` are not taken again."""
    contenders = {"ours": row.ours} | {name: peer for name, peer in row.peers.items() if peer}
    if len(contenders) == 1 or (_is_table(row.dgp) and not (tables / row.dgp).exists()):
        return None
    draws, results, slower = [], {name: list[tuple[float, Any]]() for name in contenders}, ""
    for replicate in range(row.draws):
        data = _draw(row.dgp, replicate, registry, tables)
        peer_data = _draw(row.peer_dgp, replicate, registry, tables) if row.peer_dgp else data
        draws.append(data)
        for name in list(contenders)[:: 1 if replicate % 2 else -1]:  # each goes first as often as last
            if (
                key := (contenders[name], row.dgp if name == "ours" else row.peer_dgp or row.dgp, replicate)
            ) not in known:
                known[key] = _timed(contenders[name], data if name == "ours" else peer_data, replicate)
            results[name].append(known[key])
        if replicate == 0:
            peer, *others = sorted(list(contenders)[1:], key=lambda name: results[name][0][0])
            slower = ", ".join(f"{name} {duration(results[name][0][0])}" for name in others)
            contenders = {name: contenders[name] for name in ("ours", peer)}
    ours, theirs = (np.array([each[0] for each in results[name]]) for name in contenders)
    answers = [(data, a[1], b[1]) for data, a, b in zip(draws, results["ours"], results[peer], strict=True)]
    size = f"{data.X.shape[1]:,}/{len(data.y):,}" if row.dgp else ""
    medians, named = (float(np.median(ours)), float(np.median(theirs))), peer + (f" ({slower})" if slower else "")
    return Measurement(row, size, named, *medians, theirs / ours, row.agreement(answers))


def profile(row: Row, registry: Registry, tables: Path) -> str:
    """The functions in which one call of ours spends most of its time."""
    profiler = cProfile.Profile()
    profiler.runcall(row.ours(_draw(row.dgp, 0, registry, tables), 0))
    spent = {place[2]: times[2] for place, times in vars(pstats.Stats(profiler))["stats"].items()}
    largest = sorted(spent, key=spent.__getitem__, reverse=True)[:4]
    return ", ".join(f"{name} {spent[name] / sum(spent.values()):.0%}" for name in largest)


def _is_table(dgp: str) -> bool:
    return ".csv" in dgp


def _draw(dgp: str, replicate: int, registry: Registry, tables: Path) -> Dataset:
    """A real table is the same each time, and only its folds differ."""
    if dgp == SPARSE:
        rng = np.random.default_rng(replicate)
        X = sparse.random(20_000, 100_000, 0.001, "csc", random_state=rng, data_rvs=rng.standard_normal)
        signal = X[:, :200] @ rng.choice([-1.0, 1.0], 200)
        return Dataset(X, signal + signal.std() / 2 * rng.standard_normal(20_000))
    if _is_table(dgp):
        return read_table(Study.of(data=tables / dgp, target="y"), keep_copies=True).dataset
    return draw(resolve("DGP", dgp or "linear", registry)[0], 0, replicate)


def _timed(contender: Contender, data: Any, seed: int) -> tuple[float, Any]:
    best, wall = np.inf, 0.0
    for _ in range(_REPEATS):
        call = contender(data, seed)
        with warnings.catch_warnings(action="ignore"):
            start = time.perf_counter()
            answer = call()
            wall = time.perf_counter() - start
        best = min(best, getattr(answer, "seconds_", 0) or wall)
        if wall > _SHORT:
            break
    return best, answer
