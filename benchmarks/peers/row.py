"""One comparison."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from harness import Dataset
from harness.discovery.registry import Registry
from harness.execution.fitting import Fitter
from harness.planning.entries import resolve

Prepared = Callable[[], Any]
Contender = Callable[[Dataset, int], Prepared]
"""Given a draw and a seed, the call to time."""
Answers = Sequence[tuple[Dataset, Any, Any]]
"""Each draw, with our answer and the peer's."""
SPARSE = "sparse"
"""In place of a DGP: 20,000 x 100,000, with 0.1% filled."""


class Timed(NamedTuple):
    support: np.ndarray
    seconds_: float
    """As another process measured it, or 0 to go by this one's clock."""

    def get_support(self) -> np.ndarray:
        return self.support


@dataclass(frozen=True)
class Row:
    work: str
    dgp: str
    """An entry, or the name of a file in the folder of real tables."""
    ours: Contender
    peers: dict[str, Contender | None]
    """The fastest on the first draw is the one compared. None stands for one that is not installed."""
    agreement: Callable[[Answers], str]
    draws: int = 7
    peer_dgp: str | None = None
    is_cost: bool = False
    """Whether the peer is a yardstick that does less, so that the ratio is our time over its."""


def fitting(registry: Registry) -> Callable[[str], Any]:
    """From a selector's entry to its contender, or to None if it is not installed."""

    def fit(entry: str) -> Contender | None:
        if entry.split(":")[0] not in registry.offers["selector"]:
            return None
        fitter = Fitter(resolve("selector", entry, registry)[0])
        return lambda data, seed: fitter.prepare(data, seed)[1]

    return fit


def same_selection(answers: Answers) -> str:
    pairs = [(ours.get_support(), peer.get_support()) for _, ours, peer in answers]
    same = sum(np.array_equal(a, b) for a, b in pairs)
    overlap = np.mean([(a & b).sum() / (a | b).sum() if (a | b).any() else 1 for a, b in pairs])
    return f"same selection on {same} of {len(pairs)}" + (f", overlap {overlap:.2f}" if same < len(pairs) else "")


def same_rates(answers: Answers) -> str:
    rates = [
        (chosen[data.truth].mean(), chosen[~np.asarray(data.truth)].sum() / max(1, chosen.sum()))
        for data, *fits in answers
        for chosen in (fit.get_support() for fit in fits)
    ]
    ours, peer = np.mean(rates[::2], axis=0), np.mean(rates[1::2], axis=0)
    return f"TPR {ours[0]:.2f} against {peer[0]:.2f}, FDR {ours[1]:.2f} against {peer[1]:.2f}"
